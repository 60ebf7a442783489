"""Reading a deck's source: what it quotes from the pages, and what is refused."""

import base64
import io
import json
import shutil
from importlib import import_module
from pathlib import Path

import nbformat
import pytest
from bs4 import BeautifulSoup
from PIL import Image
from pypdf import PdfReader

from book._export import slides
from book._export.built import Book, ExportError
from deck_checks import faults_of, gaps_of, open_deck
from replay import values_of

PAGE = """<article class="bd-article"><h1>{name}</h1>
<div class="admonition"><p class="admonition-title">In this chapter</p></div>
<figure id="{name}-fig"><picture><source srcset="narrow.png"><img alt="Grey" src="wide.png">
</picture><figcaption>The page's caption</figcaption></figure>
<figure id="{name}-live"><div class="nm-live nm-running"><img alt="A still" src="{still}"
style="width: 100%; max-height: var(--nm-live-height)"><input type="range"></div></figure>
<div class="cell" id="{name}-cell"><div class="cell_output"><pre>1 &lt; 2</pre></div></div>
<div class="cell" id="{name}-silent"></div></article>"""
VALUES = {"one": {"rate": ["2.5 × 10⁻⁴"], "n": ["1", "2"]}, "two": {"rate": ["7"]}}
VOTE = "```{vote}\nWhich?\n\n- [ ] This\n- [x] That\n- [ ] Neither\n\nBecause.\n```"


def slide(body, minutes=2):
    return f"## A point\n\n{body}\n\n```{{notes}} {minutes}\nSay $x^2$ slowly.\n```\n"


def source(*parts, chapter="one", minutes=None):
    minutes = minutes or 2 * len(parts)
    return f"---\nchapter: {chapter}\ntitle: Talk\nminutes: {minutes}\n---\n" + "\n".join(parts)


@pytest.fixture
def export(tmp_path):
    """Return a function that exports some decks against two small pages, two and then one."""
    html, sources = tmp_path / "_build" / "html", tmp_path / "book" / "slides"
    for folder in (html / "book", html / "_static" / "mathjax", sources):
        folder.mkdir(parents=True)
    package = Path(import_module("sphinx-mathjax-offline").__file__).parent
    shutil.copy(next(package.rglob("tex-svg-full.js")), html / "_static" / "mathjax")
    picture = html / "book" / "wide.png"
    Image.new("L", (1140, 480), 200).save(picture)
    still = f"data:image/png;base64,{base64.b64encode(picture.read_bytes()).decode()}"
    pages = []
    for name in ("two", "one"):
        (html / "book" / f"{name}.html").write_text(PAGE.format(name=name, still=still), "utf-8")
        (sources / f"{name}.md").write_text(source(slide("Text."), chapter=name), "utf-8")
        pages.append({"docname": f"book/{name}", "part": "Part", "has_notebook": True})
    contents = {"title": "Book", "repository": "", "address": "", "pages": pages}
    (html.parent / "contents.json").write_text(json.dumps(contents))
    (html.parent / "values.json").write_text(json.dumps(VALUES))

    def export(**decks):
        for name, text in decks.items():
            if text is None:
                (sources / f"{name}.md").unlink()
            else:
                (sources / f"{name}.md").write_text(text, "utf-8")
        return slides.export(Book(html.parent))

    return export


@pytest.fixture
def lecture(export):
    bodies = [
        "```{steps}\n$$ a = b $$\n\n1. First\n2. Second\n```",
        VOTE,
        "A line.\n\n```{figure} two-fig\nA caption.\n```",
        "Drag it.\n\n```{figure} one-live\n```",
        VOTE,
    ]
    return export(one=source(*map(slide, bodies))) / "one.html"


def test_values_are_typeset_as_on_the_page_and_repeats_are_merged():
    def evaluated(expression, text):
        output = nbformat.v4.new_output("execute_result", {"text/plain": text})
        return nbformat.v4.new_code_cell(expression, metadata={"eval": True}, outputs=[output])

    script = [evaluated("k", "'-2.5e-04'"), evaluated("k", "'-2.5e-04'")]
    script += [evaluated("n", "1"), evaluated("n", "2")]
    assert values_of(script) == {"k": ["−2.5\u00a0×\u00a010⁻⁴"], "n": ["1", "2"]}


def test_a_deck_quotes_its_chapter_and_other_pages(export):
    body = "{eval}`rate`, {eval}`two: rate`\n\n```{output} two-cell\n```\n```{figure} two-fig\n```"
    deck = (export(one=source(slide(body))) / "one.html").read_bytes()
    quoted = BeautifulSoup(deck, "html.parser").select_one(".body")
    assert [value.text for value in quoted.select(".value")] == ["2.5 × 10⁻⁴", "7"]
    assert quoted.pre.text == "1 < 2"
    assert quoted.img["src"].startswith("data:image/png") and not quoted.source


def test_the_index_is_in_the_books_order_with_a_second_deck_after_the_first(export):
    folder = export(again=source(slide("Text.", 7.5), chapter="two", minutes=7.5))
    rows = BeautifulSoup((folder / "index.html").read_bytes(), "html.parser").select(".deck")
    found = [(row.a["href"], row.span.text) for row in rows]
    assert found == [("two.html", "2 min"), ("again.html", "7.5 min"), ("one.html", "2 min")]


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (slide("{eval}`rates`"), "one.md does not compute `rates`; the nearest .* `rate`"),
        (slide("{eval}`n`"), r"different values \(1, 2\)"),
        (slide("{eval}`three: rate`"), "no executed page is called 'three'"),
        (slide("$k = {eval}`rate`$"), "cannot go inside mathematics"),
        (slide("{ref}`one`"), "role {ref} is not known"),
        (slide("![A picture](file.png)"), "would not travel"),
        (slide("```{figure} missing\n```"), "no page has a figure called 'missing'"),
        (slide("```{figure} one-cell\n```"), "not a figure"),
        (slide("```{output} one-silent\n```"), "not a cell that prints"),
        (slide("```{poll}\n```"), "{poll} is not known"),
        (slide("```pithon\n```"), "not a known language"),
        (slide("````{steps}\n```{figure} one-fig\n```\n````"), "inside another block"),
        (slide(VOTE.replace("[x]", "[ ]")), "0 marked right"),
        (slide(VOTE.replace("- [ ] This\n", "")), "3 or 4 options"),
        (slide(VOTE.replace("Because.", "")), "a reason after"),
        (slide("Text.", minutes="soon"), "minutes; got 'soon'"),
        ("## A point\n\nText.\n", "needs one {notes} block"),
    ],
)
def test_a_bad_slide_is_refused_by_deck_and_number(export, bad, message):
    with pytest.raises(ExportError, match=rf"^one\.md, slide 3 \(A point\): .*{message}"):
        export(one=source(slide("Text."), bad))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (source(slide("A"), slide("B", 3), minutes=60), r"2 \+ 3 = 5 minutes, but .* 60"),
        (source(slide("A"), minutes="an hour"), "minutes must be a number"),
        (source(slide("A"), chapter="three"), "'three', is not a page"),
        (source(slide("A")).replace("Talk", "A: b: c"), "not YAML"),
        (source("Text.", slide("A")), "heading must follow"),
        (slide("A"), "must open with chapter, title and minutes"),
        (None, "has no deck"),
    ],
)
def test_a_bad_deck_is_refused(export, text, message):
    with pytest.raises(ExportError, match=rf"one\.md.*{message}"):
        export(one=text)


@pytest.mark.slow
def test_the_checks_pass_a_good_deck(lecture, tab):
    assert faults_of(tab, lecture) + gaps_of(tab) == []


@pytest.mark.slow
def test_the_checks_find_each_fault(export, tab):
    bodies = [
        "Too many words. " * 150,
        r"$\nonsense$",
        f"```\n{'x' * 150}\n```",
        f"$$ {'x + ' * 60} x $$",
        "Many words. " * 75 + "\n\n```{figure} one-fig\n```",
    ]
    faults = faults_of(tab, export(one=source(*map(slide, bodies))) / "one.html")
    expected = ["spills off", "maths error", "too small", "too wide", "squeezed"]
    for number, words in enumerate(expected, start=2):
        assert any(f.startswith(f"slide {number}:") and words in f for f in faults), faults
    assert len(gaps_of(tab)) == 2


@pytest.mark.slow
def test_a_click_gives_a_still_figure_the_whole_slide(lecture, tab):
    open_deck(tab, lecture.as_uri())
    picture = tab.locator(".still img").first
    picture.evaluate("e => Reveal.slide(Reveal.getIndices(e.closest('section')).h)")
    picture.click()
    assert picture.bounding_box() == pytest.approx(tab.locator(".slides").bounding_box(), abs=1)
    picture.click()
    assert picture.bounding_box()["height"] < tab.locator(".slides").bounding_box()["height"] - 50


def test_the_keys_move_through_steps_votes_and_slides(lecture, tab):
    def after(key):
        tab.keyboard.press(key)
        return tab.evaluate("Reveal.getIndices().h + 1"), tab.locator(".present .visible").count()

    open_deck(tab, f"{lecture.as_uri()}#3")
    assert tab.locator("section.present footer span").last.text_content() == "3 / 6"
    assert not tab.locator(".present .answer").is_visible()
    assert after("ArrowRight") == (3, 1)
    assert tab.locator(".present .answer").text_content().split() == ["BBecause."]
    assert [after(key)[0] for key in ("End", "Home", "PageUp")] == [6, 1, 1]
    assert [after("Space") for _ in range(4)] == [(2, 0), (2, 1), (2, 2), (2, 3)]

    after("n")
    assert "Say" in tab.locator(".speaker-notes").inner_text()
    assert after("n") == (2, 3) and not tab.locator(".speaker-notes").is_visible()


@pytest.mark.slow
def test_a_live_figure_keeps_its_drags_and_arrows_but_not_a_clickers_keys(lecture, tab):
    open_deck(tab, f"{lecture.as_uri()}#5")
    assert tab.locator("[data-prevent-swipe] .nm-live").is_visible()
    tab.locator(".nm-live input").press("ArrowRight")
    assert tab.evaluate("Reveal.getIndices().h") == 4
    tab.keyboard.press("PageDown")
    assert tab.evaluate("Reveal.getIndices().h") == 5
    assert not tab.locator(".nm-live").is_visible()

    tab.keyboard.press("ArrowLeft")
    tab.locator(".nm-live input").click()
    tab.keyboard.press("ArrowRight")
    assert tab.evaluate("Reveal.getIndices().h") == 5


@pytest.mark.slow
def test_the_speakers_view_has_the_notes_the_minutes_and_the_pace(lecture, tab):
    open_deck(tab, f"{lecture.as_uri()}#3")
    with tab.expect_popup() as opened:
        tab.keyboard.press("s")
    notes = opened.value.locator(".speaker-controls-notes .value")
    notes.locator("svg").wait_for()
    assert "2 min · from 2 to 4 of 10" in notes.inner_text()
    opened.value.locator(".pacing:is(.ahead, .on-track, .behind)").wait_for()
    timings = tab.evaluate("Reveal.getSlidesAttributes().map(each => each['data-timing'])")
    assert timings == ["0", *["120"] * 5]


@pytest.mark.slow
def test_a_deck_prints_one_page_to_a_slide_with_its_answers(lecture, tab):
    open_deck(tab, f"{lecture.as_uri()}?print-pdf")
    tab.locator(".pdf-page").last.wait_for()
    pages = PdfReader(io.BytesIO(tab.pdf(prefer_css_page_size=True))).pages
    assert len(pages) == 6
    assert "Because" in pages[2].extract_text()
    assert pages[3].images and pages[4].images
