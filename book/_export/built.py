"""The built book, as the exporters see it."""

import base64
import copy
import json
import mimetypes
import shutil
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from bs4 import BeautifulSoup, Tag
from jinja2 import Environment, FileSystemLoader, StrictUndefined

TEMPLATES = Path(__file__).parent / "templates"


class ExportError(Exception):
    """The book cannot be exported. The message says why, and what would work."""


@dataclass
class Page:
    """One page of the built site."""

    docname: str
    part: str
    has_notebook: bool
    file: Path

    @property
    def name(self) -> str:
        return self.file.stem

    @cached_property
    def _article(self) -> Tag:
        article = one(BeautifulSoup(self.file.read_bytes(), "html.parser"), "article.bd-article")
        remove(article, "a.headerlink, .toctree-wrapper, details.hide > summary")
        remove(article, "nav.formats")  # links.py adds these to the site alone
        return article

    def article(self) -> Tag:
        """Return the page's text without the site's furniture, as a copy that may be edited."""
        return copy.copy(self._article)

    def element(self, anchor: str) -> Tag:
        """Return a copy of the element whose id is `anchor`."""
        return copy.copy(one(self._article, f'[id="{anchor}"]'))

    def embed_images(self, article: Tag) -> None:
        """Put the bytes of each picture in `article` in the place of its file's name."""
        for image in article.select("img[src]:not([src*=':'])"):
            file = self.file.parent / str(image["src"])
            data = base64.b64encode(file.read_bytes()).decode()
            source = f"data:{mimetypes.guess_type(file)[0]};base64,{data}"
            image.attrs = {"alt": image.get("alt") or "", "src": source}

    @property
    def title(self) -> str:
        """The heading, as HTML."""
        return one(self._article, "h1").decode_contents()

    @property
    def number(self) -> str:
        """The chapter's number, such as ``"6"``, or nothing for an unnumbered page."""
        number = self._article.select_one("h1 .section-number")
        return number.text.strip(". ") if number else ""

    @property
    def is_chapter(self) -> bool:
        return opening_box(self._article) is not None


class Book:
    """The pages under `build`, in reading order, as book/_ext/publishing.py lists them."""

    def __init__(self, build: Path) -> None:
        self.build = build.resolve()
        self.html = self.build / "html"
        try:
            contents = json.loads((self.build / "contents.json").read_text("utf-8"))
        except FileNotFoundError:
            raise ExportError(f"{build} holds no built book; run `make book` first") from None
        self.title: str = contents["title"]
        self.repository: str = contents["repository"]
        self.address: str = contents["address"]
        self.pages = [
            Page(**page, file=self.html / f"{page['docname']}.html") for page in contents["pages"]
        ]

    def target(self, page: Page, href: str) -> tuple[Page | None, str]:
        """Return the page of the book that a link on `page` leads to, if any, and the anchor."""
        url = urlsplit(href)
        if url.scheme:
            return None, ""
        file = (page.file.parent / unquote(url.path)).resolve() if url.path else page.file
        return next((p for p in self.pages if p.file == file), None), unquote(url.fragment)


def one(parent: Tag, selector: str) -> Tag:
    """Return the first match of a CSS selector that must have one."""
    found = parent.select_one(selector)
    if found is None:
        raise ExportError(f"found no {selector} in {parent.get_text(' ', strip=True)[:60]!r}")
    return found


def remove(parent: Tag, selector: str) -> None:
    for tag in parent.select(selector):
        tag.extract()


def new_tag(name: str, text: str = "", **attributes: str) -> Tag:
    return BeautifulSoup("", "html.parser").new_tag(name, attrs=attributes, string=text)


def is_external(link: Tag) -> bool:
    return bool(urlsplit(str(link.get("href", ""))).scheme)


def opening_box(article: Tag) -> Tag | None:
    """Return the "In this chapter" box, which marks a page as a chapter."""
    titles = article.select(".admonition > .admonition-title")
    return next((title.parent for title in titles if title.text == "In this chapter"), None)


def empty_folder(folder: Path) -> Path:
    """Return `folder`, with nothing left in it from an earlier export."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    return folder


def render(template: str, **values: Any) -> str:
    loader = FileSystemLoader(TEMPLATES)
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    return environment.get_template(template).render(values)
