"""Arrows and labels, for a figure that explains."""

from typing import Any

from matplotlib.axes import Axes

Point = tuple[float, float]


def arrow(
    ax: Axes, tail: Point, head: Point, color: str = "black", gap: float = 0, **style: Any
) -> None:
    """Draw an arrow that stops `gap` points short of both its ends."""
    look = {"arrowstyle": "-|>", "color": color, "shrinkA": gap, "shrinkB": gap}
    ax.annotate("", head, tail, arrowprops=look | style)


def note(
    ax: Axes,
    text: str,
    at: Point,
    target: Point | None = None,
    color: str = "black",
    *,
    boxed: bool = False,
) -> None:
    """Write a label, with a thin line to any `target`. A `boxed` one has a white ground."""
    words: dict[str, Any] = {"color": color, "ha": "center", "va": "center"}
    if boxed:
        words["bbox"] = {"boxstyle": "round,pad=0.2", "color": "white", "alpha": 0.9}
    if target is not None:
        words["arrowprops"] = {"arrowstyle": "-", "color": color, "lw": 0.6}
    ax.annotate(text, at if target is None else target, at, **words)
