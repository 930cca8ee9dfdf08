"""The widths of faint emitters, against one FFT of each station without noise."""

from dataclasses import replace

import numpy as np
import pytest

from standins.air import band as air
from standins.air import speech, stations
from standins.air.band import CENTER_HZ, Sender

RATE_HZ, NOISE_PER_HZ, OFFSET_HZ = 150e3, 1e-12, 30e3


@pytest.fixture
def rng():
    return np.random.default_rng(3)


def heard(rng, sender, snr_db, seconds, *others):
    placed = [(sender, OFFSET_HZ, sender.level_db(snr_db, NOISE_PER_HZ)), *others]
    samples = air.mixed(placed, RATE_HZ, seconds)
    return samples + air.noise(rng, samples.size, NOISE_PER_HZ * RATE_HZ)


def assert_is(emitter, sender):
    center_hz = CENTER_HZ + OFFSET_HZ + sender.center_hz
    assert emitter.bandwidth_hz == pytest.approx(sender.width_hz, rel=0.1)
    assert emitter.frequency_hz == pytest.approx(center_hz, abs=0.05 * sender.width_hz)


@pytest.mark.parametrize(
    ("modulate", "amount", "snr_db"), [(stations.fm, 2600, 10), (stations.am, 0.9, 15)]
)
def test_sidebands_under_the_floor_count(rng, modulate, amount, snr_db):
    sender = Sender(modulate(speech.synthetic(rng, 10), amount).in_bursts(9, 10, 0.5))
    (emitter,) = air.scan_of(heard(rng, sender, snr_db, 10), RATE_HZ).emitters
    assert_is(emitter, sender)


@pytest.mark.slow
def test_the_floors_steps_do_not_narrow_faint_am(rng):
    """An integration that is given the exact floor is within 10% for 88% of such calls."""
    errors = []
    for _ in range(3):
        senders = [Sender(stations.pick(rng, ["am"], 10).in_bursts(9, 10, 0.5)) for _ in range(8)]
        placed = [
            (each, 25e3 * (number - 3.5), each.level_db(10, NOISE_PER_HZ))
            for number, each in enumerate(senders)
        ]
        samples = air.mixed(placed, 300e3, 10)
        scan = air.scan_of(samples + air.noise(rng, samples.size, NOISE_PER_HZ * 300e3, 3), 300e3)
        pairs = zip(scan.emitters, senders, strict=True)
        errors += [found.bandwidth_hz / sent.width_hz - 1 for found, sent in pairs]
    assert np.mean(np.abs(errors) < 0.1) >= 0.75


@pytest.mark.slow
@pytest.mark.parametrize("name", ["fm", "ssb"])
def test_short_bursts_add_up_to_one_emitter(rng, name):
    sender = Sender(stations.pick(rng, [name], 15).in_bursts(0.1, 0.3, 0.1))
    (emitter,) = air.period_of(heard(rng, sender, 10, 15), RATE_HZ, 0.3).emitters
    assert_is(emitter, sender)


def test_noise_gives_a_faint_keyed_carrier_no_sidebands(rng):
    sender = Sender(air.carrier(4).station.in_bursts(0.1, 0.4, 0.1))
    for piece in heard(rng, sender, 8, 4).reshape(10, -1):
        scan = air.scan_of(piece, RATE_HZ)
        assert [each.bandwidth_hz < 4 * scan.rbw_hz for each in scan.emitters] == [True]


def test_a_neighbor_of_one_interval_stays_out_of_the_sum(rng):
    sender, neighbor = (Sender(stations.gmsk(rng, 1, 9e3, 0.3)) for _ in range(2))
    beside = neighbor, OFFSET_HZ + 12.5e3, neighbor.level_db(50, NOISE_PER_HZ)
    samples = np.concatenate([heard(rng, sender, 50, 1), heard(rng, sender, 40, 1, beside)])
    assert_is(air.period_of(samples, RATE_HZ, 1).emitters[0], sender)


def test_a_corrected_frequency_moves_the_kept_spectrum(rng):
    sender = Sender(stations.dmr(rng, 1))
    scan = air.scan_of(heard(rng, sender, 20, 1), RATE_HZ)
    (old,) = scan.emitters
    moved = replace(old, lower_hz=old.lower_hz + 900, upper_hz=old.upper_hz + 900)
    scan = replace(scan, emitters=(moved,))
    (emitter,) = scan.merged(scan.shifted(1)).emitters
    assert emitter.edges_hz == pytest.approx(moved.edges_hz, abs=50)
