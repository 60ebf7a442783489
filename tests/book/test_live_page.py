"""A live figure as a reader meets it: opened from disk, with the network off."""

import pytest
from playwright.sync_api import expect

import noisymaps as nm
from noisymaps import live

PATIENCE = 120_000  # milliseconds
PIXELS = "root => root.querySelector('canvas').toDataURL()"
# Count what the page asks of its worker, over some of the screen's refreshes.
REQUESTS = """async root => {
    const refresh = async (n) => { while (n--) await new Promise(requestAnimationFrame); };
    await refresh(5);
    const {worker} = root.page, post = worker.postMessage;
    let count = 0;
    worker.postMessage = (message) => { count++; post.call(worker, message); };
    do await refresh(20); while (root.page.waiting && !count);
    worker.postMessage = post;
    return count;
}"""


@pytest.fixture(scope="module")
def cloud():
    return live.orbits(
        nm.maps.henon(), window=((-2, 2), (-1, 3)), sliders={"a": (1, 2.5)}, alt="A cloud"
    )


@pytest.fixture
def show(browser, tmp_path):
    contexts, errors = [], []

    def open_figure(figure, **options):
        figure.save(tmp_path / "figure.html")
        contexts.append(browser.new_context(offline=True, **options))
        tab = contexts[-1].new_page()
        tab.set_default_timeout(PATIENCE)
        tab.on("pageerror", lambda error: errors.append(error))
        tab.goto((tmp_path / "figure.html").as_uri())
        if options.get("java_script_enabled", True):
            tab.locator(".nm-running").wait_for()
        return tab, tab.locator(".nm-live")

    yield open_figure
    for context in contexts:
        context.close()
    assert errors == []


def says(root, text):
    expect(root.locator(".nm-status")).to_contain_text(text, timeout=PATIENCE)


def test_it_runs_only_while_it_is_seen_and_playing(show, cloud):
    tab, root = show(cloud)
    assert root.evaluate(REQUESTS) > 0
    root.evaluate("root => root.style.marginTop = '5000px'")
    assert root.evaluate(REQUESTS) == 0
    root.evaluate("root => root.style.marginTop = 0")
    assert root.evaluate(REQUESTS) > 0
    tab.get_by_role("button", name="Pause").click()
    assert root.evaluate(REQUESTS) == 0


def test_the_keyboard_moves_a_slider_and_starts_an_orbit(show, cloud):
    tab, root = show(cloud, reduced_motion="reduce")
    tab.get_by_role("application").press("ArrowUp")
    tab.keyboard.press("Enter")
    tab.wait_for_function("document.querySelector('.nm-live').page.frame.trail.length")
    x, y, *_ = root.evaluate("root => root.page.frame.trail")
    assert (x, y) == pytest.approx((0, 1.1))  # a fortieth of the way up from the middle
    tab.get_by_role("slider", name="a").press("End")
    says(root, "6,000 have diverged")


def test_a_tap_starts_an_orbit_on_a_phone(show, cloud):
    tab, root = show(cloud, has_touch=True, viewport={"width": 360, "height": 740})
    box = tab.locator(".nm-area").bounding_box()
    tab.touchscreen.tap(box["x"] + box["width"] / 4, box["y"] + box["height"] / 4)
    tab.wait_for_function("document.querySelector('.nm-live').page.frame.trail.length")
    assert root.evaluate("root => root.page.frame.trail.slice(0, 2)") == pytest.approx(
        [-1, 2], abs=0.03
    )
    assert tab.evaluate("document.documentElement.scrollWidth") <= 360


def test_with_reduced_motion_it_waits_to_be_asked(show, cloud):
    tab, root = show(cloud, reduced_motion="reduce")
    says(root, "at step 100.")
    assert root.evaluate(REQUESTS) == 0
    tab.get_by_role("button", name="Step", exact=True).click()
    says(root, "at step 101.")


def test_the_ink_follows_the_theme(show, cloud):
    tab, root = show(cloud, reduced_motion="reduce")
    light = root.evaluate(PIXELS)
    tab.emulate_media(color_scheme="dark")
    tab.wait_for_function(
        "light => document.querySelector('canvas').toDataURL() != light", arg=light
    )


def test_print_and_a_browser_without_scripts_get_the_still(show, cloud):
    tab, root = show(cloud)
    expect(root.get_by_alt_text("A cloud")).to_be_hidden()
    tab.emulate_media(media="print")
    expect(root.get_by_alt_text("A cloud")).to_be_visible()
    expect(root.locator("canvas")).to_be_hidden()
    tab, root = show(cloud, java_script_enabled=False)
    expect(root.get_by_alt_text("A cloud")).to_be_visible()


def test_names_are_text_and_never_markup_or_code(show):
    name = '</script><img src=x onerror="oops()">\n"&'
    system = nm.Map(lambda new, Math, θ: (1 - θ * new * new + 0.3 * Math, new), θ=1.4)
    tab, root = show(live.orbits(system, alt=name))
    assert root.locator("img").count() == 1
    assert root.locator("img").get_attribute("alt") == name
    assert root.locator(".nm-x, .nm-y, .nm-slider span").all_text_contents() == ["new", "Math", "θ"]


def test_a_collapse_by_rounding_is_reported_when_a_slider_causes_it(show):
    tent = nm.Map(lambda x, r: r * min(x, 1 - x), r=1.6)
    tab, root = show(live.orbits(tent, sliders={"r": (1, 2)}), reduced_motion="reduce")
    says(root, "Click to follow")
    tab.get_by_role("slider").press("End")
    says(root, "Rounding holds orbits")


def test_the_histogram_narrows_when_the_horizon_is_moved(show):
    tab, root = show(live.ftle(nm.maps.henon()), reduced_motion="reduce")
    spreads = []
    for position, steps in [(0, 10), (6, 100)]:
        tab.get_by_role("slider", name="T", exact=True).fill(str(position))
        says(root, f"T = {steps}.")
        spreads.append(float(root.locator(".nm-key").first.text_content().split("sd ")[1]))
    assert spreads[1] < spreads[0] / 2


def test_the_game_can_be_played_and_watched(show):
    plane = ((-4.5, 4.5), (-4.5, 4.5))
    basins = nm.basins(nm.maps.domenicali(), [(0, 0), (1.5, 1)], window=plane, grid=50)
    proof = nm.certify_critical_noise(basins, origin=1, rtol=0.2)
    tab, root = show(live.game(proof, basins), reduced_motion="reduce")
    tab.get_by_role("slider", name="σ").fill("4")
    says(root, "proved that you cannot win")
    sigma = float(root.locator("output").text_content())
    for key in ["ArrowRight"] * 4 + ["Enter"]:
        tab.get_by_role("application").press(key)
    says(root, "1 step,")
    assert root.evaluate("root => root.page.frame.pushes") == [[sigma, 0]]
    tab.get_by_role("button", name="Undo").click()
    says(root, "0 steps")
    tab.get_by_role("button", name="Watch the witness").click()
    says(root, "The witness tipped it")
