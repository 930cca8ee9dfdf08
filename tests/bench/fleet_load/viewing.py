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
    const poll = () => (isDrawn() ? done(performance.now()) : setTimeout(poll, 10));
    poll();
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
        workers = [dashboard.process.pid, browser.service.process.pid, *server_pids(place)]
        for view in VIEWS:
            times_ms, before_s = [], [cpu_s(pid) for pid in workers]
            for _ in range(LOADS):
                browser.get("about:blank")
                browser.execute_cdp_cmd("Network.clearBrowserCache", {})
                browser.get(f"{dashboard.url}#/{view}")
                times_ms.append(browser.execute_async_script(WHEN_DRAWN, AWAITED.get(view, "main")))
            serving_ms, browser_ms, *server = (
                (cpu_s(pid) - before) / LOADS * 1000
                for pid, before in zip(workers, before_s, strict=True)
            )
            wall = f"median {statistics.median(times_ms):4.0f} ms, worst {max(times_ms):4.0f} ms"
            cpu = f"{serving_ms + sum(server):3.0f} ms to serve, {browser_ms:4.0f} ms in Chromium"
            print(f"  {view:58} wall: {wall}; CPU: {cpu}", flush=True)
        assert Page(browser).errors() == []
        print(f"  Load {psutil.getloadavg()[0]:.1f}")


def sign_in(page, url):
    page.browser.get(f"{url}#/signin")
    page.type("[autocomplete=username]", USER)
    page.type("[type=password]", f"{PASSWORD}\n")
    page.find("#bar a.account", USER)
    page.errors()  # the refusals before the sign-in
