"""Tests the pages of bands and of class changes in headless Chromium, by keyboard."""

import time

import numpy as np
import pytest
from selenium.webdriver import ActionChains
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys

from standins.alerts import emitter_alert
from standins.band_messages import band_report, emitter, waterfall
from standins.browser import Page
from standins.central import Dashboard, addressed, chromium, publish, result
from standins.processes import wait_until

# The color at a share of the plot area's width and height.
COLOR_AT = """
    const [box, across, down] = arguments, canvas = box.querySelector("canvas");
    const area = box.querySelector(".u-over").getBoundingClientRect();
    const {left, top} = canvas.getBoundingClientRect();
    const x = area.left - left + across * area.width, y = area.top - top + down * area.height;
    return [...canvas.getContext("2d").getImageData(x, y, 1, 1).data];
"""


@pytest.fixture
def page(tmp_path):
    with chromium(tmp_path) as browser:
        yield Page(browser)


def press(page, selector, text="", key=Keys.ENTER):
    page.find(selector, text, lambda element: element.send_keys(key))


def test_a_band_shows_what_was_heard_where_and_keeps_text_as_text(page, tmp_path, broker):
    text, now_s = "<img src=x onerror=alert(1)>", time.time()
    levels = np.full((60, 100), -90.0)
    levels[:, 45:55] = -30
    heard = [emitter("p", 154_050_000, "unlicensed", note=text)]
    report = band_report(now_s - 900, {154_050_000: 40}, emitters=heard, stop_hz=154.2e6, unit=text)
    with Dashboard(tmp_path, "dashboard", "--broker", broker.url, "--port", 0) as dashboard:
        licensed = addressed(result(license=text, frequency_hz=154_050_000))
        publish(broker, [report, licensed, waterfall(now_s - 60, 154_000_500, levels, unit=text)])
        publish(broker, [emitter_alert(154_050_000)])
        page.browser.get(dashboard.url)
        press(page, "nav a", "Bands")
        press(page, "td a", "vhf at roof-1")
        page.find("td", text)
        page.find(".occupancy th", text)
        assert len(page.browser.find_elements(By.CSS_SELECTOR, "td.unheard")) in (2 * 22, 2 * 23)
        assert not page.browser.find_elements(By.CSS_SELECTOR, "main img, #problem *")

        box = page.find("[aria-label^=Waterfall]")
        places = [(0.25, 0.2), (0.1, 0.2), (0.75, 0.2), (0.25, 0.8)]
        strong, noise, *unheard = (page.browser.execute_script(COLOR_AT, box, *at) for at in places)
        assert (strong, noise) == ([253, 231, 37, 255], [20, 16, 64, 255])
        assert all(alpha < 100 for *_, alpha in unheard)

        # Zooming the spectrum into the emitter zooms the waterfall, until a double-click.
        area = page.find("[aria-label^=Spectrum] .u-over")
        drag = ActionChains(page.browser).move_to_element_with_offset(
            area, -area.size["width"] * 0.27, 0
        )
        drag.click_and_hold().move_by_offset(area.size["width"] * 0.04, 0).release().perform()
        wait_until(lambda: page.browser.execute_script(COLOR_AT, box, 0.75, 0.2) == strong)
        page.find("h2", "frozen")
        ActionChains(page.browser).double_click(area).perform()
        wait_until(lambda: page.browser.execute_script(COLOR_AT, box, 0.1, 0.2) == noise)
        page.find("h2", "received")

        press(page, "a.button", "Download CSV")
        wait_until(lambda: any(tmp_path.glob("*occupancy.csv")))
        publish(broker, [("roof-1/status", {"state": "offline"})])
        page.find("h1 .badge", "Sensor offline")
        press(page, ".case-links a", "Case 1")
        page.find("h1", "154.05 MHz")
        assert page.errors() == []


def test_the_demo_shows_a_pirate_users_a_notification_and_a_class_change(page, tmp_path):
    with Dashboard(tmp_path, "demo") as demo:
        wait_until(lambda: "have the password" in demo.log)
        password = demo.log.split("have the password ")[1].split()[0]
        page.browser.get(demo.url)
        page.type("[autocomplete=username]", "operator")
        page.type("[type=password]", f"{password}\n")
        page.find(".tile", "3 of 3")
        page.find(".tile", "Licenses monitored\n11")
        press(page, "a.button", "Change a class")
        page.type("[name=class]", "f3e")
        page.type("[name=x_db]", "300")
        page.find(".notice.bad", "x_db")
        page.type("[name=x_db]", "30")
        page.find(".notice", "This change touches 6 licenses on 3 sensors")
        press(page, "td a", "ski-patrol")
        page.find("h1", "ski-patrol")
        page.browser.back()
        page.find("td", "x_db built in → 30")
        press(page, "tbody tr:nth-child(2) input", key=Keys.SPACE)
        press(page, "button:enabled", "Push to 2 sensors")
        page.find(".segments button", "Taken2")
        assert "demo-harbor" not in page.find("table").text
        press(page, "button", "Undo")
        page.find("h1", "undo of change 1")
        page.find(".segments button", "Taken2")
        press(page, "nav a", "Audit")
        page.find("main", "lass change undone")
        press(page, "nav a", "Bands")
        press(page, "td a", "vhf at demo")
        page.find(".case-links a", "Case")
        wait_until(lambda: "Notification: " in demo.log)
        assert [error for error in page.errors() if "status of 401" not in error] == []
    assert demo.process.returncode == 0, demo.log
