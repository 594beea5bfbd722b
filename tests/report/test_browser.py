"""The page in a real browser."""

import base64
import json
import os
import shutil
import subprocess

import pytest

from tests.support.report_page import HOSTILE

LAPTOP, PHONE = (1366, 660), (360, 740)
QUIET = "--disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync"


@pytest.fixture(scope="module")
def browser():
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (chromium and driver):
        pytest.skip("chromium and chromedriver are not on PATH")
    webdriver = pytest.importorskip("selenium.webdriver")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    for flag in "--headless", "--disable-gpu", *QUIET.split(), *["--no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as opened:
        yield opened


def show(browser, page, size):
    """Returns the addresses that the page asked for."""
    metrics = {"width": size[0], "height": size[1], "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    browser.get("about:blank")
    browser.get_log("performance")
    browser.get(page.path.as_uri())
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    return {event["params"]["request"]["url"] for event in events if event["method"] == "Network.requestWillBeSent"}


@pytest.mark.parametrize("size", [LAPTOP, PHONE])
@pytest.mark.parametrize("which", ["full_page", "hostile_page"])
def test_the_page_fits_its_window_and_needs_no_other_file(browser, request, which, size):
    page = request.getfixturevalue(which)
    requests = show(browser, page, size)
    assert {url for url in requests if not url.startswith("data:")} == {page.path.as_uri()}
    assert browser.execute_script("const e = document.documentElement; return e.scrollWidth <= e.clientWidth")
    widths = browser.execute_script("return [...document.images].map(i => i.naturalWidth ? i.clientWidth : 0)")
    assert len(widths) == len(page.images) and min(widths) >= 300


def test_the_answers_and_the_first_warning_are_on_the_first_screen(browser, full_page):
    show(browser, full_page, LAPTOP)
    for selector in ".facts", ".summary", "#warnings li":
        bottom = browser.execute_script(
            "return document.querySelector(arguments[0]).getBoundingClientRect().bottom", selector
        )
        assert bottom < LAPTOP[1]


def test_names_stay_text(browser, hostile_page):
    show(browser, hostile_page, LAPTOP)
    assert browser.title == "made: extreme loads"
    assert (
        browser.execute_script("return [...document.querySelectorAll('.response h2')].map(h => h.textContent)")
        == HOSTILE
    )


def test_in_print_each_figure_is_whole_and_on_the_page_of_its_caption(browser, full_page, tmp_path):
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not on PATH")
    show(browser, full_page, LAPTOP)
    (tmp_path / "page.pdf").write_bytes(base64.b64decode(browser.print_page()))
    printed = subprocess.run(
        ["pdftotext", "-raw", tmp_path / "page.pdf", "-"], capture_output=True, text=True, check=True
    )
    pages = ["".join(printed_page.split()) for printed_page in printed.stdout.split("\f")]
    for image in full_page.images:
        title = image["alt"].split(". ")[1]
        parts = ["".join(text.split()) for text in (title, *full_page.texts_of(image["data-file"]))]
        assert any(all(part in printed_page for part in parts) for printed_page in pages), title
    assert "Torepeatthisstudy" in "".join(pages)
