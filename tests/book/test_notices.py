"""The licence, the citation, and the notices of what the site bundles."""

import re
from importlib.metadata import distributions
from pathlib import Path

import pytest
import yaml

import noisymaps as nm
from notices import PACKAGES

ROOT = Path(__file__).parents[2]


def test_the_citation_names_this_version_and_the_paper():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))
    assert citation["version"] == nm.__version__
    assert citation["authors"][0]["name"] in (ROOT / "LICENSE").read_text("utf-8")
    assert citation["references"][0]["title"] in (ROOT / "book/references.bib").read_text("utf-8")


@pytest.mark.site
@pytest.mark.slow
def test_every_bundled_script_comes_from_a_package_whose_notice_is_there(site):
    owners = {}
    for each in distributions():
        for file in each.files or ():
            if re.search(r"\.js(_t|\.jinja)?$", file.name):
                name = re.sub(r"(_t|\.jinja)$", "", file.name)
                owners.setdefault(name, set()).add(each.name.lower().replace("_", "-"))
    text = (site / "licences.txt").read_text("utf-8")
    own = {file.name for file in ROOT.glob("book/**/*.js")} | {"passages.js"}  # see ranking.py
    scripts = [file for file in site.glob("_static/**/*.js") if "mathjax" not in file.parts]
    assert scripts and "MathJax" in text
    for name in {file.name for file in scripts} - own:
        assert any(f"\n{package}: " in text for package in owners[name] & set(PACKAGES)), name


@pytest.mark.site
@pytest.mark.slow
def test_the_scripts_inside_the_decks_have_their_notice(site):
    text = (site / "licences.txt").read_text("utf-8")
    assert "Hakim El Hattab" in text.split("\nsphinx-revealjs: ", 1)[1]
