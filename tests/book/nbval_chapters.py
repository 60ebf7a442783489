"""A pytest plugin that runs every executable page of the book under nbval, one test a cell.

The pages store no outputs, so nbval has nothing to compare: a cell passes unless it raises. An
exercise's check is then tried on wrong answers, while the page's kernel is at hand.
"""

import os
from collections import defaultdict

import jupytext.myst
import pytest
from nbval.plugin import IPyNbCell, IPyNbFile, find_metadata_tags

from wrong_answers import trials_of


class Chapter(IPyNbFile):
    failed = False

    def collect(self):
        self.nb = jupytext.myst.myst_to_notebook(self.path.read_text("utf-8"))
        for index, trial in trials_of(self.path.stem, self.nb.cells).items():
            self.nb.cells[index].source += f"\n{trial}"
        code = [cell for cell in self.nb.cells if cell.cell_type == "code"]
        for number, cell in enumerate(code):
            if "skip-execution" in cell.metadata.get("tags", []):
                continue
            options = defaultdict(bool, find_metadata_tags(cell.metadata), check=False)
            item = IPyNbCell.from_parent(
                self, name=f"Cell {number}", cell_num=number, cell=cell, options=options
            )
            item.add_marker("chapter")
            yield item

    def setup(self):
        if os.environ.get("NOISYMAPS_SCALE") == "paper":
            self.config.option.nbval_cell_timeout = 24 * 3600  # nbval insists on a limit
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("NOISYMAPS_PROGRESS", "0")
            patch.setenv("MPLBACKEND", "module://matplotlib_inline.backend_inline")
            super().setup()


def pytest_addoption(parser):
    parser.addoption(
        "--all-notebooks",
        action="store_true",
        help="execute the exported notebooks of every chapter, not only of one",
    )


def pytest_collect_file(file_path, parent):
    if file_path.suffix == ".md" and "{code-cell}" in file_path.read_text("utf-8"):
        return Chapter.from_parent(parent, path=file_path)
    return None


def pytest_runtest_makereport(item, call):
    if isinstance(item.parent, Chapter) and call.when == "call" and call.excinfo:
        item.parent.failed = True


def pytest_runtest_setup(item):
    if isinstance(item.parent, Chapter) and item.parent.failed:
        pytest.skip("an earlier cell of this page failed")
