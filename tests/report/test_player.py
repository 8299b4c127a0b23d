"""The report's player, in a browser."""

import base64
import io
import shutil

import numpy as np
import pytest
from helpers import run
from matplotlib import colormaps
from PIL import Image

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
pytestmark = pytest.mark.skipif(not BROWSER, reason="needs Chromium")


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    flags = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER, args=flags)


@pytest.fixture
def page(browser):
    page, faults = browser.new_page(), []
    page.on("pageerror", lambda fault: faults.append(fault))
    yield page
    assert not faults


def test_the_schemes_are_overlaid_and_follow_the_slider(page):
    result = run(scheme=["upwind", "lxw"], initial="gaussian", time={"end": 0.25, "steps": 20})
    page.goto((result.folder / "report.html").as_uri())

    def points(name):
        pairs = page.get_attribute(f"polyline[data-name={name}]", "points").split()
        return np.array([pair.split(",") for pair in pairs], float)

    def peak(name):
        """Where it is, as a share of the axis, and how far below the top."""
        x, y = points(name).T
        return (x[y.argmin()] - x[0]) / np.ptp(x) * 39 / 40, y.min()

    assert page.get_attribute("polyline >> nth=0", "data-name") == "exact"
    assert peak("upwind") == peak("lxw") == peak("exact")
    page.locator("#slider").fill("10")
    assert page.text_content("#time") == "t = 0.125"
    assert peak("exact")[0] == pytest.approx(0.625)
    assert peak("upwind")[1] > peak("exact")[1] + 10 > peak("lxw")[1]
    page.get_by_label("upwind").uncheck()
    assert not points("upwind").size
    page.click("#play")
    page.wait_for_function("document.getElementById('time').textContent === 't = 0.25'")
    assert page.text_content("#play") == "Play"
    assert peak("exact")[0] == pytest.approx(0.75)


def test_a_field_has_its_true_shape_and_colours(page):
    result = run(
        pde="u_t = u_xx + u_yy",
        scheme="btcs",
        grid={"domain": {"x": [0, 2], "y": [0, 1]}, "cells": {"x": 12, "y": 8}},
        time={"end": 0.02, "steps": 2},
        initial="sin(pi*x)*sin(2*pi*y)",
        boundary={"dirichlet": 0},
    )
    page.goto((result.folder / "report.html").as_uri())
    # An image has its rows from the top.
    mode = np.outer(np.sin(2 * np.pi * np.linspace(1, 0, 9)), np.sin(np.pi * np.linspace(0, 2, 13)))

    def assert_shows(name, values):
        address = page.get_attribute(f"image[data-name={name}]", "href")
        pixels = np.asarray(Image.open(io.BytesIO(base64.b64decode(address.partition(",")[2]))).convert("RGB"))
        np.testing.assert_allclose(pixels, 255 * colormaps["RdBu_r"](0.5 + values / 2)[..., :3], atol=4)

    frame = page.locator("#stage > svg > rect").first
    assert float(frame.get_attribute("width")) == pytest.approx(2 * float(frame.get_attribute("height")))
    assert_shows("btcs", mode)
    page.locator("#slider").fill("2")
    assert_shows("exact", mode * np.exp(-0.1 * np.pi**2))
    page.check("#rescale")
    assert_shows("btcs", mode)
