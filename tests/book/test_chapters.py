"""Every chapter has the parts that a lecturer relies on."""

import re

import pytest

from book._export.exercises import stub
from sources import CHAPTERS, PAGES, code_cells, exercises_of, solutions_of, text_of
from wrong_answers import mistakes_of, try_mistakes


@pytest.mark.parametrize("name", CHAPTERS)
def test_a_chapter_opens_with_its_box_and_closes_with_takeaways_and_exercises(name):
    opening, *sections = re.split(r"^## ", text_of(name), flags=re.MULTILINE)
    assert "{admonition} In this chapter" in opening
    for item in ("**Question", "**You will be able to", "**You need", "**Time"):
        assert item in opening
    assert sections[-2].startswith("Takeaways\n")
    assert re.search(r"^(-|1\.) ", sections[-2], re.MULTILINE), "the takeaways must be a list"
    assert sections[-1].startswith("Exercises\n")


@pytest.mark.parametrize("name", CHAPTERS)
def test_a_chapter_has_three_graded_exercises_with_folded_solutions(name):
    exercises, solutions = exercises_of(name), solutions_of(name)
    assert len(exercises) >= 3
    assert list(solutions) == [label for _, label in exercises]
    for title, label in exercises:
        assert re.fullmatch(r".+ · (pen|computer), (easy|medium|hard)", title)
        assert ":class: dropdown" in solutions[label]
        if "· computer" in title:
            tags = re.findall(r"tags: \[.*?\b(answer|check)\b", solutions[label])
            assert tags[:1] == ["answer"] and tags[-1] == "check", label
    for answer in code_cells(name, "answer"):
        assert "NotImplementedError" in stub(answer)
        assert "Hint:" in stub(answer)


@pytest.mark.parametrize("name", CHAPTERS)
def test_each_computer_exercise_has_three_wrong_answers_to_refuse(name):
    labels = {label for title, label in exercises_of(name) if "· computer" in title}
    assert {label for label, each in mistakes_of(name).items() if len(each) >= 3} == labels


def test_a_check_that_accepts_a_wrong_answer_is_found():
    answer, wrong = (
        "def square(x):\n    return x**2\n",
        [{"mistake": "doubles", "change": ["**", "*"]}],
    )
    with pytest.raises(AssertionError, match="repeats its first result; doubles"):
        try_mistakes({}, "square", wrong, answer, "assert square(2) == 4")
    try_mistakes({}, "square", wrong, answer, "assert square(2) == 4 and square(3) == 9")


@pytest.mark.parametrize("name", CHAPTERS[: CHAPTERS.index("comparison") + 1])
def test_an_early_chapter_has_an_easy_computer_exercise_within_its_text(name):
    assert "· computer, easy" in text_of(name).partition("\n## Takeaways")[0]


@pytest.mark.parametrize("name", PAGES)
def test_a_cell_fits_the_page(name):
    assert [line for cell in code_cells(name) for line in cell.splitlines() if len(line) > 88] == []


def test_the_book_has_at_least_45_exercises():
    assert sum(len(exercises_of(name)) for name in CHAPTERS) >= 45
