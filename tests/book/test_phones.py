"""Figures and formulas at a phone's width, in a small book and then in the real one."""

import pytest
from bs4 import BeautifulSoup

from phone_checks import PHONE, formulas_of, open_on_a_phone
from small_book import SmallBook, cell, write_page
from sources import CHAPTERS

pytestmark = pytest.mark.slow

FIGURE = """from noisymaps import plots
fig, axes = plots.figure(1, 2)
axes[0].plot([0, 1]);"""
PICTURE = """async image => {
    await image.decode();
    const note = getComputedStyle(image.parentElement, "::after").content;
    return {source: image.currentSrc, tall: image.height > image.width, note};
}"""


def terms(count):
    return " + ".join(["x"] * count)


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    book = SmallBook(tmp_path_factory.mktemp("phone"))
    counts = {"short": 3, "long": 10, "endless": 30}
    body = "".join(f"\n$$\n{terms(count)}\n$$ ({name})\n" for name, count in counts.items())
    body += f"\nIn a sentence, ${terms(10)}$.\n"
    body += f"\n:::{{dropdown}} Folded\n$$\n{terms(10)}\n$$ (folded)\n:::\n"
    write_page(book.pages, "first", body + cell(FIGURE))
    write_page(book.pages, "second", "")
    book.build()
    return book.root / "_build" / "html" / "book" / "first.html"


def test_only_a_phone_gets_the_stacked_picture(page, tab):
    open_on_a_phone(tab, page)
    image = tab.locator("article img")
    shown = image.evaluate(PICTURE)
    assert shown["source"].endswith("-phone.png") and shown["tall"]
    assert "top to bottom" in shown["note"]
    for media, width in [("print", PHONE["width"]), ("screen", 1366)]:
        tab.emulate_media(media=media)
        tab.set_viewport_size({"width": width, "height": 800})
        tab.reload()
        shown = image.evaluate(PICTURE)
        assert "phone.png" not in shown["source"] and not shown["tall"] and shown["note"] == "none"


def test_a_formula_shrinks_before_it_scrolls(page, tab):
    open_on_a_phone(tab, page)
    short, long, endless, inline, folded = formulas_of(tab)
    assert not short["hidden"] and not short["number_below"]
    for formula in (long, inline, folded):
        assert not formula["hidden"] and not formula["cue"]
        assert 12 < formula["size"] < short["size"]
    assert long["number_below"]
    assert endless["hidden"] and endless["cue"] and endless["size"] == 12

    tab.set_viewport_size({"width": 900, "height": 360})
    short, long, *_ = formulas_of(tab)
    assert long["size"] == short["size"] and not long["number_below"]


@pytest.mark.site
@pytest.mark.parametrize("name", CHAPTERS)
def test_every_formula_can_be_read_whole(site, tab, name):
    open_on_a_phone(tab, site / "book" / f"{name}.html")
    assert [formula["text"] for formula in formulas_of(tab) if formula["hidden"]] == []


@pytest.mark.site
@pytest.mark.parametrize("name", CHAPTERS)
def test_every_figure_has_a_narrow_picture(site, name):
    page = BeautifulSoup((site / "book" / f"{name}.html").read_bytes(), "html.parser")
    images = page.select(".cell_output figure img[src*='_images/']")
    assert images
    assert [image["alt"] for image in images if image.parent.name != "picture"] == []
    for source in page.select("picture source"):
        assert (site / "book" / source["srcset"]).is_file()
