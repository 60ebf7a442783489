"""Read a deck's source: its front matter, and the slide that each second-level heading starts."""

import re
from dataclasses import dataclass
from itertools import pairwise
from math import isclose
from pathlib import Path
from typing import Any

import yaml
from markdown_it.token import Token

from .built import ExportError
from .quotes import Quotes
from .slide_markup import Markup, directive_of


@dataclass(frozen=True)
class Slide:
    """Each text is HTML. `before` and `after` are what the source has around the figures."""

    heading: str
    before: str
    figures: list[str]
    after: str
    notes: str
    minutes: float


@dataclass(frozen=True)
class Deck:
    """The title is HTML. The title slide is not among the slides."""

    name: str
    chapter: str
    title: str
    minutes: float
    slides: list[Slide]


def read_deck(source: Path, quotes: Quotes) -> Deck:
    """Return the deck in `source`, or raise an error with a line for each slide that is wrong."""
    try:
        settings, body = split_front_matter(source.read_text("utf-8"))
        if settings["chapter"] not in [page.name for page in quotes.pages]:
            raise ExportError(f"its chapter, {settings['chapter']!r}, is not a page of the book")
        markup = Markup(quotes, settings["chapter"])
        title = markup.inline(str(settings["title"]))
        tokens = markup.parse(body)
        starts = [i for i, t in enumerate(tokens) if (t.tag, t.nesting, t.level) == ("h2", 1, 0)]
        if starts[:1] != [0]:
            raise ExportError("a `## ` heading must follow the front matter")
    except ExportError as error:
        raise ExportError(f"{source.name}: {error}") from None

    slides, faults = [], []
    for number, (start, end) in enumerate(pairwise([*starts, len(tokens)]), start=2):
        try:
            slides.append(read_slide(tokens[start:end], markup))
        except ExportError as error:
            faults.append(f"{source.name}, slide {number} ({tokens[start + 1].content}): {error}")
    if faults:
        raise ExportError("\n".join(faults))
    total = sum(slide.minutes for slide in slides)
    if not isclose(total, settings["minutes"]):
        terms = " + ".join(f"{slide.minutes:g}" for slide in slides)
        raise ExportError(
            f"{source.name}: slides 2 to {len(slides) + 1} take {terms} = {total:g} minutes, "
            f"but the front matter says {settings['minutes']:g}"
        )
    return Deck(source.stem, settings["chapter"], title, settings["minutes"], slides)


def split_front_matter(text: str) -> tuple[dict[str, Any], str]:
    match = re.fullmatch(r"---\n(.*?)\n---\n(.*)", text, re.DOTALL)
    try:
        settings = yaml.safe_load(match[1]) if match else None
    except yaml.YAMLError as error:
        raise ExportError(
            f"the front matter is not YAML (quote a title's colon): {error}"
        ) from None
    if (
        not match
        or not isinstance(settings, dict)
        or set(settings) != {"chapter", "title", "minutes"}
    ):
        raise ExportError("it must open with chapter, title and minutes, between two lines of ---")
    if not isinstance(settings["minutes"], int | float):
        raise ExportError(f"minutes must be a number; got {settings['minutes']!r}")
    return settings, match[2]


def read_slide(tokens: list[Token], markup: Markup) -> Slide:
    """Return the slide whose tokens start with the three of its heading."""
    before: list[Token] = []
    after: list[Token] = []
    figures, notes = [], []
    for token in tokens[3:]:
        name, argument = directive_of(token) if token.level == 0 else ("", "")
        if name == "figure":
            figures.append(markup.figure(argument, token.content))
        elif name == "notes":
            notes.append((argument, token.content))
        else:
            (after if figures else before).append(token)
    if len(notes) != 1 or not notes[0][1].strip():
        raise ExportError("it needs one {notes} block, with its minutes and what to say")
    minutes, text = notes[0]
    if not re.fullmatch(r"\d*\.?\d+", minutes) or not float(minutes):
        raise ExportError(f"{{notes}} must be followed by the slide's minutes; got {minutes!r}")
    return Slide(
        heading=markup.render(tokens[1:2]),
        before=markup.render(before),
        figures=figures,
        after=markup.render(after),
        notes=markup.blocks(text),
        minutes=float(minutes),
    )
