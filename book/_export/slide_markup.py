"""Turn the Markdown of a slide into HTML. book/contributing.md describes the markup."""

import re
import textwrap
from collections.abc import Sequence
from html import escape

from bs4 import BeautifulSoup
from markdown_it import MarkdownIt
from markdown_it.token import Token
from mdit_py_plugins.dollarmath import dollarmath_plugin
from mdit_py_plugins.myst_role import myst_role_plugin
from pygments import highlight  # type: ignore[import-untyped]
from pygments.formatters import HtmlFormatter  # type: ignore[import-untyped]
from pygments.lexers import get_lexer_by_name  # type: ignore[import-untyped]
from pygments.util import ClassNotFound  # type: ignore[import-untyped]

from .built import ExportError
from .quotes import Quotes

OPTION = re.compile(r"^[-*] \[([ xX])\] +(.*(?:\n +\S.*)*)\n?", re.MULTILINE)
SHORT_OPTION = 30  # characters, for two options to share a row


def directive_of(token: Token) -> tuple[str, str]:
    """Return the name and the argument of a fence like ``{notes} 3``, or two empty strings."""
    match = re.fullmatch(r"\{(.+?)\}\s*(.*)", token.info.strip()) if token.type == "fence" else None
    return (match[1], match[2]) if match else ("", "")


def columns_of(text: str) -> str:
    """Return the style that tells deck.css how long the lines of some code are."""
    return f"--columns: {max(map(len, text.splitlines()), default=1)}"


class Markup:
    """The parser and renderer for a deck whose values come from `chapter`."""

    def __init__(self, quotes: Quotes, chapter: str) -> None:
        self._quotes = quotes
        self._chapter = chapter
        self._markdown = MarkdownIt("commonmark", {"html": False, "typographer": True})
        self._markdown.enable(["table", "smartquotes"])
        self._markdown.use(dollarmath_plugin, double_inline=True).use(myst_role_plugin)
        rules = {"fence": self._fence, "myst_role": self._role, "image": self._image}
        for kind in ("inline", "inline_double", "block", "block_label"):
            rules[f"math_{kind}"] = self._maths
        for kind, rule in rules.items():
            self._markdown.add_render_rule(
                kind, lambda renderer, tokens, i, *_, rule=rule: rule(tokens[i])
            )

    def parse(self, text: str) -> list[Token]:
        return self._markdown.parse(text)

    def render(self, tokens: Sequence[Token]) -> str:
        return self._markdown.renderer.render(tokens, self._markdown.options, {})

    def blocks(self, text: str) -> str:
        return self._markdown.render(text)

    def inline(self, text: str) -> str:
        return self._markdown.renderInline(text.strip())

    def figure(self, name: str, caption: str) -> str:
        picture = self._quotes.figure(name)
        # Without the attribute, reveal.js would take a drag on a live figure for a swipe.
        kind = "still" if picture.name == "img" else 'live" data-prevent-swipe="true'
        below = f"<figcaption>{self.inline(caption)}</figcaption>" if caption.strip() else ""
        return f'<figure class="{kind}"><div class="picture">{picture}</div>{below}</figure>'

    def _fence(self, token: Token) -> str:
        name, argument = directive_of(token)
        if not name:
            return self._code(token.content, token.info.strip())
        if name == "steps":
            return self._steps(token.content)
        if name == "vote":
            return self._vote(f"{argument}\n{token.content}")
        if name == "output":
            return self._output(argument, token.content)
        if name in ("figure", "notes"):
            raise ExportError(f"{{{name}}} cannot go inside another block")
        raise ExportError(
            f"{{{name}}} is not known; a slide may have figure, output, steps, vote and notes"
        )

    @staticmethod
    def _code(code: str, language: str) -> str:
        try:
            lexer = get_lexer_by_name(language or "text")
        except ClassNotFound:
            raise ExportError(f"{language!r} is not a known language; try python") from None
        coloured = highlight(code, lexer, HtmlFormatter(nowrap=True))
        return f'<pre class="code" style="{columns_of(code)}">{coloured}</pre>'

    def _output(self, label: str, caption: str) -> str:
        output = self._quotes.output(label)
        for text in output.select("pre"):
            text["style"] = columns_of(text.get_text())
        below = f'<p class="caption">{self.inline(caption)}</p>' if caption.strip() else ""
        return f"{output}{below}"

    def _steps(self, text: str) -> str:
        steps = BeautifulSoup(self.blocks(text), "html.parser")
        for block in steps.find_all(recursive=False):
            is_list = block.name in ("ul", "ol")
            for step in block.find_all("li", recursive=False) if is_list else [block]:
                step["class"] = " ".join([*step.get_attribute_list("class"), "fragment"])
        return str(steps)

    def _vote(self, text: str) -> str:
        options = list(OPTION.finditer(text))
        right = [option for option in options if option[1] != " "]
        if len(options) not in (3, 4) or len(right) != 1:
            raise ExportError(
                "a vote needs 3 or 4 options, one as `- [x] right` and the others as "
                f"`- [ ] wrong`; got {len(options)}, with {len(right)} marked right"
            )
        question, explanation = text[: options[0].start()], text[options[-1].end() :]
        if not question.strip() or not explanation.strip():
            raise ExportError("a vote needs a question before its options, and a reason after them")
        items = "".join(
            f'<li class="{"right" if option in right else "wrong"}">'
            f"<span>{self.inline(option[2])}</span></li>"
            for option in options
        )
        short = all(len(option[2]) <= SHORT_OPTION for option in options)
        letter = "ABCD"[options.index(right[0])]
        return (
            f'<div class="vote">{self.blocks(question)}'
            f'<ol class="options{" short" if short else ""}">{items}</ol>'
            f'<div class="answer fragment"><b>{letter}</b>'
            f"<div>{self.blocks(textwrap.dedent(explanation))}</div></div></div>"
        )

    def _role(self, token: Token) -> str:
        if token.meta["name"] != "eval":
            raise ExportError(f"the role {{{token.meta['name']}}} is not known; only {{eval}} is")
        other = re.fullmatch(r"([a-z][a-z\d-]*): +(.+)", token.content, re.DOTALL)
        page, expression = other.groups() if other else (self._chapter, token.content)
        return f'<span class="value">{escape(self._quotes.value(page, expression))}</span>'

    @staticmethod
    def _maths(token: Token) -> str:
        if "{eval}" in token.content:
            raise ExportError(f"{{eval}} cannot go inside mathematics: {token.content.strip()!r}")
        if token.type == "math_inline":
            return f'<span class="math">\\({escape(token.content)}\\)</span>'
        return f'<span class="math display">\\[{escape(token.content)}\\]</span>'

    @staticmethod
    def _image(token: Token) -> str:
        raise ExportError(f"{token.attrs['src']} would not travel with the deck; use {{figure}}")
