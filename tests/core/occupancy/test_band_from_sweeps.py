"""The band watch on rows of levels, and the adding up of its results."""

import numpy as np
import pytest

from bandwarden.core.meters.swept.band import SweptBandMeter
from bandwarden.core.meters.swept.instrument import Setup, Tuning
from bandwarden.core.occupancy.band import Band
from bandwarden.core.occupancy.counts import Period, busy_hour
from bandwarden.core.occupancy.emitter import MOST_EMITTERS
from bandwarden.core.occupancy.waterfall import MOST_ROWS
from standins.air import fm_band

START_HZ, STEP_HZ = 400e6, 1e3


def meter_of(points, hops=()):
    stop_hz = START_HZ + (points - 1) * STEP_HZ
    return SweptBandMeter(Setup(START_HZ, stop_hz, points), Band(START_HZ, stop_hz, 25e3), hops)


def sweep(rng, power, averages=20):
    return 10 * np.log10(power * rng.gamma(averages, 1 / averages, len(power))) - 100


@pytest.mark.parametrize("averages", [1, 50])
def test_sweeps_count_by_their_time_over_a_scalloped_floor(averages):
    rng, meter = np.random.default_rng(1), meter_of(4001)
    floor = 10 ** (-0.4 * np.cos(np.pi * np.arange(4001) / 2000) ** 2)
    for row in range(100):
        power = floor.copy()
        power[492:509] *= 30 if row < 20 else 1
        power[2492:2509] *= 30 if row == 50 else 1
        meter.add(sweep(rng, power, averages), 10.0 * row, 3 if row < 20 else 1)
    scan = meter.take()
    assert [round(each.frequency_hz - START_HZ, -4) for each in scan.emitters] == [500e3, 2500e3]
    busy = {hz - START_HZ: pct for hz, pct in scan.occupancy.channels() if pct}
    assert busy == pytest.approx({500e3: 100 * 60 / 140, 2500e3: 100 / 140}, abs=0.01)
    assert (scan.emitters[1].first_seen_s, scan.emitters[1].last_seen_s) == (500, 501)
    assert scan.noise_level == pytest.approx(-102, abs=0.7)


def test_a_step_of_the_gain_and_missing_points_make_no_emitter():
    rng, meter = np.random.default_rng(2), meter_of(1001, [Tuning(START_HZ, START_HZ + 1e6, True)])
    power = np.ones(1001)
    power[500] = 100
    for row in range(200):
        levels = sweep(rng, power) + 12 * (90 < row < 130)
        levels[row] = [np.nan, -np.inf][row % 2]
        meter.add(levels, row, 1)
    assert [each.product for each in meter.take().emitters] == ["dc_spike"]


@pytest.mark.slow
def test_emitters_and_rows_are_bounded():
    rng, meter, power = np.random.default_rng(3), meter_of(7201), np.ones(7201)
    power[3::6] = 100
    period = None
    for part in range(2):
        for row in range(140):
            meter.add(sweep(rng, power), 140 * part + row, 1)
        period = period.merged(meter.take()) if period else meter.take()
    assert len(period.emitters) == MOST_EMITTERS
    assert period.emitters_left_out >= 200
    assert MOST_ROWS / 2 <= len(period.waterfall.levels) <= MOST_ROWS


def test_the_busy_hour_is_the_fullest_four_quarters_in_a_row():
    pcts = {0: 10, 1: 20, 2: 30, 3: 40, 4: 50, 6: 99, 7: 99, 8: 99}
    periods = [Period(900.0 * quarter, 900, pct) for quarter, pct in pcts.items()]
    assert busy_hour(periods) == (900, 3600, 35)
    assert busy_hour(periods[:3]) is None


@pytest.mark.skipif(not fm_band.PATH.exists(), reason="the real band is not in ../shared/data")
def test_each_station_of_a_real_fm_band_is_one_emitter():
    scan = fm_band.scan()
    assert [len(each) for each in fm_band.stations_in(scan)] == [1] * len(fm_band.STATIONS_MHZ)
    assert scan.noise_level == pytest.approx(fm_band.NOISE_DBUV, abs=1)
