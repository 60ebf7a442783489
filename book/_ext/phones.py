"""Sphinx extension: offer a phone the narrow picture of each figure, and fit its equations.

phone_kernel.py draws the pictures while a page runs. They are offered through ``<picture>``, whose
``<img>`` stays the wide one, so that print and the exports are unchanged.
"""

import base64
import hashlib
import io
import re
from pathlib import Path
from typing import Any

from nbformat import NotebookNode
from PIL import Image
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.util.typing import ExtensionMetadata

from phone_kernel import MIME_TYPE

logger = logging.getLogger(__name__)

# myst-nb names a picture by the hash of its bytes.
IMAGE = re.compile(r'<img [^>]*\bsrc="(?P<stem>[^"]*_images/(?P<hash>[0-9a-f]{64}))\.png"[^>]*>')


def pictures(app: Sphinx) -> dict[str, dict[str, Any]]:
    return vars(app).setdefault("phone_pictures", {})


def take_pictures(app: Sphinx, source: Path, script: list[NotebookNode]) -> None:
    """Move the narrow pictures out of the outputs of `script`, and keep them for the site."""
    for output in (output for cell in script for output in cell.outputs):
        narrow = output.get("data", {}).pop(MIME_TYPE, None)
        if narrow is None or "image/png" not in output.data:
            continue
        if "reason" in narrow:
            logger.info(f"{source.name}: a figure stays wide on a phone ({narrow['reason']})")
        else:
            wide = base64.b64decode(output.data["image/png"])
            pictures(app)[hashlib.sha256(wide).hexdigest()] = narrow


def offer_pictures(app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    def offer(image: re.Match[str]) -> str:
        narrow = pictures(app).get(image["hash"])
        if narrow is None:
            return image[0]
        data = base64.b64decode(narrow["png"])
        file = Path(app.outdir) / "_images" / f"{image['hash']}-phone.png"
        file.parent.mkdir(exist_ok=True)
        file.write_bytes(data)
        width, height = Image.open(io.BytesIO(data)).size
        return (
            f'<picture class="{"stacked" if narrow["stacked"] else "narrow"}">'
            f'<source media="screen and (max-width: 600px)" srcset="{image["stem"]}-phone.png" '
            f'width="{width}" height="{height}">{image[0]}</picture>'
        )

    if "body" in context:
        context["body"] = IMAGE.sub(offer, context["body"])


def setup(app: Sphinx) -> ExtensionMetadata:
    app.add_js_file("phone.js", loading_method="defer")
    app.connect("html-page-context", offer_pictures)
    return {"parallel_read_safe": True}
