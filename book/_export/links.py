"""The row of links under a page's title, to its notebook, its deck and its pages in print.

The rows are written into the built site after each export, and name only files that exist. So no
link is dead, whichever exports have been made, and none needs a script.
"""

import posixpath
import re
from html import escape
from urllib.parse import urlsplit

from .built import Book, ExportError, Page, render

# The first heading of the article, and the row that an earlier export may have put after it.
TITLE = re.compile(
    r'(<article class="bd-article".*?</h1>)(?:<nav class="formats".*?</nav>)?', re.DOTALL
)


def offers(book: Book, page: Page) -> dict[str, str]:
    """Return the text of each link that `page` may have, and its address from the site's top."""
    if page is book.pages[0]:
        return {"The book as a PDF": "book.pdf"}
    in_print = f"book.pdf#nameddest={page.name}--"
    if page.name == "teaching":
        return {
            "Notebooks": "notebooks/index.html",
            "Slides": "slides/index.html",
            "Problem sheets": "problems/index.html",
            "PDF": in_print,
        }
    if page.is_chapter:
        return {
            "Notebook": f"notebooks/student/{page.name}.ipynb",
            "Slides": f"slides/{page.name}.html",
            "PDF": in_print,
            "Problems": f"problems/{page.name}.pdf",
        }
    return {}


def row_of(book: Book, page: Page) -> str:
    """Return the HTML of the links whose files exist."""
    top = posixpath.relpath(".", posixpath.dirname(page.docname) or ".")
    links = []
    for text, address in offers(book, page).items():
        if (book.html / urlsplit(address).path).is_file():
            download = " download" if address.endswith(".ipynb") else ""
            links.append(f'<a href="{top}/{escape(address)}"{download}>{text}</a>')
    if not links:
        return ""
    return f'<nav class="formats" aria-label="Other formats">{" · ".join(links)}</nav>'


def list_problem_sheets(book: Book) -> None:
    folder = book.html / "problems"
    if pages := [page for page in book.pages if (folder / f"{page.name}.pdf").is_file()]:
        links = {"PDF": "%s.pdf"}
        index = render("index.html", book=book, kind="Problem sheets", pages=pages, links=links)
        (folder / "index.html").write_text(index, "utf-8")


def refresh(book: Book) -> None:
    """Bring every page's row up to date with the files in the site."""
    list_problem_sheets(book)
    for page in book.pages:
        html = page.file.read_text("utf-8")
        title = TITLE.search(html)
        if title is None:
            raise ExportError(f"{page.docname}.md has no title to put its links under")
        linked = html[: title.end(1)] + row_of(book, page) + html[title.end() :]
        if linked != html:
            page.file.write_text(linked, "utf-8")
