"""Sphinx extension: execute the pages first, then let myst-nb render their recorded outputs.

myst-nb's inline mode runs a page while Sphinx reads it, and Sphinx saves nothing until it has read
every page, so an interrupt would lose all the work. Here each page is saved under
``_build/executed`` as it finishes, and several can run at once (``NOISYMAPS_JOBS``).

Reading is then cheap, so every build reads every page. No page can show a stale value from another,
and a warning keeps failing the build until it is mended.

The text of each ``{eval}`` expression is also written to ``_build/values.json``, for the decks.
"""

import ast
import json
import os
import re
import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import Any

import myst_nb.sphinx_
import nbformat
from myst_nb.core.execute import NotebookClientBase
from myst_nb.core.read import is_myst_markdown_notebook
from nbformat import NotebookNode
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.errors import SphinxError
from sphinx.util import logging
from sphinx.util.typing import ExtensionMetadata

import page_runner
import phones
from noisymaps.scales import scale
from page_runner import Page, PageError, one_line

logger = logging.getLogger(__name__)

SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class ExecutionFailed(SphinxError):
    category = "The book could not be executed"


def typeset(text: str) -> str:
    """Return `text` with Python's numbers in a book's form: -2.5e-04 becomes −2.5 × 10⁻⁴."""

    def power(match: re.Match[str]) -> str:
        return f"{match[1]}\u00a0×\u00a010{str(int(match[2])).translate(SUPERSCRIPTS)}"

    text = re.sub(r"(\d)e([+-]\d+)\b", power, text)
    return re.sub(r"(?<![\w)%])-(?=\d)", "−", text)


def as_prose(output: NotebookNode) -> NotebookNode:
    """Return a plain text output without its quotes and typeset, and any other as it is."""
    if set(output.get("data", ())) != {"text/plain"}:
        return output
    text = output.data["text/plain"]
    if text.startswith(("'", '"')):
        with suppress(SyntaxError, ValueError):
            text = ast.literal_eval(text)
    return nbformat.v4.new_output("display_data", {"text/plain": typeset(text)})


def values_of(script: list[NotebookNode]) -> dict[str, list[str]]:
    """Return the different texts that each ``{eval}`` expression of an executed script gave."""
    values: dict[str, list[str]] = {}
    for cell in script:
        for output in cell.outputs if "eval" in cell.metadata else ():
            text = as_prose(output).get("data", {}).get("text/plain")
            if text is not None and text not in values.setdefault(cell.source, []):
                values[cell.source].append(text)
    return values


class ReplayClient(NotebookClientBase):
    """Answers myst-nb's requests for outputs from a record, in place of a kernel."""

    def start_client(self) -> None:
        script = self._kwargs["script"]
        self._evals = [cell for cell in script if "eval" in cell.metadata]
        self._position = 0
        code = [cell for cell in script if "eval" not in cell.metadata]
        for count, cell in enumerate(code, start=1):
            self.notebook.cells[cell.metadata.position].update(
                outputs=cell.outputs, execution_count=count
            )
        self.notebook.metadata["language_info"] = {"name": "python", "pygments_lexer": "ipython3"}

    def code_cell_outputs(self, cell_index: int) -> tuple[int | None, list[NotebookNode]]:
        self._position = cell_index
        return super().code_cell_outputs(cell_index)

    def eval_variable(self, name: str) -> list[NotebookNode]:
        for cell in self._evals:
            if cell.metadata.position >= self._position and cell.source == one_line(name):
                return [as_prose(output) for output in cell.outputs]
        raise LookupError(f"{name!r} was not found in the page's source; write it on one line")


def pages_at_once() -> int:
    """Return how many pages to run side by side."""
    # Quick pages spend much of their time compiling and drawing, on one core. At the paper's scale
    # one page fills every core, and two would double the memory.
    default = scale().pick(quick=min(os.cpu_count() or 1, 4), paper=1)
    jobs = os.environ.get("NOISYMAPS_JOBS") or str(default)
    if not jobs.isdecimal() or int(jobs) < 1:
        raise ValueError(f"NOISYMAPS_JOBS must be a positive integer; got {jobs!r}")
    return int(jobs)


def run_pages(pages: list[Page], jobs: int) -> list[str]:
    """Run `pages`, `jobs` at a time, and return the messages of those that failed."""

    def run(page: Page) -> str | None:
        start = time.perf_counter()
        try:
            page.run()
        except PageError as error:
            logger.info(f"failed {page.source.name}")
            return str(error)
        logger.info(f"executed {page.source.name} in {time.perf_counter() - start:.0f} s")
        return None

    with ThreadPoolExecutor(jobs) as pool:
        futures = []
        try:
            futures += [pool.submit(run, page) for page in pages]
            return [message for future in futures if (message := future.result())]
        finally:
            # Kernels do not see the terminal's Ctrl-C. One may still be starting, hence the loop.
            unfinished = [future for future in futures if not future.cancel()]
            while wait(unfinished, timeout=0.2).not_done:
                for page in pages:
                    page.stop()


def execute_book(app: Sphinx, env: BuildEnvironment, docnames: list[str]) -> None:
    """Bring every page's record up to date, and point myst-nb at the records."""
    try:
        size, jobs = scale(), pages_at_once()
    except ValueError as error:
        raise ExecutionFailed(str(error)) from None
    records = Path(app.outdir).parent / "executed" / size.name
    context = page_runner.context_digest()
    pages = {}
    for docname in docnames:
        source = Path(env.doc2path(docname))
        if is_myst_markdown_notebook(iter(source.read_text("utf-8").splitlines(keepends=True))):
            pages[source] = Page(source, records / f"{docname}.json", context)

    stale = [page for page in pages.values() if page.load() is None]
    logger.info(
        f"executing {len(stale)} of {len(pages)} pages at the {size.name} scale, seed {size.seed}"
    )
    if stale:
        # The first import ever builds a font cache, and says so on stderr. Let that happen here.
        import matplotlib.font_manager  # noqa: F401
    failures = run_pages([page for page in stale if not page.run_alone], jobs)
    failures += run_pages([page for page in stale if page.run_alone], 1)
    if failures:
        raise ExecutionFailed("\n\n".join(failures))
    for source, page in pages.items():
        page.publish(Path(app.outdir) / source.parent.relative_to(app.srcdir))
    values = {source.stem: values_of(page.load() or []) for source, page in pages.items()}
    (Path(app.outdir).parent / "values.json").write_text(json.dumps(values), "utf-8")

    def create_client(notebook: NotebookNode, source: str, config: Any, log: Any, _: Any) -> Any:
        page = pages[Path(source)]
        # Parsed again, in case the page was edited while the others ran.
        script = Page(page.source, page.record, context).load()
        if script is None:
            raise ExecutionFailed(f"{source} changed during the build; build again")
        phones.take_pictures(app, page.source, script)
        return ReplayClient(notebook, page.source, config, log, script=script)

    # myst-nb has no setting for a client of one's own; requirements.txt bounds its version.
    myst_nb.sphinx_.create_client = create_client


def setup(app: Sphinx) -> ExtensionMetadata:
    app.setup_extension("phones")
    app.connect("env-get-outdated", lambda app, env, *changes: env.found_docs)
    app.connect("env-before-read-docs", execute_book)
    return {"parallel_read_safe": False}
