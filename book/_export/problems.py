"""A problem sheet for each chapter: its exercises, what they refer to, and no solutions.

All the sheets are printed as one document, which is then cut up.
"""

import copy
from dataclasses import dataclass

from bs4 import BeautifulSoup, Tag
from playwright.sync_api import Browser
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer
from pypdf import PdfWriter

from .built import Book, ExportError, Page, empty_folder, is_external, new_tag, one
from .exercises import stub
from .print_pages import cite_book, plain, solved_exercises
from .printing import page_numbers, print_file, write_source

# What a sheet can repeat from the book. A proof is left there, and so is a section.
QUOTABLE = "figure, div.math, table, div.exercise, div.proof:has(.caption-number)"


@dataclass(frozen=True)
class Sheet:
    """A chapter's exercises, and the parts of the book that they name, each with its page."""

    page: Page
    title: str
    exercises: list[Tag]
    quoted: list[tuple[Page, Tag]]


def with_stubs(exercise: Tag, solution: Tag | None) -> Tag:
    """Return a copy of `exercise` that ends with the functions to complete, and their hints."""
    exercise = copy.copy(exercise)
    for answer in solution.select(".cell.tag_answer .cell_input pre") if solution else ():
        html = highlight(stub(answer.text), PythonLexer(), HtmlFormatter())
        exercise.append(BeautifulSoup(html, "html.parser"))
    return exercise


def quoted_by(
    book: Book, page: Page, exercises: list[Tag], articles: dict[str, Tag]
) -> list[tuple[Page, Tag]]:
    """Return a copy of each figure, equation, table, theorem or other exercise that is named."""
    seen = {(page.name, str(exercise["id"])) for exercise in exercises}
    quoted = []
    for link in [link for exercise in exercises for link in exercise.find_all("a", href=True)]:
        target, anchor = book.target(page, str(link["href"]))
        if target is None or (target.name, anchor) in seen:
            continue
        seen.add((target.name, anchor))
        element = articles[target.name].find(id=anchor)
        if element and element.css.match(QUOTABLE) and not element.find_parent(class_="solution"):
            quoted.append((target, copy.copy(element)))
    return sorted(quoted, key=lambda pair: (book.pages.index(pair[0]), pair[1].sourceline or 0))


def sheets_of(book: Book, articles: dict[str, Tag]) -> list[Sheet]:
    """Return a sheet for each page that has exercises. `articles` are left as they are."""
    sheets = []
    for page in book.pages:
        article = articles[page.name]
        pairs = solved_exercises(page, article)
        try:
            exercises = [with_stubs(*pair) for pair in pairs]
        except ExportError as error:
            raise ExportError(f"{page.docname}.md: {error}") from None
        if exercises:
            quoted = quoted_by(book, page, exercises, articles)
            sheets.append(Sheet(page, plain(one(article, "h1")), exercises, quoted))
    return sheets


def point_at_book(book: Book, sheet: Sheet, numbers: dict[str, int]) -> None:
    """Give the book's page for each exercise, and for whatever is named but not on the sheet."""
    boxes = [(sheet.page, exercise) for exercise in sheet.exercises] + sheet.quoted
    here = {(page.name, str(box["id"])) for page, box in boxes}
    for page, box in boxes:
        for link in box.find_all("a", href=True):
            target, anchor = book.target(page, str(link["href"]))
            if target and (target.name, anchor) not in here:
                cite_book(link, target, anchor, numbers)
            elif not is_external(link):
                link.unwrap()
    for exercise in sheet.exercises:
        if number := numbers.get(f"{sheet.page.name}--{exercise['id']}"):
            note = new_tag("span", f"Book, p.\u00a0{number}", **{"class": "pointer"})
            one(exercise, ".admonition-title").insert(0, note)


def write(browser: Browser, book: Book, sheets: list[Sheet], numbers: dict[str, int]) -> None:
    """Write ``problems/NAME.pdf`` in the site. `numbers` are the pages of the book's anchors."""
    folder = empty_folder(book.html / "problems")
    if not sheets:
        return
    for sheet in sheets:
        point_at_book(book, sheet, numbers)
    source = write_source(book.build / "problems.html", "print.problems.html", book, sheets=sheets)
    printed = print_file(browser, source)
    first = page_numbers(printed)
    starts = [first[f"sheet-{sheet.page.name}"] - 1 for sheet in sheets]
    for sheet, start, stop in zip(sheets, starts, [*starts[1:], len(printed.pages)], strict=True):
        pdf = PdfWriter()
        for index in range(start, stop):
            pdf.add_page(printed.pages[index])
        pdf.add_metadata({"/Title": f"Problems: {sheet.title}"})
        pdf.write(folder / f"{sheet.page.name}.pdf")
