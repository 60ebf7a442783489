"""The built book, opened from disk in Chromium with the network off."""

import re
import socket
from collections import Counter
from pathlib import Path

import pytest
from bs4 import BeautifulSoup
from sphinx_external_toc.parsing import parse_toc_yaml

from site_checks import code_faults_on_a_laptop, faults_of, overflow_on_a_phone
from sources import CHAPTERS, NOT_CHAPTERS, PAGES, text_of

pytestmark = [pytest.mark.site, pytest.mark.slow]

ROOT = Path(__file__).parents[2]
CONTENTS = parse_toc_yaml(ROOT / "_toc.yml")


@pytest.mark.parametrize("page", CONTENTS)
def test_a_page_has_no_faults(site, tab, page):
    assert faults_of(tab, site / f"{page}.html") == []
    if tab.locator("div.cell").count():
        assert tab.locator(".scale-note").count() == 1, "the page must say which scale it ran"
    assert code_faults_on_a_laptop(tab) == []
    assert overflow_on_a_phone(tab) == []


def article_of(site, name):
    return BeautifulSoup((site / "book" / f"{name}.html").read_bytes(), "html.parser").article


def test_the_chapters_alone_are_numbered_and_their_items_follow(site):
    for number, name in enumerate(CHAPTERS, start=1):
        article = article_of(site, name)
        assert [tag.text for tag in article.select(".section-number")] == [f"{number}. "]
        items = [tag.text for tag in article.select(".caption-number, .eqno")]
        assert {re.search(r"(\d+)\.\d", item)[1] for item in items} == {str(number)}
    assert not any(article_of(site, name).select(".section-number") for name in NOT_CHAPTERS)


def test_every_page_is_in_the_contents():
    assert {f"book/{page.stem}" for page in ROOT.glob("book/*.md")} == set(CONTENTS)


def test_the_index_leads_to_the_front_page(site, tab):
    tab.goto((site / "index.html").as_uri())
    tab.wait_for_url((site / f"{CONTENTS.root.docname}.html").as_uri())
    assert tab.locator("article h1").count() >= 1


def test_search_works_from_disk(site, tab):
    tab.goto((site / "search.html").as_uri() + "?q=Kaplan")
    tab.locator("ul.search a[href*='book/']").first.click()
    tab.wait_for_url("**/book/**")
    assert "kaplan" in tab.locator("article.bd-article").text_content().lower()


@pytest.mark.parametrize(
    ("query", "first"),
    [
        ("critical noise", "certified.html"),
        ("basins", "(random-)?basins.html"),
        ("Lyapunov exponent", "map.html"),
        ("escape rate", "escape.html"),
        ("transfer operator", "transfer.html"),
        ("escape_rate", "api.html#noisymaps.escape_rate"),
    ],
)
def test_search_puts_first_the_page_that_teaches_a_term(site, tab, query, first):
    tab.goto((site / "search.html").as_uri() + f"?q={query}")
    tab.get_by_text("Search finished").wait_for()
    found = [link.get_attribute("href") for link in tab.locator("ul.search > li > a").all()]
    assert re.fullmatch(f"book/{first}", found[0])
    assert found.count(found[0]) == 1


VERDICTS = Counter(
    verdict for name in PAGES for verdict in re.findall(r"^:verdict: (\w+)", text_of(name), re.M)
)
EVERY_CLAIM = "table.filterable tbody tr:visible"


def test_the_claims_open_with_a_tally_and_ten_of_them(site):
    tally, ten, _ = article_of(site, "claims").select("tbody")
    rows = [row.select("td") for row in tally.select("tr")]
    assert {verdict.text: int(count.text) for verdict, count, _ in rows} == VERDICTS
    assert len(ten.select("tr")) == 10


def test_the_claims_are_filtered_from_the_keyboard_and_all_print(site, tab):
    tab.goto((site / "book" / "claims.html").as_uri())
    rows, status = tab.locator(EVERY_CLAIM), tab.locator(".claims-filter [role=status]")
    tab.get_by_label("all", exact=True).focus()
    for verdict in sorted(VERDICTS)[:3]:
        tab.keyboard.press("ArrowRight")
        assert rows.locator(".verdict").all_text_contents() == [verdict] * VERDICTS[verdict]
    assert status.text_content() == f"{VERDICTS['differs']} of {VERDICTS.total()} shown"

    tab.keyboard.press("Tab")
    tab.keyboard.type("BOUND rigorous\n")
    assert 0 < rows.count() < VERDICTS["differs"]
    for text in rows.all_text_contents():
        assert all(word in text.lower() for word in ("bound", "rigorous", "differs"))
    tab.keyboard.type(" <zebra>")
    assert (rows.count(), status.text_content()) == (0, "No claim matches")

    tab.emulate_media(media="print")
    assert rows.count() == VERDICTS.total() and not status.is_visible()


def test_without_a_script_every_claim_shows_and_no_filter_does(site, browser):
    with browser.new_context(java_script_enabled=False) as context:
        tab = context.new_page()
        tab.goto((site / "book" / "claims.html").as_uri())
        assert tab.locator(EVERY_CLAIM).count() == VERDICTS.total()
        assert tab.locator("article input").count() == 0


@pytest.mark.parametrize(
    ("box", "block", "length", "fault"),
    [
        ("", "width: 90ch; white-space: pre-wrap; overflow-wrap: anywhere", 100, None),
        ("", "width: 90ch; overflow: auto", 100, "cut off"),
        ("width: 50ch; overflow: hidden", "width: 90ch", 10, "cut off"),
        ("", "width: 87ch; white-space: pre-wrap; overflow-wrap: anywhere", 10, "no room for 88"),
    ],
)
def test_code_that_does_not_fit_is_found_even_when_folded(tab, box, block, length, fault):
    code = f'<details><pre style="{block}">{"x" * length}</pre></details>'
    tab.set_content(f'<article><div class="cell" style="{box}">{code}</div></article>')
    faults = code_faults_on_a_laptop(tab)
    assert faults[0].startswith(fault) if fault else faults == []


def test_overflow_is_found_unless_it_scrolls(tab):
    wide = '<p style="width: 500px">wide</p>'
    tab.set_content(f'<article><div style="overflow-x: auto">{wide}</div></article>')
    assert overflow_on_a_phone(tab) == []
    tab.set_content(f'<article><div style="overflow-x: hidden">{wide}</div></article>')
    assert overflow_on_a_phone(tab) == ["<p> wide"]
    tab.set_content(f"<article>{wide}</article>")
    assert overflow_on_a_phone(tab) == ["the page", "<p> wide"]


def test_each_kind_of_fault_is_found(tab, tmp_path):
    page = tmp_path / "faulty.html"
    with socket.create_server(("127.0.0.1", 0)) as server:
        page.write_text(
            f"""<article class="bd-article">
            <script>console.error("logged"); missing()</script>
            <script src="http://127.0.0.1:{server.getsockname()[1]}/library.js"></script>
            <img src="missing.png"> <a href="missing.html">page</a> <a href="#missing">anchor</a>
            <p>{{eval}} and \\(x\\) and np.float64(1.0)</p>
            <mjx-container><mjx-assistive-mml><math><merror>Missing brace</merror></math>
            </mjx-assistive-mml></mjx-container>
            <div class="cell_output"><pre> 40%|####  | 4/10</pre></div>
            </article>"""
        )
        faults = faults_of(tab, page)
    assert {fault.split(":")[0] for fault in faults} == {
        "broken image",
        "broken link",
        "console error",
        "failed request",
        "maths error",
        "no alt text",
        "outside request",
        "progress bar",
        "raw directive or role",
        "script error",
        "unformatted number",
        "unrendered maths",
    }
    assert sum(fault.startswith("broken link") for fault in faults) == 2
