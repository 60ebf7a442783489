"""The book's extensions, on a small book built with the real configuration."""

import contextlib
import signal
import subprocess
import sys
import time

import psutil
import pytest

import noisymaps
import page_runner
from page_runner import Page, PageError
from replay import typeset
from small_book import ROOT, SmallBook, cell, claim, write_page


@pytest.fixture
def book(tmp_path):
    return SmallBook(tmp_path)


@pytest.mark.slow
def test_claims_reach_other_pages_and_are_never_stale(book):
    def write_first(value):
        finding = claim("late", "4.10", '{eval}`f"{x:.1e}"` at $T$', "first-cell")
        write_page(book.pages, "first", "\n(first-cell)=\n" + cell(f"x = {value}\nx;") + finding)

    def write_second(word):
        evals = cell("y = 1") + "\n{eval}`y` " + word + cell("y = 2") + "\nthen {eval}`y`\n"
        write_page(book.pages, "second", evals + claim("early", "4.2", "Found.", "second"))

    (book.pages / "front.md").write_text("# Front\n\nPasted {result}`late`\n\n```{claims}\n```\n")
    write_first(-0.00025)
    write_second("before")
    book.build()
    front = book.article("front")
    assert [row.td.text for row in front.select("tbody tr")] == ["4.2", "4.10"]
    assert front.p.text == "Pasted −2.5\u00a0×\u00a010⁻⁴ at \\(T\\)"
    assert front.p.a["href"] == "first.html#first-cell"
    assert book.article("first").select("#first-cell")
    assert "1 before" in book.article("second").text
    assert "then 2" in book.article("second").text

    write_first(3000)
    write_second("reworded")
    book.build()
    assert book.article("front").text.count("3.0\u00a0×\u00a010³") == 2
    assert "1 reworded" in book.article("second").text
    assert book.runs() == ["first", "first", "second"]

    with open(book.root / "lib" / "noisymaps" / "maps.py", "a") as library:
        library.write("# edited\n")
    book.build()
    assert book.runs() == ["first"] * 3 + ["second"] * 2


@pytest.mark.slow
def test_a_reference_names_the_page_only_when_the_number_does_not(book):
    parts = "- {numbered: 1, chapters: [file: book/first]}\n- chapters: [file: book/second]"
    (book.root / "_toc.yml").write_text(f"format: jb-book\nroot: book/front\nparts:\n{parts}")
    references = "{prf:ref}`first-theorem`, {prf:ref}`second-theorem`"
    for name in ("first", "second"):
        theorem = f"```{{prf:theorem}}\n:label: {name}-theorem\nTrue.\n```"
        (book.pages / f"{name}.md").write_text(f"# The {name}\n\n{references}\n\n{theorem}\n")
    book.build()
    assert book.article("first").p.text == "Theorem 1.1, Theorem 1 in “The second”"
    assert book.article("second").p.text == "Theorem 1.1, Theorem 1"


@pytest.mark.slow
def test_a_tally_of_an_unknown_verdict_fails_the_build(book):
    (book.pages / "first.md").write_text("# First\n\n{tally}`refuted`\n")
    (book.pages / "second.md").write_text("# Second\n")
    assert "got 'refuted'" in book.build(succeeds=False)


@pytest.mark.slow
def test_a_warning_fails_every_build_until_it_is_mended(book):
    (book.pages / "front.md").write_text("# Front\n\n{result}`absent`\n")
    write_page(book.pages, "first", "\n{eval}`undefined`\n" + claim("twice", "1", "A.", "first"))
    write_page(book.pages, "second", claim("twice", "1", "B.", "nowhere"))
    for _ in range(2):
        log = book.build(succeeds=False)
        for complaint in ("result 'absent'", "NameError", "already recorded", "label 'nowhere'"):
            assert complaint in log


@pytest.mark.slow
def test_a_failed_page_fails_the_build_but_the_others_are_kept(book):
    write_page(book.pages, "first", cell("assert 1 > 2, 'the claim is false'"))
    write_page(book.pages, "second", "")
    for _ in range(2):
        assert "the claim is false" in book.build(succeeds=False)
    assert book.runs() == ["first", "first", "second"]


def ends(process):
    """Wait for a process to end. It closes its pipes a moment before it does."""
    deadline = time.monotonic() + 120
    with contextlib.suppress(psutil.NoSuchProcess):
        while process.status() != psutil.STATUS_ZOMBIE:
            if time.monotonic() > deadline:
                return False
            time.sleep(0.1)
    return True


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_an_interrupted_build_keeps_its_finished_pages(book, how):
    stall = """import os, pathlib, time
if not os.path.exists("kernel.pid"):
    pathlib.Path("pid").write_text(str(os.getpid()))
    os.rename("pid", "kernel.pid")
    time.sleep(3600)"""
    write_page(book.pages, "first", cell("print('kept', 6 * 7)"))
    write_page(book.pages, "second", cell(stall))
    marker = book.pages / "kernel.pid"
    process = book.start(jobs=1)
    try:
        while not marker.exists():
            assert process.poll() is None, process.stdout.read()
            time.sleep(0.1)
        kernel = psutil.Process(int(marker.read_text()))
        process.send_signal(getattr(signal, how))
        process.communicate(timeout=120)
    finally:
        process.kill()
    assert process.returncode != 0
    assert ends(kernel)

    book.build()
    assert book.runs() == ["first", "second", "second"]
    assert "kept 42" in book.article("first").text


def test_the_scale_the_seed_and_the_library_each_change_the_context(tmp_path, monkeypatch):
    (tmp_path / "kernels").mkdir()
    monkeypatch.setattr(noisymaps, "__file__", str(tmp_path / "__init__.py"))
    monkeypatch.setenv("NOISYMAPS_SCALE", "quick")
    monkeypatch.setenv("NOISYMAPS_SEED", "0")
    seen = [page_runner.context_digest()]
    for change in (
        lambda: monkeypatch.setenv("NOISYMAPS_SCALE", "paper"),
        lambda: monkeypatch.setenv("NOISYMAPS_SEED", "1"),
        lambda: (tmp_path / "kernels" / "step.py").write_text("a = 1"),
        lambda: (tmp_path / "kernels" / "step.py").write_text("a = 2"),
        lambda: (tmp_path / "book.mplstyle").write_text("font.size: 9"),
    ):
        change()
        seen.append(page_runner.context_digest())
    assert len(set(seen)) == len(seen)
    assert page_runner.context_digest() == seen[-1]


def test_a_record_holds_only_for_its_context_and_inputs(tmp_path, monkeypatch):
    monkeypatch.setenv("NOISYMAPS_PROGRESS", "1")
    source = write_page(tmp_path, "page", cell("import os; os.environ['NOISYMAPS_PROGRESS']"))
    record = tmp_path / "page.json"
    Page(source, record, "context").run()
    assert Page(source, record, "context").load()[-1].outputs[0].data["text/plain"] == "'0'"
    assert Page(source, record, "another context").load() is None
    (tmp_path / "input.csv").write_text("1")
    assert Page(source, record, "context").load() is None


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("import warnings; warnings.warn('overflow')", r"page\.md:17: .*stderr(?s:.*)overflow"),
        ("import os; os._exit(1)", r"page\.md:\d+: Kernel died"),
    ],
)
def test_stderr_or_a_dead_kernel_fails_a_page(tmp_path, code, message):
    page = Page(write_page(tmp_path, "page", cell(code)), tmp_path / "page.json", "context")
    with pytest.raises(PageError, match=message):
        page.run()
    assert page.load() is None


@pytest.mark.slow
def test_pytest_runs_a_page_and_stops_at_a_failed_cell(tmp_path):
    source = write_page(tmp_path, "page", cell("assert 1 > 2") + cell("pass"))
    command = [sys.executable, "-m", "pytest", "-c", ROOT / "pyproject.toml", source]
    run = subprocess.run([*command, "-p", "no:cacheprovider"], capture_output=True, text=True)
    assert "1 failed, 1 passed, 1 skipped" in run.stdout


@pytest.mark.parametrize(
    ("python", "printed"),
    [
        ("(-1.5, -2)", "(−1.5, −2)"),
        ("1e+06 to 2.3e-03", "1\u00a0×\u00a010⁶ to 2.3\u00a0×\u00a010⁻³"),
        ("period-3, 5-10, 5%-7%", "period-3, 5-10, 5%-7%"),
    ],
)
def test_numbers_are_typeset(python, printed):
    assert typeset(python) == printed
