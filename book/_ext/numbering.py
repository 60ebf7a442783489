"""Sphinx extension: say where a numbered item is, when its number does not.

"Theorem 6.2" is in chapter 6. An unnumbered page has a plain "Theorem 2", so a reference from
another page gains the title of the page that it is on.
"""

import posixpath
import re

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.typing import ExtensionMetadata

PLAIN_NUMBER = re.compile(
    r"(Corollary|Definition|Exercise|Fig\.|Lemma|Proposition|Table|Theorem) \d+|\(\d+\)"
)


def name_the_page(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    for link in list(doctree.findall(nodes.reference)):
        file, _, anchor = link.get("refuri", "").partition("#")
        if file and anchor and link.get("internal") and PLAIN_NUMBER.fullmatch(link.astext()):
            target = posixpath.normpath(posixpath.join(posixpath.dirname(docname), file))
            title = app.env.titles[target.removesuffix(".html")].astext()
            link.parent.insert(link.parent.index(link) + 1, nodes.Text(f" in “{title}”"))


def setup(app: Sphinx) -> ExtensionMetadata:
    app.connect("doctree-resolved", name_the_page)
    return {"parallel_read_safe": True}
