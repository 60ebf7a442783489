"""Run one page in a fresh kernel, and keep what it produced on disk.

A page's *script* is its code cells with its ``{eval}`` expressions between them, in reading order.
A *record* holds the outputs of a script, and any files that it offers for download. It is valid
while the script, the library, the scale and the seed stay the same, so rewording a paragraph costs
no computation.
"""

import base64
import hashlib
import json
import os
import re
import sys
from collections.abc import Iterable
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

import nbformat
from myst_nb.core.read import read_myst_markdown_notebook
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, DeadKernelError
from nbformat import NotebookNode

import noisymaps
from noisymaps.scales import scale

NUMERICAL_PACKAGES = ("matplotlib", "numba", "numpy", "scipy", "sympy")
EVAL = re.compile(
    r"\{eval\}(?P<ticks>`+)(?P<role>.+?)(?P=ticks)"
    r"|^[ \t]*[`:]{3,}\{eval(?::figure)?\} +(?P<directive>\S+)",
    re.DOTALL | re.MULTILINE,
)
EXTENSIONS = Path(__file__).parent
ANSI_COLOR = re.compile(r"\x1b\[[0-9;]*m")


class PageError(Exception):
    """A cell failed or wrote to stderr, or the kernel died."""


def digest(files: Iterable[Path], *facts: object) -> str:
    """Return a hash of the names and contents of `files`, and of `facts`."""
    total = hashlib.sha256(repr(facts).encode())
    for file in sorted(files):
        total.update(file.name.encode() + file.read_bytes())
    return total.hexdigest()


def context_digest() -> str:
    """Return a hash of all that every page's results depend on."""
    library = Path(noisymaps.__file__).parent
    kinds = ("*.py", "*.mplstyle", "*.html", "*.js", "*.css")
    sources = [file for kind in kinds for file in library.rglob(kind)]
    versions = [sys.version, *map(version, NUMERICAL_PACKAGES)]
    runner = [EXTENSIONS / f"{name}.py" for name in ("page_runner", "phone_kernel", "stacking")]
    return digest([*sources, *runner], scale(), versions)


def one_line(expression: str) -> str:
    """Return `expression` with its line breaks and indentation as single spaces."""
    return " ".join(expression.split())


def script_of(notebook: NotebookNode) -> list[NotebookNode]:
    """Return the code cells of `notebook`, and a further cell for each ``{eval}`` expression.

    ``metadata.position`` is the index of the notebook cell that each one comes from.
    """
    script = []
    for position, cell in enumerate(notebook.cells):
        prose = cell.source
        if cell.cell_type == "code":
            metadata = {"position": position, "tags": cell.metadata.get("tags", [])}
            script.append(nbformat.v4.new_code_cell(cell.source, metadata=metadata))
            prose = cell.metadata.get("mystnb", {}).get("figure", {}).get("caption", "")
        for match in EVAL.finditer(prose):
            # An error is kept as the output, for myst-nb to report with its line. Raising it here
            # would also reject a page that only quotes the syntax.
            metadata = {"position": position, "tags": ["raises-exception"], "eval": True}
            expression = one_line(match["role"] or match["directive"])
            script.append(nbformat.v4.new_code_cell(expression, metadata=metadata))
    return script


class Page:
    """An executable page and its record.

    Three keys of the front matter are read: ``run_alone: true`` for a page that times something;
    ``depends_on``, a list of glob patterns, relative to the page, for files that its cells read;
    and ``downloads``, the names of files that its cells write, for the site to offer beside it.
    """

    def __init__(self, source: Path, record: Path, context: str) -> None:
        self.source = source
        self.record = record
        notebook = read_myst_markdown_notebook(source.read_text("utf-8"), add_source_map=True)
        self.run_alone = bool(notebook.metadata.get("run_alone"))
        self._lines = notebook.metadata.source_map
        self._script = script_of(notebook)
        self._client: NotebookClient | None = None
        patterns = notebook.metadata.get("depends_on", [])
        inputs = [file for pattern in patterns for file in source.parent.glob(pattern)]
        steps = [(cell.source, cell.metadata.tags) for cell in self._script]
        self._downloads = [source.with_name(k) for k in notebook.metadata.get("downloads", [])]
        self._key = digest(inputs, context, steps, [file.name for file in self._downloads])

    def load(self) -> list[NotebookNode] | None:
        """Return the script with its recorded outputs, or None if there is no valid record."""
        try:
            record = json.loads(self.record.read_text("utf-8"))
        except (FileNotFoundError, json.JSONDecodeError):
            return None
        if record["key"] != self._key:
            return None
        for cell, outputs in zip(self._script, record["outputs"], strict=True):
            cell.outputs = nbformat.from_dict(outputs)
        return self._script

    def publish(self, folder: Path) -> None:
        """Write the record's downloads into `folder`."""
        for name, text in json.loads(self.record.read_text("utf-8"))["downloads"].items():
            folder.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(base64.b64decode(text))

    def run(self) -> None:
        """Execute the script and write the record. A page that fails leaves no record."""
        for file in self._downloads:
            file.unlink(missing_ok=True)  # or an earlier run's could pass for this one's
        self._client = NotebookClient(
            nbformat.v4.new_notebook(cells=self._script),
            kernel_name="python3",
            resources={"metadata": {"path": str(self.source.parent)}},
            timeout=None,
            startup_timeout=300,
            # On a busy machine nbclient would otherwise drop late outputs, and only log it.
            iopub_timeout=300,
            raise_on_iopub_timeout=True,
            record_timing=False,
            extra_arguments=["--ext=phone_kernel"],
        )
        path = filter(None, [os.environ.get("PYTHONPATH"), str(EXTENSIONS.resolve())])
        settings = {
            "NOISYMAPS_PROGRESS": "0",
            "NOISYMAPS_WIDGETS": "frames",
            "MPLBACKEND": "module://matplotlib_inline.backend_inline",
            "PYTHONPATH": os.pathsep.join(path),
        }
        try:
            self._client.execute(env=os.environ | settings, transport_encryption="auto")
        except (CellExecutionError, DeadKernelError) as error:
            started = [cell for cell in self._script if cell.execution_count]
            raise self._error(started[-1] if started else None, str(error)) from None
        for cell in self._script:
            stderr = "".join(out.text for out in cell.outputs if out.get("name") == "stderr")
            if stderr:
                raise self._error(cell, f"the cell wrote to stderr:\n{stderr}")

        downloads = {}
        for file in self._downloads:
            if not file.is_file():
                raise self._error(None, f"downloads lists {file.name}, but no cell wrote it")
            downloads[file.name] = base64.b64encode(file.read_bytes()).decode()
            file.unlink()

        # Written whole and then renamed, so that an interrupt cannot leave half a record.
        self.record.parent.mkdir(parents=True, exist_ok=True)
        partial = self.record.with_suffix(".partial")
        outputs = [cell.outputs for cell in self._script]
        record = {"key": self._key, "outputs": outputs, "downloads": downloads}
        partial.write_text(json.dumps(record), "utf-8")
        partial.replace(self.record)

    def stop(self) -> None:
        """Kill the page's kernel, if it has one. Another thread may call this."""
        with suppress(AttributeError):
            self._client.km.provisioner.process.kill()  # type: ignore[union-attr]

    def _error(self, cell: NotebookNode | None, message: str) -> PageError:
        line = self._lines[cell.metadata.position] + 1 if cell else 1
        return PageError(f"{self.source}:{line}: {ANSI_COLOR.sub('', message)}")
