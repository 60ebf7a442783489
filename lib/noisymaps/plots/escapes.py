"""Graphs of escape times, and of warnings that an escape is near."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from noisymaps.plots.style import PAPER, THEORY, in_thousandths
from noisymaps.tipping.escape import EscapeRate

# The data of a noise axis are in thousandths. Its ticks give the levels themselves.
UNIT = 1e-3
SIGMA_LABEL = r"noise $\sigma$"


def mean_times(ax: Axes, rates: Mapping[float, EscapeRate], **style: Any) -> None:
    """Plot the mean escape time, with its 95% interval, at each noise level that saw an escape."""
    seen = {sigma: result for sigma, result in rates.items() if result.rate}
    times = np.array([result.mean_time for result in seen.values()])
    longest, shortest = 1 / np.reshape([result.interval for result in seen.values()], (-1, 2)).T
    errors = [times - shortest, longest - times]
    style.setdefault("fmt", "o")
    ax.errorbar(np.array(list(seen)) / UNIT, times, errors, **style)
    ax.set(xlabel=SIGMA_LABEL, ylabel="mean escape time (steps)", yscale="log")
    in_thousandths(ax.xaxis)


def mark_noise(ax: Axes, sigma: float, text: str, *, side: str = "right") -> None:
    """Mark a noise level from the paper with a vertical line, named on one `side` at the top."""
    ax.axvline(sigma / UNIT, color=PAPER, linestyle="--", linewidth=1.2)
    ax.annotate(
        text,
        (sigma / UNIT, 0.99),
        xycoords=ax.get_xaxis_transform(),
        xytext=(4 if side == "right" else -4, 0),
        textcoords="offset points",
        ha="left" if side == "right" else "right",
        va="top",
        fontsize=9,
    )


def mark_time(ax: Axes, steps: float, text: str) -> None:
    """Mark a number of steps with a horizontal line, named at its right end."""
    ax.axhline(steps, color="0.45", linestyle=":", linewidth=1)
    ax.text(1, 1.3 * steps, text, transform=ax.get_yaxis_transform(), ha="right", fontsize=9)


def survival_curve(ax: Axes, result: EscapeRate, **style: Any) -> None:
    """Plot the share of walkers still waiting, and dashed, the law that a constant rate gives."""
    steps = np.linspace(0, result.times.max(), 400)
    ax.plot(steps, result.survival(steps), drawstyle="steps-post", **style)
    ax.plot(steps, 1 - result.risk(steps), "--", color=THEORY, linewidth=0.8)
    ax.set(xlabel="steps", ylabel="share not yet escaped", yscale="log")
