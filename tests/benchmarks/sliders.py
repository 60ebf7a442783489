"""How soon each live figure answers a slider in Chromium, and how often it then draws."""

import shutil
import tempfile
from pathlib import Path

import numpy as np

import noisymaps as nm
from noisymaps import live

HEADINGS = ["Figure", "Answer, median", "Answer, worst", "Frames a second"]
# A move is answered when a frame that was asked for after it has been drawn.
MEASURE = """async (root, moves) => {
    const frame = () => new Promise((done) => root.addEventListener("frame", done, {once: true}));
    const searching = () => /^(Searching|Computing)/.test(root.page.status.textContent);
    const slider = root.querySelector("input[type=range]"), waits = [];
    let [frames, seconds] = [0, 0];
    for (let k = 0; k < moves; k++) {
        slider.value = +slider.min + (slider.max - slider.min) * ((0.3 + 0.618 * k) % 1);
        const [start, stale] = [performance.now(), root.page.waiting];
        slider.dispatchEvent(new Event("input"));
        if (stale) await frame();
        do await frame(); while (searching());
        waits.push(performance.now() - start);
        const from = performance.now();
        while (performance.now() - from < 300 && !root.page.frame.done) {
            await frame();
            frames++;
        }
        seconds += (performance.now() - from) / 1000;
    }
    return [waits, frames && frames / seconds];
}"""


def figures():
    system, noise = nm.maps.domenicali(), nm.Uniform(0.006)
    basins = nm.basins(system, [(0, 0), (1.5, 1)], window=((-4.5, 4.5),) * 2, grid=50)
    yield "orbits", live.orbits(system, basins.seeds)
    yield "density", live.density(system, basins.seeds, noise=noise)
    yield "ftle", live.ftle(system, basins, noise=noise)
    yield "basins", live.basins(basins)
    yield "random_basins", live.random_basins(basins, noise=noise)
    yield "tipping", live.tipping(basins, origin=2, noise=noise)
    yield "game", live.game(nm.certify_critical_noise(basins, origin=2, rtol=0.1), basins)


def rows(rounds):
    from playwright.sync_api import sync_playwright

    made = list(figures())
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for name, figure in made:
            figure.save(page := Path(folder, f"{name}.html"))
            with browser.new_page(viewport={"width": 1366, "height": 768}) as tab:
                tab.goto(page.as_uri())
                waits, rate = tab.locator(".nm-running").evaluate(MEASURE, 4 * rounds)
            times = (f"{wait:.0f} ms" for wait in (np.median(waits), max(waits)))
            yield f"`live.{name}`", *times, f"{rate:.0f}" if rate else "on request"
