"""The whole book as one PDF, with the solutions at the back, and the problem sheets beside it.

The pages are joined before they are printed, not after, so that page numbers run on and a link
from one chapter to another stays inside the file.
"""

import shutil
from pathlib import Path

from bs4 import Tag
from pypdf import PdfReader, PdfWriter

from . import problems
from .built import Book, Page, new_tag, one
from .print_pages import Printed, join, on_paper, page_number, solved_exercises
from .printing import open_browser, page_numbers, print_file, write_source

SOLUTIONS = "Solutions to the exercises"


def pointer(text: str, anchor: str) -> Tag:
    """Return a note for a box's title, which ends with the page of `anchor`."""
    note = new_tag("span", f"{text}\u00a0", **{"class": "pointer"})
    note.append(page_number(f"#{anchor}"))
    return note


def pair_solutions(page: Page, article: Tag) -> None:
    """Give each exercise the page of its solution, and each solution that of its exercise."""
    for exercise, solution in solved_exercises(page, article):
        if solution:
            label = str(exercise["id"])
            title = one(exercise, ".admonition-title")
            title.insert(0, pointer("Solution, p.", f"{label}-solution"))
            title = one(solution, ".admonition-title")
            title.insert(0, pointer("Exercise, p.", label))
            # Within the title, or a page could end between the anchor and its solution.
            title.insert(0, new_tag("span", id=f"{label}-solution"))


def number_claims(article: Tag) -> None:
    """Put a page number in the place of each "See it", which paper cannot follow."""
    for text in article.select("a > .claim-link"):
        link = text.parent
        assert link is not None
        link.insert_before(new_tag("span", "See\u00a0p.\u00a0"))
        link.clear()
        link["class"] = "page-number"


def number_references(book: Book, page: Page, article: Tag) -> None:
    """Follow each reference in words to another page of the site with a small page number."""
    for text in article.find_all(class_="std-ref"):
        link = text.find_parent("a", href=True)
        if link and book.target(page, str(link["href"]))[0] not in (None, page):
            note = new_tag("sup", "p.\u00a0", **{"class": "far"})
            note.append(page_number(str(link["href"])))
            link.insert_after(note)


def take_solutions(chapters: list[Printed]) -> list[tuple[Printed, list[Tag]]]:
    """Remove the solutions from `chapters`, and return those of each chapter that has any."""
    taken = [
        (chapter, [box.extract() for box in chapter.article.select("div.solution")])
        for chapter in chapters
    ]
    return [(chapter, boxes) for chapter, boxes in taken if boxes]


def bookmarked(printed: PdfReader, chapters: list[Printed], solved: list[Printed]) -> PdfWriter:
    """Return `printed` with a bookmark for each part, page and section, and for the solutions."""
    index = {anchor: number - 1 for anchor, number in page_numbers(printed).items()}
    pdf = PdfWriter(printed, incremental=True)
    parts = {}
    for chapter in chapters:
        part, first = chapter.page.part, index[chapter.anchor]
        if part and part not in parts:
            parts[part] = pdf.add_outline_item(title=part, page_number=first, bold=True)
        parent = pdf.add_outline_item(
            title=chapter.title, page_number=first, parent=parts.get(part), is_open=False
        )
        for anchor, title in chapter.headings[1:]:
            pdf.add_outline_item(title=title, page_number=index[anchor], parent=parent)
    if solved:
        parent = pdf.add_outline_item(
            title=SOLUTIONS, page_number=index["solutions"], bold=True, is_open=False
        )
        for chapter in solved:
            first = index[f"solutions-to-{chapter.page.name}"]
            pdf.add_outline_item(title=chapter.title, page_number=first, parent=parent)
    pdf.page_mode = "/UseOutlines"
    return pdf


def export(book: Book) -> Path:
    articles = {page.name: on_paper(page) for page in book.pages}
    sheets = problems.sheets_of(book, articles)  # copies, taken while the links are the site's
    for page in book.pages:
        pair_solutions(page, articles[page.name])
        number_claims(articles[page.name])
        number_references(book, page, articles[page.name])
        if (heading := one(articles[page.name], "h1")).text == book.title:
            heading.string = "Introduction"
    chapters = join(book, articles)
    solutions = take_solutions(chapters)
    source = write_source(
        book.build / "print.html",
        "print.html",
        book,
        chapters=chapters,
        solutions=solutions,
        solutions_title=SOLUTIONS,
        edition="",
    )
    file = book.build / "book.pdf"
    with open_browser() as browser:
        printed = print_file(browser, source)
        problems.write(browser, book, sheets, page_numbers(printed))
    bookmarked(printed, chapters, [chapter for chapter, _ in solutions]).write(file)
    shutil.copy(file, book.html)
    return file
