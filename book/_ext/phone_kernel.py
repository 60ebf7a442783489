"""IPython extension for a page's kernel: beside each figure's picture, send one for a phone."""

import base64
import io
import sys
import warnings
from typing import Any

from IPython.core.formatters import JSONFormatter

MIME_TYPE = "application/vnd.noisymaps.phone+json"
DPI = 200  # two pixels to each of a phone's CSS pixels


def phone_picture(wide: Any) -> dict[str, Any]:
    """Return the narrow picture of a figure that has been drawn, or the reason that it has none."""
    from stacking import stack  # not before the page has chosen to import matplotlib

    file = io.BytesIO()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            figure, box, stacked = stack(wide)
            figure.savefig(file, format="png", dpi=DPI, bbox_inches=box)
    except Exception as error:  # the page is still right with its wide picture alone
        return {"reason": f"{type(error).__name__}: {error}"}
    return {"png": base64.b64encode(file.getvalue()).decode(), "stacked": stacked}


class PhoneFormatter(JSONFormatter):
    def __call__(self, value: object) -> dict[str, Any] | None:
        figures = sys.modules.get("matplotlib.figure")
        if figures and isinstance(value, figures.Figure) and value.axes:
            return phone_picture(value)
        return None


def load_ipython_extension(shell: Any) -> None:
    # Formatters run in order, so the wide picture has been drawn by the time that this one runs.
    shell.display_formatter.formatters[MIME_TYPE] = PhoneFormatter(parent=shell.display_formatter)
