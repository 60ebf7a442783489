"""Chromium, the built site and its exports."""

import os
import subprocess
import sys

import pytest
from playwright.sync_api import sync_playwright

from site_checks import find_chromium
from small_book import ROOT

BUILD = ROOT / "_build"


def require(condition, reason):
    """Skip without `condition`, except in CI, where a skip would pass unnoticed."""
    if not condition:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def chromium():
    require(find_chromium(), "no Chromium or Chrome on the PATH")
    return find_chromium()


@pytest.fixture(scope="module")
def browser(chromium):
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def tab(browser):
    with browser.new_context(offline=True) as context:
        context.set_default_timeout(180_000)
        yield context.new_page()


@pytest.fixture(scope="session")
def site():
    require((BUILD / "contents.json").exists(), "the book is not built; run `make book` first")
    return BUILD / "html"


def export(kind, product):
    """Run an exporter, unless `product` is newer than the site, the decks and the exporters."""
    exporters = [file for file in ROOT.glob("book/_export/**/*.*") if file.suffix != ".pyc"]
    inputs = [BUILD / "contents.json", *exporters, *ROOT.glob("book/slides/*.md")]
    newest = max(file.stat().st_mtime for file in inputs)
    if not product.exists() or product.stat().st_mtime < newest:
        subprocess.run([sys.executable, "-m", "book._export", kind], cwd=ROOT, check=True)
    return product


@pytest.fixture(scope="session")
def notebooks(site):
    return export("notebooks", site / "notebooks" / "index.html").parent


@pytest.fixture(scope="session")
def slides(site):
    return export("slides", site / "slides" / "index.html").parent


@pytest.fixture(scope="session")
def pdf(site, chromium):
    return export("pdf", BUILD / "book.pdf")
