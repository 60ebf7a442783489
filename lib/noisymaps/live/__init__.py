"""Figures that compute in the browser, from a map's recorded program.

Each is plain HTML, so it runs in a notebook, on a site or from a file, with no Python behind it.
Where scripts do not run, and in print, it shows a still that the kernels computed. They need
the ``plots`` extra.
"""

from .attractors import basins, game, random_basins, tipping
from .ensembles import density, ftle, orbits
from .figure import LiveFigure
from .source import javascript

__all__ = [
    "LiveFigure",
    "basins",
    "density",
    "ftle",
    "game",
    "javascript",
    "orbits",
    "random_basins",
    "tipping",
]
