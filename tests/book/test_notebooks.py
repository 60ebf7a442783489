"""The exported notebooks: clean to read, free of leaks, and able to run outside the checkout."""

import copy
import importlib.metadata
import importlib.util
import os
import re
import subprocess

import nbformat
import pytest
from bs4 import BeautifulSoup
from nbclient import NotebookClient

from book._export import exercises
from book._export.built import Book, ExportError
from book._export.markdown import to_markdown
from site_checks import RAW_MARKUP
from sources import RUNNABLE, code_cells, exercises_of, solutions_of, text_of

RUN_BY_DEFAULT = "clt-theory"
CODE_AND_MATHS = re.compile(r"```.*?```|`[^`\n]+`|\$\$.+?\$\$|(?<!\\)\$[^\n]+?\$", re.DOTALL)


def read(notebooks, edition, name):
    return nbformat.read(notebooks / edition / f"{name}.ipynb", 4)


def sources(notebook, kind):
    return [cell.source for cell in notebook.cells if cell.cell_type == kind]


def tagged(notebook, tag):
    return [cell for cell in notebook.cells if tag in cell.metadata.get("tags", [])]


def phrases(text):
    """Return every run of six plain words in `text`."""
    words = text.split()
    runs = (words[start : start + 6] for start in range(len(words) - 5))
    return {" ".join(run) for run in runs if all(map(str.isalpha, run))}


@pytest.mark.parametrize("edition", ["student", "instructor"])
@pytest.mark.parametrize("name", RUNNABLE)
def test_a_notebook_is_plain_markdown(notebooks, name, edition):
    notebook = read(notebooks, edition, name)
    nbformat.validate(notebook)
    markdown = "\n\n".join(sources(notebook, "markdown"))
    prose = CODE_AND_MATHS.sub("", markdown).replace(r"\$", "")
    faults = RAW_MARKUP | {
        "link to a missing file": r"\]\((?!https?:|data:)",
        "HTML": r"</\w+>",
        "cell mark": "\ue000",
    }
    for fault, pattern in faults.items():
        assert not re.findall(f".{{0,30}}(?:{pattern}).{{0,30}}", prose, re.MULTILINE), fault
    assert markdown.count("### Exercise ") == len(exercises_of(name))
    for table in re.findall(r"(?:^\|.*\n?)+", markdown, re.MULTILINE):
        bars = {len(re.findall(r"(?<!\\)\|", row)) for row in table.splitlines()}
        assert len(bars) == 1, table


@pytest.mark.parametrize("name", RUNNABLE)
def test_only_the_instructor_has_the_solutions(notebooks, name):
    student, instructor = read(notebooks, "student", name), read(notebooks, "instructor", name)
    checks, answers = code_cells(name, "check"), code_cells(name, "answer")
    everything = [exercises.guarded(c) if c in checks else c for c in code_cells(name)]
    assert sources(instructor, "code")[1:] == everything

    public = text_of(name)
    for solution in solutions_of(name).values():
        public = public.replace(solution, "")
    allowed = [code for code in code_cells(name) if code in public]
    allowed += [*map(exercises.stub, answers), *map(exercises.guarded, checks)]
    assert sorted(sources(student, "code")[1:]) == sorted(allowed)
    assert not any(cell.outputs for cell in tagged(student, "answer") + tagged(student, "check"))

    secret = phrases(text_of(name)) - phrases(public)
    assert not secret & phrases(" ".join(sources(student, "markdown")))
    if solutions_of(name):
        assert secret & phrases(" ".join(sources(instructor, "markdown")))


@pytest.mark.parametrize("name", RUNNABLE)
def test_a_notebook_stores_each_live_figure_once_and_none_of_the_sites_links(site, notebooks, name):
    page = BeautifulSoup((site / "book" / f"{name}.html").read_bytes(), "html.parser")
    notebook = read(notebooks, "instructor", name)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    stored = "".join(output.get("data", {}).get("text/html", "") for output in outputs)
    everything = nbformat.writes(notebook)
    for figure in page.select(".nm-live"):
        assert figure.script.string in stored
        assert everything.count(figure["data-key"]) == str(figure).count(figure["data-key"])
    assert "Notebook · " not in everything


def run(notebook, folder):
    """Run all the cells in `folder`, and return the verdict of each check."""
    settings = {"MPLBACKEND": "module://matplotlib_inline.backend_inline", "PYTHONPATH": ""}
    client = NotebookClient(
        notebook, timeout=None, startup_timeout=300, resources={"metadata": {"path": folder}}
    )
    client.execute(env=os.environ | settings)
    return [
        "".join(output.get("text", "") for output in cell.outputs)
        for cell in tagged(notebook, "check")
    ]


def pytest_generate_tests(metafunc):
    if "chosen" in metafunc.fixturenames:
        everything = metafunc.config.getoption("--all-notebooks")
        metafunc.parametrize("chosen", RUNNABLE if everything else [RUN_BY_DEFAULT])


@pytest.mark.slow
def test_a_students_notebook_runs_before_and_after_it_is_filled_in(notebooks, chosen, tmp_path):
    notebook = read(notebooks, "student", chosen)
    checks = copy.deepcopy(tagged(notebook, "check"))
    for check in checks:
        check.id += "-again"
    notebook.cells += [*map(nbformat.v4.new_code_cell, code_cells(chosen, "answer")), *checks]
    verdicts = run(notebook, tmp_path)
    assert len(verdicts) == 2 * len(code_cells(chosen, "check"))
    for blank, filled in zip(verdicts[: len(checks)], verdicts[len(checks) :], strict=True):
        assert "Not attempted" in blank
        assert "Right:" in filled


@pytest.mark.slow
def test_an_instructors_notebook_runs(notebooks, chosen, tmp_path):
    verdicts = run(read(notebooks, "instructor", chosen), tmp_path)
    assert sum("Right:" in verdict for verdict in verdicts) == len(code_cells(chosen, "check"))


ANSWER = '''import math

@staticmethod
def double(
    x,
):
    """Return twice x.

    Nothing more.
    """
    # the secret
    return 2 * x'''


def test_a_stub_keeps_only_the_signature_and_the_docstring():
    *head, last = exercises.stub(ANSWER).split("\n")
    assert "\n".join(head).split() == ANSWER.split("# the secret")[0].split()
    assert last.startswith("    raise NotImplementedError")


@pytest.mark.parametrize("answer", ["secret = 42", "def f():\n    return 42"])
def test_an_answer_that_cannot_be_stubbed_is_refused(answer):
    with pytest.raises(ExportError, match="only imports and functions with docstrings"):
        exercises.stub(answer)


WRAPPING = "try:\n    double(2)\nexcept Exception as error:\n    raise TypeError('no') from error"


@pytest.mark.parametrize(
    ("answer", "check", "verdict"),
    [
        (ANSWER, "assert double(2) == 4", "Right:"),
        (exercises.stub(ANSWER), "assert double(2) == 4", "Not attempted"),
        (exercises.stub(ANSWER), WRAPPING, "Not attempted"),
        ("double = abs", "assert double(2) == 4, 'too small'", "Wrong: too small"),
        ("double = len", "assert double(2) == 4", "Wrong: the check stopped with TypeError"),
    ],
)
def test_a_check_gives_its_verdict_and_does_not_raise(answer, check, verdict, capsys):
    exec("\n".join([exercises.CHECKING, answer, exercises.guarded(check)]), {})
    assert capsys.readouterr().out.startswith(verdict)


def pretend_pip(commands):
    """Return a stand-in for `subprocess.run` that succeeds, and lists what it was given."""

    def run(command, **options):
        commands.append(command)
        return subprocess.CompletedProcess(command, 0)

    return run


def test_the_first_cell_shows_why_pip_failed(monkeypatch):
    failure = subprocess.CompletedProcess([], 1, stderr="no such repository")
    monkeypatch.setattr(subprocess, "run", lambda command, **options: failure)
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(RuntimeError, match="no such repository"):
        exec(exercises.setup_code("https://github.com/owner/name"), {})


def test_the_first_cell_installs_only_a_missing_library(monkeypatch):
    commands = []
    monkeypatch.setattr(subprocess, "run", pretend_pip(commands))
    address = "https://github.com/owner/name"
    exec(exercises.setup_code(address), {})
    exec(exercises.setup_code(""), {})
    assert commands == []

    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    exec(exercises.setup_code(address), {})
    with pytest.raises(ModuleNotFoundError, match="not on PyPI.*pip install"):
        exec(exercises.setup_code(""), {})
    assert [command[-1] for command in commands] == [
        f"noisymaps[{exercises.EXTRAS}] @ git+{address}"
    ]


@pytest.mark.parametrize(
    ("has_numba_cuda", "numba_after", "extras"),
    [
        (True, "old", [exercises.EXTRAS]),
        (True, "new", [exercises.EXTRAS, "cuda"]),
        (False, "new", [exercises.EXTRAS]),
    ],
)
def test_the_first_cell_upgrades_numba_cuda_with_numba(
    monkeypatch, has_numba_cuda, numba_after, extras
):
    commands, specs = [], {"numba_cuda": has_numba_cuda or None}
    with monkeypatch.context() as patch:
        patch.setattr(subprocess, "run", pretend_pip(commands))
        patch.setattr(importlib.util, "find_spec", specs.get)
        patch.setattr(importlib.metadata, "version", lambda _: numba_after if commands else "old")
        exec(exercises.setup_code("https://github.com/owner/name"), {})
    assert [re.search(r"\[(.*)\]", command[-1])[1] for command in commands] == extras


@pytest.mark.parametrize(
    ("html", "markdown"),
    [
        (r'<p>$5 * <span class="math">\(a_1 * b_2\)</span></p>', r"\$5 \* $a_1 * b_2$"),
        (
            '<div class="math"><span class="eqno">(2)</span>\\[\na =\nb\\]</div>',
            r"$$a = b \tag{2}$$",
        ),
        (
            r'<div class="math">\[\begin{align*} a &amp;= b \end{align*}\]</div>',
            r"$$\begin{aligned} a &= b \end{aligned}$$",
        ),
        (
            r'<table><tr><th><span class="math">\(|x|\)</span></th></tr></table>',
            "| $\\vert x\\vert$ |\n| --- |",
        ),
    ],
)
def test_mathematics_survives_markdown(html, markdown):
    assert to_markdown(BeautifulSoup(html, "html.parser")) == markdown


def test_exporting_needs_a_built_book(tmp_path):
    with pytest.raises(ExportError, match="run `make book` first"):
        Book(tmp_path)
