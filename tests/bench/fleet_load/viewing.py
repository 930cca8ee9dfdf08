"""Times how long Chromium takes to load each view, from a blank page and an empty cache."""

import re
import statistics
from contextlib import ExitStack

import psutil

from standins.browser import Page
from standins.central import Dashboard, chromium
from standins.processes import ROOT, Mosquitto

from .cpu import cpu_s, server_pids
from .filling import PASSWORD, USER

LOADS = 3
BAND = "band?sensor=sensor-0&band=vhf"
VIEWS = [
    "fleet",
    "fleet?show=troubled&page=3",
    "sensor?sensor=sensor-0",
    "cases",
    "cases?q=lic-7&state=all&sort=latest&page=3",
    "case?id=1",
    "case-report?id=1",
    "licenses",
    "licenses?q=lic-7&standing=compliant&sort=frequency&page=3",
    "licenses?standing=removed",
    "license?license=lic-0",
    "license?license=lic-0&span_s=86400",
    "license?license=lic-0&span_s=2592000",
    "report?sensor=sensor-2&epoch=bench&seq=1000001",
    "bands",
    BAND,
    f"{BAND}&days=30&span_s=900",
    "configure?sensor=sensor-0&license=lic-0",
    "classes?class=F3E",
    "class-change?id=1",
    "export",
    "audit",
    "audit?subject=7",
    "admin",
    "account",
    "signin",
]
# The preview of a class change arrives after the rest of its view.
AWAITED = {"classes?class=F3E": "main td input"}
WHEN_DRAWN = """
    const [awaited, done] = arguments, main = document.querySelector("main");
    const isDrawn = () => main.ariaBusy === "false" && document.querySelector(awaited);
    const check = () => isDrawn() && done(performance.now());
    new MutationObserver(check).observe(main, {attributes: true, childList: true, subtree: true});
    check();
"""


def check_every_view_is_listed():
    source = (ROOT / "agent/dashboard/web/static/main.js").read_text()
    named = set(re.findall(r'^  \["([\w-]+)", ', source, re.MULTILINE))
    assert named == {view.partition("?")[0] for view in VIEWS}, "add the new view to VIEWS"


def views(folder, place):
    with ExitStack() as stack:
        broker = Mosquitto(folder)
        stack.callback(broker.stop)
        options = ("--broker", broker.start().url, "--database", place, "--port", 0)
        dashboard = stack.enter_context(Dashboard(folder, "dashboard", *options))
        browser = stack.enter_context(chromium(folder))
        sign_in(Page(browser), dashboard.url)
        workers = [browser.service.process.pid, dashboard.process.pid, *server_pids(place)]
        for view in VIEWS:
            loads = [load(browser, dashboard.url, view, workers) for _ in range(LOADS)]
            wall_ms, serving_ms, browser_ms = map(statistics.median, zip(*loads, strict=True))
            wall = f"median {wall_ms:4.0f} ms, worst {max(loads)[0]:4.0f} ms"
            cpu = f"{serving_ms:3.0f} ms to serve, {browser_ms:4.0f} ms in Chromium"
            print(f"  {view:58} wall: {wall}; CPU: {cpu}", flush=True)
        assert Page(browser).errors() == []
        print(f"  Load {psutil.getloadavg()[0]:.1f}")


def load(browser, url, view, workers):
    """Return the wall time, the servers' CPU time and the browser's, in milliseconds."""
    browser.get("about:blank")
    browser.execute_cdp_cmd("Network.clearBrowserCache", {})
    before_s = [cpu_s(pid) for pid in workers]
    browser.get(f"{url}#/{view}")
    wall_ms = browser.execute_async_script(WHEN_DRAWN, AWAITED.get(view, "main"))
    spent_s = [cpu_s(pid) - before for pid, before in zip(workers, before_s, strict=True)]
    return wall_ms, 1000 * sum(spent_s[1:]), 1000 * spent_s[0]


def sign_in(page, url):
    page.browser.get(f"{url}#/signin")
    page.type("[autocomplete=username]", USER)
    page.type("[type=password]", f"{PASSWORD}\n")
    page.find("#bar a.account", USER)
    page.errors()  # the refusals before the sign-in
