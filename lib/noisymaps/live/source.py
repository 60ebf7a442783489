"""A map's recorded program, printed as JavaScript."""

import json
import math

from ..model.derivatives import directional
from ..model.program import Program
from ..model.system import Map, check_system

# Any other operation is a function of JavaScript's Math, under the name in `RENAMED` or its own.
WRITTEN = {
    "add": "{} + {}",
    "subtract": "{} - {}",
    "multiply": "{} * {}",
    "divide": "{} / {}",
    "negative": "-{}",
    "less": "{} < {} ? 1 : 0",
    "less_equal": "{} <= {} ? 1 : 0",
    "equal": "{} === {} ? 1 : 0",
    "logical_and": "{} !== 0 && {} !== 0 ? 1 : 0",
    "logical_or": "{} !== 0 || {} !== 0 ? 1 : 0",
    "where": "{} !== 0 ? {} : {}",
    # These are in js/maths.js.
    "power": "power({}, {})",
    "remainder": "remainder({}, {})",
    "rint": "rint({})",
    "erf": "erf({})",
    "erfc": "erfc({})",
}
RENAMED = {"absolute": "abs", "minimum": "min", "maximum": "max"}


def javascript(system: Map) -> str:
    """Return the source of two JavaScript functions: the map's step, and its Jacobian's action.

    ``step(input, output)`` reads the state, then the parameters, then any time, and writes the
    image. ``tangent(input, output)`` reads a vector after those, and writes the Jacobian times it.
    They may call ``power``, ``remainder``, ``rint``, ``erf`` and ``erfc``, which a figure supplies.

    Examples
    --------
    >>> print(live.javascript(nm.Map(lambda x: np.sin(x))))  # doctest: +ELLIPSIS
    function step(input, output) {
      const v0 = input[0]; // x
      const v1 = Math.sin(v0);
      output[0] = v1;
    }
    ...
    """
    check_system(system)
    rates = directional(system.program, tuple(range(system.dim)))
    return f"{function('step', system.program)}\n\n{function('tangent', rates)}"


def function(name: str, program: Program) -> str:
    """Return `program` as a function that reads one array and writes another."""
    terms, body = list[str](), list[str]()
    for number, (operation, arguments, value) in enumerate(program.lines):
        terms.append(_constant(value) if operation == "constant" else f"v{number}")
        if operation == "input":
            label = quoted(program.inputs[number]).strip('"')
            body.append(f"const v{number} = input[{number}]; // {label}")
        elif operation != "constant":
            body.append(f"const v{number} = {_formula(operation, [terms[k] for k in arguments])};")
    body += [f"output[{row}] = {terms[k]};" for row, k in enumerate(program.outputs)]
    return "\n  ".join([f"function {name}(input, output) {{", *body]) + "\n}"


def quoted(value: object) -> str:
    """Return `value` as JSON that cannot end the line or the script that holds it."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c")


def _constant(value: float) -> str:
    text = "Infinity" if math.isinf(value) else repr(abs(float(value)))
    return f"(-{text})" if value < 0 else text


def _formula(operation: str, terms: list[str]) -> str:
    if operation in WRITTEN:
        return WRITTEN[operation].format(*terms)
    return f"Math.{RENAMED.get(operation, operation.replace('arc', 'a'))}({', '.join(terms)})"
