"""Emissions that break into many lobes, and the stations beside and under them."""

import numpy as np
import pytest

from bandwarden.core.spectrum.formats import FORMATS
from standins.air import band as air
from standins.air.band import CENTER_HZ

RATE_HZ, SIZE, NOISE = 1.92e6, 384_000, 1e-6
TIMES_S = np.arange(SIZE) / RATE_HZ


@pytest.fixture
def rng():
    return np.random.default_rng(17)


def at(offset_hz, samples):
    return samples * np.exp(2j * np.pi * offset_hz * TIMES_S)


def qpsk(rng, count):
    return np.exp(0.5j * np.pi * (rng.integers(0, 4, count) + 0.5))


def station(rng, offset_hz, snr_db, width_hz=8e3):
    """Return flat noise that stands this far over the floor."""
    is_inside = np.abs(np.fft.fftfreq(SIZE, 1 / RATE_HZ) - offset_hz) < width_hz / 2
    return np.fft.ifft(np.fft.fft(air.noise(rng, SIZE, NOISE * 10 ** (snr_db / 10))) * is_inside)


def idle_cell(rng, subcarriers, snr_db):
    """Return OFDM as an idle LTE cell sends it: every sixth subcarrier, in two symbols of seven."""
    symbols = np.zeros((7, 128), complex)
    for symbol, shift in ((0, 0), (4, 3)):
        symbols[symbol, subcarriers[shift::6]] = qpsk(rng, len(subcarriers[shift::6]))
    slot = np.fft.ifft(symbols)
    samples = np.resize(np.hstack([slot[:, -9:], slot]), SIZE)
    power = NOISE * 10 ** (snr_db / 10) * len(subcarriers) / 128
    return samples * np.sqrt(power / np.mean(np.abs(samples) ** 2))


def emitters(rng, samples):
    """Return each emitter's offset and bandwidth in kHz."""
    noisy = samples + air.noise(rng, samples.size, NOISE)
    scan = air.scan_of(noisy, RATE_HZ, air.band_of(RATE_HZ, 1))
    on_air = (each for each in scan.emitters if not each.product)
    return [((e.frequency_hz - CENTER_HZ) / 1e3, e.bandwidth_hz / 1e3) for e in on_air]


def near(offset_khz, width_khz):
    return pytest.approx((offset_khz, width_khz), abs=0.1 * width_khz)


@pytest.mark.parametrize("snr_db", [5, 15])
def test_an_idle_cells_pilots_are_one_emitter(rng, snr_db):
    assert emitters(rng, idle_cell(rng, np.arange(-36, 36), snr_db)) == [near(-22, 1080)]


def test_a_station_amid_a_cells_pilots_stays_apart(rng):
    samples = idle_cell(rng, np.arange(-36, 36), 5) + station(rng, 202e3, 25)
    found = emitters(rng, samples)
    assert near(-22, 1080) in found
    assert pytest.approx((202, 8), abs=2) in found


@pytest.mark.parametrize("cause", ["keying", "impulses"])
def test_stations_that_rise_and_fall_together_are_not_one(rng, cause):
    offsets_khz = range(-550, 600, 200)
    samples = sum(station(rng, 1e3 * khz, 14, 20e3) for khz in offsets_khz)
    if cause == "keying":
        samples *= TIMES_S % 0.06 > 0.03
    else:
        air.add_impulses(rng, samples, RATE_HZ, 2000, 0.05)
    assert emitters(rng, samples) == [near(khz, 20) for khz in offsets_khz]


def test_a_burst_at_the_end_of_a_very_short_recording_is_one_emitter(rng):
    samples = station(rng, 300e3, 25, 800e3)[: round(0.009 * RATE_HZ)]
    samples[np.abs(TIMES_S[: samples.size] - 0.007) > 100e-6] = 0
    assert emitters(rng, samples) == [near(300, 800)]


@pytest.mark.parametrize("offset_khz", [130, -800])
@pytest.mark.parametrize("has_pirate", [False, True])
def test_unfiltered_psks_sidelobes_are_no_emitters_but_a_station_on_them_is(
    rng, offset_khz, has_pirate
):
    samples = at(1e3 * offset_khz, 0.1 * np.repeat(qpsk(rng, SIZE // 96), 96))
    found = emitters(rng, samples + has_pirate * station(rng, 610e3, 35))
    assert [khz for khz, _ in found] == pytest.approx([offset_khz, 610][: 1 + has_pirate], abs=15)


def test_weak_stations_around_a_strong_clean_one_are_not_its_sidelobes(rng):
    levels_db = {
        300 + 12.5 * number: 15 + 5 * (number > 0) if number else 65 for number in range(-6, 7)
    }
    found = emitters(rng, sum(station(rng, 1e3 * khz, db) for khz, db in levels_db.items()))
    assert found == [near(khz, 8) for khz in levels_db]


def test_a_tone_that_hops_on_its_own_splatter_is_one_emitter(rng):
    turn = (TIMES_S // 0.02).astype(int) % 5
    tones = sum(station(rng, 220e3 + 50e3 * n, 50, 10e3) * (turn == n) for n in range(3))
    (found,) = emitters(rng, tones + station(rng, 270e3, 27, 180e3) * (turn < 3))
    assert found[0] == pytest.approx(270, abs=10)


def test_steep_edges_are_not_blurred(rng):
    ((_, width_khz),) = emitters(rng, station(rng, 300e3, 60, 80e3))
    assert width_khz == pytest.approx(0.99 * 80, rel=0.02)


@pytest.mark.parametrize("cause", ["one station", "two stations", "impulses"])
def test_only_the_strongest_emission_is_taken_from_clipped_samples(rng, cause):
    samples = air.noise(rng, SIZE, 1e-3).astype(complex)
    if cause == "impulses":
        air.add_impulses(rng, samples, RATE_HZ, 300, 30, 200e3)
    else:
        loud = station(rng, 200e3, 90, 20e3) + (cause == "two stations") * station(rng, 3e5, 86)
        samples += loud * (np.abs(TIMES_S - 0.1) < 0.05)
    meter = air.meter_for(band := air.band_of(RATE_HZ), RATE_HZ, SIZE / RATE_HZ, "cs8")
    meter.feed(FORMATS["cs8"].encode(samples))
    meter.take(SIZE / RATE_HZ)
    scan = meter.scans[band]
    found = [(e.frequency_hz - CENTER_HZ, e.on_air_pct) for e in scan.emitters if not e.product]
    assert "clipping" in scan.flags
    expected = pytest.approx(200e3, abs=2e3), pytest.approx(50, abs=10)
    assert found == [expected] * (cause != "impulses")


@pytest.mark.parametrize("has_own_times", [False, True])
def test_what_comes_only_with_a_wide_burst_is_part_of_it(rng, has_own_times):
    is_on = np.sin(np.pi * np.clip((TIMES_S % 0.1 - 0.02) / 0.03, 0, 1)) ** 0.5
    beside = station(rng, 440e3, 25) * np.roll(is_on, has_own_times * SIZE // 10)
    found = emitters(rng, station(rng, 300e3, 40, 160e3) * is_on + beside)
    assert [khz for khz, _ in found] == pytest.approx([300, 440][: 1 + has_own_times], abs=5)
