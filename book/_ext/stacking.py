"""Lay a matplotlib figure out again for a phone, with its panels in one narrow column.

The lettering keeps its size in points while the figure narrows, so it can be read when the picture
fills a phone's screen. Lengths are in inches.
"""

import copy
from dataclasses import dataclass, field
from itertools import combinations, pairwise
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.offsetbox import HPacker, VPacker
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox

WIDTHS = (3.6, 4.4, 5.4)  # the first at which no annotations collide is taken
GAP = 0.12
EDGE = 0.04
BAR = 0.12


class CannotStack(Exception):
    """The figure has a part whose place in a column is not known."""


@dataclass
class Panel:
    """Axes with their twins, and the size at which the wide figure drew them."""

    axes: list[Axes]
    rows: range
    columns: range
    width: float
    height: float
    above: list[Axes | Legend | Text] = field(default_factory=list)
    below: list[Axes | Legend | Text] = field(default_factory=list)

    def height_at(self, width: float) -> float:
        main = self.axes[0]
        if main.name == "3d" or main.get_aspect() != "auto" or main.get_box_aspect():
            return min(width * self.height / self.width, 1.4 * width)
        return min(self.height, max(0.8 * width, self.height * width / self.width), 1.2 * width)


def inches(artist: Any) -> Bbox:
    """Return the box around `artist` and its labels."""
    figure = artist.get_figure(root=True)
    box = artist.get_tightbbox(figure.canvas.get_renderer()) or artist.get_window_extent()
    return box.transformed(figure.dpi_scale_trans.inverted())


def place(axes: Axes, *bounds: float) -> None:
    figure: Any = axes.get_figure()
    box = Bbox.from_bounds(*bounds).transformed(figure.dpi_scale_trans - figure.transFigure)
    axes.set_position(box)


def copy_of(figure: Figure) -> Figure:
    # Without its manager, the copy is not handed to pyplot, which would show it.
    manager, figure.canvas.manager = figure.canvas.manager, None
    try:
        twin = copy.deepcopy(figure)
    finally:
        figure.canvas.manager = manager
    FigureCanvasAgg(twin)
    # "none" would leave a placeholder, for which savefig draws everything twice.
    with rc_context({"figure.constrained_layout.use": False, "figure.autolayout": False}):
        twin.set_layout_engine(None)
    return twin


def panels_of(figure: Figure) -> list[Panel]:
    """Return the panels in reading order: by rows, or by columns if one spans several rows."""
    found: dict[tuple[range, range], Panel] = {}
    for axes in figure.axes:
        if hasattr(axes, "_colorbar") or not axes.get_visible():
            continue
        spec = axes.get_subplotspec()
        if spec is None:
            raise CannotStack("it has axes that are not on a grid")
        if not (axes.axison or axes.has_data() or axes.texts or axes.get_legend()):
            continue
        spec = spec.get_topmost_subplotspec()
        width, height = axes.get_position().size * figure.get_size_inches()
        key = (spec.rowspan, spec.colspan)
        panel = found.setdefault(key, Panel([], *key, width, height))
        if panel.axes and panel.axes[0].get_position(True).bounds != axes.get_position(True).bounds:
            raise CannotStack("it has a grid within a grid")
        panel.axes.append(axes)
    if not found:
        raise CannotStack("it has no axes")
    if any(len(rows) > 1 for rows, _ in found):
        return sorted(found.values(), key=lambda panel: (panel.columns.start, panel.rows.start))
    return sorted(found.values(), key=lambda panel: (panel.rows.start, panel.columns.start))


def name_places(figure: Figure, panels: list[Panel]) -> None:
    """Write over each panel where the wide figure has it, which is how a caption names it."""

    def word(span: range, count: int, first: str, last: str, noun: str) -> str:
        if len(span) == count:
            return ""
        if span.start == 0 or span.stop == count:
            return first if span.start == 0 else last
        return "middle" if count == 3 else f"{noun} {span.start + 1}"

    rows = max(panel.rows.stop for panel in panels)
    columns = max(panel.columns.stop for panel in panels)
    for panel in panels:
        row = word(panel.rows, rows, "top", "bottom", "row")
        column = word(panel.columns, columns, "left", "right", "panel")
        text = f"{row} {column}".strip().upper()
        panel.above.insert(0, figure.text(0, 0, text, size=8, color="#666666", weight="bold"))


def restore_labels(panels: list[Panel]) -> None:
    """Give each panel the numbers and the labels that it left to a neighbour."""
    for panel in panels:
        axes = panel.axes[0]
        for name, side, span in (("x", "labelbottom", "columns"), ("y", "labelleft", "rows")):
            own = getattr(axes, f"{name}axis")
            shared = getattr(axes, f"get_shared_{name}_axes")()
            in_line = sorted(panels, key=lambda p: getattr(p, span) != getattr(panel, span))
            for other in (p.axes[0] for p in in_line):
                theirs = getattr(other, f"{name}axis")
                same_picture = axes.get_aspect() == other.get_aspect() != "auto" and (
                    list(own.get_view_interval()) == list(theirs.get_view_interval())
                )
                if not (shared.joined(axes, other) or same_picture):
                    continue
                if theirs.get_tick_params().get(side):
                    own.set_tick_params(**{side: True})
                if not own.get_label_text():
                    own.set_label_text(theirs.get_label_text())
                    own.label.set_visible(True)


def move_colour_bars(figure: Figure, panels: list[Panel]) -> None:
    """Draw each colour bar again, lying under the last panel that it serves."""
    for axes in [axes for axes in figure.axes if hasattr(axes, "_colorbar")]:
        old = axes._colorbar  # type: ignore[attr-defined]
        parents = getattr(axes, "_colorbar_info", {}).get("parents", [old.mappable.axes])
        served = [panel for panel in panels if set(panel.axes) & set(parents)] or panels
        new = figure.colorbar(
            old.mappable,
            cax=figure.add_axes((0, 0, 1, 0.1)),
            orientation="horizontal",
            extend=old.extend,
            ticks=old.locator,
            format=old.formatter,
            label=axes.get_xlabel() or axes.get_ylabel() or axes.get_title(),
        )
        axes.set_visible(False)
        served[-1].below.append(new.ax)


def narrow_legend(legend: Legend, width: float) -> None:
    """Give `legend` the most columns, up to three, that fit in `width`."""
    # A legend packs its entries once, when it is made, so set_ncols would come too late.
    columns = legend.findobj(HPacker)[-1].get_children()
    entries = [entry for column in columns for entry in column.get_children()]
    for count in (3, 2, 1):
        rows = -(-len(entries) // count)
        columns[:] = [
            VPacker(pad=0, sep=3, align="baseline", children=entries[start : start + rows])
            for start in range(0, len(entries), rows)
        ]
        if inches(legend).width <= width:
            break


def move_legends(figure: Figure, panels: list[Panel], width: float) -> None:
    """Put a figure's legend on top, and a panel's under it if it would now hide the data."""
    moved = list(figure.legends)
    panels[0].above[:0] = figure.legends
    for panel in panels:
        for axes in panel.axes:
            legend = axes.get_legend()
            if legend is None or not legend.get_texts():
                continue
            outside = inches(legend).width > panel.width
            if outside or panel.width > width - 0.2:
                panel.below.append(legend)
                moved.append(legend)
    for legend in moved:
        legend.set_in_layout(False)
        legend.set_loc("lower left")
        legend.borderaxespad = 0
        narrow_legend(legend, width - 2 * EDGE)


def move_titles(figure: Figure, panels: list[Panel]) -> None:
    """Put the figure's title on top, and hand its axis labels to the panels."""
    for text in list(figure.texts):
        words = text.get_text()
        if words == figure.get_suptitle():
            panels[0].above.insert(0, text)
        elif words in (figure.get_supxlabel(), figure.get_supylabel()):
            name = "xaxis" if words == figure.get_supxlabel() else "yaxis"
            for axis in (getattr(panel.axes[0], name) for panel in panels):
                axis.set_label_text(axis.get_label_text() or words)
            text.set_visible(False)
        else:
            raise CannotStack(f"its text {words!r} belongs to no panel")


def wrap(text: Text, width: float) -> None:
    """Break `text` at spaces outside its mathematics, so that no line is longer than `width`."""
    if not text.get_text() or not text.get_visible() or max(inches(text).size) <= width:
        return
    lines = [""]
    for word in text.get_text().split():
        text.set_text(f"{lines[-1]} {word}".strip())
        closed = text.get_text().count("$") % 2 == lines[-1].count("$") % 2 == 0
        if lines[-1] and closed and max(inches(text).size) > width:
            lines.append(word)
        else:
            lines[-1] = text.get_text()
    text.set_text("\n".join(lines))


def thin_ticks(axes: Axes) -> None:
    """Keep the numbers under `axes` apart, with fewer of them or else by slanting them."""

    def crowded() -> bool:
        low, high = sorted(axes.get_xlim())
        labels = [t for t in axes.get_xticklabels() if low <= t.get_position()[0] <= high]
        boxes = [inches(label).padded(0.02) for label in labels if label.get_text()]
        return any(a.overlaps(b) for a, b in pairwise(boxes))

    if not axes.axison or axes.name == "3d" or not crowded():
        return
    locator = axes.xaxis.get_major_locator()
    if isinstance(locator, MaxNLocator):
        locator.set_params(nbins=3)
    if crowded():
        axes.tick_params(axis="x", labelrotation=45, labelrotation_mode="xtick")


def collisions(panels: list[Panel]) -> int:
    """Count the pairs of annotations that overlap."""
    count = 0
    for panel in panels:
        texts = [t for axes in panel.axes for t in axes.texts if t.get_text() and t.get_visible()]
        # Text's own method leaves out an annotation's arrow.
        boxes = [Text.get_window_extent(text).padded(-2) for text in texts]
        count += sum(a.overlaps(b) for a, b in combinations(boxes, 2))
    return count


def size_panels(panels: list[Panel], width: float) -> tuple[float, float]:
    """Make the panels as wide as their labels allow, and return their left edge and width."""

    def resize(left: float, inner: float) -> None:
        # All before any is measured, since axes that are shared take their ticks from one of them.
        for panel in panels:
            for axes in panel.axes:
                place(axes, left, 0, inner, panel.height_at(inner))
                axes.apply_aspect()

    left, inner = 0.6, width - 0.75
    resize(left, inner)
    margins = []  # both passes count, since a smaller panel may get shorter numbers
    for _ in range(2):
        for panel in panels:
            for axes in panel.axes:
                for title in axes.get_children():
                    if isinstance(title, Text) and title not in axes.texts:
                        wrap(title, inner + 0.2)
                wrap(axes.xaxis.label, inner + 0.2)
                wrap(axes.yaxis.label, max(panel.height_at(inner) + 0.4, 1.5))
                thin_ticks(axes)
                box = inches(axes)
                margins.append((left - box.x0, box.x1 - left - inner))
        before, after = (max(0, *side) + EDGE for side in zip(*margins, strict=True))
        settled = abs(width - before - after - inner) < 0.15
        left, inner = before, max(width - before - after, 0.4 * width)
        resize(left, inner)
        if settled:
            break
    return left, inner


def pile_up(figure: Figure, panels: list[Panel], left: float, inner: float, width: float) -> Bbox:
    """Put the panels and their attendants one above another, and return the box around them."""
    top, boxes = 0.0, []
    for panel in reversed(panels):
        for part in reversed([*panel.above, panel, *panel.below]):
            if isinstance(part, Panel | Axes):
                group = part.axes if isinstance(part, Panel) else [part]
                height = part.height_at(inner) if isinstance(part, Panel) else BAR
                if isinstance(part, Axes):
                    place(part, left, 0, inner, height)
                    thin_ticks(part)
                box = Bbox.union([inches(axes) for axes in group])
                for axes in group:
                    place(axes, left, top - box.y0, inner, height)
            elif isinstance(part, Legend):
                start = (width - inches(part).width) / 2
                part.set_bbox_to_anchor((start, top), transform=figure.dpi_scale_trans)
                box = inches(part)
            else:
                part.set(transform=figure.dpi_scale_trans, x=EDGE, y=top, ha="left", va="bottom")
                wrap(part, width - 2 * EDGE)
                box = inches(part)
            boxes.append(box)
            top += box.height + EDGE
        top += GAP
    across = Bbox.union(boxes)
    return Bbox([[min(0, across.x0), -EDGE], [max(width, across.x1), top - GAP]])


def stack(wide: Figure) -> tuple[Figure, Bbox, bool]:
    """Return a narrow copy of a drawn figure, the box to save, and whether panels changed places.

    `wide` is left as it was.
    """
    if wide.subfigs or wide.images or wide.lines or wide.patches:
        raise CannotStack("it has subfigures, or a drawing that belongs to no panel")
    figure = copy_of(wide)
    panels = panels_of(figure)
    rearranged = len({panel.columns for panel in panels}) > 1
    allowed = collisions(panels)
    if rearranged:
        restore_labels(panels)
    move_titles(figure, panels)
    if rearranged:
        name_places(figure, panels)
    move_colour_bars(figure, panels)
    move_legends(figure, panels, WIDTHS[0])
    for width in WIDTHS:
        left, inner = size_panels(panels, width)
        if inner > 0.55 * width and collisions(panels) <= allowed:
            break
    else:
        if not rearranged:
            raise CannotStack("its annotations would collide")
    return figure, pile_up(figure, panels, left, inner, width), rearranged
