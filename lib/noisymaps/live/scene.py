"""Where a live figure's orbits start, and which part of which plane it shows."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Floats
from ..ensembles.arguments import prepare
from ..ensembles.collapse import collapsed
from ..ensembles.orbits import orbits
from ..ensembles.plane import plane_of
from ..kernels.schedule import Ensemble
from ..model.coordinates import Period, wrap
from ..model.noise import Noise
from ..model.system import Map, check_points

FEW = 100  # starts, which are then spread into a cloud
BURN_IN, SETTLE = 100, 1_000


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
        given = low + size * generator.random((count, system.dim))
    else:
        given = check_points(system, "starts", starts)
        if len(given) >= FEW:
            return given if len(given) <= count else generator.choice(given, count, replace=False)
    bounded = np.isfinite(quietly(system, given, steps=0, burn_in=SETTLE).sum(axis=(1, 2)))
    if not bounded.any():
        where = "each default start, in (0, 0.5)," if starts is None else "each of the starts"
        raise ValueError(f"the orbit of {where} diverges under {system}; give starts that do not")
    if starts is None and bounded.sum() >= FEW:
        return given[bounded]
    return _grow(system, given[bounded] if starts is None else given, count, generator)


def _grow(system: Map, few: Floats, count: int, generator: np.random.Generator) -> Floats:
    """Return nudged copies of a few starts, iterated until chaos has spread them, if it does."""
    paths = quietly(system, few, steps=SETTLE)
    extents = np.where(np.isfinite(paths[:, -1]), np.ptp(np.nan_to_num(paths) / 2, axis=1), 0)
    nudges = 1e-4 * np.maximum(extents, np.abs(few))
    rows = np.arange(count) % len(few)
    nudged = generator.normal(few[rows], nudges[rows])
    if system.time is not None:
        return nudged  # a burn-in would leave them at another phase of the forcing
    settled = quietly(system, nudged, steps=0, burn_in=SETTLE)[:, 0]
    settled = np.where(np.isfinite(settled).all(axis=1, keepdims=True), settled, nudged)
    # Copies that have fallen on one cycle would never part again when a parameter moves.
    spread = [(np.ptp(settled[rows == k], axis=0) > 20 * nudges[k]).any() for k in range(len(few))]
    return np.where(np.array(spread)[rows, np.newaxis], settled, nudged)


def scene_of(
    system: Map, starts: Floats, paths: Floats, window: ArrayLike | None, axes: Sequence[str] | None
) -> dict[str, Any]:
    """Return the plane and window of a figure. By default the window holds the `paths`."""
    plane = plane_of(system, axes)
    if window is None:
        bounded = np.isfinite(paths[:, -1].sum(axis=1))
        late, early = paths[bounded, -20:], quietly(system, starts[:1_000], steps=20)
        early = early[bounded[:1_000]] if bounded[:1_000].any() else early[:, :1]
        window = [_side(system.periods[k], late[..., k], early[..., k]) for k in plane]
    sides = checks.window(window, len(plane))
    names = [system.variables[k] for k in plane]
    if system.dim == 1:
        plane, sides, names = plane * 2, sides * 2, [names[0], f"next {names[0]}"]
    return {"plane": plane, "window": sides, "names": names, "through": starts[0].tolist()}


def _side(period: Period | None, late: Floats, early: Floats) -> tuple[float, float]:
    if period:
        return period.low, period.low + period
    # Orbits that have come to rest have no extent, so then show the way that they came.
    resting = not late.size or np.ptp(late) <= 1e-3 * np.ptp(early)
    low, high = np.quantile(np.append(early, late) if resting else late, [0.0005, 0.9995])
    margin = (high - low) / 6 if high - low > 1e-3 * abs(high) else abs(high) or 1
    return low - margin, high + margin


def check_collapse(system: Map, noise: Noise | None, starts: Floats, paths: Floats) -> None:
    """Warn if rounding has spoilt the orbits. The script looks again whenever a slider moves."""
    final, simulation = paths[:8, -1], prepare(system, noise, backend="cpu")
    if collapsed(simulation, Ensemble(starts[:8]), final, np.isfinite(final.sum(axis=1))).any():
        checks.warn(
            f"rounding drops the orbits of {system} on a repelling point or cycle and holds them "
            "there, so the figure opens on a false picture. Move a parameter slightly"
        )


def in_view(scene: dict[str, Any], system: Map, paths: Floats) -> Floats:
    """Return the points of `paths` after the first, as the figure places them: shape (2, n)."""
    across, up = scene["plane"]
    (left, _), (bottom, _) = scene["window"]
    paths = wrap(paths, system.periods, {across: left, up: bottom})
    sides = [paths[:, :-1, 0] if system.dim == 1 else paths[:, 1:, across], paths[:, 1:, up]]
    return np.reshape(sides, (2, -1))
