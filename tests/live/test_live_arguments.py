"""What a live figure accepts and refuses. tests/book runs its script in a browser."""

import base64
import json
import re

import numpy as np
import pytest

import noisymaps as nm
from noisymaps import live

HENON, SQUARE = nm.maps.henon(), ((-2, 2), (-2, 2))


def spec_of(figure):
    return json.loads(re.search(r"const spec = (.*);", figure.html)[1])


@pytest.fixture(scope="module")
def basins():
    return nm.basins(HENON, (0, 0), window=SQUARE, grid=8)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_the_default_window_holds_the_attractor_in_any_units(unit):
    system = nm.Map(lambda x, y, a: (unit - a * x * x / unit + 0.3 * y, x), a=1.4)
    for low, high in spec_of(live.orbits(system, (0, 0)))["window"]:
        assert -2 < low / unit < -1.29 and 1.28 < high / unit < 2


@pytest.mark.parametrize("starts", [0.3, None])
def test_starts_stay_in_the_domain_when_the_opening_orbits_come_to_rest(starts):
    spec = spec_of(live.orbits(nm.maps.logistic(0.9), starts, sliders={"r": (0, 4)}))
    cloud = np.frombuffer(base64.b64decode(spec["starts"]))
    assert 0 < cloud.min() < cloud.max() < 1 and len(np.unique(cloud)) == len(cloud)
    (low, high), _ = spec["window"]
    assert -0.2 < low < 0 and 0.1 < high < 1


def test_a_collapse_by_rounding_is_reported():
    tent = nm.Map(lambda x, r: r * min(x, 1 - x), r=2.0)
    with pytest.warns(RuntimeWarning, match="false picture"):
        (low, high), _ = spec_of(live.density(tent, steps=10))["window"]
    assert -0.2 < low < 0 and 1 < high < 1.2


def test_one_coordinate_is_drawn_against_the_next():
    spec = spec_of(live.density(nm.maps.logistic(), steps=10))
    assert spec["names"] == ["x", "next x"] and spec["plane"] == [0, 0]


def test_a_parameter_called_sigma_is_told_from_the_noise():
    system = nm.Map(lambda x, sigma: sigma * np.sin(x), sigma=2.5)
    sliders = {"sigma": (2, 3), "noise.sigma": (0, 0.1)}
    spec = spec_of(live.orbits(system, noise=nm.Uniform(0.01), sliders=sliders))
    assert [each["of"] for each in spec["sliders"]] == ["parameter", "sigma"]


def test_the_same_call_gives_the_same_page():
    assert live.orbits(HENON).html == live.orbits(HENON).html != live.orbits(HENON, seed=1).html


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sliders": {"c": (0, 1)}}, r"cannot move 'c'; choose from \(a, b\), or give a noise"),
        ({"sliders": {"a": (2, 1)}}, "low < high"),
        ({"sliders": {"a": (0, 1)}}, "must include the value at which it opens, 1.4"),
        ({"sliders": ["a"]}, "dictionary of ranges"),
        ({"sliders": {"sigma": (-1, 1)}, "noise": nm.Uniform(0.1)}, "below 0"),
        ({"sliders": {"alpha": (0, 1)}, "noise": nm.AR1(0.1, alpha=0.5)}, "strictly between"),
        ({"noise": nm.Recorded([0.0], on="a")}, "cannot be Recorded"),
        ({"noise": nm.Uniform([0.1, 0.2])}, "a live figure"),
        ({"starts": (50, 50)}, "diverges"),
        ({"axes": ("x", "z")}, "'z'"),
        ({"window": (0, 1)}, "window"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        live.orbits(HENON, **options)


def test_figures_of_basins_name_what_they_need(basins, tmp_path):
    run = {"origin": 1, "noise": nm.Uniform(0.01)}
    with pytest.raises(ValueError, match="the basins are those of the map's own parameters"):
        live.tipping(basins, sliders={"a": (1, 2)}, **run)
    with pytest.raises(ValueError, match="chances per step"):
        live.tipping(basins, rates={0.01: 30_000}, **run)
    with pytest.raises(ValueError, match="two coordinates"):
        live.basins(nm.maps.logistic(), window=(0, 1))
    with pytest.raises(TypeError, match="needs a window"):
        live.basins(HENON)
    with pytest.raises(ValueError, match="must end in .html"):
        live.basins(basins).save(tmp_path / "figure.png")
