"""A page's downloads come from its record, and the site's certificate is a valid proof."""

import subprocess
import sys
from types import SimpleNamespace

import pytest
from bs4 import BeautifulSoup

import noisymaps as nm
from book._export.notebooks import detach
from page_runner import Page, PageError
from small_book import SmallBook, cell, write_page

WRITES = cell("open('data.bin', 'wb').write(bytes(range(256)));")


def offering(folder, body):
    source = write_page(folder, "first", body)
    source.write_text(source.read_text().replace("depends_on", "downloads: [data.bin]\ndepends_on"))
    return source


@pytest.mark.slow
def test_a_download_is_published_again_when_the_page_is_replayed(tmp_path):
    book, published = SmallBook(tmp_path), tmp_path / "_build" / "html" / "book" / "data.bin"
    offering(book.pages, WRITES)
    (book.pages / "second.md").write_text("# Second\n")
    for _ in range(2):
        book.build()
        assert published.read_bytes() == bytes(range(256))
        published.unlink()
    assert book.runs() == ["first"] and not (book.pages / "data.bin").exists()


def test_a_file_left_from_an_earlier_run_is_not_offered(tmp_path):
    (tmp_path / "data.bin").write_text("stale")
    with pytest.raises(PageError, match="data.bin, but no cell wrote it"):
        Page(offering(tmp_path, ""), tmp_path / "record.json", "").run()


def test_a_notebook_links_to_the_sites_copy():
    book = SimpleNamespace(address="https://example.org/b/", target=lambda *_: (None, ""))
    page = SimpleNamespace(docname="book/first", embed_images=lambda _: None)
    article = BeautifulSoup('<a href="data.bin" download>data</a>', "html.parser")
    detach(book, page, article)
    assert article.a["href"] == "https://example.org/b/book/data.bin"


@pytest.mark.site
@pytest.mark.slow
def test_the_site_offers_a_certificate_that_proves_the_chapters_bracket(site):
    page = BeautifulSoup((site / "book" / "certified.html").read_bytes(), "html.parser").article
    file = site / "book" / page.select_one("a[download][href$=npz]")["href"]
    command = [sys.executable, "-m", "noisymaps", "check", file]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    proof = nm.load(file)
    assert proof.system == nm.maps.domenicali() and "noisymaps.maps.domenicali" in printed
    assert f"{proof.lower} to {proof.upper}" in page.text
    assert f"Proved: {proof.lower} <= critical noise <= {proof.upper}" in printed
