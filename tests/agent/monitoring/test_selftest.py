"""Follows simulated scenes from the samples to the alerts, with the receiver testing itself."""

import pytest

from bandwarden.agent.monitoring.selftest import procedure, rulings
from standins import own_products as own
from standins import scenes
from standins.own_products import COMPRESSES, NEIGHBOR, OFFENDER, PARENTS, SUSPECT_HZ, Sensor

pytestmark = pytest.mark.slow
STRONG = own.WIDE | {"level_dbfs": -15}
ALIASED = [STRONG | {"offset_hz": SUSPECT_HZ + own.RATE_HZ}, NEIGHBOR], {"alias_rejection_db": 35}
MIRRORED_HZ = 2 * own.planned_center_hz([own.LICENSE]) - SUSPECT_HZ
SPUR = {"frequency": scenes.CENTER_HZ + SUSPECT_HZ, "level_dbfs": -50}


@pytest.mark.parametrize(
    ("transmitters", "flaws", "setting", "outcome"),
    [
        (PARENTS, COMPRESSES, "gain", "falls_faster"),
        ([*PARENTS, NEIGHBOR], {"intercept_dbfs": -20}, "gain", "falls_faster"),
        (*ALIASED, "sample_rate", "moves"),
        ([STRONG | {"offset_hz": MIRRORED_HZ}], {"image_rejection_db": 30}, "center", "moves"),
        ([NEIGHBOR], {"spurs": [SPUR]}, "gain", "does_not_fall"),
    ],
    ids=["intermodulation", "saturation", "alias", "image", "spur"],
)
def test_each_product_is_revealed_by_its_own_setting(transmitters, flaws, setting, outcome):
    proof = Sensor(own.source(transmitters, flaws)).test().proof
    assert (proof.setting, proof.outcome) == (setting, outcome)


def test_a_product_does_not_make_a_lawful_station_too_wide():
    lawful = NEIGHBOR | {"symbol_rate": 6e3, "offset_hz": SUSPECT_HZ, "level_dbfs": -43}
    sensor = Sensor(own.source([*PARENTS, lawful, NEIGHBOR], COMPRESSES)).run_until(3)
    assert sensor.dismissed == sensor.results != []


@pytest.mark.parametrize("period_s", [0.22, 0.4, 0.8, 0.9, 1.0])
def test_bursts_in_step_with_the_trials_are_not_dismissed(period_s):
    bursts = OFFENDER | {"period_s": period_s, "on_s": 0.55 * period_s}
    sensor = Sensor(own.source([bursts, NEIGHBOR]), settling_s=0.35)
    assert not any(sensor.test().proof for _ in range(3))


def test_the_alert_comes_when_it_would_without_a_test():
    sensors = [
        Sensor(own.source([OFFENDER], format="cf32", **fixed), interval_s=2).run_until(7)
        for fixed in ({}, {"gain_db": 0})
    ]
    (tested_s, tested), (untested_s, untested) = (each.alerts[0] for each in sensors)
    assert (tested.confirmation.status, untested.confirmation.status) == ("confirmed", "untested")
    assert sensors[0].tested_s > 0.5
    assert tested_s == pytest.approx(untested_s, abs=0.1)


def test_an_alert_on_the_first_violation_is_not_held_for_a_test():
    sensor = Sensor(own.source([OFFENDER]), raise_after=1).run_until(2)
    assert (sensor.alerts[0][1].confirmation.status, sensor.tested_s) == ("untested", 0)


def test_a_louder_offender_counts_at_once_where_a_product_was_found():
    sensor = Sensor(own.source(*ALIASED)).run_until(3)
    assert sensor.dismissed == sensor.results != []
    sensor.change_scene([OFFENDER | {"level_dbfs": -40}, NEIGHBOR])
    assert sensor.run_until(7).alerts


def test_an_offender_just_like_the_product_is_caught_when_the_finding_is_renewed():
    sensor = Sensor(own.source(*ALIASED), interval_s=2).run_until(4)
    assert sensor.dismissed == sensor.results != []
    sensor.change_scene([OFFENDER, NEIGHBOR])
    ((at_s, alert),) = sensor.run_until(60).alerts
    assert alert.confirmation.status == "confirmed"
    assert sensor.tested_s <= 0.05 * at_s


def test_a_finding_that_cannot_be_renewed_expires(monkeypatch):
    monkeypatch.setattr(rulings, "_EXPIRE_S", 2.5)
    sensor = Sensor(own.source(*ALIASED)).run_until(9)
    assert sensor.dismissed
    assert sensor.alerts[0][1].confirmation.status == "untested"


def test_a_product_that_is_found_late_withdraws_the_count():
    sensor = Sensor(own.source(*ALIASED), raise_after=5)
    sensor.monitor.tester.budget.spend(0.11)
    sensor.run_until(5)
    assert sensor.results[0].verdict == "violation"
    assert sensor.dismissed
    assert not sensor._tracker.states


def test_a_test_at_one_tuning_leaves_the_tour_of_the_others_as_it_was():
    far = scenes.license("9K00F1D", 3e6, "far")
    table = own.source([*ALIASED[0], NEIGHBOR | {"offset_hz": 3e6}], ALIASED[1])
    sensor = Sensor(table, [own.LICENSE, far]).run_until(5)
    verdicts = [(each.license, each.verdict) for each in sensor.results]
    assert verdicts[:4] == [("suspect", "inconclusive"), ("far", "compliant")] * 2


def test_a_failing_test_restores_the_settings_and_the_alert_goes_out(monkeypatch):
    monkeypatch.setattr(procedure, "may_be_compressed", lambda *_: 1 / 0)
    sensor = Sensor(own.source([OFFENDER], format="cf32")).run_until(4)
    assert sensor.alerts[0][1].confirmation.reason == procedure.FAILED
    assert [each.power.total for each in sensor.results] == pytest.approx([-50] * 3, abs=0.3)
