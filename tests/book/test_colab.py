"""An exported notebook's first cell, run in a kernel that has Colab's packages, in colab.txt.

The slow tests need a package index. They stand in for Colab's Python side only: there is no GPU,
and not its page.
"""

import json
import os
import shutil
import subprocess
import sys

import pytest
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook
from packaging.requirements import Requirement

from book._export import exercises
from environments import COLAB, ROOT, copy_source, create, install, requirements, versions

PINS = dict(line.split("==") for line in COLAB.read_text("utf-8").splitlines() if "==" in line)
CELLS = {
    "exponents": """
import json
import numpy as np
import noisymaps as nm

run = nm.ftle(nm.maps.domenicali(), np.zeros((64, 2)), steps=20_000, noise=nm.Uniform(1e-6))
print(json.dumps(run.exponents.mean(axis=0).tolist()))""",
    "explorer": """
from noisymaps import widgets

explorer = widgets.ftle_histogram()
explorer""",
    "live": """
from noisymaps import live

live.orbits(nm.maps.henon())""",
    "slider": """
slider, image = explorer.widget().children
slider.value = 10
assert bytes(image.value) == explorer.picture(10) != explorer.picture(200)""",
}


def test_the_bounds_admit_colabs_versions():
    needed = map(Requirement, requirements(*exercises.EXTRAS.split(",")))
    refused = {
        each.name
        for each in needed
        if each.name not in PINS or PINS[each.name] not in each.specifier
    }
    assert refused == {"python-flint"}  # which Colab does not have


def repository_of_the_source(folder):
    author = ["-c", "user.name=test", "-c", "user.email=test"]
    copy_source(folder)
    for command in (["init", "--quiet"], ["add", "."], ["commit", "--quiet", "--message=Start"]):
        subprocess.run(["git", *author, *command], cwd=folder, check=True)
    return f"file://localhost{folder}"  # an older pip wants a host


@pytest.fixture(scope="module")
def colab(request, tmp_path_factory):
    """Run the notebook. Give its Python, the packages that were there before, and the outputs."""
    if sys.platform != "linux" or sys.version_info >= (3, 14) or not shutil.which("git"):
        pytest.skip("Colab's packages need Linux and Python 3.13 or older, and the cell needs git")
    folder = tmp_path_factory.mktemp("colab")
    request.addfinalizer(lambda: shutil.rmtree(folder))  # some 900 MB, which pytest would keep
    python = create(folder / "environment")
    install(python, "--requirement", COLAB)
    before = versions(python)

    kernel = folder / "kernels" / "colab" / "kernel.json"
    kernel.parent.mkdir(parents=True)
    start = [str(python), "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    kernel.write_text(json.dumps({"argv": start, "display_name": "Colab", "language": "python"}))
    setup = exercises.setup_code(repository_of_the_source(folder / "source"))
    notebook = new_notebook(cells=[new_code_cell(code) for code in [setup, *CELLS.values()]])
    client = NotebookClient(notebook, kernel_name="colab", timeout=None, startup_timeout=300)
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("PYTHONPATH", raising=False)
        patch.setenv("JUPYTER_PATH", str(folder))
        patch.setenv("NOISYMAPS_WIDGETS", "live")
        client.execute(cwd=folder)
    return python, before, dict(zip(CELLS, (c.outputs for c in notebook.cells[1:]), strict=True))


@pytest.mark.slow
def test_the_first_cell_replaces_nothing(colab):
    python, before, _ = colab
    assert dict(versions(python).items() - before.items()).keys() == {"noisymaps", "python-flint"}


@pytest.mark.slow
def test_the_library_runs_and_an_explorer_is_live(colab):
    *_, outputs = colab
    assert json.loads(outputs["exponents"][-1].text) == pytest.approx([0.2333, -1.2549], abs=3e-3)
    (shown,) = outputs["explorer"]
    assert {"application/vnd.jupyter.widget-view+json", "image/png"} <= shown.data.keys()
    assert "class Ensemble" in outputs["live"][-1].data["text/html"]


@pytest.mark.slow
def test_kernels_compile_for_the_cpu_and_the_gpu_by_turns(colab, tmp_path):
    # Colab's numba confuses the two targets if an intrinsic returns a new function each time.
    # An empty cache makes the CPU compile too.
    python, *_ = colab
    command = [python, ROOT / "tests/cuda/compile_kernels.py", tmp_path, "orbits", "ftle"]
    settings = {"PYTHONPATH": str(ROOT / "tests"), "NOISYMAPS_CACHE": str(tmp_path / "cache")}
    subprocess.run(command, check=True, env=os.environ | settings)
    assert {path.name.split("-")[0] for path in tmp_path.glob("*.ptx")} == {"orbits", "ftle"}
