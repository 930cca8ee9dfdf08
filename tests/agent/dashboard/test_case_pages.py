"""Tests the views of cases in headless Chromium."""

import pytest
from release.sensors import running_sensor
from selenium.webdriver import ActionChains
from selenium.webdriver.common.keys import Keys

from standins.alerts import alert, pirate_scene
from standins.browser import Page
from standins.central import Dashboard, addressed, chromium, publish, result, spectrum

MARKUP = "<img src=x>"


@pytest.fixture
def page(tmp_path):
    with chromium(tmp_path) as browser:
        yield Page(browser)


def tab_to(page, text, *keys):
    """Presses Tab until the control with this text or name has the focus, and then the keys."""
    for _ in range(60):
        ActionChains(page.browser).send_keys(Keys.TAB).perform()
        focused = page.browser.switch_to.active_element
        if text in (focused.text, focused.get_attribute("name")):
            return ActionChains(page.browser).send_keys(*keys).perform()
    raise AssertionError(f"the keyboard does not reach {text}")


@pytest.mark.slow
def test_a_case_is_worked_by_keyboard_and_reported(page, tmp_path, broker):
    named = {"id": "taxi-7", "holder": f"Cabs {MARKUP}", "call_sign": "WQ12", "site": "Depot"}
    station = {"name": "Town hall", "latitude": -33.5, "longitude": 151.25}
    trial = {"setting": "gain", "change": -6, "fall_db": 6.1, "outcome": "real"}
    topic, raising = alert()
    with Dashboard(tmp_path, "dashboard", "--broker", broker.url, "--port", 0) as dashboard:
        sent = [
            ("roof-1/config/state", {"revision": 0, "config": {"licenses": [named]}, **station}),
            *(addressed(result(3)), addressed(spectrum(result(3)), "spectrum")),
            (topic, raising | {"confirmation": {"status": "confirmed", "tests": [trial]}}),
        ]
        publish(broker, sent, retain=False)
        page.browser.get(dashboard.address)
        page.find(".cases", f"Cabs {MARKUP}")
        tab_to(page, "taxi-7", Keys.ENTER)
        page.find("h1 .badge", "Open")
        tab_to(page, "assignee", "kim", Keys.ENTER)
        page.find(".history", "Assigned to kim")
        tab_to(page, "Acknowledge", Keys.ENTER)
        page.find("h1 .badge", "Acknowledged")
        tab_to(page, "Close the case", Keys.ENTER)
        page.find(".notice", "Write the reason for closing first")
        ActionChains(page.browser).send_keys(f"Repaired {MARKUP}").perform()
        dashboard.post("cases/1", {"note": "From a colleague"})
        page.find(".history", "From a colleague")  # the refresh has kept what was typed
        tab_to(page, "Close the case", Keys.ENTER)
        page.find("h1 .badge", "Closed")

        page.click("a.button", "Printable report")
        page.find(".paper canvas")
        text = page.find(".paper").text.replace("\xa0", " ")
        for wanted in (
            *(f"Cabs {MARKUP}", "WQ12", "Depot", "155.1 MHz", "11K0F3E", f"Repaired {MARKUP}"),
            *("Town hall", "33.50000° S, 151.25000° E", "2026-03-01 12:00:10 UTC"),
            *("14.95 kHz to 15.48 kHz", "MaxHold", "Confirmed", "the signal fell 6.1 dB"),
            "has not been fetched",
        ):
            assert wanted in text
        page.click("a.brand")
        page.find(".card", "An alert still stands in 1 closed case")
        assert page.errors() == []


@pytest.mark.slow
def test_an_emitter_is_reported_and_ignored_from_its_page(page, tmp_path, broker):
    with (
        Dashboard(tmp_path, "dashboard", "--broker", broker.url, "--port", 0) as dashboard,
        running_sensor(tmp_path, pirate_scene(broker)),
    ):
        page.browser.get(dashboard.address)
        page.click(".cases a", "Unlicensed on 154.97")
        page.find("[aria-label=Spectrum] canvas")
        page.click("summary", "Ignore its frequency")
        page.type("input[name=note]", "beacon" + Keys.ENTER)
        page.find(".notice", "roof-1 applied the change")
        page.find("h1 .badge", "Closed")
        page.click("a.button", "Printable report")
        page.find(".paper", "Resolution")
        [case] = dashboard.get("cases?state=closed")["cases"]
        for file in dashboard.get(f"cases/{case['id']}")["shown"]["evidence"]["files"]:
            page.find(".paper .hashes", file["sha256"])
        assert page.errors() == []
