"""The explorers as ipywidgets."""

import pytest

from noisymaps import widgets


def test_a_live_explorer_starts_drawn_and_redraws():
    explorer = widgets.ftle_histogram()
    slider, image = explorer.widget().children
    assert bytes(image.value) == explorer.picture(200)
    slider.value = 10
    assert bytes(image.value) == explorer.picture(10) != explorer.picture(200)


@pytest.mark.parametrize(
    ("name", "first", "second"),
    [
        ("attractors", (2.2, -0.36), (2.0, -0.36)),
        ("density", (0.0,), (0.006,)),
        ("random_basins", (0.0,), (0.006,)),
    ],
)
def test_an_explorer_follows_its_sliders(name, first, second):
    explorer = getattr(widgets, name)()
    assert explorer.picture(*first) != explorer.picture(*second)


def test_bad_input_is_named(monkeypatch):
    with pytest.raises(TypeError, match=r"one value for each of \(a, b\); got 1"):
        widgets.attractors().picture(2.2)
    monkeypatch.setenv("NOISYMAPS_WIDGETS", "still")
    with pytest.raises(ValueError, match="NOISYMAPS_WIDGETS"):
        widgets.attractors()._ipython_display_()
