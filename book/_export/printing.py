"""Print a document with Chromium, and find the page on which each of its anchors fell."""

import io
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from playwright.sync_api import Browser, sync_playwright
from pypdf import PdfReader

from .built import Book, ExportError, render

TEXT_WIDTH = 642  # CSS pixels: A4, less the margins that templates/print.css sets
PRINTINGS = 4  # the most to try; two are enough unless a page number moves a line


def find_chromium() -> str:
    names = ("chromium", "chromium-browser", "google-chrome", "chrome")
    found = next(filter(None, map(shutil.which, names)), None)
    if found is None:
        raise ExportError(f"the PDF is printed by Chromium; put one of {names} on the PATH")
    return found


@contextmanager
def open_browser() -> Iterator[Browser]:
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=find_chromium())


def write_source(file: Path, template: str, book: Book, **values: Any) -> Path:
    """Fill in a template that extends print.base.html, with the styles of `book`'s site."""
    static = book.html / "_static"
    styles = [static / "pygments.css", *static.glob("sphinx-design*.css"), static / "book.css"]
    file.write_text(render(template, book=book, static=static, styles=styles, **values), "utf-8")
    return file


def page_numbers(pdf: PdfReader) -> dict[str, int]:
    """Return the page, counted from 1, on which each linked anchor fell."""
    return {
        name.lstrip("/"): (pdf.get_destination_page_number(destination) or 0) + 1
        for name, destination in pdf.named_destinations.items()
    }


def print_file(browser: Browser, source: Path) -> PdfReader:
    """Print `source`, unless something in it would be cut off.

    Each ``a.page-number`` shows the page of the anchor that it links to.
    """
    with browser.new_page(viewport={"width": TEXT_WIDTH, "height": 1000}, offline=True) as tab:
        tab.set_default_timeout(0)
        tab.emulate_media(media="print")
        tab.goto(source.as_uri())
        if faults := tab.evaluate("prepare()"):
            raise ExportError("cannot print:\n" + "\n".join(faults))

        def printed() -> PdfReader:
            return PdfReader(io.BytesIO(tab.pdf(prefer_css_page_size=True, print_background=True)))

        if not tab.evaluate("startDraft()"):
            return printed()
        numbers = page_numbers(printed())
        for _ in range(PRINTINGS - 1):
            if missing := tab.evaluate("showPageNumbers", numbers):
                raise ExportError(f"cannot give the page of {missing}: it is not printed")
            pdf, shown = printed(), numbers
            if (numbers := page_numbers(pdf)) == shown:
                return pdf
    raise ExportError(f"the page numbers of {source.name} still move after {PRINTINGS} printings")
