"""Tests the page in headless Chromium."""

import json
import zipfile

import pytest
from selenium.webdriver.common.by import By

from standins.browser import Page
from standins.central import Dashboard, addressed, chromium, publish, result, spectrum
from standins.processes import bandwarden, wait_until

PIXELS_OF_COLOR = """
    const [canvas, name] = arguments;
    const hex = getComputedStyle(canvas).getPropertyValue(name).trim();
    const {data} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const near = (at) => [0, 1, 2].every(
        (n) => Math.abs(data[at + n] - parseInt(hex.substr(1 + 2 * n, 2), 16)) < 20);
    return data.filter((alpha, at) => at % 4 === 3 && alpha > 128 && near(at - 3)).length;
"""


@pytest.fixture
def page(tmp_path):
    with chromium(tmp_path) as browser:
        yield Page(browser)


@pytest.mark.slow
def test_from_a_violation_in_the_demo_to_a_corrected_license(page, tmp_path):
    with Dashboard(tmp_path, "demo") as demo:
        page.browser.get(demo.address)
        page.find(".tile", "3 of 3")
        page.click("a.violation", "towing-2")
        page.find("h1 .badge", "Violation")
        page.find(".key", "99% edges")
        canvas = page.find("[aria-label=Spectrum] canvas")
        for color in ("--accent", "--edge", "--marker"):  # the trace, the edges, the x dB width
            assert page.browser.execute_script(PIXELS_OF_COLOR, canvas, color) > 100
        page.find(".rows li", "demo-harbor")

        page.click(".rows button", "Download")
        wait_until(lambda: any(tmp_path.glob("*.zip")))
        with zipfile.ZipFile(next(tmp_path.glob("*.zip"))) as evidence:
            evidence.extractall(tmp_path / "evidence")
        [recording] = tmp_path.glob("evidence/*/*.sigmf-meta")
        again = bandwarden(
            "measure", recording, "--emission", "11K0F3E", "--frequency", "154.875M", "--json"
        )
        assert json.loads(again.stdout)["verdict"] == "violation"

        page.click("a.button", "Report")
        page.find(".paper", "MaxHold")
        page.find(".paper canvas")
        page.click("a.button", "Back to the license")
        page.click("a.button", "Edit license")
        page.type("[name=emission]", "20K0Z3E")
        page.find(".explanation .bad", "Z")
        page.click("button", "Push 1 change")
        page.find(".outcomes", "licenses[towing-2].emission")
        page.type("[name=emission]", "20K0F3E")
        page.find(".explanation", "Necessary bandwidth 20 kHz")
        page.click("button", "Push 1 change")
        page.find(".outcomes", "demo applied revision 1")
        page.find(".outcomes", "demo-harbor applied revision 1")
        page.click("a", "Back to towing-2")
        page.find("h1 .badge", "Compliant")
        page.find(".heading", "20K0F3E")

        page.click("a.button", "Edit license")
        page.type("[name=emission]", "1H00A1A")  # only the sensor knows that it is too narrow
        page.click("button", "Push 1 change")
        page.find(".outcomes", "demo rejected the request")
        assert page.errors() == []
    assert demo.process.returncode == 0, demo.log


def test_a_sensors_text_stays_text_in_every_view_behind_a_login(page, tmp_path, broker):
    text = "<img src=x onerror=alert(1)>"
    check = {"status": "fail", "detail": text}
    sent = result(1, text, text, emission=text, flags=[text], checks={text: check}, trace={"id": 1})
    state = {
        "sensor": text,
        "revision": 0,
        "config": {"licenses": [{"id": text, "emission": text}]},
    }
    health = {"receiver_problem": text, "load": text, "temperature_c": {"toString": 1}}
    (tmp_path / "password").write_text("a long enough password\r\n")
    options = ("--broker", broker.url, "--port", 0, "--password-file", "password")
    with Dashboard(tmp_path, "dashboard", *options) as running:
        publish(broker, [addressed(sent), addressed(spectrum(sent) | {"unit": text}, "spectrum")])
        publish(broker, [addressed(sent | {"state": text}, "alert")])
        publish(broker, [(f"{text}/health", health), (f"{text}/config/state", state)])
        page.browser.get(running.address)
        page.type("[type=password]", "a long enough password\n")
        for selector, label, arrived in [
            ("a.violation", text, ".plot canvas"),
            ("a.button", "Report", ".paper canvas"),
            ("nav a", "Licenses", "td .gauge"),
            ("nav a", "Fleet", ".violations"),
            ("td a", text, ".columns .rows"),
            ("a.button", "Reconfigure", "summary"),
        ]:
            page.click(selector, label)
            page.find(arrived)
            page.find("main", text)
            assert not page.browser.find_elements(By.CSS_SELECTOR, "main img, #problem *")
        assert [error for error in page.errors() if "status of 401" not in error] == []


def test_a_restored_sensors_results_have_their_own_reports_and_evidence(page, tmp_path, broker):
    old, new = result(5, at_s=1e9), result(5, at_s=2e9, emission="8K00F3E")
    with Dashboard(tmp_path, "dashboard", "--broker", broker.url, "--port", 0) as dashboard:
        for count, each in enumerate((old, new), 1):
            alert = each | {"state": "raised", "time": each["started"], "evidence": "9f3c-5"}
            publish(broker, [addressed(alert, "alert"), addressed(each)])
            wait_until(lambda n=count: len(dashboard.get("results")["results"]) == n)
        page.browser.get(f"{dashboard.url}#/license?license=taxi-7")
        page.find(".rows li", "Lost in a restore")
        page.find(".rows button", "Download")
        page.click("a.button", "Report")
        page.find(".paper", "8K00F3E")
        assert page.errors() == []
