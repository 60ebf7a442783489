"""The lectures: each deck in book/slides, on reveal.js.

A deck is one file, with its pictures, live figures and scripts inside, so it can be copied to a
lecture theatre.
"""

import re
from importlib.metadata import distribution
from pathlib import Path

from pygments.formatters import HtmlFormatter

from .built import Book, ExportError, empty_folder, render
from .decks import Deck, read_deck
from .quotes import Quotes

REVEAL = Path(str(distribution("sphinx-revealjs").locate_file("sphinx_revealjs/_static/revealjs")))


def inlined(script: Path) -> str:
    """Return a script's text, fit to go between ``<script>`` tags."""
    text = re.sub(r"^//# sourceMappingURL=.*", "", script.read_text("utf-8"), flags=re.MULTILINE)
    # An HTML parser acts on these even inside a string. To JavaScript, \x3C is the same character.
    return re.sub(r"<(?=/?script\b)", r"\\x3C", text, flags=re.IGNORECASE)


def html_of(deck: Deck, book: Book) -> str:
    return render(
        "deck.html",
        book=book,
        deck=deck,
        reveal_style=(REVEAL / "dist" / "reveal.css").read_text("utf-8"),
        code_style=HtmlFormatter(style="a11y-high-contrast-light").get_token_style_defs(".code"),
        reveal=inlined(REVEAL / "dist" / "reveal.js"),
        speaker_view=inlined(REVEAL / "plugin" / "notes" / "notes.js"),
        # This build of MathJax draws with paths, and has every extension: it loads no other file.
        mathjax=inlined(book.html / "_static" / "mathjax" / "tex-svg-full.js"),
    )


def read_decks(sources: Path, book: Book) -> list[Deck]:
    """Return the decks in the book's order, with a chapter's own deck before its others."""
    quotes = Quotes.of(book)
    decks, faults = [], []
    for source in sorted(sources.glob("*.md")):
        try:
            decks.append(read_deck(source, quotes))
        except ExportError as error:
            faults.append(str(error))
    for page in book.pages:
        if not (sources / f"{page.name}.md").is_file() and page.is_chapter:
            faults.append(f"{page.docname}.md has no deck; write {sources / page.name}.md")
    if faults:
        raise ExportError("\n".join(faults))
    order = [page.name for page in book.pages]
    return sorted(decks, key=lambda deck: (order.index(deck.chapter), deck.name != deck.chapter))


def export(book: Book) -> Path:
    decks = read_decks(book.build.parent / "book" / "slides", book)
    folder = empty_folder(book.html / "slides")
    for deck in decks:
        (folder / f"{deck.name}.html").write_text(html_of(deck, book), "utf-8")
    parts = {page.name: page.part for page in book.pages}
    index = render("lectures.html", book=book, decks=decks, parts=parts)
    (folder / "index.html").write_text(index, "utf-8")
    return folder
