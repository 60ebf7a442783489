"""The explorers: as frames on the built site, and live in JupyterLab."""

import os
import secrets
import shutil
import signal
import socket
import subprocess
import time

import pytest
from playwright.sync_api import expect

from noisymaps import widgets
from noisymaps.widgets.explorer import Slider
from small_book import ROOT

PATIENCE = 240_000  # milliseconds; a cold kernel has to compile


@pytest.mark.site
def test_each_position_of_each_slider_has_its_own_picture(site, tab):
    tab.goto((site / "book/explorers.html").as_uri())
    picture, labels = tab.locator(".explorer img:visible"), tab.locator(".explorer label").all()
    assert picture.count() == 1 and len(labels) == 2
    for label in labels:
        slider, seen = label.locator("input"), {}
        for position in range(int(slider.get_attribute("max")) + 1):
            slider.fill(str(position))
            assert picture.evaluate("image => image.decode().then(() => image.naturalWidth)")
            seen[label.locator("output").text_content()] = picture.get_attribute("src")
        assert len(set(seen.values())) == position + 1 > 1


def test_frames_are_in_the_order_that_the_sliders_count(tab):
    def draw(figure, first, second):
        figure.set_size_inches(first, second)

    sliders = [Slider("width", [1, 2, 3, 4], 2, every=2), Slider("height", [1, 2, 3], 3)]
    tab.set_content(widgets.Explorer("a blank", sliders, draw).frames())
    size = "image => image.decode().then(() => [image.naturalWidth, image.naturalHeight])"
    assert tab.locator("img:visible").evaluate(size) == [240, 360]
    tab.get_by_label("width").fill("1")
    tab.get_by_label("height").fill("0")
    assert tab.locator("img:visible").evaluate(size) == [480, 120]


@pytest.fixture
def lab(tmp_path):
    """Run `make lab` with a user's settings of its own, and return its address."""
    if not shutil.which("make"):
        pytest.skip("no make on the PATH")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    token = secrets.token_hex()
    folders = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR")
    env = os.environ | {name: str(tmp_path / name) for name in folders} | {"JUPYTER_TOKEN": token}
    arguments = f"ARGS=--no-browser --allow-root --ip=127.0.0.1 --port={port} --port-retries=0"
    command = ["make", "lab", arguments + " --LabApp.extension_manager=readonly"]
    server = subprocess.Popen(command, cwd=ROOT, env=env, start_new_session=True)
    try:
        deadline = time.monotonic() + PATIENCE / 1_000
        while not list((tmp_path / "JUPYTER_RUNTIME_DIR").glob("jpserver-*.json")):
            assert server.poll() is None and time.monotonic() < deadline, "it did not start"
            time.sleep(0.2)
        yield f"http://127.0.0.1:{port}/lab?token={token}"
    finally:
        os.killpg(server.pid, signal.SIGTERM)
        server.wait()


@pytest.mark.slow
def test_a_chapter_opens_as_a_notebook_and_its_figures_answer(lab, browser):
    tab = browser.new_page(viewport={"width": 1200, "height": 2400})
    tab.set_default_timeout(PATIENCE)
    tab.goto(lab)
    tab.locator(".jp-DirListing-item", has_text="explorers.md").dblclick()
    tab.locator(".jp-Notebook h1", has_text="Live figures").wait_for()
    tab.get_by_text("Python 3 (ipykernel) | Idle").wait_for()
    for cell in range(3):
        tab.locator(".jp-CodeCell .cm-content").nth(cell).click()
        tab.keyboard.press("Control+Enter")
    figure = tab.locator(".nm-live")
    figure.scroll_into_view_if_needed()
    figure.get_by_role("slider").press("ArrowLeft")
    expect(figure.locator("output")).to_have_text("0.895")
    figure.get_by_role("button", name="Pause").click()
    image = tab.locator("img.widget-image")
    expect(image).to_have_js_property("naturalWidth", 912, timeout=PATIENCE)
    before = image.screenshot()
    source = image.get_attribute("src")
    tab.locator(".noUi-handle").first.press("ArrowRight")
    expect(image).not_to_have_attribute("src", source, timeout=PATIENCE)
    expect(image).to_have_js_property("naturalWidth", 912, timeout=PATIENCE)
    assert image.screenshot() != before
