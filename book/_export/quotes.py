"""What a deck quotes from the executed pages: values, figures and printed outputs."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from bs4 import Tag

from .built import Book, ExportError, Page, remove


@dataclass
class Quotes:
    """`values` gives, for each page and expression, the different texts that it produced."""

    pages: Sequence[Page]
    values: dict[str, dict[str, list[str]]]

    @classmethod
    def of(cls, book: Book) -> "Quotes":
        try:
            values = json.loads((book.build / "values.json").read_text("utf-8"))
        except FileNotFoundError:
            raise ExportError(f"{book.build} has no values.json; run `make book` first") from None
        return cls(book.pages, values)

    def value(self, page: str, expression: str) -> str:
        """Return the text that `page` shows for `expression`."""
        if page not in self.values:
            raise ExportError(f"no executed page is called {page!r}")
        texts = self.values[page].get(" ".join(expression.split()))
        if not texts:
            near = get_close_matches(expression, self.values[page], n=1)
            hint = f"; the nearest that it does is `{near[0]}`" if near else ""
            raise ExportError(f"{page}.md does not compute `{expression}`{hint}")
        if len(texts) > 1:
            raise ExportError(
                f"{page}.md computes `{expression}` with different values ({', '.join(texts)}); "
                "give the one that you mean a name of its own there"
            )
        return texts[0]

    def figure(self, name: str) -> Tag:
        """Return the picture, or the live figure, of the figure called `name`."""
        figure = self._element("figure", name)
        picture = figure.select_one("div.nm-live") or figure.select_one("img")
        if figure.name != "figure" or picture is None:
            raise ExportError(f"{name!r} is not a figure with a picture")
        return picture

    def output(self, label: str) -> Tag:
        """Return what the cell labelled `label` printed."""
        output = self._element("cell", label).select_one(".cell_output")
        if output is not None:
            remove(output, "figure, picture, img")
        if output is None or not output.get_text(strip=True):
            raise ExportError(f"{label!r} is not a cell that prints something")
        output.attrs = {"class": "printed"}
        return output

    def _element(self, kind: str, anchor: str) -> Tag:
        # Searching the bytes spares parsing the pages that are not quoted.
        mark = f' id="{anchor}"'.encode()
        likely_first = sorted(self.pages, key=lambda page: not anchor.startswith(page.name))
        page = next((page for page in likely_first if mark in page.file.read_bytes()), None)
        if page is None:
            raise ExportError(f"no page has a {kind} called {anchor!r}")
        element = page.element(anchor)
        page.embed_images(element)
        return element
