"""The rules of print, on a site of two hand-written pages."""

import json
import shutil
from importlib import import_module
from pathlib import Path

import pytest
from PIL import Image
from pypdf import PdfReader

from book._export import pdf
from book._export.built import Book, ExportError
from book._export.print_pages import FOLDED_REMARK, LIVE_REMARK
from print_checks import bookmarks, page_of, parts_of, squeezed, texts_of

pytestmark = pytest.mark.slow

MATHJAX = Path(import_module("sphinx-mathjax-offline").__file__).parent / "static" / "mathjax"
NEW_PAGE = '<p style="break-before: page">More.</p>'


def cell(code, tag="", output=""):
    source = f'<div class="cell_input"><pre>{code}</pre></div>'
    if tag.startswith("hide"):
        source = f'<details class="admonition hide"><summary>Show</summary>{source}</details>'
    shown = f'<div class="cell_output">{output}</div>' if output else ""
    return f'<div class="cell tag_{tag}" id="cell-{tag}">{source}{shown}</div>'


def exercise(label, text, solution):
    return (
        f'<div class="exercise admonition" id="{label}">'
        f'<p class="admonition-title">Exercise {label}</p><p>{text}</p></div>'
        '<div class="solution dropdown admonition"><p class="admonition-title">Solution to '
        f'<a href="#{label}">Exercise {label}</a></p>{solution}</div>'
    )


def site_of(build, first, second=""):
    static = build / "html" / "_static"
    shutil.copytree(MATHJAX, static / "mathjax")
    for name, width in [("wide", 300), ("phone", 100), ("still", 200)]:
        Image.new("RGB", (width, 50), "teal").save(build / "html" / f"{name}.png")
    pages = {"first": ('Say "tip"', first), "second": ("Second", second)}
    for number, (name, (title, body)) in enumerate(pages.items(), start=1):
        heading = f'<h1><span class="section-number">{number}. </span>{title}</h1>'
        html = f'<article class="bd-article">{heading}{body}</article>'
        (build / "html" / f"{name}.html").write_text(html, "utf-8")
    listed = [{"docname": name, "part": "The part", "has_notebook": True} for name in pages]
    contents = {"title": "Small", "repository": "", "address": "", "pages": listed}
    (build / "contents.json").write_text(json.dumps(contents))
    return Book(build)


ANSWER = 'def double(x):\n    """Return twice x.\n\n    Hint: add it.\n    """\n    return x + x'
FIRST = "".join(
    [
        '<nav class="formats">Notebook link</nav><form>Filter box</form>',
        cell("open_code"),
        cell("drawing_code", "hide-input", "<pre>drawn output</pre>"),
        cell("folded_code", "hide-cell", "<pre>folded output</pre>"),
        cell("", "hide-output", "<pre>long listing</pre>"),
        '<figure id="fig"><picture><source srcset="phone.png"><img src="wide.png"></picture>',
        "<figcaption>A wide caption</figcaption></figure>",
        '<div class="nm-live"><img src="still.png"><style>p { display: none }</style>',
        "<script>document.write('script ran')</script></div>",
        exercise("early", "Within the text.", "<p>Early secret.</p>"),
        f"<pre>{'x' * 400}end</pre>",
        '<p style="text-align: right"><span class="math">\\(a + b + c + d + e\\)</span></p>',
        "<table><tr>" + "".join(f"<td>column{n}</td>" for n in range(14)) + "</table>",
        NEW_PAGE,
    ]
)
SECOND = "".join(
    [
        '<a href="first.html#cell-hide-cell"><span class="claim-link">See it</span></a>',
        '<a href="first.html#fig"><span class="std std-ref">far away</span></a>',
        exercise(
            "late",
            'Use <a href="first.html#fig">the figure</a> and <a href="first.html">a chapter</a>.',
            cell(ANSWER, "answer") + cell("assert checked", "check"),
        ),
        NEW_PAGE,
    ]
)


@pytest.fixture(scope="module")
def build(chromium, tmp_path_factory):
    return pdf.export(site_of(tmp_path_factory.mktemp("print"), FIRST, SECOND)).parent


@pytest.fixture(scope="module")
def reader(build):
    return PdfReader(build / "book.pdf")


def test_folded_code_checks_and_controls_are_left_out_and_outputs_stay(reader):
    printed = "".join(texts_of(reader))
    for text in ("open_code", "drawn output", "folded output", "return x + x", LIVE_REMARK):
        assert squeezed(text) in printed
    for text in ("drawing_code", "folded_code", "checked", "long listing", "script ran", "Filter"):
        assert squeezed(text) not in printed
    assert "Notebooklink" not in printed and squeezed(FOLDED_REMARK) in printed


def test_the_wide_picture_and_the_still_are_printed(reader):
    widths = {image.image.width for sheet in reader.pages for image in sheet.images}
    assert widths == {300, 200}


def test_long_code_wraps_and_a_wide_table_shrinks(reader):
    printed = "".join(texts_of(reader))
    assert "x" * 400 + "end" in printed and "column13" in printed


def test_a_formula_at_the_margin_is_set_and_does_not_shrink_the_pages(reader):
    assert "\\(" not in "".join(texts_of(reader))
    sizes = []

    def visit(text, cm, tm, font, size):
        if "More." in text:
            sizes.append(size * cm[0])

    reader.pages[3].extract_text(visitor_text=visit)
    assert sizes == [pytest.approx(10, abs=0.02)]


def test_pages_have_running_heads_and_numbers_and_the_title_page_has_neither(reader):
    heads, _, feet = zip(*map(parts_of, reader.pages), strict=True)
    assert feet == ("", "2", "3", "4", "5", "6", "7")
    first, second = 'Thepart1.Say"tip"', "Thepart2.Second"
    assert heads == ("", "", first, first, second, second, squeezed(f"Small{pdf.SOLUTIONS}"))
    assert {("2. Second", 5), (pdf.SOLUTIONS, 7), ("2. Second", 7)} <= bookmarks(reader)


def test_page_numbers_lead_to_solutions_and_back_and_to_a_cell_that_is_left_out(reader):
    texts = texts_of(reader)
    assert page_of(reader, "second--") == 5 and "2.Second5" in texts[1]
    assert "Solution,p.7" in texts[2] and "Earlysecret" not in texts[2]
    assert all(text in texts[6] for text in ("Earlysecret", "Exercise,p.3", "Exercise,p.5"))
    assert "Seep.3" in texts[4] and "farawayp.3" in texts[4]


def test_a_sheet_has_stubs_and_what_it_refers_to_and_its_own_page_numbers(build):
    (sheet,) = PdfReader(build / "html" / "problems" / "second.pdf").pages
    _, text, foot = parts_of(sheet)
    for wanted in ("Hint: add it.", "A wide caption", "a chapter [book, p. 3]", "Book, p. 5"):
        assert squeezed(wanted) in text
    assert "x+x" not in text and "Withinthetext" not in text
    assert foot == "1" and len(sheet.images) == 1


def test_an_anchor_goes_to_the_next_page_with_its_heading(chromium, tmp_path):
    section = '<section><span id="label"></span><h2 style="break-before: page">Late</h2></section>'
    book = site_of(tmp_path, f"<p>Early.</p>{section}", '<a href="first.html#label">There</a>')
    reader = PdfReader(pdf.export(book))
    assert texts_of(reader)[page_of(reader, "first--label") - 1] == "Late"


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("<table><tr>" + "<td>column</td>" * 60 + "</table>", "<table> column.* is too wide"),
        ('<img alt="Lost" src="lost.png">', "<img> Lost did not load"),
        (exercise("a", "", "").replace('href="#a"', 'href="#b"'), "first.md solves 'b'"),
    ],
    ids=["wide table", "missing picture", "stray solution"],
)
def test_what_cannot_be_printed_is_refused(chromium, tmp_path, body, message):
    with pytest.raises(ExportError, match=message):
        pdf.export(site_of(tmp_path, body))
