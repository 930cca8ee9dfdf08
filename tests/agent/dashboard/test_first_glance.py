"""Tests in Chromium that the page does not mislead."""

import time
from contextlib import closing

import pytest

from bandwarden.agent.dashboard.ingest.messages import read_message
from bandwarden.agent.dashboard.ingest.store import store
from bandwarden.agent.dashboard.storage.database import Database
from bandwarden.agent.dashboard.storage.schema import prepare
from standins.browser import Page
from standins.central import Dashboard, addressed, as_bytes, chromium, run_of
from standins.processes import Mosquitto

DAY_S = 86400
PASSED = {"status": "pass", "enforced": True, "detail": "10.4 kHz, limit 12.1 kHz"}
OFF_FREQUENCY = {
    "bandwidth": {"hz": 10400},
    "checks": {"bandwidth": PASSED, "frequency": {"status": "fail", "detail": "3 kHz off"}},
}
BROADCAST = {
    "flags": ["unsteady"],
    "deviation": {"peak_hz": 91_000, "low_hz": 89_000, "high_hz": 93_000, "limit_hz": 75_000},
    "adjacent": [{"offset_hz": 12500, "dbc": -41.5, "limit_dbc": -60, "status": "fail"}],
}
RECORD_LABELS = """
    window.labels = [];
    const fillText = CanvasRenderingContext2D.prototype.fillText;
    CanvasRenderingContext2D.prototype.fillText = function (text, ...rest) {
        labels.push(text);
        fillText.call(this, text, ...rest);
    };
"""

pytestmark = pytest.mark.slow


def fill(database):
    now_s = time.time()

    def receive(pairs, at_s=now_s):
        store(db, [read_message(topic, as_bytes(each), True) for topic, each in pairs], at_s)

    def run(verdicts, license, **more):
        # With a period of ten minutes, nothing goes stale while the tests run.
        sent = run_of(verdicts, license=license, epoch=license, duration_s=600, **more)
        return [addressed(each | {"limit_hz": 12100}) for each in sent]

    prepare(database)
    with closing(database.connect()) as db:
        mostly = run("v" * 54 + "c" * 6, "mostly")
        tested = {"status": "confirmed", "tests": [{"setting": "gain", "outcome": "real"}]}
        alert = {
            "state": "raised",
            "time": mostly[2][1]["started"],
            "since": mostly[0][1]["started"],
        }
        alert |= {"epoch": "mostly", "seq": 3, "reason": "too wide", "confirmation": tested}
        receive([*mostly, ("roof-1/alert/mostly", alert | {"result": mostly[2][1]})])
        receive([*run("cccv", "adrift", **OFF_FREQUENCY), *run("c", "radio", **BROADCAST)])
        receive([*run("vv", "gone"), ("roof-1/result/gone", b"")])
        tables = [{"id": n, "emission": "11K0F3E"} for n in ("mostly", "adrift", "radio")]
        state = {"sensor": "roof-1", "revision": 0, "config": {"licenses": tables}}
        receive([("roof-1/config/state", state | {"accept": "broker"})])
        receive([("roof-1/health", {"period_s": 600, "outbox_lost": 40, "note": 1})])
        receive([("roof-1/health", {"note": "x" * 60_000})])
        quiet = run("cc", "forgotten", sensor="mast-2", end_s=now_s - DAY_S)
        receive([*quiet, ("mast-2/status", {"state": "online"})], now_s - DAY_S)


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    folder = tmp_path_factory.mktemp("glance")
    fill(Database(str(folder / "dashboard.sqlite")))
    broker = Mosquitto(folder)
    try:
        options = ("--broker", broker.start().url, "--port", 0)
        with Dashboard(folder, "dashboard", *options) as running, chromium(folder) as browser:
            yield Page(browser), running.url
    finally:
        broker.stop()


@pytest.fixture
def visit(session):
    page, url = session

    def go(view):
        page.browser.get(f"{url}#/{view}")
        return page

    yield go
    assert page.errors() == []


def top_of(page, *found):
    return page.find(*found).location["y"]


def test_the_first_page_leads_with_cases_and_shows_what_is_silent_or_faulty(visit):
    page = visit("fleet")
    assert top_of(page, ".cases", "mostly") < top_of(page, ".tiles")
    assert page.find("a.violation").text.startswith("mostly")
    page.find("a.violation", "54 of 60 violated")
    assert "Silent" in page.find("tr", "mast-2").text
    page.find("tr", "40 messages lost from the outbox · 1 faulty message quarantined")
    page.click("td a", "roof-1")
    page.find(".quarantined", "note has 60,000 characters")


def test_only_a_fresh_and_compliant_license_is_green(visit):
    page = visit("licenses")
    for license, standing in {
        "mostly": "Violation",
        "adrift": "Violation",
        "forgotten": "Stale",
    }.items():
        row = page.find("tr", license)
        assert standing in row.text
        assert not row.find_elements("css selector", ".good")
    page.find("tr:has(svg.good)", "10.4 kHz, limit 12.1 kHz")


def test_a_removed_license_leads_to_its_report(visit):
    page = visit("licenses")
    page.click(".segments button", "Removed")
    page.click("td a", "gone")
    page.find(".notice", "no longer monitors")
    page.click("a.button", "Report")
    page.find(".paper", "Report of a violation")


def test_a_licenses_page_has_its_deviation_neighbors_flags_and_self_test(visit):
    page = visit("license?license=radio")
    page.find(".facts div", "91 kHz")
    page.find("tr", "−41.5 dBc")
    page.find(".flags", "changed during stitching")
    visit("license?license=mostly").find(".rows li", "Confirmed")


def test_a_weeks_axis_shows_days_however_short_the_history(visit):
    page = visit("licenses")
    page.browser.execute_script(RECORD_LABELS)
    visit("license?license=mostly&span_s=604800").find("[aria-label='Bandwidth over time'] canvas")
    days = {time.strftime("%m-%d", time.localtime(time.time() - n * DAY_S)) for n in range(1, 6)}
    assert days <= set(page.browser.execute_script("return labels"))


def test_edits_outlast_a_visit_to_another_view(visit):
    page = visit("configure?sensor=roof-1&license=radio")
    page.type("[name=emission]", "16K0F3E")
    page.click("nav a", "Licenses")
    page.click("#problem a", "Back to the editor")
    assert "16K0F3E" in page.find("summary", "Changed").text
    page.click("button", "Discard")


def test_a_phone_shows_the_checks_first_and_the_settings_last(visit):
    page = visit("license?license=mostly")
    page.browser.set_window_size(390, 800)
    titles = ("Checks", "Spectrum", "Alerts and evidence", "Settings")
    tops = [top_of(page, "h2", title) for title in titles]
    page.browser.set_window_size(1360, 900)
    assert tops == sorted(tops)
