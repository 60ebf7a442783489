"""Live figures of an ensemble of orbits: the cloud, its density and its exponents."""

import warnings
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from .. import checks, plots
from ..attractors.basins import Basins, clouds_of
from ..attractors.clouds import AnchorClouds
from ..lyapunov.ftle import ftle as exponents_of
from ..model.noise import Noise
from ..model.system import Map
from ..plots.parts import colour_bar, name_axes
from .figure import LiveFigure, assemble, packed
from .scene import BURN_IN, affordable, check_collapse, cloud_of, in_view, quietly, scene_of
from .settings import Sliders, describe

HORIZONS = [round(k * 10**n) for n in (1, 2, 3) for k in (1, 1.5, 2, 3, 5, 7)][:-1]
NEUTRAL = "#009E73"  # for orbits that belong to no named attractor


def orbits(
    system: Map,
    starts: ArrayLike | None = None,
    *,
    noise: Noise | None = None,
    sliders: Sliders = None,
    window: ArrayLike | None = None,
    axes: Sequence[str] | None = None,
    seed: int = 0,
    alt: str | None = None,
) -> LiveFigure:
    """Show a cloud of orbits, step by step. Under a shared noise it is the snapshot attractor.

    Every live figure takes the arguments below in the same sense.

    Parameters
    ----------
    starts
        The first states, of which a few thousand are used. Fewer than 100 are copied, nudged and
        iterated, to make a cloud. By default they are drawn from (0, 0.5), or all round a circle.
    noise
        Any noise of one size but `Recorded`. The browser draws from the same law as the kernels,
        with another generator.
    sliders
        A range for each name, as in ``{"a": (1, 1.4), "sigma": (0, 0.01)}``. A name is a
        parameter, or the noise's ``"sigma"`` or ``"alpha"``; write ``"noise.sigma"`` if the map has
        a parameter of that name. By default the first four parameters move by a fifth either way,
        and the noise from nothing to double.
    window
        ``((xmin, xmax), (ymin, ymax))``. By default it holds the orbits at the opening values.
    axes
        The names of the two coordinates to show; by default the first two. A map of one coordinate
        is shown as that against the next, and its `window` is one pair.
    alt
        What the figure shows, for a reader who cannot see it.

    Examples
    --------
    >>> figure = live.orbits(nm.maps.henon(), sliders={"a": (1.0, 1.42)})
    """
    spec = describe(system, noise, sliders, seed)
    cloud = cloud_of(system, starts, affordable(system, 6_000), seed)
    paths = quietly(system, cloud, steps=20, burn_in=BURN_IN - 1, noise=noise, seed=seed)
    check_collapse(system, noise, cloud, paths)
    spec |= scene_of(system, cloud, paths, window, axes)

    def draw(figure: Figure) -> None:
        dots: dict[str, Any] = {"color": "black", "markersize": 1.2, "markeredgewidth": 0}
        _plane(figure, spec).plot(*in_view(spec, system, paths[:, :2]), ".", **dots)

    spec |= {"starts": packed(cloud), "burnIn": BURN_IN}
    return assemble(system, spec, ("orbits",), draw, alt or f"A cloud of orbits of {system}")


def density(
    system: Map,
    starts: ArrayLike | None = None,
    *,
    noise: Noise | None = None,
    sliders: Sliders = None,
    window: ArrayLike | None = None,
    axes: Sequence[str] | None = None,
    steps: int = 20_000,
    seed: int = 0,
    alt: str | None = None,
) -> LiveFigure:
    """Show the visits of up to 2,000 orbits piling up, for `steps` steps after a burn-in of 100.

    Examples
    --------
    >>> figure = live.density(nm.maps.henon(), noise=nm.Uniform(0.005))
    """
    spec = describe(system, noise, sliders, seed)
    steps = checks.count("steps", steps, least=1)
    cloud = cloud_of(system, starts, affordable(system, 2_000), seed)
    length = min(steps, 4_000_000 // cloud.size)
    paths = quietly(system, cloud, steps=length, burn_in=BURN_IN, noise=noise, seed=seed)
    check_collapse(system, noise, cloud, paths)
    spec |= scene_of(system, cloud, paths, window, axes)
    shades = matplotlib.colormaps["inferno"]

    def draw(figure: Figure) -> None:
        x, y = np.nan_to_num(in_view(spec, system, paths), nan=np.finfo(float).max)
        counts = np.histogram2d(x, y, bins=320, range=spec["window"])[0].T
        ax, most = _plane(figure, spec), max(counts.max(), 2)
        ax.set(facecolor="black", title=f"{len(cloud):,} orbits, {length:,} steps each")
        place: dict[str, Any] = {"origin": "lower", "extent": np.ravel(spec["window"])}
        norm = LogNorm(most**-0.27, most)  # as in the script, one visit is dim but not black
        image = ax.imshow(np.ma.masked_equal(counts, 0), shades, norm, aspect="auto", **place)
        colour_bar(ax, image, "visits")

    spec |= {"starts": packed(cloud), "burnIn": BURN_IN, "steps": steps}
    spec["shades"] = packed(shades(np.arange(256), bytes=True), "u1")
    return assemble(system, spec, ("density",), draw, alt or f"The density of orbits of {system}")


def ftle(
    system: Map,
    starts: ArrayLike | AnchorClouds | Basins | None = None,
    *,
    noise: Noise | None = None,
    sliders: Sliders = None,
    seed: int = 0,
    alt: str | None = None,
) -> LiveFigure:
    """Show the histogram of the leading finite-time exponent, as the horizon goes from 10 to 5,000.

    Given anchor clouds or basins as `starts`, it shows one histogram for the orbits that start on
    each attractor. The exponent is the growth of one vector, after a burn-in of 100 steps.

    Examples
    --------
    >>> figure = live.ftle(nm.maps.henon())
    """
    spec = describe(system, noise, sliders, seed)
    count = affordable(system, 2_000)
    if isinstance(starts, AnchorClouds | Basins):
        clouds = clouds_of(starts)
        if clouds.system != system:
            raise ValueError(f"the clouds belong to {clouds.system}, not to this {system}")
        labels = range(1, len(clouds.points) + 1)
        groups = {plots.label_color(k): clouds.starts(k, count, seed=seed) for k in labels}
    else:
        groups = {NEUTRAL: cloud_of(system, starts, count, seed)}

    def draw(figure: Figure) -> None:
        panels = figure.subplots(1, 2, sharex=True)
        for ax, steps in zip(panels, (20, 500), strict=True):
            for color, cloud in groups.items():
                run: dict[str, Any] = {"burn_in": BURN_IN, "noise": noise, "seed": seed}
                with warnings.catch_warnings(action="ignore"):
                    found = exponents_of(system, cloud, steps=steps, exponents=1, **run).unsorted
                if len(found := found[np.isfinite(found)]):
                    ends = found.min() - 1e-3, found.max() + 1e-3
                    ax.hist(found, 36, range=ends, color=color, alpha=0.7)
            ax.set(title=f"$T = {steps}$", xlabel="leading exponent over $T$ steps")
        panels[0].set_ylabel("orbits")

    spec |= {"burnIn": BURN_IN, "horizons": HORIZONS}
    spec["groups"] = [{"color": color, "starts": packed(cloud)} for color, cloud in groups.items()]
    alt = alt or f"The histogram of the finite-time exponent of {system} narrows as T grows"
    return assemble(system, spec, ("ftle",), draw, alt)


def _plane(figure: Figure, scene: dict[str, Any]) -> Axes:
    ax = figure.subplots()
    ax.set(xlim=scene["window"][0], ylim=scene["window"][1], box_aspect=1)
    name_axes(ax, scene["names"])
    return ax
