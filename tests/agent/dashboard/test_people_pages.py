"""Tests the views of users, accounts and the audit trail in headless Chromium."""

import pytest
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys

from standins.browser import Page
from standins.central import Dashboard, addressed, chromium, publish, result
from standins.targets import SECRET, webhook

PASSWORD, MARKUP = "a password of mine", "<img src=x onerror=alert(1)>"


@pytest.mark.slow
def test_an_admin_adds_a_viewer_who_is_offered_no_changes(tmp_path, broker):
    options = ("dashboard", "--broker", broker.url, "--port", 0, "--notify")
    with (
        webhook() as hook,
        Dashboard(tmp_path, *options, hook.url) as dashboard,
        chromium(tmp_path) as browser,
    ):
        page, hook.status = Page(browser), 500
        publish(broker, [addressed(result())])
        browser.get(dashboard.address)
        page.click("nav a", "Admin")
        page.click("button", "Send a test")
        page.click("button", "Add a user")
        browser.switch_to.active_element.send_keys("vic", Keys.TAB, Keys.TAB, PASSWORD, Keys.ENTER)
        page.find(".rows li", "Viewer · 0 tokens")
        page.find("#problem", "do not reach JSON at 127.0.0.1: it answers with HTTP status 500")
        assert SECRET not in browser.page_source
        browser.get(f"{dashboard.url}#/sensor?sensor=roof-1")
        page.find("a.button", "Reconfigure")

        page.click("button", "Sign out")
        page.type("[name=name]", "vic")
        page.type("[type=password]", f"{PASSWORD}\n")
        page.find("h1", "roof-1")
        page.find("#bar", "vic")
        offered = browser.find_element(By.TAG_NAME, "body").text
        assert ("Reconfigure" in offered, "Admin" in offered) == (False, False)
        page.click("#bar a", "vic")
        page.type("[name=label]", f"{MARKUP}\n")
        page.find(".token", "bwt_")
        page.click("button", "Revoke")
        page.find(".empty", "You have no tokens")

        browser.get(dashboard.address)
        page.find("nav a", "Admin")
        page.click("nav a", "Audit")
        page.find("tr", f"Token revoked · label: {MARKUP}")
        assert not browser.find_elements(By.CSS_SELECTOR, "main img")
        assert [error for error in page.errors() if "status of 401" not in error] == []
