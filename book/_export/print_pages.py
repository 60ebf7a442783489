"""The site's pages as they appear on paper, and the references between them."""

import re
from dataclasses import dataclass
from urllib.parse import urljoin

from bs4 import Tag

from .built import Book, ExportError, Page, is_external, new_tag, one, remove

SCREEN_ONLY = (
    "script, noscript, canvas, form, button, input, nav, picture > source, "
    "details.hide .cell_input, .cell.tag_check > *"
)
LIVE_REMARK = "On the site this figure moves, and you can change it."
FOLDED_REMARK = "This listing is on the site, and is not printed."


@dataclass(frozen=True)
class Printed:
    """A page made ready for print. `headings` has the anchor and text of its title and sections."""

    page: Page
    article: Tag
    headings: list[tuple[str, str]]

    @property
    def anchor(self) -> str:
        return self.headings[0][0]

    @property
    def title(self) -> str:
        return self.headings[0][1]

    @property
    def title_html(self) -> str:
        return one(self.article, "h1").decode_contents()


def plain(heading: Tag) -> str:
    return heading.text.replace(r"\(", "").replace(r"\)", "").replace("\\", "")


def page_number(href: str) -> Tag:
    """Return a link that will show the number of the page to which `href` leads."""
    return new_tag("a", href=href, **{"class": "page-number"})


def on_paper(page: Page) -> Tag:
    """Return a page's text without its folded code, its checks and its controls.

    A cell that is left out keeps its empty frame, since a link may lead to it.
    """
    article = page.article()
    for live in article.select("div.nm-live"):
        remark = new_tag("p", LIVE_REMARK, **{"class": "remark"})
        still = one(live, "img").extract()
        live.clear()
        live.attrs = {}
        live.extend([still, remark])
    for listing in article.select(".cell.tag_hide-output .cell_output:not(:has(img))"):
        listing.replace_with(new_tag("p", FOLDED_REMARK, **{"class": "remark"}))
    remove(article, SCREEN_ONLY)
    for folded in article.find_all("details"):
        folded.name = "div"
    for image in article.find_all("img"):
        source = urljoin(page.file.as_uri(), str(image["src"]))
        image.attrs = {
            name: value for name, value in image.attrs.items() if name not in ("srcset", "loading")
        } | {"src": source}
    return article


def solved_exercises(page: Page, article: Tag) -> list[tuple[Tag, Tag | None]]:
    """Return each exercise of `article` in reading order, with its solution if it has one."""
    exercises = {str(exercise["id"]): exercise for exercise in article.select("div.exercise")}
    solutions = {}
    for solution in article.select("div.solution"):
        link = one(solution, ".admonition-title a")
        label = str(link["href"]).partition("#")[2]
        if label not in exercises:
            raise ExportError(
                f"{page.docname}.md solves {label!r}, which is not one of its exercises; "
                "put a solution on the page of its exercise"
            )
        solutions[label] = solution
    return [(exercise, solutions.get(label)) for label, exercise in exercises.items()]


def cite_book(link: Tag, target: Page, anchor: str, numbers: dict[str, int]) -> None:
    """Turn a link into text that gives its page in the book's PDF, whose `numbers` are known."""
    number = numbers.get(f"{target.name}--{'' if anchor == target.name else anchor}")
    if number and not link.find_parent(class_="bibtex-citation"):
        link.insert_after(new_tag("span", f" [book, p.\u00a0{number}]", **{"class": "in-book"}))
    link.unwrap()


def opening(element: Tag) -> Tag:
    """Return the heading with which `element` opens, or `element` itself if there is none.

    An anchor that stood before a heading could be left at the foot of the page before.
    """
    text = element.find_next(string=re.compile(r"\S"))
    for parent in text.parents if text else ():
        classes = parent.get_attribute_list("class")
        if parent.name in ("h2", "h3", "h4") or "admonition-title" in classes:
            return parent
    return element


def join(
    book: Book, articles: dict[str, Tag], numbers: dict[str, int] | None = None
) -> list[Printed]:
    """Make the anchors of some pages unique, so that their links work within one document.

    `articles` go by their pages' names. The page ``NAME`` gets the anchor ``NAME--``, and its
    element ``ID`` the anchor ``NAME--ID``. A link to another page of `book` is cited by `numbers`.
    """
    pages = [page for page in book.pages if page.name in articles]
    wanted = set()
    for page in pages:
        for link in articles[page.name].find_all("a", href=True):
            target, anchor = book.target(page, str(link["href"]))
            if target and target.name in articles:
                wanted.add(f"{target.name}--{anchor}")
                link["href"] = f"#{target.name}--{anchor}"
            elif target:
                cite_book(link, target, anchor, numbers or {})
            elif not is_external(link):
                link.unwrap()

    joined = []
    for page in pages:
        article = articles[page.name]
        for element in article.find_all(id=True):
            if (anchor := f"{page.name}--{element['id']}") in wanted:
                opening(element).insert(0, new_tag("span", id=anchor))
        headings = []
        for number, heading in enumerate([one(article, "h1"), *article.find_all("h2")]):
            heading["id"] = anchor = f"{page.name}--{number or ''}"
            headings.append((anchor, plain(heading)))
        joined.append(Printed(page, article, headings))
    return joined
