"""The book's decks, each copied away from the site and opened with the network off."""

import shutil

import pytest
from bs4 import BeautifulSoup

from deck_checks import faults_of, gaps_of
from small_book import ROOT
from sources import CHAPTERS

DECKS = sorted(source.stem for source in (ROOT / "book" / "slides").glob("*.md"))


def test_every_chapter_has_a_deck():
    assert set(CHAPTERS) <= set(DECKS)


@pytest.mark.site
@pytest.mark.slow
@pytest.mark.parametrize("name", DECKS)
def test_a_deck_stands_alone_and_can_be_given(slides, tab, tmp_path, name):
    deck = tmp_path / "deck.html"
    shutil.copy(slides / f"{name}.html", deck)
    assert faults_of(tab, deck) + gaps_of(tab) == []
    assert tab.locator("section > aside.notes").count() == tab.evaluate("Reveal.getTotalSlides()")


@pytest.mark.site
@pytest.mark.slow
def test_the_index_lists_every_lecture_in_the_books_order(slides):
    index = BeautifulSoup((slides / "index.html").read_bytes(), "html.parser")
    names = [link["href"].removesuffix(".html") for link in index.select(".deck a")]
    assert sorted(names) == DECKS
    assert [name for name in names if name in CHAPTERS] == CHAPTERS
