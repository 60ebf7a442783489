"""The PDF and the problem sheets of the whole book: complete, navigable, and with no spoilers."""

import re

import pytest
from pypdf import PdfReader

from book._export.built import Book
from print_checks import bookmarks, page_of, squeezed, texts_of
from sources import CHAPTERS, PAGES, exercises_of

pytestmark = [pytest.mark.site, pytest.mark.slow]


@pytest.fixture(scope="module")
def book(site):
    return Book(site.parent)


@pytest.fixture(scope="module")
def reader(pdf):
    return PdfReader(pdf)


@pytest.fixture(scope="module")
def texts(reader):
    return texts_of(reader)


def lines_in(article, selector):
    lines = [line for pre in article.select(selector) for line in pre.text.splitlines()]
    # A glyph from a fallback font may be read back as another character.
    return {squeezed(line) for line in lines if line.isascii()}


def test_all_open_code_is_printed_and_no_folded_code_or_check(book, texts):
    printed = "".join(texts)
    left_out = "details.hide .cell_input pre, .tag_check pre, .tag_hide-output .cell_output pre"
    articles = [page.article() for page in book.pages]
    shown = set().union(*(lines_in(article, f"pre:not({left_out})") for article in articles))
    hidden = set().union(*(lines_in(article, left_out) for article in articles))
    assert [line for line in shown if line not in printed] == []
    elsewhere = "".join(shown)
    telling = [line for line in hidden if len(line) > 50 and line not in elsewhere]
    assert telling and [line for line in telling if line in printed] == []


def test_every_solution_is_at_the_back_with_page_numbers_both_ways(reader, texts):
    back = page_of(reader, "solutions")
    for name in CHAPTERS:
        for _, label in exercises_of(name):
            asked = page_of(reader, f"{name}--{label}")
            solved = page_of(reader, f"{name}--{label}-solution")
            assert asked < back <= solved
            assert f"Solution,p.{solved}" in texts[asked - 1], label
            assert f"Exercise,p.{asked}" in texts[solved - 1], label
    assert "SolutiontoExercise" not in "".join(texts[: back - 1])


def test_each_page_is_in_the_contents_and_has_a_bookmark(book, reader, texts):
    marks = bookmarks(reader)
    contents = "".join(texts[1 : page_of(reader, "index--") - 1])
    assert len(book.pages) == len(PAGES)
    for page in book.pages:
        title, first = page.article().h1.text, page_of(reader, f"{page.name}--")
        title = "Introduction" if title == book.title else title
        assert (title, first) in marks
        assert texts[first - 1].startswith(squeezed(title))
        assert f"{squeezed(title)}{first}" in contents


def test_the_site_offers_the_same_file(site, pdf):
    assert (site / "book.pdf").read_bytes() == pdf.read_bytes()


def test_no_link_leads_to_a_file_on_this_machine(reader):
    links = [note.get_object() for sheet in reader.pages for note in sheet.get("/Annots", [])]
    assert all(link["/A"]["/URI"].startswith("http") for link in links if "/A" in link)
    inside = {link["/Dest"] for link in links if "/Dest" in link}
    assert inside and inside <= set(reader.named_destinations)


@pytest.mark.parametrize("name", CHAPTERS)
def test_a_problem_sheet_has_each_exercise_and_stub_and_no_solution(book, site, pdf, name):
    printed = "".join(texts_of(PdfReader(site / "problems" / f"{name}.pdf")))
    article = next(page for page in book.pages if page.name == name).article()
    assert len(re.findall(r"Book,p\.\d", printed)) == len(exercises_of(name))
    answers = article.select(".tag_answer .cell_input")
    functions = re.findall(r"^def ", "\n".join(answer.text for answer in answers), re.MULTILINE)
    assert printed.count("raiseNotImplementedError") == len(functions)
    assert "Solutionto" not in printed
    returns = [line for line in lines_in(article, ".tag_answer pre") if line.startswith("return")]
    assert [line for line in returns if len(line) > 25 and line in printed] == []
