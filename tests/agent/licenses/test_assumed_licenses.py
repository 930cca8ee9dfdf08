"""A license whose emission is a guess is measured, but accuses nobody."""

import pytest

from bandwarden.agent.alerts.tracker import AlertTracker
from bandwarden.agent.config.alerts import AlertsTable
from bandwarden.agent.display.tables import result_text, results_table
from bandwarden.agent.monitoring.band.licensed_bands import LicensedBands
from bandwarden.agent.monitoring.band.matching import Matching, Signal
from standins import scenes

QPSK = scenes.source([scenes.QPSK], 96e3)


def result_for(emission, **keys):
    return scenes.result_of(QPSK, scenes.license(emission, **keys), 3)


def alerts_of(result):
    tracker = AlertTracker(b"")
    return [alert for _ in range(10) if (alert := tracker.update(result, AlertsTable()))]


@pytest.mark.parametrize(
    ("emission", "check"),
    [("8K00G1D", "bandwidth"), ("16K0F3E", "class_")],
)
def test_a_failure_is_advisory_and_raises_no_alert(emission, check):
    stated, assumed = result_for(emission), result_for(emission, assumed=True)
    assert (stated.verdict, stated.assumed, len(alerts_of(stated))) == ("violation", False, 1)
    assert (assumed.verdict, assumed.assumed, alerts_of(assumed)) == ("inconclusive", True, [])
    assert set(assumed.flags) - set(stated.flags) == {"assumed_license"}
    failed = getattr(assumed.checks, check)
    assert (failed.status, failed.enforced) == ("fail", False)


@pytest.mark.parametrize("emission", ["16K0G1D", "16K0XXX"])
def test_a_compliant_result_also_says_that_its_license_is_assumed(emission):
    result = result_for(emission, assumed=True)
    assert (result.verdict, result.assumed) == ("compliant", True)
    assert "assumed" in result_text(result)
    assert "assumed" in results_table([result])


def test_the_band_watch_counts_the_station_as_licensed():
    (license,) = scenes.config(QPSK, [scenes.license("8K00F3E", assumed=True)], 1).licenses
    heard = [Signal(scenes.CENTER_HZ, 12.7e3, -20)]
    assert Matching(LicensedBands([license]), heard, [], 1, 300).match(0, [])[:2] == (
        "licensed",
        "a",
    )
