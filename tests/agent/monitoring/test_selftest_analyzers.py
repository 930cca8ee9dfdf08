"""An analyzer rules itself out with its attenuator, over the loopback instruments."""

from contextlib import ExitStack, closing

import pytest

from bandwarden.agent.monitoring.factory import open_monitor
from bandwarden.agent.monitoring.selftest.emitters import EmitterScreen
from bandwarden.agent.monitoring.selftest.rulings import Rulings
from bandwarden.agent.monitoring.selftest.violations import ViolationScreen
from standins import analyzers, scenes
from standins.band_intervals import watch_of

pytestmark = pytest.mark.slow
TOO_WIDE = {"modulation": "gmsk", "symbol_rate": 40e3, "offset_hz": -250e3, "level_dbfs": -30}
ELSEWHERE = {"modulation": "carrier", "offset_hz": 400e3}
LICENSE = scenes.license("25K0F1D", -250e3, "suspect")


@pytest.fixture
def start(monkeypatch):
    """Return an instrument and its monitor. Visits are short, however long a test takes."""
    monkeypatch.setattr("bandwarden.agent.monitoring.analyzer.tester._LONGEST_SNAPSHOT_SHARE", 99)
    monkeypatch.setattr("bandwarden.agent.monitoring.analyzer.monitor._FEWEST_SWEEPS", 24)
    with ExitStack() as stack:

        def started(kind, is_product, licenses=(LICENSE,), bands=(), attenuation_db=10):
            on_air = [ELSEWHERE if is_product else TOO_WIDE]
            analyzer = stack.enter_context(closing(analyzers.start(kind, transmitters=on_air)))
            if is_product:
                analyzer.overload([TOO_WIDE])
            source = analyzer.source | (
                {"attenuation_db": attenuation_db} if attenuation_db else {}
            )
            settings = scenes.monitor_settings(source, list(licenses), 0.2, bands=list(bands))
            return analyzer, stack.enter_context(closing(open_monitor(settings, True)))

        yield started


def first_ruling(monitor):
    screen = ViolationScreen(Rulings(lambda: monitor.tester), lambda _: 3)
    return next(ruled for each in monitor.run(None) for ruled in screen.screen(each))


@pytest.mark.parametrize("kind", [*analyzers.MAKES, "tinysa"])
def test_the_mixers_product_is_dismissed_and_the_attenuation_returns(start, kind):
    analyzer, monitor = start(kind, is_product=True)
    result = first_ruling(monitor).result
    assert result.verdict == "inconclusive"
    assert {"intermodulation", "receiver_product"} <= set(result.flags)
    assert analyzer.attenuation_db == 10


@pytest.mark.parametrize("kind", ["keysight", "tinysa"])
def test_a_real_offender_is_confirmed(start, kind):
    ruled = first_ruling(start(kind, is_product=False)[1])
    assert (ruled.result.verdict, ruled.confirmation.status) == ("violation", "confirmed")
    (test,) = ruled.confirmation.tests
    assert (test.setting, test.change, test.fall_db) == ("gain", -10, pytest.approx(10, abs=2))


@pytest.mark.parametrize(
    ("attenuation_db", "reason"), [(None, "attenuation_db is not set"), (50, "could not change")]
)
def test_without_a_step_the_violation_stands_untested(start, attenuation_db, reason):
    ruled = first_ruling(start("rs", is_product=False, attenuation_db=attenuation_db)[1])
    assert (ruled.result.verdict, ruled.confirmation.status) == ("violation", "untested")
    assert reason in ruled.confirmation.reason


def test_slow_sweeps_leave_no_time_for_a_test(start, monkeypatch):
    analyzer, monitor = start("rs", is_product=True)
    monkeypatch.undo()
    analyzer.sweep_s = 0.01
    ruled = first_ruling(monitor)
    assert (ruled.result.verdict, "too slowly" in ruled.confirmation.reason) == ("violation", True)


def test_a_failure_during_the_step_leaves_the_usual_attenuation(start):
    analyzer, monitor = start("keysight", is_product=True)
    power = analyzer.power

    def failing(attenuation_db, *sweep):
        analyzer.fault = "close" if attenuation_db > 10 else None
        return power(attenuation_db, *sweep)

    analyzer.power = failing
    ruled = first_ruling(monitor)
    assert (ruled.result.verdict, "failed" in ruled.confirmation.reason) == ("violation", True)
    after = next(each for assessments in monitor.run(None) for each in assessments)
    assert (after.result.verdict, analyzer.attenuation_db) == ("violation", 10)


@pytest.mark.parametrize("is_product", [False, True])
def test_an_unlicensed_emitter_is_tested_too(start, is_product):
    band = {"id": "b", "start": scenes.CENTER_HZ - 450e3, "stop": scenes.CENTER_HZ - 50e3}
    _, monitor = start("keysight", is_product, [], [band])
    rulings = Rulings(lambda: monitor.tester)
    screen, watch, strongest = EmitterScreen(rulings), watch_of(period_s=None), []
    for _ in monitor.run(None):
        for interval in monitor.take_band_intervals():
            sightings = screen.screen(watch, interval, watch.add(interval).sightings, lambda _: 3)
            strongest.append(max(sightings, key=lambda each: each.emitter.level))
        if len(strongest) == 2:
            break
        rulings.test(screen.take_suspects())
    assert strongest[1].emitter.status == ("receiver_product" if is_product else "unlicensed")
    assert is_product or strongest[1].confirmation.status == "confirmed"
