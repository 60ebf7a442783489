"""Live figures of attractors and their basins, with and without noise."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray
from scipy.interpolate import PchipInterpolator

from .. import checks, plots
from ..attractors.basins import Basins
from ..attractors.basins import basins as find_basins
from ..attractors.clouds import check_label
from ..certify.certificate import Certificate
from ..checks import Floats, Window
from ..ensembles.arguments import prepare
from ..ensembles.hits import run_until
from ..model.noise import Noise, Recorded, Uniform
from ..model.system import Map, check_autonomous
from ..plots.basins import draw_attractors, draw_basins, extent
from ..plots.certificates import draw_witness
from ..plots.densities import draw_marked
from ..tipping.arrival import DEPTH, Landscape, survey
from ..tipping.escape import EscapeRate
from ..tipping.random_basins import random_basins as find_switches
from .figure import LiveFigure, assemble, packed
from .scene import affordable, quietly
from .settings import Sliders, describe

GROUND = 300  # pixels along a side of the noiseless basins


def basins(
    system: Map | Basins,
    *,
    window: ArrayLike | None = None,
    sliders: Sliders = None,
    seed: int = 0,
    alt: str | None = None,
) -> LiveFigure:
    """Show the attractors of a planar map and their basins, found afresh as its parameters move.

    Give a map and a `window`, or a `Basins` to keep its colours. The browser takes a set for an
    attractor if it holds an orbit for 150,000 steps, so a longer transient passes for one. It
    tells up to 12 attractors apart, and marks any other start "cannot tell".

    Examples
    --------
    >>> figure = live.basins(nm.maps.henon(), window=((-2, 2), (-2, 2)))
    """
    if not isinstance(system, Basins):
        check_autonomous(system, "basins")
        _check_planar(system)
        if window is None:
            raise TypeError("a map needs a window, as in window=((-2, 2), (-2, 2))")
        system = find_basins(system, window=window, grid=2, steps=1, seed=seed)  # for its clouds
    shown = _redrawn(system, window, GROUND)
    spec = describe(shown.system, None, sliders, seed) | _scene(shown)
    # Cells are set by the size of the attractors, so that they suit a close-up too.
    spread = np.ptp(shown.clouds.points.reshape(-1, 2), axis=0)
    sizes = np.where(spread > 4 * shown.clouds.radii.max(axis=0), spread, np.ptp(shown.window, 1))
    known = [np.resize(cloud, 200).tolist() for cloud in shown.clouds.points]

    def draw(figure: Figure) -> None:
        _draw_ground(figure.subplots(), shown)

    spec |= {"cell": (sizes / 400).tolist(), "known": known}
    alt = alt or f"The attractors of {shown.system}, each in its basin"
    return assemble(shown.system, spec, ("basins",), draw, alt)


def random_basins(
    basins: Basins,
    *,
    noise: Noise,
    sliders: Sliders = None,
    window: ArrayLike | None = None,
    steps: int = 5_000,
    seed: int = 0,
    alt: str | None = None,
) -> LiveFigure:
    """Show which starts of a planar map reach another attractor within `steps` noisy steps.

    An orbit has arrived when it is a quarter as near as the edge of the basin, as in `escape_rate`.

    Examples
    --------
    >>> plane = ((-4.5, 4.5), (-4.5, 4.5))
    >>> basins = nm.basins(nm.maps.domenicali(), [(0, 0), (1.5, 1)], window=plane, grid=50)
    >>> figure = live.random_basins(basins, noise=nm.Uniform(0.006))
    """
    shown, spec, _ = _noisy_scene(basins, noise, sliders, window, seed)
    steps = checks.count("steps", steps, least=1)
    coarse = _redrawn(shown, _edges(shown), int(affordable(shown.system, 12_100) ** 0.5))

    def draw(figure: Figure) -> None:
        ax = figure.subplots()
        found = find_switches(coarse, noise=noise, steps=steps, recheck_steps=1, seed=seed)
        draw_marked(ax, coarse, found.switched)
        ax.set(title=f"white: switched within {steps:,} steps", aspect="auto", box_aspect=1)

    spec |= {"homes": packed(_rows(coarse), "u1"), "steps": steps}
    alt = alt or "The basins, with the starts that noise has carried to another attractor in white"
    return assemble(shown.system, spec, ("arrival", "random_basins"), draw, alt)


def tipping(
    basins: Basins,
    *,
    origin: int,
    noise: Noise,
    rates: Mapping[float, float | EscapeRate] | None = None,
    sliders: Sliders = None,
    window: ArrayLike | None = None,
    steps: int = 20_000,
    seed: int = 0,
    alt: str | None = None,
) -> LiveFigure:
    """Show orbits leaving attractor `origin` of a planar map, and count those that have tipped.

    As in `escape_rate`, an orbit has tipped when it is near another attractor, or has diverged.
    After `steps` steps the run begins again with new noise.

    Parameters
    ----------
    rates
        Escape rates, or results of `escape_rate`, by the noise's sigma. Between them the figure
        interpolates a rate k, and draws the prediction 1 - (1 - k)^t for the share that has tipped.

    Examples
    --------
    >>> plane = ((-4.5, 4.5), (-4.5, 4.5))
    >>> basins = nm.basins(nm.maps.domenicali(), [(0, 0), (1.5, 1)], window=plane, grid=50)
    >>> figure = live.tipping(basins, origin=2, noise=nm.Uniform(0.006))
    """
    shown, spec, landscape = _noisy_scene(basins, noise, sliders, window, seed)
    origin = check_label("origin", origin, shown.clouds)
    steps = checks.count("steps", steps, least=1)
    starts = shown.clouds.starts(origin, affordable(shown.system, 1_000), seed=seed)
    sigmas, curve = _rate_curve(rates or {})

    def draw(figure: Figure) -> None:
        left, right = figure.subplots(1, 2)
        _draw_ground(left, shown)
        run, target = prepare(shown.system, noise, seed=seed), landscape.target()
        hits = run_until(run, starts, target, homes=origin, steps=steps, timed=True)
        times = np.sort(hits.times[hits.verdicts != 0])
        counts, color = [*range(len(times) + 1), len(times)], plots.label_color(origin)
        right.step([0, *times, steps], counts, where="post", color=color, label="counted")
        if len(sigmas) and sigmas[0] <= noise.sigma <= sigmas[-1]:
            t, rate = np.linspace(0, steps, 200), np.interp(noise.sigma, sigmas, curve)
            expected = len(starts) * (1 - (1 - rate) ** t)
            right.plot(t, expected, "--", color=plots.THEORY, linewidth=1, label="predicted")
        right.set(xlabel="steps", ylabel=f"orbits that have tipped, of {len(starts):,}")
        right.legend(loc="upper left", title=rf"$\sigma = {noise.sigma:g}$")

    spec |= {"starts": packed(starts), "origin": origin, "steps": steps}
    spec["rates"] = sigmas.tolist(), curve.tolist()
    alt = alt or "Noisy orbits leave one attractor for another, and a graph counts them"
    return assemble(shown.system, spec, ("arrival", "tipping"), draw, alt)


def game(
    certificate: Certificate,
    basins: Basins,
    *,
    window: ArrayLike | None = None,
    seed: int = 0,
    alt: str | None = None,
) -> LiveFigure:
    """Let the reader choose each step's offsets to tip an orbit, and then watch the witness do it.

    The `certificate` must be for the map and the seeds of `basins`, with noise on one or two names.

    Examples
    --------
    >>> plane = ((-4.5, 4.5), (-4.5, 4.5))
    >>> basins = nm.basins(nm.maps.domenicali(), [(0, 0), (1.5, 1)], window=plane, grid=50)
    >>> figure = live.game(nm.certify_critical_noise(basins, origin=1, rtol=0.2), basins)
    """
    checks.instance("certificate", certificate, Certificate, "a result of certify_critical_noise")
    on, upper, system = certificate.on, certificate.upper, certificate.system
    checks.instance("basins", basins, Basins, "the result of basins()")
    if basins.system != system or len(on) > 2:
        raise ValueError(
            f"certificate must be for {basins.system}, with noise on one or two names; "
            f"got one for {system}, on ({', '.join(on)})"
        )
    shown, spec, _ = _noisy_scene(basins, Uniform(upper, on=on), {}, window, seed)
    start = certificate.witness_start
    offsets = certificate.witness_offsets[:, [certificate.offset_names.index(k) for k in on]]

    def draw(figure: Figure) -> None:
        left, right = figure.subplots(1, 2)
        _draw_ground(left, shown)
        pushes = Recorded(np.pad(offsets, ((0, 30), (0, 0))), on=on)
        path = quietly(system, start, steps=len(offsets) + 30, noise=pushes)[0]
        draw_witness(left, path, len(offsets))
        for name, column, mark in zip(on, offsets.T, "ox", strict=False):
            right.plot(column / upper, mark, color=plots.THEORY, mfc="none", label=f"δ{name}")
        right.set(xlabel="step", ylabel=r"the witness's offset / $\sigma$", ylim=(-1.1, 1.45))
        right.legend(loc="upper left", ncols=2)

    spec |= {"start": start.tolist(), "witness": offsets.tolist(), "on": on}
    spec |= {"targets": [system.program.inputs.index(name) for name in on]}
    spec |= {"origin": int(shown.classify(start)[0]), "lower": certificate.lower, "upper": upper}
    spec |= {"sigma": float(f"{6 * upper:.1g}"), "most": float(f"{13 * upper:.1g}")}
    spec["zoom"] = (np.ptp(shown.clouds.points.reshape(-1, 2), axis=0).max() / 30,) * 2
    alt = alt or "An orbit is pushed, step by step, out of its basin"
    return assemble(system, spec, ("arrival", "game"), draw, alt)


def _check_planar(system: Map) -> None:
    if system.dim != 2:
        raise ValueError(
            f"this figure needs a map of two coordinates, and {system} has {system.dim}; "
            "orbits, density and ftle take any number"
        )


def _redrawn(basins: Basins, window: ArrayLike | None, side: int) -> Basins:
    """Return the same basins on the centres of a square picture's pixels."""
    checks.instance("basins", basins, Basins, "the result of basins()")
    _check_planar(basins.system)
    if len(basins.seeds) > 12:
        raise ValueError(f"a live figure shows up to 12 attractors; got {len(basins.seeds)}")
    own = [basins.window[basins.plane.index(axis)] for axis in (0, 1)]
    ends = np.array(checks.window(own if window is None else window))
    inset = np.ptp(ends, axis=1, keepdims=True) / (2 * side) * [1, -1]
    with warnings.catch_warnings(action="ignore"):  # undecided points are drawn grey
        return find_basins(basins.system, basins.clouds, window=ends + inset, grid=side)


def _edges(shown: Basins) -> Window:
    left, right, bottom, top = extent(shown)
    return (left, right), (bottom, top)


def _rows(shown: Basins) -> NDArray[Any]:
    return shown.labels.T[::-1]


def _scene(shown: Basins) -> dict[str, Any]:
    scene = {"plane": (0, 1), "window": _edges(shown), "through": (0, 0)}
    return scene | {"names": shown.system.variables}


def _noisy_scene(
    basins: Basins, noise: Noise, sliders: Sliders, window: ArrayLike | None, seed: int
) -> tuple[Basins, dict[str, Any], Landscape]:
    checks.instance("noise", noise, Noise, "a kind of noise, such as Uniform(0.002)")
    shown = _redrawn(basins, window, GROUND)
    spec = describe(shown.system, noise, sliders, seed, fixed=True) | _scene(shown)
    spec["ground"] = packed(_rows(shown), "u1")
    spec["clouds"] = [packed(cloud) for cloud in shown.clouds.points]
    landscape = survey(shown.clouds, noise)
    spec["radii"] = (DEPTH * landscape.gaps).tolist()
    return shown, spec, landscape


def _draw_ground(ax: Axes, shown: Basins) -> None:
    draw_basins(ax, shown, pale=True)
    draw_attractors(ax, shown, points=5_000, markersize=2)
    ax.set(aspect="auto", box_aspect=1)


def _rate_curve(rates: Mapping[float, float | EscapeRate]) -> tuple[Floats, Floats]:
    """Return many noise levels, and the rates there. Their logarithms are interpolated."""
    checks.instance("rates", rates, Mapping, "a dictionary of escape rates by noise level")
    measured = {
        checks.number("a level in rates", sigma, least=0): checks.number(
            f"rates[{sigma}]", rate.rate if isinstance(rate, EscapeRate) else rate, least=0
        )
        for sigma, rate in rates.items()
    }
    if any(rate >= 1 for rate in measured.values()):
        raise ValueError(f"rates must be chances per step, below 1; got {max(measured.values()):g}")
    sigmas, values = np.reshape(sorted((s, k) for s, k in measured.items() if k), (-1, 2)).T
    if len(sigmas) < 2:
        return sigmas, values
    fine = np.union1d(sigmas, np.linspace(sigmas[0], sigmas[-1], 200))
    return fine, np.exp(PchipInterpolator(sigmas, np.log(values))(fine))
