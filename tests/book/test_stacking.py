"""The narrow copy of a figure, which a phone is offered."""

import io
from itertools import combinations

import numpy as np
import pytest
from matplotlib import pyplot as plt

from noisymaps import plots
from phone_kernel import phone_picture
from stacking import WIDTHS, CannotStack, inches, stack


@pytest.fixture(autouse=True)
def own_style():
    with plt.rc_context():
        yield
    plt.close("all")


def picture(figure):
    file = io.BytesIO()
    figure.savefig(file, format="png", bbox_inches="tight")
    return file.getvalue()


def stacked(figure):
    picture(figure)
    return stack(figure)


def crowded_figure():
    figure, axes = plots.figure(2, 2, sharex=True, sharey=True)
    for number, ax in enumerate(axes.flat):
        image = ax.imshow(np.eye(4), aspect="auto")
        ax.plot([0, 3], [0, 3], label=f"the curve of panel {number}")
        ax.set_title(f"panel {number}")
        ax.set(xlabel="across", ylabel="up")
        ax.label_outer()
    axes[0, 0].inset_axes((0.6, 0.6, 0.3, 0.3))
    axes[0, 1].twinx().set_ylabel("twin")
    figure.colorbar(image, ax=axes, label="shade")
    figure.legend(loc="outside upper center", ncols=4)
    return figure


def test_panels_stack_in_reading_order_and_nothing_overlaps_or_is_cut():
    figure, box, rearranged = stacked(crowded_figure())
    panels = [ax for ax in figure.axes if ax.get_title()]
    (bar,) = [ax for ax in figure.axes if ax.get_xlabel() == "shade"]
    boxes = [inches(part) for part in [*figure.legends, *panels, bar]]
    assert rearranged and box.width == pytest.approx(WIDTHS[0], rel=0.05)
    assert [b.y0 for b in boxes] == sorted((b.y0 for b in boxes), reverse=True)
    assert not any(a.overlaps(b) for a, b in combinations([*boxes, *map(inches, figure.texts)], 2))
    assert all(box.padded(0.01).contains(*corner) for b in boxes for corner in b.corners())
    places = [text.get_text() for text in figure.texts]
    assert places == ["TOP LEFT", "TOP RIGHT", "BOTTOM LEFT", "BOTTOM RIGHT"]


def test_labels_come_back_and_twins_and_insets_follow():
    figure, _, _ = stacked(crowded_figure())
    panels = [ax for ax in figure.axes if ax.get_title()]
    for ax in panels:
        assert (ax.get_xlabel(), ax.get_ylabel()) == ("across", "up")
        assert ax.get_xticklabels() and ax.get_yticklabels()
    (twin,) = [ax for ax in figure.axes if ax.get_ylabel() == "twin"]
    assert twin.bbox.bounds == pytest.approx(panels[1].bbox.bounds)
    inset = inches(panels[0].child_axes[0])
    assert all(inches(panels[0]).contains(*corner) for corner in inset.corners())


def test_the_wide_figure_is_left_as_it_was():
    wide, untouched = crowded_figure(), crowded_figure()
    assert picture(wide) == picture(untouched)
    numbers = plt.get_fignums()
    assert "png" in phone_picture(wide)
    assert picture(wide) == picture(untouched)
    assert plt.get_fignums() == numbers


def test_a_square_panel_stays_square():
    figure, axes = plots.figure(1, 3)
    for ax in axes:
        ax.imshow(np.eye(4))
    for ax in stacked(figure)[0].axes:
        assert ax.bbox.width == pytest.approx(ax.bbox.height)
        assert ax.bbox.width > axes[0].bbox.width


def test_three_dimensional_panels_stack():
    figure, axes = plots.figure(1, 2, subplot_kw={"projection": "3d"})
    for ax in axes:
        ax.plot([0, 1], [0, 1], [0, 1])
    first, second = stacked(figure)[0].axes
    assert second.bbox.y1 < first.bbox.y0


def test_a_single_panel_narrows_with_its_legend_beneath_and_its_title_wrapped():
    figure, ax = plots.figure()
    ax.plot([0, 1], label="a line")
    ax.set_title("a title of many words that has $a + b = c$ in it and runs right across the page")
    ax.legend()
    figure, box, rearranged = stacked(figure)
    (ax,) = figure.axes
    assert not rearranged and box.width == pytest.approx(WIDTHS[0], rel=0.05)
    assert ax.get_legend().get_window_extent().y1 < ax.bbox.y0
    assert "\n" in ax.get_title() and "$a + b = c$" in ax.get_title()


def test_a_single_panel_stays_wide_if_its_annotations_would_collide():
    figure, ax = plots.figure()
    for x in np.arange(0, 1, 0.125):
        ax.text(x, 0.5, "annotation")
    with pytest.raises(CannotStack, match="collide"):
        stacked(figure)


def test_a_figure_that_cannot_be_stacked_gives_the_reason():
    figure, _ = plots.figure(1, 2)
    figure.add_axes((0.4, 0.4, 0.2, 0.2))
    assert phone_picture(figure) == {"reason": "CannotStack: it has axes that are not on a grid"}
