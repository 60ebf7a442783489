"""The live figures' arithmetic, run in Chromium and held to the Python kernels."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import noisymaps as nm
from examples import cloud
from noisymaps import live
from noisymaps.live.figure import script
from noisymaps.live.settings import describe
from programs import EVERY_ROW, random_function

PAPER = nm.maps.domenicali()
PLANE = ((-4.5, 4.5), (-4.5, 4.5))
FINISH = "const job = new Figure(spec); while (job.time < job.rest) job.work();"


@pytest.fixture(scope="module")
def basins():
    return nm.basins(PAPER, [(0, 0), (1.5, 1)], window=PLANE, grid=50)


def with_map(tab, system, code, given=None, noise=None):
    source = script(system, describe(system, noise, {}, seed=1), ())
    return np.array(tab.evaluate(f"(given) => {{ {source}\n{code} }}", given), float)


def with_figure(tab, figure, code):
    source = figure.html.partition('"use strict";')[2].partition("start(program, Figure, view);\n}")
    return tab.evaluate(f"() => {{ {source[0]}\n{code} }}")


def assert_same_run(tab, system, starts, steps, tolerance):
    ends = with_map(
        tab,
        system,
        f"""const orbits = new Ensemble(given, spec).carryVectors();
        while (orbits.time < {steps}) orbits.advance();
        return [...orbits.state, ...orbits.growth];""",
        starts.ravel().tolist(),
    )
    tangent = np.cos(1 + 2 * np.arange(system.dim))
    kernel = nm.ftle(system, starts, steps=steps, exponents=1, tangent=tangent)
    assert_allclose(ends[: starts.size], kernel.final.ravel(), rtol=tolerance, atol=tolerance)
    assert_allclose(ends[starts.size :] / steps, kernel.exponents[:, 0], atol=100 * tolerance)


def test_every_operation_and_its_slope(tab):
    assert_same_run(tab, EVERY_ROW, cloud(200, EVERY_ROW.dim, size=3), 1, 1e-12)


@pytest.mark.parametrize("seed", range(2))
def test_a_random_program(tab, seed):
    system = nm.Map(random_function(seed, length=25), a=0.3)
    assert_same_run(tab, system, cloud(60, size=2), 1, 1e-12)


def test_the_operations_that_are_written_by_hand(tab):
    x = np.concatenate([np.linspace(-6, 26, 641), [-2.5, -0.5, 0.5, 1.5, 1e-30, np.inf, -np.inf]])
    code = "return given.map((x) => [erf(x), erfc(x), rint(x), remainder(x, -0.75), power(1, x)]);"
    with np.errstate(invalid="ignore"):
        exact = [special.erf(x), special.erfc(x), np.rint(x), x % -0.75, 1**x]
    assert_allclose(with_map(tab, PAPER, code, x.tolist()).T, exact, rtol=2e-13)


def rotor(angle, speed, t, k):
    return angle + speed, speed + k * np.sin(angle + speed) * np.cos(t)


@pytest.mark.parametrize(
    "system",
    [
        PAPER,
        nm.maps.ikeda(),
        nm.Map(rotor, angle=nm.Periodic(2 * np.pi), t=nm.Time(), k=1.3),
        nm.Map(lambda z, c: z * z / (1 + abs(z)) + c, z=nm.Complex(), c=-0.4 + 0.6j),
    ],
    ids=["paper", "ikeda", "circle and time", "complex"],
)
def test_ten_steps_and_their_exponent(tab, system):
    assert_same_run(tab, system, cloud(50, size=1), 10, 1e-9)


def test_offsets_go_where_the_kernels_put_them(tab):
    offsets, on = np.random.default_rng(0).uniform(-0.1, 0.1, (12, 3)), ["b", "x", "a"]
    code = """const orbit = new Ensemble([0.3, 0.4], {...spec, noise: [{targets: [3, 0, 2]}]});
    return given.map((row) => {
        orbit.sources.forEach((source, k) => source.offsets.fill(row[k]));
        orbit.advance();
        return [...orbit.state];
    });"""
    kernel = nm.orbits(PAPER, (0.3, 0.4), steps=12, noise=nm.Recorded(offsets, on=on))[0, 1:]
    assert_allclose(with_map(tab, PAPER, code, offsets.tolist()), kernel, atol=1e-11)


@pytest.mark.parametrize(
    "noise",
    [
        nm.Uniform(0.3),
        nm.Gaussian(0.3, on="state"),
        nm.AR1(0.3, alpha=-0.8),
        nm.Discrete([-1, 0.5, 2], p=[0.2, 0.7, 0.1], sigma=0.5),
        nm.Distribution(stats.laplace(scale=0.1), on="x"),
        nm.Uniform(0.3) + nm.Gaussian(0.1, on="c"),
    ],
    ids=lambda noise: type(noise).__name__,
)
def test_a_noise_has_the_kernels_law(tab, noise):
    system, count = nm.Map(lambda x, y, c: (c + 0 * x, x + 0 * y), c=1.0), 20_000
    code = f"""const orbits = new Ensemble(new Float64Array({2 * count}), spec);
    orbits.advance();
    orbits.advance();
    return [...orbits.state];"""
    ours = with_map(tab, system, code, noise=noise).reshape(-1, 2)
    kernel = nm.orbits(system, np.zeros((count, 2)), steps=2, noise=noise)[:, -1]
    for mix in ([1, 0], [0, 1], [1, 1]):  # the sum tests the memory between two steps
        assert stats.ks_2samp(ours @ mix, kernel @ mix).pvalue > 1e-5


def test_a_shared_noise_is_one_path(tab):
    code = """const orbits = new Ensemble(given, spec);
    while (orbits.time < 5) orbits.advance();
    return [...orbits.state];"""
    ends = with_map(tab, PAPER, code, [0.1, 0.2] * 3, nm.Uniform(0.1, shared=True)).reshape(3, 2)
    assert (ends == ends[0]).all()
    assert np.abs(ends[0] - nm.orbits(PAPER, (0.1, 0.2), steps=5)[0, -1]).max() > 1e-6


def test_the_count_of_tipped_orbits_follows_the_escape_rate(tab, basins):
    noise = nm.Uniform(0.007)
    rate = nm.escape_rate(basins, origin=2, noise=noise, method="direct", steps=10_000)
    figure = live.tipping(basins, origin=2, noise=noise, rates={0.007: rate}, steps=4_000)
    tipped, drawn = with_figure(tab, figure, FINISH + "return [job.tipped, rateAt(spec.noise)];")
    risk = rate.risk(4_000)
    error = np.hypot(np.sqrt(risk * (1 - risk) / 1_000), risk / np.sqrt(rate.escapes))
    assert drawn == rate.rate
    assert abs(tipped / 1_000 - risk) < 4.5 * error


def test_no_rate_is_made_up_beyond_those_given(tab, basins):
    rates = {0.003: 1e-12, 0.005: 1e-6, 0.007: 1e-4}
    figure = live.tipping(basins, origin=2, noise=nm.Uniform(0.005), rates=rates, steps=100)
    code = "return [1, 5, 6, 8].map((k) => rateAt([{...spec.noise[0], sigma: k / 1000}]));"
    below, given, between, above = with_figure(tab, figure, code)
    assert below == 0 and given == pytest.approx(1e-6) and 1e-6 < between < 1e-4 and np.isnan(above)


def test_random_basins_switch_as_often_as_the_kernels(tab, basins):
    noise = nm.Uniform(0.01)
    figure = live.random_basins(basins, noise=noise, steps=500)
    homes, fates = np.array(
        with_figure(tab, figure, FINISH + "return [[...job.homes], [...job.fates]];")
    )
    fine = nm.basins(PAPER, basins.clouds, window=PLANE, grid=200)
    switched = nm.random_basins(fine, noise=noise, steps=500, recheck_steps=1).switched
    for label in (1, 2):
        ours, kernel = fates[homes == label] > 0, switched[fine.labels == label]
        error = kernel.std() * np.sqrt(1 / len(ours) + 1 / len(kernel))
        assert abs(ours.mean() - kernel.mean()) < 4.5 * error


def test_the_density_is_the_kernels(tab):
    system, window, noise = nm.maps.henon(), ((-1.5, 1.5), (-1.6, 1.4)), nm.Uniform(0.005)
    figure = live.density(system, (0, 0), noise=noise, window=window, steps=200)
    rows = np.reshape(with_figure(tab, figure, FINISH + "return [...job.counts];"), (8, 40, 8, 40))
    run = {"steps": 200, "burn_in": 100, "window": window, "bins": 8, "noise": noise}
    kernel = nm.density(system, np.zeros((2_000, 2)), **run).counts
    # Steps of one orbit are correlated, so allow each visit the variance of ten.
    assert (abs(rows.sum(axis=(1, 3))[::-1].T - kernel) <= 4.5 * np.sqrt(20 * kernel + 20)).all()


def test_the_exponents_have_the_kernels_mean_and_spread(tab, basins):
    noise = nm.Uniform(0.001)
    code = "const job = new Figure(spec); while (job.time < 200) job.work(); return job.summaries;"
    at_100 = with_figure(tab, live.ftle(PAPER, basins, noise=noise), code)[-1]
    for label, ours in enumerate(at_100, 1):
        starts = basins.clouds.starts(label, 20_000, seed=5)
        kernel = nm.ftle(PAPER, starts, steps=100, burn_in=100, noise=noise).unsorted[:, 0]
        assert abs(ours["mean"] - kernel.mean()) < 4.5 * kernel.std() * np.sqrt(1.1 / 2_000)
        spread = np.std((kernel - kernel.mean()) ** 2) * np.sqrt(1.1 / 2_000)
        assert abs(ours["sd"] ** 2 - kernel.var()) < 4.5 * spread


def found_at(tab, figure, *parameters):
    code = f"spec.parameters = {list(parameters)}; {FINISH} return [[...job.labels], job.attractors"
    labels, found = with_figure(
        tab, figure, code + ".map((a) => ({...a, points: [...a.points]}))];"
    )
    return np.reshape(labels, (256, 256))[::-1].T, sorted(found, key=lambda each: each["label"])


@pytest.mark.parametrize(("a", "periods"), [(2.2, [None, None]), (2.1, [4, 3])])
def test_basins_are_the_kernels_and_keep_their_colours(tab, basins, a, periods):
    labels, found = found_at(tab, live.basins(basins), a, -0.36)
    centres = np.multiply(PLANE, 255 / 256)
    seeds = [each["points"][:2] for each in found]
    kernel = nm.basins(PAPER.replace(a=a), seeds, window=centres, grid=256)
    assert np.mean(labels != kernel.labels) < 0.002
    assert [each["period"] for each in found] == periods
    exponents = nm.ftle(kernel.system, kernel.seeds, steps=500_000, burn_in=1_000).exponents[:, 0]
    assert_allclose([each["exponent"] for each in found], exponents, atol=0.005)


def test_shares_come_from_whole_passes(tab, basins):
    code = """const [job, totals] = [new Figure(spec), new Set()];
    for (; job.time < job.end; job.work()) totals.add(job.frame().tally.reduce((a, b) => a + b));
    return [...totals];"""
    assert with_figure(tab, live.basins(basins), code) == [0, 16**2, 32**2, 64**2, 128**2]


def test_what_is_no_attractor_is_not_called_one(tab, basins):
    past_the_crisis = found_at(tab, live.basins(basins), 2.23, -0.36)[1]
    assert [each["label"] for each in past_the_crisis] == [1]
    henon = live.basins(nm.maps.henon(), window=((-2, 2), (-2, 2)))
    labels, found = found_at(tab, henon, 0.2, -1)  # it keeps areas
    assert found == [] and set(labels.ravel()) == {0, 255}
    drifting = live.basins(nm.Map(lambda x, y, c: (c * x + 1, y / 2), c=0.5), window=PLANE)
    assert found_at(tab, drifting, 1)[1] == []


def test_the_game_is_won_by_the_witness_and_not_by_waiting(tab, basins):
    proof = nm.certify_critical_noise(basins, origin=1, rtol=0.2)
    code = """const [idle, pushed] = [new Figure(spec), new Figure(spec)];
    for (let t = 0; t < 200; t++) idle.push([0, 0]);
    pushed.witness();
    while (pushed.time < pushed.end) pushed.work();
    return [idle.frame().fate, pushed.frame().fate, pushed.path.slice(0, 6)];"""
    idle, pushed, path = with_figure(tab, live.game(proof, basins), code)
    noise = nm.Recorded(proof.witness_offsets, on=proof.offset_names)
    assert (idle, pushed) == (1, 2)
    assert_allclose(
        path, nm.orbits(PAPER, proof.witness_start, steps=5, noise=noise)[0], atol=1e-12
    )
