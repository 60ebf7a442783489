"""A live figure as HTML: a still picture, and the script that replaces it."""

import base64
import hashlib
import html
import io
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from .. import checks, plots
from ..model.system import Map
from .source import javascript, quoted

FOLDER = Path(__file__).parent
COMMON = ("maths", "ensemble", "worker", "panel", "page")
PAGE = """<!doctype html>
<html lang="en"><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>{title}</title>
<body style="font-family: system-ui, sans-serif; margin: auto; max-width: 52em; padding: 1em">
{figure}
</body></html>
"""


class LiveFigure:
    """A figure that computes in the browser. Leave it as the last line of a cell to show it.

    Attributes
    ----------
    html
        The whole figure, to paste into any page. It loads nothing else.
    alt
        What it shows, in words.
    """

    def __init__(self, markup: str, alt: str) -> None:
        self.html, self.alt = markup, alt

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the figure as a web page, which works from disk and with no network.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     live.orbits(nm.maps.henon()).save(pathlib.Path(folder, "henon.html"))
        """
        if Path(path).suffix.lower() not in (".html", ".htm"):
            raise ValueError(f"path must end in .html; got {os.fspath(path)!r}")
        Path(path).write_text(PAGE.format(title=html.escape(self.alt), figure=self.html), "utf-8")

    def _repr_html_(self) -> str:
        return self.html

    def __repr__(self) -> str:
        return f"<live figure: {self.alt}>"


def packed(array: ArrayLike, dtype: str = "<f8") -> str:
    """Return an array's bytes as text, for ``unpack`` in js/page.js."""
    return base64.b64encode(np.ascontiguousarray(array, dtype).tobytes()).decode()


def script(system: Map, spec: dict[str, Any], files: tuple[str, ...]) -> str:
    """Return the figure's data, the map's functions and the text of `files`, as one script."""
    texts = [(FOLDER / "js" / f"{name}.js").read_text("utf-8") for name in (*COMMON, *files)]
    return "\n".join([f"const spec = {quoted(spec)};", javascript(system), *texts])


def assemble(
    system: Map,
    spec: dict[str, Any],
    files: tuple[str, ...],
    draw: Callable[[Figure], None],
    alt: str,
) -> LiveFigure:
    """Return the figure whose script ends with `files`, and whose still is made by `draw`."""
    checks.instance("alt", alt, str, "a sentence that describes the figure")
    with matplotlib.rc_context():
        plots.use_style()
        figure, file = Figure(figsize=(7.6, 3.7)), io.BytesIO()
        draw(figure)
        figure.savefig(file, format="webp", dpi=130, pil_kwargs={"quality": 85})
    key = hashlib.sha256(script(system, spec, files).encode()).hexdigest()[:16]
    style = (FOLDER / "live.css").read_text("utf-8")
    # The last two attributes keep reveal.js and JupyterLab from taking the figure's input.
    markup = (
        f'<div class="nm-live" data-key="{key}" '
        'data-prevent-swipe data-lm-suppress-shortcuts="true">'
        f'<img src="data:image/webp;base64,{base64.b64encode(file.getvalue()).decode()}" '
        f'alt="{html.escape(alt)}"><style>{style}</style><script>(function program() {{\n'
        f'"use strict";\n{script(system, spec | {"key": key}, files)}\n'
        "start(program, Figure, view);\n})()</script></div>"
    )
    return LiveFigure(markup, alt)
