"""Where a live figure's orbits start, and which part of which plane it shows."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Floats
from ..ensembles.orbits import orbits
from ..ensembles.plane import plane_of
from ..model.system import Map, check_points

FEW = 100  # starts, which are then spread into a cloud
BURN_IN = 100


def affordable(system: Map, count: int) -> int:
    """Return `count`, or fewer for a map whose step is long, so that frames stay quick."""
    return int(np.clip(count * 30 // len(system.program.lines), FEW, count))


def quietly(system: Map, starts: Floats, **options: Any) -> Floats:
    """Return orbits. A figure counts those that diverge, so here they raise no warning."""
    with warnings.catch_warnings(action="ignore"):
        return orbits(system, starts, **options)


def cloud_of(system: Map, starts: ArrayLike | None, count: int, seed: int) -> Floats:
    """Return at most `count` starts: those given, or a cloud grown from a few."""
    generator = np.random.default_rng(seed)
    if starts is None:
        sizes = [(period.low, period) if period else (0, 0.5) for period in system.periods]
        low, size = np.transpose(sizes)
        given = low + size * generator.random((FEW - 1, system.dim))
    else:
        given = check_points(system, "starts", starts)
    if len(given) >= FEW:
        return given if len(given) <= count else generator.choice(given, count, replace=False)
    paths = quietly(system, given, steps=200, burn_in=1_000)
    bounded = np.isfinite(paths[:, -1].sum(axis=1))
    if not bounded.any():
        where = "each default start, in (0, 0.5)," if starts is None else "each of the starts"
        raise ValueError(f"the orbit of {where} diverges under {system}; give starts that do not")
    if starts is None:
        given, paths = given[bounded], paths[bounded]
    else:
        paths = np.where(bounded[:, np.newaxis, np.newaxis], paths, 0)
    nudges = 1e-4 * np.maximum(np.ptp(paths, axis=1), np.abs(given))
    rows = np.arange(count) % len(given)
    nudged = generator.normal(given[rows], nudges[rows])
    if system.time is not None:
        return nudged  # a burn-in would leave them at another phase of the forcing
    settled = quietly(system, nudged, steps=0, burn_in=1_000)[:, 0]
    # Orbits that have fallen on a cycle would never part again when a parameter moves.
    settled = generator.normal(settled, 1e-5 * nudges[rows])
    return np.where(np.isfinite(settled).all(axis=1, keepdims=True), settled, nudged)


def scene_of(
    system: Map, starts: Floats, paths: Floats, window: ArrayLike | None, axes: Sequence[str] | None
) -> dict[str, Any]:
    """Return the plane and window of a figure. By default the window holds the `paths`."""
    plane = plane_of(system, axes)
    if window is None:
        states = paths[np.isfinite(paths).all(axis=(1, 2))].reshape(-1, system.dim)
        window = [_side(system, k, states[:, k] if len(states) else starts[:, k]) for k in plane]
    sides = checks.window(window, len(plane))
    names = [system.variables[k] for k in plane]
    if system.dim == 1:
        plane, sides, names = plane * 2, sides * 2, [names[0], f"next {names[0]}"]
    return {"plane": plane, "window": sides, "names": names, "through": starts[0].tolist()}


def _side(system: Map, axis: int, values: Floats) -> tuple[float, float]:
    if period := system.periods[axis]:
        return period.low, period.low + period
    low, high = np.quantile(values, [0.0005, 0.9995])
    size = max(abs(low), abs(high))
    # Orbits that have come to rest have no extent to go by.
    margin = (high - low) / 6 if high - low > 1e-4 * size > 1e-16 else size * (size > 1e-12) or 1
    return low - margin, high + margin


def in_view(scene: dict[str, Any], system: Map, paths: Floats) -> Floats:
    """Return the points of `paths` after the first, as the figure places them: shape (2, n)."""
    across, up = scene["plane"]
    sides = [paths[:, :-1, 0] if system.dim == 1 else paths[:, 1:, across], paths[:, 1:, up]]
    for side, (axis, (low, _)) in enumerate(zip(scene["plane"], scene["window"], strict=True)):
        if period := system.periods[axis]:
            sides[side] = low + (sides[side] - low) % period
    return np.reshape(sides, (2, -1))
