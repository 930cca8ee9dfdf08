"""Tests in headless Chromium that an assumed license is shown as such."""

import pytest

from standins.browser import Page
from standins.central import Dashboard, addressed, chromium, publish, result


@pytest.mark.slow
def test_the_page_and_the_editor_show_the_assumption(tmp_path, broker):
    check = {"status": "fail", "enforced": False, "detail": "15.2 kHz, limit 12.1 kHz"}
    sent = result(
        verdict="inconclusive", assumed=True, flags=["assumed_license"], checks={"bandwidth": check}
    )
    license = {"id": "taxi-7", "frequency": 155.1e6, "emission": "11K0F3E", "assumed": True}
    state = {"sensor": "roof-1", "revision": 0, "config": {"licenses": [license]}}
    options = ("--broker", broker.url, "--port", 0)
    with chromium(tmp_path) as browser, Dashboard(tmp_path, "dashboard", *options) as running:
        publish(broker, [addressed(sent), ("roof-1/config/state", state)])
        page = Page(browser)
        browser.get(running.address)
        page.click("nav a", "Licenses")
        page.click("td a", "taxi-7")
        page.find(".notice", "This license is assumed")
        page.find(".rows li", "advisory")
        page.click("a.button", "Edit license")
        assert page.find("[aria-label='The emission is']").get_attribute("value") == "true"
