"""Sphinx extension: show a result on pages other than the one that computed it.

``{result} id``
    Directive. Keeps its one paragraph, and shows nothing. ``:cell:`` is the label of the cell or
    figure that shows the result.
``{claim} id``
    Directive. A result that answers the paper: it adds ``:section:``, ``:paper:`` (what the paper
    says) and ``:verdict:``.
``{result}`id```
    Role. Pastes a result or a claim's finding, linked to its cell.
``{claims}``
    Directive. A table of every claim in the paper's order, of this page's (``:here:``), or of those
    whose ids it is given. With ``:filter:``, a reader can narrow it by verdict and by words.
``{tally}`verdict```
    Role. The number of claims that have this verdict, or of ``all`` claims.
"""

import re
from dataclasses import dataclass
from typing import Any

from docutils import nodes
from docutils.parsers.rst import directives
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx.util import logging
from sphinx.util.docutils import SphinxDirective, SphinxRole
from sphinx.util.nodes import make_refnode
from sphinx.util.typing import ExtensionMetadata

logger = logging.getLogger(__name__)

VERDICTS = ("confirmed", "qualified", "differs", "answered")


class Kept(nodes.General, nodes.Element):
    """A result, from its directive until the page has been read."""


class PendingResult(nodes.Inline, nodes.Element):
    """The place of a pasted result, until every page has been read."""


class PendingTable(nodes.General, nodes.Element):
    """The place of a table of claims, until every page has been read."""


class PendingTally(nodes.Inline, nodes.Element):
    """The place of a count of claims, until every page has been read."""


@dataclass
class Result:
    """What a page found. Only a claim has the last three fields."""

    docname: str
    line: int
    cell: str
    ours: nodes.inline
    paper: nodes.inline | None = None
    section: str = ""
    verdict: str = ""

    def paper_order(self) -> tuple[Any, ...]:
        """Sort the abstract first, then 4.2 before 4.10, then the lettered appendices."""
        parts = [part.zfill(3) if part.isdigit() else part for part in self.section.split(".")]
        return (self.section != "Abstract", parts, self.docname, self.line)


def results(env: BuildEnvironment) -> dict[str, Result]:
    return vars(env).setdefault("book_results", {})


def paper_section(argument: str) -> str:
    if not re.fullmatch(r"Abstract|(\d+|[A-Z])(\.\d+)*", argument or ""):
        raise ValueError(f"section must look like 4.5, A.3 or Abstract; got {argument!r}")
    return argument


class ResultDirective(SphinxDirective):
    required_arguments = 1
    has_content = True
    option_spec = {"cell": directives.unchanged_required}

    def run(self) -> list[nodes.Node]:
        missing = [f":{name}:" for name in self.option_spec if name not in self.options]
        if missing:
            raise self.error(f"{self.name} {self.arguments[0]} needs {', '.join(missing)}")
        body = self.parse_content_to_nodes()
        if len(body) != 1 or not isinstance(body[0], nodes.paragraph):
            raise self.error(f"{self.name} {self.arguments[0]} must hold exactly one paragraph")
        node = Kept("", nodes.inline("", "", *body[0].children), key=self.arguments[0])
        node["options"] = dict(self.options)
        if "paper" in self.options:
            text, _ = self.parse_inline(node["options"].pop("paper"), lineno=self.lineno)
            node += nodes.inline("", "", *text)
        self.set_source_info(node)
        return [node]


class ClaimDirective(ResultDirective):
    option_spec = ResultDirective.option_spec | {
        "section": paper_section,
        "paper": directives.unchanged_required,
        "verdict": lambda argument: directives.choice(argument, VERDICTS),
    }


class ResultRole(SphinxRole):
    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        node = PendingResult(key=self.text)
        self.set_source_info(node)
        return [node], []


class TallyRole(SphinxRole):
    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        if self.text not in (*VERDICTS, "all"):
            message = f"a tally counts 'all' or one of {VERDICTS}; got {self.text!r}"
            logger.warning(message, location=self.get_location())
        return [PendingTally(verdicts=VERDICTS if self.text == "all" else (self.text,))], []


class ClaimsDirective(SphinxDirective):
    optional_arguments = 1
    final_argument_whitespace = True
    option_spec = {"here": directives.flag, "filter": directives.flag}

    def run(self) -> list[nodes.Node]:
        node = PendingTable(keys=" ".join(self.arguments).split(), here="here" in self.options)
        node["filter"] = "filter" in self.options
        self.set_source_info(node)
        return [node]


def collect(app: Sphinx, doctree: nodes.document) -> None:
    """Move a page's results from its text into the environment."""
    known = results(app.env)
    for node in list(doctree.findall(Kept)):
        key = node["key"]
        if key in known:
            logger.warning(f"{key!r} is already recorded in {known[key].docname}", location=node)
        texts = [child.deepcopy() for child in node.children]
        for text in texts:
            for part in text.findall():
                part.document = None  # or the whole page would be pickled with it
        cell = node["options"].pop("cell").lower()
        known[key] = Result(app.env.docname, node.line, cell, *texts, **node["options"])
        node.replace_self(nodes.comment())


def forget(app: Sphinx, env: BuildEnvironment, docname: str) -> None:
    known = results(env)
    for key in [key for key, result in known.items() if result.docname == docname]:
        del known[key]


def labels(env: BuildEnvironment) -> dict[str, tuple[str, str]]:
    return env.domaindata["std"]["anonlabels"]


def check_cells(app: Sphinx, env: BuildEnvironment) -> None:
    for key, result in results(env).items():
        if result.cell not in labels(env):
            logger.warning(
                f"{key!r} points at the label {result.cell!r}, which does not exist",
                location=(result.docname, result.line),
            )


class PasteResults(SphinxPostTransform):
    """Fill in the pasted results, the tallies and the tables."""

    default_priority = 3  # before myst-nb picks an output format for each {eval}

    def run(self, **kwargs: Any) -> None:
        for node in list(self.document.findall(PendingTable)):
            table = self.table(self.claims_for(node))
            if node["filter"]:
                table["classes"].append("filterable")
            node.replace_self(table)
        for node in list(self.document.findall(PendingTally)):
            count = sum(claim.verdict in node["verdicts"] for claim in results(self.env).values())
            node.replace_self(nodes.Text(str(count)))
        for node in list(self.document.findall(PendingResult)):
            result = self.look_up(node["key"], node)
            if result:
                node.replace_self(self.link(result, result.ours.deepcopy()))
            else:
                node.replace_self(nodes.literal(text=node["key"]))

    def look_up(self, key: str, node: nodes.Element) -> Result | None:
        if key not in results(self.env):
            logger.warning(f"no page records the result {key!r}", location=node)
        return results(self.env).get(key)

    def claims_for(self, node: PendingTable) -> list[Result]:
        if node["keys"]:
            chosen = [result for key in node["keys"] if (result := self.look_up(key, node))]
            if not all(result.verdict for result in chosen):
                logger.warning("a table of claims can list only claims", location=node)
        else:
            chosen = sorted(results(self.env).values(), key=Result.paper_order)
            if node["here"]:
                chosen = [result for result in chosen if result.docname == self.env.docname]
        return [result for result in chosen if result.verdict]

    def link(self, result: Result, text: nodes.Node) -> nodes.Node:
        if result.cell not in labels(self.env):
            return text  # check_cells has warned
        docname, anchor = labels(self.env)[result.cell]
        return make_refnode(self.app.builder, self.env.docname, docname, anchor, text)

    def table(self, claims: list[Result]) -> nodes.table:
        def row(*cells: Any) -> nodes.row:
            return nodes.row("", *(nodes.entry("", nodes.paragraph("", "", c)) for c in cells))

        body = nodes.tbody()
        for claim in claims:
            assert claim.paper is not None
            verdict = nodes.inline(text=claim.verdict, classes=["verdict", claim.verdict])
            finding = nodes.inline("", "", claim.ours.deepcopy(), nodes.Text(" "))
            finding += self.link(claim, nodes.inline(text="See it", classes=["claim-link"]))
            body += row(nodes.Text(claim.section), claim.paper.deepcopy(), finding, verdict)
        headings = ("Section", "The paper says", "We find", "Verdict")
        columns = [nodes.colspec(colwidth=width) for width in (10, 33, 44, 13)]
        head = nodes.thead("", row(*map(nodes.Text, headings)))
        group = nodes.tgroup("", *columns, head, body, cols=len(headings))
        return nodes.table("", group, classes=["claims", "colwidths-given"])


def setup(app: Sphinx) -> ExtensionMetadata:
    app.add_directive("result", ResultDirective)
    app.add_directive("claim", ClaimDirective)
    app.add_directive("claims", ClaimsDirective)
    app.add_role("result", ResultRole())
    app.add_role("tally", TallyRole())
    app.add_js_file("claims.js", loading_method="defer")
    app.add_post_transform(PasteResults)
    app.connect("doctree-read", collect)
    app.connect("env-purge-doc", forget)
    app.connect("env-check-consistency", check_cells)
    # A page may get all its mathematics by pasting, and Sphinx would then leave MathJax out.
    app.set_html_assets_policy("always")
    return {"parallel_read_safe": False}
