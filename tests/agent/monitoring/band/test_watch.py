"""Tests periods, ids and the busy hour on scans whose contents are known."""

from datetime import UTC, datetime

import msgspec
import pytest

from bandwarden.agent.monitoring.band import state_file
from bandwarden.agent.monitoring.band.following import MOST_FOLLOWED
from bandwarden.core.clock.votes import ClockError
from standins.band_intervals import emitter, interval, watch_of

MIDNIGHT_S = datetime(2026, 3, 1, tzinfo=UTC).timestamp()


def reports(watch, intervals):
    ended = [period for each in intervals for period in watch.add(each).periods]
    return [period.report for period in ended + watch.finish()]


def test_periods_are_aligned_to_the_clock_and_pauses_count_neither_way():
    times_s = [MIDNIGHT_S + s for s in (*range(300, 900, 10), *range(900, 1800, 30), 1800)]
    on = {times_s[0], times_s[1], times_s[2], *times_s[60:75]}
    heard = [interval(s, [emitter(155e6, s)] * (s in on), busy=0.2 * (s in on)) for s in times_s]
    first, second, last = reports(watch_of(), heard)
    assert [(r.started[11:19], r.duration_s, r.listened_s) for r in (first, second, last)] == [
        ("00:00:00", 900, 600),
        ("00:15:00", 900, 300),
        ("00:30:00", 10, 10),
    ]
    assert (first.emitters[0].on_air_pct, first.occupancy.band_pct) == (5, 1)
    assert (second.emitters[0].on_air_pct, second.occupancy.band_pct) == (50, 10)
    assert second.emitters[0].id == first.emitters[0].id
    assert second.emitters[0].first_seen == "2026-03-01T00:05:00.000Z"
    assert last.emitters == []


def test_without_a_period_one_report_covers_the_intervals():
    [report] = reports(watch_of(period_s=None), [interval(MIDNIGHT_S + s) for s in (7, 5000)])
    assert (report.started[11:19], report.duration_s) == ("00:00:07", 5003)


def test_a_period_in_which_nothing_was_listened_to_has_no_figures():
    watch = watch_of()
    assert watch.advance(MIDNIGHT_S) == []
    [(report, _)] = watch.advance(MIDNIGHT_S + 900)
    assert (report.listened_s, report.noise_level, report.occupancy.band_pct) == (0, None, None)


@pytest.mark.parametrize("period_s", [60, 900, 86400, None])
def test_the_busy_hour_is_found_whatever_the_period(period_s):
    busy = range(7 * 900, 11 * 900)
    heard = [
        interval(MIDNIGHT_S + s, busy=0.4 if s in busy else 0.1) for s in range(0, 4 * 3600, 60)
    ]
    hour = reports(watch_of(period_s=period_s), heard)[-1].occupancy.busy_hour
    assert (hour.started, hour.band_pct) == ("2026-03-01T01:45:00.000Z", 40)
    assert reports(watch_of(period_s=period_s), heard[10:60])[-1].occupancy.busy_hour is None


def test_a_restart_keeps_the_ids_and_repeats_no_time(tmp_path):
    before = watch_of()
    [first] = reports(before, [interval(MIDNIGHT_S, [emitter(155e6, MIDNIGHT_S)])])
    state_file.save(tmp_path, {"vhf": before.memory})
    later_s = MIDNIGHT_S + 60
    heard = [emitter(155e6 + 400, later_s, width_hz=5000), emitter(155.0125e6, later_s)]
    after = watch_of(memory=state_file.load(tmp_path)["vhf"])
    [second] = reports(after, [interval(later_s, heard)])
    assert second.started == "2026-03-01T00:00:10.000Z"
    assert [each.id == first.emitters[0].id for each in second.emitters] == [True, False]


@pytest.mark.parametrize("text", ["{", '{"version": 2, "bands": {}}'])
def test_an_unusable_state_file_is_reported(tmp_path, caplog, text):
    (tmp_path / "bands.json").write_text(text)
    assert state_file.load(tmp_path) == {}
    assert "new ids" in caplog.text


def test_learning_the_clock_error_makes_no_second_emitter():
    heard = [
        interval(MIDNIGHT_S, [emitter(155e6 / (1 + 80e-6), MIDNIGHT_S)]),
        interval(MIDNIGHT_S + 10, [emitter(155e6, MIDNIGHT_S + 10)], clock=ClockError(80, 2)),
    ]
    [report] = reports(watch_of(), heard)
    assert [(each.frequency_hz, each.on_air_pct) for each in report.emitters] == [(155e6, 100)]


def test_a_product_that_is_once_mistaken_stays_a_product_but_a_station_over_it_does_not():
    def statuses(power):
        kinds = [("image", 1e-6), (None, power), ("image", 1e-6)]
        heard = [
            interval(s, [emitter(155e6, s, product=product, power=power)])
            for s, (product, power) in zip((0, 10, 20), kinds, strict=True)
        ]
        return {each.status for each in reports(watch_of(), heard)[0].emitters}

    assert statuses(1e-6) == {"receiver_product"}
    assert statuses(1e-3) == {"receiver_product", "unlicensed"}


def test_levels_are_in_dbm_only_if_every_interval_is_calibrated():
    def report(*offsets_db):
        heard = [interval(0, [emitter(155e6, 0)], calibration_db=db) for db in offsets_db]
        [one] = reports(watch_of(), heard)
        return one.unit, one.emitters[0].level, one.noise_level

    assert report(-20, -20) == ("dBm", -50, -110)
    assert report(-20, None) == report(None, -20) == ("dBFS", -30, -90)


def test_memory_stays_bounded_while_new_emitters_keep_coming():
    watch, steady = watch_of(), set()
    for day in range(40):
        started_s = MIDNIGHT_S + 86400 * day
        frequencies_hz = [154e6, *(154.1e6 + 1e3 * (day + 40 * n) for n in range(100))]
        heard = [emitter(hz, started_s, width_hz=50) for hz in frequencies_hz]
        steady.add(watch.add(interval(started_s, heard)).sightings[0].emitter.id)
    assert len(steady) == 1
    assert len(watch.memory.emitters) == MOST_FOLLOWED
    assert len(msgspec.json.encode(watch.memory)) < 250_000
