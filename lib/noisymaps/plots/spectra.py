"""Lyapunov exponents and dimensions against the noise, with their intervals."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from noisymaps import checks
from noisymaps.lyapunov.dimension import SpectrumStatistics
from noisymaps.plots.style import in_thousandths

__all__ = ["against_noise", "band"]

_AXIS_LABELS = {"first": r"$\lambda_1$", "second": r"$\lambda_2$", "dimension": r"$D_\mathrm{KY}$"}


def band(
    ax: Axes,
    sigmas: ArrayLike,
    values: ArrayLike,
    half_widths: ArrayLike,
    *,
    color: str,
    label: str | None = None,
    style: str = "-",
) -> None:
    """Draw values against the noise, in thousandths, inside a band of ± `half_widths`."""
    x, y, half = 1e3 * np.asarray(sigmas), np.asarray(values), np.asarray(half_widths)
    ax.fill_between(x, y - half, y + half, color=color, alpha=0.3, linewidth=0)
    ax.plot(x, y, style, color=color, label=label, linewidth=1.2)
    ax.set_xlabel(r"noise $\sigma$")
    in_thousandths(ax.xaxis)


def against_noise(
    ax: Axes,
    sigmas: ArrayLike,
    statistics: Sequence[SpectrumStatistics | None],
    quantity: str,
    *,
    color: str,
    label: str | None = None,
    style: str = "-",
) -> None:
    """Draw one quantity of a noise sweep, with its 95% band.

    Parameters
    ----------
    statistics
        One for each of `sigmas`. None leaves a gap.
    quantity
        The ``"first"`` or ``"second"`` exponent, or the Kaplan-Yorke ``"dimension"``.
    """
    checks.choice("quantity", quantity, tuple(_AXIS_LABELS))

    def interval(level: SpectrumStatistics | None) -> tuple[float, float]:
        if level is None:
            return np.nan, np.nan
        if quantity == "dimension":
            return level.dimension, level.dimension_half_width
        k = 0 if quantity == "first" else 1
        return level.mean[k], level.half_width[k]

    values, half_widths = np.transpose([interval(level) for level in statistics])
    band(ax, sigmas, values, half_widths, color=color, label=label, style=style)
    ax.set_ylabel(_AXIS_LABELS[quantity])
