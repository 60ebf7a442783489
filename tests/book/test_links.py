"""The links under a page's title, and the make targets that write the files behind them."""

import json
import shutil
import subprocess

import pytest
from bs4 import BeautifulSoup

from book._export import links
from book._export.built import Book
from small_book import ROOT
from sources import CHAPTERS

OPENING = '<div class="admonition"><p class="admonition-title">In this chapter</p></div>'


@pytest.fixture
def build(tmp_path):
    """A built site with one chapter, and no exports."""
    bodies = {"index": "", "first": OPENING, "teaching": "", "glossary": ""}
    (tmp_path / "html" / "book").mkdir(parents=True)
    for name, body in bodies.items():
        html = f'<h1>For print</h1><article class="bd-article"><h1>{name}</h1>{body}</article>'
        (tmp_path / "html" / "book" / f"{name}.html").write_text(html)
    pages = [{"docname": f"book/{name}", "part": "", "has_notebook": True} for name in bodies]
    contents = {"title": "Small", "repository": "", "address": "", "pages": pages}
    (tmp_path / "contents.json").write_text(json.dumps(contents))
    return tmp_path


def add(build, *files):
    for file in files:
        (build / "html" / file).parent.mkdir(parents=True, exist_ok=True)
        (build / "html" / file).touch()
    links.refresh(Book(build))


def row(site, name):
    html = BeautifulSoup((site / "book" / f"{name}.html").read_bytes(), "html.parser")
    assert len(html.select("nav.formats")) <= 1
    return {link.text: link for link in html.select("article h1 + nav.formats a")}


def test_a_link_comes_and_goes_with_its_file(build):
    site, page = build / "html", build / "html" / "book" / "first.html"
    bare = page.read_bytes()
    add(build, "slides/another.html")
    assert page.read_bytes() == bare

    add(build, "slides/first.html")
    assert list(row(site, "first")) == ["Slides"]
    add(build, "book.pdf", "notebooks/student/first.ipynb", "problems/first.pdf")
    assert [(a.text, a["href"], a.has_attr("download")) for a in row(site, "first").values()] == [
        ("Notebook", "../notebooks/student/first.ipynb", True),
        ("Slides", "../slides/first.html", False),
        ("PDF", "../book.pdf#nameddest=first--", False),
        ("Problems", "../problems/first.pdf", False),
    ]
    shutil.rmtree(site / "slides")
    add(build)
    assert list(row(site, "first")) == ["Notebook", "PDF", "Problems"]


def test_the_front_page_and_the_instructors_page_link_to_whole_sets(build):
    site = build / "html"
    add(build, "book.pdf", "notebooks/index.html", "slides/index.html", "problems/first.pdf")
    assert [link["href"] for link in row(site, "index").values()] == ["../book.pdf"]
    assert list(row(site, "teaching")) == ["Notebooks", "Slides", "Problem sheets", "PDF"]
    assert row(site, "glossary") == {}
    sheets = BeautifulSoup((site / "problems" / "index.html").read_bytes(), "html.parser")
    assert [link["href"] for link in sheets.select("a[href$='.pdf']")] == ["first.pdf"]


def test_the_exporters_do_not_see_the_links(build):
    before = [page.article() for page in Book(build).pages]
    add(build, "book.pdf", "slides/first.html")
    assert row(build / "html", "first")
    assert [page.article() for page in Book(build).pages] == before


@pytest.mark.site
@pytest.mark.slow
def test_each_chapter_of_the_book_has_its_links(site, notebooks, slides, pdf):
    for name in CHAPTERS:
        assert list(row(site, name)) == ["Notebook", "Slides", "PDF", "Problems"], name


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
@pytest.mark.parametrize(
    ("goals", "chromium", "exports"),
    [
        ("site", "found", []),
        ("slides", "found", ["slides"]),
        ("book", "found", ["notebooks", "slides", "pdf"]),
        ("book notebooks slides pdf", "found", ["notebooks", "slides", "pdf"]),
        ("book", "", ["notebooks", "slides"]),
        ("book pdf", "", ["notebooks", "slides", "pdf"]),  # which then says what it lacks
    ],
)
def test_make_builds_the_site_first_and_each_export_once(goals, chromium, exports):
    command = ["make", "--dry-run", *goals.split(), f"CHROMIUM={chromium}"]
    plan = subprocess.check_output(command, cwd=ROOT, text=True)
    build, *rest = [
        line for line in plan.splitlines() if "jupyter-book" in line or "book._export" in line
    ]
    assert "jupyter-book build" in build
    assert [line.split()[-1] for line in rest] == exports
    assert ("need Chromium" in plan) == (not chromium)
