"""The instructor's copy: an answer to every project, and none of it on the site."""

import re

import nbformat
import pytest
from pypdf import PdfReader

from book._export import instructor
from book._export.built import Book, ExportError
from print_checks import page_of, texts_of
from small_book import ROOT
from sources import code_cells, text_of

PROJECTS = re.findall(r"^### Project (\d+): (.+)\n((?s:.*?))\*\*Total", text_of("teaching"), re.M)
NAMES = [f"project-{number}" for number, _, _ in PROJECTS]


def test_each_project_has_an_answer_with_its_steps_and_its_marks():
    assert sorted(file.stem for file in ROOT.glob("book/instructor/project-*.md")) == NAMES != []
    for number, title, task in PROJECTS:
        answer = text_of(f"instructor/project-{number}")
        assert f"# Model answer {number}: {title}\n" in answer
        assert re.findall(r"^## Step (\d)", answer, re.M) == re.findall(r"^(\d)\. ", task, re.M)
        notes = answer.partition("## Notes for the marker")[2]
        assert re.findall(r"\((\d+)\) \|", notes) == re.findall(r"\| (\d+) \|$", task, re.M)


def test_a_checkout_with_no_answers_is_refused(tmp_path):
    with pytest.raises(ExportError, match="found no model answer"):
        instructor.configure(None, tmp_path, tmp_path)


@pytest.fixture(scope="module")
def folder(site, pdf):
    return instructor.export(Book(site.parent))


@pytest.mark.site
@pytest.mark.slow
def test_the_pdf_has_the_plan_and_the_answers_and_cites_the_book_by_page(folder, pdf):
    reader = PdfReader(folder / "instructor.pdf")
    firsts = [page_of(reader, f"{name}--") for name in ["teaching", *NAMES]]
    assert firsts == sorted(set(firsts))
    texts = texts_of(reader)
    assert "".join(texts).count("Whatvariesbetweenseeds.") == len(NAMES)
    cited = page_of(PdfReader(pdf), "memory--memory-ex-linear")
    assert f"Thelinearmodel[book,p.{cited}]" in "".join(texts[firsts[-1] - 1 :])


@pytest.mark.site
@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_a_notebook_has_all_the_code_of_its_answer(folder, name):
    notebook = nbformat.read(folder / f"{name}.ipynb", 4)
    nbformat.validate(notebook)
    _, *code = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
    assert code == code_cells(f"instructor/{name}")


@pytest.mark.site
@pytest.mark.slow
def test_no_answer_is_in_the_site(site, folder):
    assert site not in folder.parents
    assert [*site.rglob("project-*"), *site.rglob("instructor.pdf")] == []
    assert "Model answer 1" not in (site / "searchindex.js").read_text("utf-8")
