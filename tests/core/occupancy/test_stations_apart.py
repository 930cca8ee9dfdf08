"""Stations that look like sidelobes or like products, and sidelobes that look like stations."""

import numpy as np
import pytest

from standins.air import band as air
from standins.air import speech, stations
from standins.air.band import CENTER_HZ, Sender

RATE_HZ, SECONDS, NOISE_PER_HZ = 240e3, 1, 1e-12
KINDS = {
    "qpsk": lambda rng: stations.linear(rng, SECONDS, 6e3, 0.25),
    "dmr": lambda rng: stations.dmr(rng, SECONDS),
    "fm": lambda rng: stations.fm(speech.synthetic(rng, SECONDS), 2500),
}


@pytest.fixture
def rng():
    return np.random.default_rng(17)


def found_khz(rng, placed, seconds=SECONDS):
    """Each of `placed` is a station, its offset in kHz, and its level over the noise in 8 kHz."""
    noise_db = 10 * np.log10(NOISE_PER_HZ * 8e3)
    senders = [(Sender(each), 1e3 * khz, noise_db + db) for each, khz, db in placed]
    samples = air.mixed(senders, RATE_HZ, seconds)
    samples += air.noise(rng, samples.size, NOISE_PER_HZ * RATE_HZ)
    scan = air.scan_of(samples, RATE_HZ, air.band_of(RATE_HZ, 1))
    return [(e.frequency_hz - CENTER_HZ) / 1e3 for e in scan.emitters if not e.product]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("levels_db", [(20, 20, 20, 50, 20, 20, 20), (18, 24, 30, 55, 30, 24, 18)])
def test_a_raster_that_is_alike_on_both_sides_of_a_strong_station(rng, kind, levels_db):
    placed = [(KINDS[kind](rng), 12.5 * (n + 1), db) for n, db in enumerate(levels_db)]
    assert found_khz(rng, placed) == pytest.approx([khz for _, khz, _ in placed], abs=1)


@pytest.mark.parametrize(
    ("strong_hz", "modulate", "amount"),
    [(3200, stations.am, 0.9), (4000, stations.fm, 1500), (4000, stations.fm, 2500)],
)
def test_faint_speech_at_the_foot_of_fm_that_is_53_db_stronger(rng, strong_hz, modulate, amount):
    strong = stations.fm(speech.synthetic(rng, SECONDS), strong_hz)
    placed = (strong, 50, 65), (modulate(speech.synthetic(rng, SECONDS), amount), 62.5, 12)
    assert found_khz(rng, placed) == pytest.approx([50, 62.5], abs=1)


@pytest.mark.parametrize("snr_db", [40, 55])
@pytest.mark.parametrize("tones_hz", [None, 2250, 2400, 1700])
def test_the_sidelobes_of_unfiltered_keying_belong_to_it(rng, tones_hz, snr_db):
    """Without tones, the carrier is keyed on and off."""
    bits = np.repeat(rng.integers(0, 2, 4800 * SECONDS), round(RATE_HZ / 4800))
    samples = stations.frequency_modulated(tones_hz * (2 * bits - 1), RATE_HZ) if tones_hz else bits
    station = stations.Station.of("keyed", "", "XXX", samples, RATE_HZ)
    assert found_khz(rng, [(station, 20, snr_db)]) == pytest.approx([20], abs=2)


@pytest.mark.parametrize(("depth", "snr_db"), [(0.9, 5), (0.3, 15), (0.3, 25)])
def test_faint_steady_am_is_no_spur(rng, depth, snr_db):
    am, spur = stations.am(speech.synthetic(rng, 4), depth), air.carrier(4).station
    placed = (am, 40, snr_db), (spur, -70, snr_db)
    assert found_khz(rng, placed, 4) == pytest.approx([40], abs=1)


def test_a_strong_carrier_does_not_make_its_sidelobes_too_wide_for_it(rng):
    bits = np.repeat(rng.random(4800 * SECONDS) < 0.8, round(RATE_HZ / 4800))
    station = stations.Station.of("keyed", "", "XXX", 1.0 * bits, RATE_HZ)
    assert found_khz(rng, [(station, 20, 45)]) == pytest.approx([20], abs=2)


def test_a_station_on_the_center_keeps_its_carrier(rng):
    sender = Sender(stations.am(speech.synthetic(rng, 4), 0.9).in_bursts(3, 4, 0.5))
    samples = air.mixed([(sender, 0, -25)], RATE_HZ, 4)
    samples += air.noise(rng, samples.size, NOISE_PER_HZ * RATE_HZ)
    (emitter,) = air.scan_of(air.flawed(samples, dc_db=-60), RATE_HZ).emitters
    assert (emitter.product, emitter.level) == (None, pytest.approx(-25, abs=1))
    # Only the sidebands tell when it is on the air, so its louder moments count for more.
    assert emitter.bandwidth_hz == pytest.approx(sender.width_hz, rel=0.2)


def test_a_dc_offset_that_settles_is_no_station(rng):
    samples = air.noise(rng, round(RATE_HZ), NOISE_PER_HZ * RATE_HZ)
    samples += 0.1 * np.exp(-3 * np.arange(samples.size) / RATE_HZ)
    assert [each.product for each in air.scan_of(samples, RATE_HZ).emitters] == ["dc_spike"]
