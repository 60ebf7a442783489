"""Sphinx extension: give the search page the text by which ``_static/ranking.js`` orders results.

Sphinx's index records only whether a page has a word. It cannot tell the chapter that teaches a
term from a page that mentions it, and it lists the library's names before either.
"""

import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util.typing import ExtensionMetadata

NOT_PROSE = (nodes.literal, nodes.math, nodes.raw, nodes.reference)


def words_of(elements: Iterable[nodes.Element]) -> list[str]:
    """Return the prose of each element. The text of a link describes some other page."""

    def prose(node: nodes.Node) -> str:
        if isinstance(node, nodes.Text):
            return node.astext()
        return " " if isinstance(node, NOT_PROSE) else "".join(map(prose, node.children))

    return [" ".join(prose(element).split()) for element in elements]


def places_of(doctree: nodes.document, part: str) -> dict[str, list[str]]:
    """Return a page's passages by kind. `part` names the part that the page opens, if any."""
    titles = list(doctree.findall(nodes.title))
    headings = words_of(title for title in titles if isinstance(title.parent, nodes.section))
    defined = words_of(title for title in titles if title.parent.get("realtype") == "definition")
    return {
        # One definition can name several terms: "Escape time and escape rate".
        "terms": [term for title in defined for term in re.split(r",| and |\b[Tt]he ", title)],
        "part": [part],
        "title": headings[:1],
        "headings": headings[1:],
        "prose": words_of(doctree.findall(nodes.paragraph)),
    }


def write_passages(app: Sphinx, error: Exception | None) -> None:
    if error or app.builder.format != "html":
        return
    env = app.env
    trees = env.tocs[app.config.root_doc].findall(addnodes.toctree)
    opens = {tree["includefiles"][0]: tree.get("caption") or "" for tree in trees}
    pages = {
        docname: {
            "chapter": env.toc_secnumbers.get(docname, {}).get("", [0])[0],
            "places": places_of(env.get_doctree(docname), opens.get(docname, "")),
        }
        for docname in sorted(env.found_docs)
    }
    # A script and not JSON, which a page on disk may not fetch.
    script = f"const PASSAGES = {json.dumps(pages)};\n"
    (Path(app.outdir) / "_static" / "passages.js").write_text(script, "utf-8")


def add_scripts(app: Sphinx, pagename: str, *_: Any) -> None:
    if pagename == "search":
        for script in ("passages.js", "ranking.js"):
            app.add_js_file(script, loading_method="defer")


def setup(app: Sphinx) -> ExtensionMetadata:
    app.connect("html-page-context", add_scripts)
    app.connect("build-finished", write_passages)
    return {"parallel_read_safe": True}
