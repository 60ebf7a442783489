"""The reference pages and the README keep up with the code."""

import re

import noisymaps as nm
from noisymaps.model import branches, recording, system
from small_book import ROOT


def read(name):
    return (ROOT / name).read_text("utf-8")


def test_the_api_page_lists_every_public_name():
    listed = re.findall(r":: noisymaps\.(\w+)", read("book/api.md"))
    assert set(listed) - {"live", "plots", "widgets"} == set(nm.__all__)


def test_the_manual_lists_every_variable_and_target():
    sources = [*ROOT.glob("lib/**/*.py"), *ROOT.glob("book/_*/**/*.py")]
    variables = {name for file in sources for name in re.findall(r"NOISYMAPS_[A-Z_]+", read(file))}
    targets = set(re.search(r"\.PHONY: (.*)", read("Makefile"))[1].split()) - {"clean"}
    manual = read("book/running.md")
    assert set(re.findall(r"^\| `(NOISYMAPS_\w+)`", manual, re.MULTILINE)) == variables
    assert set(re.findall(r"^\| `make ([\w-]+)`", manual, re.MULTILINE)) == targets


def test_the_readme_example_runs_and_its_links_exist():
    text, names = read("README.md"), {}
    exec(re.search(r"```python\n(.*?)```", text, re.DOTALL)[1], names)
    assert names["basins"].fractions[1:].sum() == 1
    links = re.findall(r"\]\(([^)#]+)", text)
    assert links and all((ROOT / link).exists() for link in links)


def test_the_page_on_writing_maps_runs_and_states_the_real_limits():
    text, names = read("book/writing-maps.md"), {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), names)
    assert names["leading"].shape == (1, 2)
    limits = (recording.MOST_OPERATIONS, branches.MOST_PATHS, system.MOST_COORDINATES)
    for limit in (*limits, system.MOST_PARAMETERS):
        assert f"| {limit:,} |" in text


def test_the_page_on_safeguards_runs():
    names = {}
    exec(
        "\n".join(re.findall(r"```python\n(.*?)```", read("book/safeguards.md"), re.DOTALL)), names
    )
    assert names["trips"].arrived.all()


def test_the_contributors_page_names_files_that_exist():
    names = re.findall(r"`([\w/]+\.py)`", read("book/contributing.md"))
    files = [
        file.as_posix() for top in ("lib", "tests", "book") for file in ROOT.glob(f"{top}/**/*.py")
    ]
    assert names and not [name for name in names if not any(f.endswith("/" + name) for f in files)]
