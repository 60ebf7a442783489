"""What every live figure tells its script: the map, the noise and the sliders."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks, plots
from ..ensembles.arguments import check_one_noise
from ..model.noise import (
    AR1,
    Discrete,
    Distribution,
    Noise,
    Recorded,
    Sum,
    Uniform,
    check_noise,
    parts_of,
    table_of,
)
from ..model.system import Map, check_system, varying

Sliders = Mapping[str, ArrayLike] | None
MOST_SLIDERS = 4  # of parameters, unless they are named
MOST_LINES = 20_000  # a browser gives up optimising a longer function


def describe(
    system: Map, noise: Noise | None, sliders: Sliders, seed: int, *, fixed: bool = False
) -> dict[str, Any]:
    """Return the common part of a figure's ``spec``. A `fixed` map's parameters cannot slide."""
    check_system(system)
    if len(system.program.lines) > MOST_LINES:
        raise ValueError(
            f"a live figure takes a step of up to {MOST_LINES:,} operations; "
            f"{system} has {len(system.program.lines):,}"
        )
    if noise is not None:
        check_noise(noise)
        check_one_noise(noise, "a live figure")
    controls = _sliders(system, noise, sliders, fixed)
    moved = {each["name"] for each in controls if each["of"] == "parameter"}
    moved |= set(noise.targets(system) if noise else ()) & set(system.parameters)
    periods = varying(system, moved).periods
    return {
        "variables": system.variables,
        "parameters": list(system.parameters.values()),
        "timed": system.time is not None,
        "periods": [period and (period, period.low) for period in periods],
        "noise": [_part(system, part, isinstance(noise, Sum)) for part in parts_of(noise)],
        "sliders": controls,
        "seed": checks.count("seed", seed) * 1_009 % 2**31,  # a figure uses the next few too
        "colors": [plots.label_color(label) for label in range(13)],
    }


def _part(system: Map, part: Noise, summed: bool) -> dict[str, Any]:
    if isinstance(part, Recorded):
        raise ValueError("a live figure runs without end, so its noise cannot be Recorded")
    tabulated = isinstance(part, Discrete | Distribution)
    return {
        "kind": "table" if tabulated else "uniform" if isinstance(part, Uniform) else "normal",
        "table": table_of(part).tolist() if isinstance(part, Discrete | Distribution) else None,
        "targets": [system.program.inputs.index(name) for name in part.targets(system)],
        "sigma": part.sigma,
        "weight": part.sigma if summed else 1,  # one slider multiplies all the parts of a sum
        "alpha": part.alpha if isinstance(part, AR1) else 0,
        "shared": bool(part.shared),
    }


def _sliders(system: Map, noise: Noise | None, asked: Sliders, fixed: bool) -> list[dict[str, Any]]:
    known: dict[str, dict[str, Any]] = {}
    if noise is not None:
        name = "noise ×" if isinstance(noise, Sum | Discrete | Distribution) else "σ"
        known["noise.sigma"] = {"name": name, "of": "sigma", "value": noise.sigma}
    if isinstance(noise, AR1):
        known["noise.alpha"] = {"name": "α", "of": "alpha", "value": noise.alpha}
    known |= {key.removeprefix("noise."): each for key, each in known.items()}
    for index, (name, value) in enumerate(system.parameters.items()):
        known[name] = {"name": name, "of": "parameter", "index": index, "value": value}
    if asked is None:
        names = [] if fixed else list(system.parameters)[:MOST_SLIDERS]
        reach = {name: abs(known[name]["value"]) / 5 or 0.2 for name in names}
        asked = {k: (known[k]["value"] - r, known[k]["value"] + r) for k, r in reach.items()}
        if noise is not None and noise.sigma:
            asked["noise.sigma"] = (0, 2 * noise.sigma)
    checks.instance("sliders", asked, Mapping, 'a dictionary of ranges, such as {"a": (1, 1.4)}')
    offered = [key for key, each in known.items() if not (fixed and each["of"] == "parameter")]
    controls = []
    for key, ends in asked.items():
        if key not in offered:
            cause = "the basins are those of the map's own parameters" if key in known else ""
            raise ValueError(
                f"sliders cannot move {key!r}{cause and ', since '}{cause}; choose from "
                f"({', '.join(offered[:12])}){'' if noise else ', or give a noise'}"
            )
        controls.append(known[key] | _range(key, ends, known[key]))
    return controls


def _range(key: str, ends: ArrayLike, slider: dict[str, Any]) -> dict[str, float]:
    pair = checks.floats(f"sliders[{key!r}]", ends)
    if pair.shape != (2,) or not np.isfinite(pair).all() or pair[0] >= pair[1]:
        raise ValueError(f"sliders[{key!r}] must be (low, high) with low < high; got {ends!r}")
    low, high = pair.tolist()
    if not low <= slider["value"] <= high:
        raise ValueError(
            f"sliders[{key!r}] must include the value at which it opens, {slider['value']:g}; "
            f"got ({low:g}, {high:g})"
        )
    if slider["of"] == "sigma" and low < 0:
        raise ValueError(f"sliders[{key!r}] cannot go below 0; got {low:g}")
    if slider["of"] == "alpha" and max(-low, high) >= 1:
        raise ValueError(f"sliders[{key!r}] must stay strictly between -1 and 1; got {ends!r}")
    return {"low": low, "high": high}
