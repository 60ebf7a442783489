"""Try each exercise's check on answers that it must refuse.

``wrong/PAGE.toml`` lists a page's mistakes under their exercises' labels. Each is a `change` to the
text of the model answer, or `code` that runs after the model answer and redefines a function:

    [[escape-ex-censored]]
    mistake = "forgets the walkers that were stopped"
    change = ["times >= step", "times[escaped] >= step"]

Every check must also refuse an answer that repeats its first result whatever it is given.
"""

import ast
import copy
import re
import tomllib
import warnings
from pathlib import Path

FOLDER = Path(__file__).with_name("wrong")


def mistakes_of(page):
    file = FOLDER / f"{page}.toml"
    return tomllib.loads(file.read_text("utf-8")) if file.exists() else {}


def trials_of(page, cells):
    """Return the code that tries the mistakes, by the index of each exercise's last check cell."""
    label, found, last = None, {}, {}
    for index, cell in enumerate(cells):
        if cell.cell_type != "code":
            label = [label, *re.findall(r"\{solution-start\} +(\S+)", cell.source)][-1]
        for tag in {"answer", "check"} & set(cell.metadata.get("tags", [])):
            found.setdefault(label, {"answer": "", "check": ""})[tag] += cell.source + "\n"
            last[label] = index
    call = f"__import__('runpy').run_path({__file__!r})['try_mistakes']"
    return {
        last[label]: f"{call}(globals(), {label!r}, {mistakes_of(page).get(label, [])!r}, **{code})"
        for label, code in found.items()
    }


def parrot(function):
    said = []

    def repeat(*args, **kwargs):
        if not said:
            said.append(function(*args, **kwargs))
        return copy.deepcopy(said[0])

    return repeat


def try_mistakes(names, label, mistakes, answer, check):
    """Raise unless `check` fails an assert for each mistake. `names` is the page's namespace."""
    names = names | {"print": lambda *args, **kwargs: None}
    if "rng" in names:
        names["rng"] = copy.deepcopy(names["rng"])  # so that later cells draw what the book shows

    def accepted(code, refusal):
        with warnings.catch_warnings(action="ignore"):
            own = names | {"_parrot": parrot}
            exec(code, own)
            try:
                exec(check, own)
            except refusal:
                return False
        return True

    functions = [node.name for node in ast.parse(answer).body if isinstance(node, ast.FunctionDef)]
    repeating = answer + "".join(f"\n{name} = _parrot({name})" for name in functions)
    passed = ["repeats its first result"] if accepted(repeating, Exception) else []
    for each in mistakes:
        old, new = each.get("change", ("", ""))
        if old not in answer:
            raise ValueError(f"{label}: the model answer has no {old!r} to change")
        if accepted(answer.replace(old, new) + each.get("code", ""), AssertionError):
            passed.append(each["mistake"])
    assert not passed, f"the check of {label} accepts an answer that: {'; '.join(passed)}"
