"""The instructor's copy: the teaching plan and the projects' model answers, outside the site.

The answers in book/instructor are a small book of their own, built with the main book's settings.
Their references to the main book are looked up in its inventory.
"""

import copy
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import nbformat
import yaml
from pypdf import PdfReader

from . import pdf
from .built import Book, ExportError, Page
from .notebooks import notebook_of
from .print_pages import join, on_paper
from .printing import open_browser, page_numbers, print_file, write_source

ROOT = Path(__file__).parents[2]
ANSWERS = "book/instructor"
PLAN = "teaching"


def configure(book: Book, root: Path, folder: Path) -> list[str]:
    """Write the answers' settings and contents in `folder`, and return the options naming them."""
    names = [f"{ANSWERS}/{file.stem}" for file in sorted(root.glob(f"{ANSWERS}/project-*.md"))]
    if not names:
        raise ExportError(f"found no model answer; expected {root / ANSWERS}/project-1.md")
    chapters = [{"file": name} for name in names]
    contents = {"format": "jb-book", "root": f"{ANSWERS}/answers", "chapters": chapters}

    settings = yaml.safe_load((root / "_config.yml").read_text("utf-8"))
    settings["exclude_patterns"] = [p for p in settings["exclude_patterns"] if p != ANSWERS]
    local = settings["sphinx"]["local_extensions"]  # their paths start from the settings' folder
    local.update({name: str(root / path) for name, path in local.items()})
    sphinx = settings["sphinx"]["config"]
    sphinx["extensions"].append("sphinx.ext.intersphinx")
    # The address is from this site's top, _build/instructor/_build/html, to the main site's.
    sphinx["intersphinx_mapping"] = {"book": ["../../../html", str(book.html / "objects.inv")]}
    sphinx["intersphinx_cache_limit"] = 0

    options = []
    for name, values in {"config": settings, "toc": contents}.items():
        (folder / f"_{name}.yml").write_text(yaml.safe_dump(values), "utf-8")
        options += [f"--{name}", str(folder / f"_{name}.yml")]
    return options


def build_answers(book: Book, root: Path, folder: Path) -> Book:
    """Run the model answers, unless their recorded outputs still hold, and return their book."""
    (folder / "_build").mkdir(parents=True, exist_ok=True)
    command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()", "build", "."]
    command += ["--path-output", str(folder), *configure(book, root, folder / "_build")]
    command += ["--warningiserror", "--nitpick", "--keep-going"]
    build = subprocess.run(command, cwd=root, capture_output=True, text=True, errors="replace")
    if build.returncode:
        raise ExportError(f"the model answers did not build:\n{build.stdout}\n{build.stderr}")
    return Book(folder / "_build")


def book_page_numbers(book: Book) -> dict[str, int]:
    """Return the pages of the anchors in the book's PDF, which is printed first if it is stale."""
    file = book.build / "book.pdf"
    if not file.exists() or file.stat().st_mtime < (book.build / "contents.json").stat().st_mtime:
        pdf.export(book)
    return page_numbers(PdfReader(file))


def write_pdf(book: Book, answers: list[Page], file: Path) -> None:
    """Print the teaching plan and `answers`, with page references to the book for all else."""
    numbers = book_page_numbers(book)
    plan = [page for page in book.pages if page.name == PLAN]
    both = copy.copy(book)
    both.pages = [*book.pages, *answers]
    chapters = join(both, {page.name: on_paper(page) for page in [*plan, *answers]}, numbers)
    source = write_source(
        file.parent / "_build" / "print.html",
        "print.html",
        book,
        chapters=chapters,
        solutions=[],
        edition="Instructor's copy: the teaching plan, the projects and their model answers",
    )
    with open_browser() as browser:
        pdf.bookmarked(print_file(browser, source), chapters, []).write(file)


def export(book: Book, root: Path = ROOT) -> Path:
    folder = book.build / "instructor"
    built = build_answers(book, root, folder)
    built.address = ""  # these pages are never published, so nothing may link to them
    for old in folder.glob("*.ipynb"):
        old.unlink()
    for page in built.pages[1:]:
        nbformat.write(notebook_of(built, page, "instructor"), folder / f"{page.name}.ipynb")
    answers = [replace(page, part="Model answers") for page in built.pages]
    write_pdf(book, answers, folder / "instructor.pdf")
    return folder
