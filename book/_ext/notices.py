"""Write ``licences.txt``, with the notices of the scripts, styles and fonts that the site has."""

from importlib.metadata import files
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.util.typing import ExtensionMetadata

# The packages that put files in _static or the decks. Their notices come from the installed copies.
PACKAGES = (
    "myst-nb",
    "pydata-sphinx-theme",
    "pygments",
    "sphinx",
    "sphinx-book-theme",
    "sphinx-copybutton",
    "sphinx-design",
    "sphinx-exercise",
    "sphinx-proof",
    "sphinx-revealjs",
    "sphinx-togglebutton",
)
OPENING = """\
The book and the noisymaps library are under the MIT licence, by the noisymaps authors. This site
also bundles the work of others. The first few come inside other packages.

MathJax, with its fonts: copyright The MathJax Consortium, under the Apache License 2.0, which is in
    _static/licences/Apache-2.0.txt
Bootstrap: copyright The Bootstrap Authors, under the MIT licence
Popper: copyright Federico Zivolo, under the MIT licence
compare-versions: copyright Ole Michelsen, under the MIT licence
clipboard.js: copyright Zeno Rocha, under the MIT licence
reveal.js, in the slides: copyright Hakim El Hattab and contributors, under the MIT licence
marked, in the slides: copyright Christopher Jeffrey and MarkedJS, under the MIT licence
Font Awesome Free: copyright Fonticons, Inc. Its icons are under CC BY 4.0, its fonts under the SIL
    Open Font License 1.1, and its code under the MIT licence: https://fontawesome.com/license/free

The terms of the MIT licence are among the notices below.
"""


def write_notices(app: Sphinx, error: Exception | None) -> None:
    if error or app.builder.format != "html":
        return
    parts = [OPENING]
    for package in PACKAGES:
        for file in files(package) or ():
            if "LICENSE" in file.name:
                parts.append(f"{'=' * 79}\n{package}: {file.name}\n\n{file.read_text('utf-8')}")
    (Path(app.outdir) / "licences.txt").write_text("\n".join(parts), "utf-8")


def setup(app: Sphinx) -> ExtensionMetadata:
    app.connect("build-finished", write_notices)
    return {"parallel_read_safe": True}
