"""One look for every figure: the style sheet, the colours and the page width."""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

try:
    import matplotlib.pyplot as plt
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "noisymaps.plots needs matplotlib; install the 'plots' extra, or `pip install matplotlib`"
    ) from error
from matplotlib.colors import BoundaryNorm, ListedColormap, to_hex, to_rgba_array
from matplotlib.figure import Figure

# The hues are those of Okabe and Ito's palette for colour-blind readers.
CENTRAL = "#0072B2"  #: The central attractor and its basin (label 1): blue.
OUTER = "#E69F00"  #: The outer attractor and its basin (label 2): orange.
PAPER = "#CC79A7"  #: A value that the paper reports: reddish purple.
THEORY = "#000000"  #: An exact value or a predicted curve: black.
UNDECIDED = "#BBBBBB"  #: A point that reached no attractor (label 0): grey.
SWITCHED = "#FFFFFF"  #: A point that changed basin, drawn over the basins: white, as in the paper.

_ATTRACTORS = (CENTRAL, OUTER, "#009E73", "#56B4E9", "#D55E00", "#F0E442")


def use_style() -> None:
    """Apply the book's style sheet to all later figures.

    Examples
    --------
    >>> plots.use_style()
    """
    plt.style.use(Path(__file__).with_name("book.mplstyle"))


def figure(
    rows: int = 1, columns: int = 1, *, height: float | None = None, **options: Any
) -> tuple[Figure, Any]:
    """Return a figure as wide as the page, and its axes, in the book's style.

    All figures have one width, so that their lettering has one size on the page.

    Parameters
    ----------
    rows, columns : int
        The grid of panels.
    height : float, optional
        In inches. The default suits graphs; two square panels side by side want about 3.7.
    **options
        Passed to ``matplotlib.pyplot.subplots``: ``sharex``, ``width_ratios`` and so on.

    Examples
    --------
    >>> fig, (left, right) = plots.figure(1, 2, height=3)
    """
    use_style()
    width = plt.rcParams["figure.figsize"][0]
    if height is None:
        height = 0.8 + 2.4 * rows
    return plt.subplots(rows, columns, figsize=(width, height), **options)


def in_thousandths(axis: Any) -> None:
    """Tick an axis, whose data are noise levels in thousandths, with the levels themselves."""
    axis.set_major_formatter(lambda value, _: f"{value / 1e3:g}")


def label_color(label: int) -> str:
    """Return the colour of a basin label: 0 is undecided, 1 central, 2 outer.

    The first six attractors get colours for colour-blind readers. Each later one gets the colour
    least like all before it, up to the 256th, and then they repeat.

    Examples
    --------
    >>> plots.label_color(1) == plots.CENTRAL
    True
    """
    if label < 0:
        raise ValueError(f"label must be 0 (undecided) or an attractor's number; got {label}")
    if label <= len(_ATTRACTORS):
        return (UNDECIDED, *_ATTRACTORS)[label]
    return _palette()[(int(label) - 1) % len(_palette())]


@cache
def _palette() -> tuple[str, ...]:
    """Extend the attractors' colours, each time by the one that is farthest from those in use."""
    grid = np.indices((16, 16, 16)).reshape(3, -1).T / 15
    # Greys, and colours near black or white, would pass for undecided, diverged or switched points.
    grid = grid[(np.ptp(grid, axis=1) > 0.25) & (grid.max(axis=1) > 0.45)]
    looks = _appearance(grid)
    used = _appearance(to_rgba_array([*_ATTRACTORS, UNDECIDED, THEORY, SWITCHED])[:, :3])
    gaps = np.linalg.norm(looks - used[:, np.newaxis], axis=-1).min(axis=0)
    colors = list(_ATTRACTORS)
    while len(colors) < 256:
        farthest = gaps.round(9).argmax()
        gaps = np.minimum(gaps, np.linalg.norm(looks - looks[farthest], axis=-1))
        colors.append(to_hex(grid[farthest]).upper())
    return tuple(colors)


def _appearance(rgb: np.ndarray) -> np.ndarray:
    """Return rough Oklab coordinates, in which distance is about what the eye sees."""
    cones = [[0.412, 0.536, 0.051], [0.212, 0.681, 0.107], [0.088, 0.282, 0.630]]
    opponents = [[0.210, 0.794, -0.004], [1.978, -2.429, 0.451], [0.026, 0.783, -0.809]]
    return np.cbrt(rgb**2.2 @ np.transpose(cones)) @ np.transpose(opponents)


def label_colormap(attractors: int = 2) -> dict[str, Any]:
    """Return the ``cmap`` and ``norm`` that paint labels 0 to `attractors` in their colours.

    Use it as ``ax.imshow(labels.T, origin="lower", **label_colormap(2))``.

    Examples
    --------
    >>> plots.label_colormap(3)["cmap"].N
    4
    """
    colors = [label_color(label) for label in range(attractors + 1)]
    edges = [label - 0.5 for label in range(attractors + 2)]
    return {"cmap": ListedColormap(colors), "norm": BoundaryNorm(edges, len(colors))}
