"""The band watch behind a receiver whose products fall on stations, and beside strong neighbors."""

import numpy as np
import pytest

from bandwarden.core.occupancy.distortion import DistortionFit
from bandwarden.core.spectrum.formats import FORMATS
from standins.air import band as air
from standins.air import stations
from standins.air.band import CENTER_HZ, Sender

RATE_HZ, SECONDS, NOISE_PER_HZ = 240e3, 2, 1e-12
BAND = air.band_of(RATE_HZ)
FLAWS = {"compression": 0.3, "image_db": -35, "dc_db": -40}


@pytest.fixture
def rng():
    return np.random.default_rng(17)


def qpsk(rng):
    return stations.linear(rng, SECONDS, 6e3, 0.25)


def heard(rng, *placed, **flaws):
    senders = [(Sender(station), hz, snr_db) for station, hz, snr_db in placed]
    levels = [(each, hz, each.level_db(snr_db, NOISE_PER_HZ)) for each, hz, snr_db in senders]
    samples = air.flawed(air.mixed(levels, RATE_HZ, SECONDS), **flaws)
    return (samples + air.noise(rng, samples.size, NOISE_PER_HZ * RATE_HZ)).astype(np.complex64)


def parents(rng):
    """Their products lie at 87.5 and -62.5 kHz, and their images at -37.5 and 12.5 kHz."""
    return [(stations.dmr(rng, SECONDS), hz, 65) for hz in (37.5e3, -12.5e3)]


def last_scan(*intervals, block_bytes=2**30, leaves=False, has_gaps=True):
    meter = air.meter_for(BAND, RATE_HZ, SECONDS)
    for samples in intervals:
        raw = samples.tobytes()
        for at in range(0, len(raw), block_bytes):
            meter.feed(raw[at : at + block_bytes])
        if has_gaps:
            meter.mark_gap()
        meter.take(SECONDS)
        if leaves:
            meter.suspend()
            meter.resume(SECONDS)
    return meter.scans[BAND]


def found(scan):
    return [round((e.frequency_hz - CENTER_HZ) / 12.5e3) for e in scan.emitters if not e.product]


def pcts(scan, *channels):
    return [dict(scan.occupancy.channels())[CENTER_HZ + 12.5e3 * each] for each in channels]


@pytest.mark.parametrize("leaves", [False, True])
def test_a_pirate_under_a_far_stronger_product_is_found_and_timed(rng, leaves):
    pirates = [(qpsk(rng).in_bursts(0.5, SECONDS, 0.7), hz, 12) for hz in (87.5e3, -37.5e3)]
    samples = heard(rng, *parents(rng), *pirates, **FLAWS)
    scan = last_scan(samples, samples, leaves=leaves)
    assert found(scan) == [-3, -1, 3, 7]
    assert pcts(scan, -5, -3, 1, 7) == pytest.approx([0, 25, 0, 25], abs=1)


def test_the_subtraction_does_not_depend_on_the_blocks(rng):
    samples = heard(rng, *parents(rng), (qpsk(rng), 87.5e3, 12), **FLAWS)
    halves = np.split(samples, 2)  # so that the subtraction starts in the middle of a frame
    whole, pieces = (
        last_scan(*halves, block_bytes=size, has_gaps=False) for size in (2**30, 10_001)
    )
    assert found(pieces) == [-1, 3, 7]
    assert [e.level for e in pieces.emitters] == pytest.approx([e.level for e in whole.emitters])


def test_a_subtraction_that_no_longer_fits_adds_nothing(rng):
    scan = last_scan(heard(rng, *parents(rng), **FLAWS), heard(rng, *parents(rng)))
    assert found(scan) == [-1, 3]
    assert not any(each.product == "intermodulation" for each in scan.emitters)


def test_images_that_vary_with_the_frequency_stay_products(rng):
    placed = [(qpsk(rng).in_bursts(0.3, 0.5), hz, 60) for hz in (12.5e3, 25e3, -37.5e3, 87.5e3)]
    samples = heard(rng, *placed, image_db=-35)
    samples += np.complex64(0.004) * np.diff(samples.conj(), prepend=np.complex64(0))
    assert found(last_scan(samples, samples)) == [-3, 1, 2, 7]


def test_the_fit_finds_the_receivers_weights_despite_an_impulse(rng):
    samples, fit = heard(rng, *parents(rng), **FLAWS), DistortionFit()
    samples[1000] += 2
    fit.update([each.tobytes() for each in np.split(samples[:8192], 2)], FORMATS["cf32"])
    assert fit.distortion.image == pytest.approx(10 ** (-35 / 20) * np.exp(0.7j), rel=0.03)
    assert fit.distortion.third == pytest.approx(-0.3, rel=0.05)


def test_the_fit_follows_a_change_of_the_gain_at_once(rng):
    fit, strong = DistortionFit(), parents(rng)
    for compression in (0.3, 0.3, 0.1):
        excerpts = np.split(heard(rng, *strong, compression=compression)[:12288], 3)
        fit.update([each.tobytes() for each in excerpts], FORMATS["cf32"])
    assert fit.distortion.third == pytest.approx(-0.1, rel=0.15)


@pytest.mark.parametrize(("earlier_gain", "intervals"), [(0.5, 1), (1, 5)])
def test_a_clean_receiver_is_fitted_again_when_it_gets_louder_or_after_a_rest(
    rng, earlier_gain, intervals
):
    fit, strong = DistortionFit(), parents(rng)
    clean, flawed = heard(rng, *strong)[:4096], heard(rng, *strong, **FLAWS)[:4096]
    fit.update([(earlier_gain * clean).tobytes()], FORMATS["cf32"])
    for _ in range(intervals):
        assert fit.distortion is None
        fit.update([flawed.tobytes()], FORMATS["cf32"])
    assert fit.distortion.third == pytest.approx(-0.3, rel=0.1)


def test_a_clean_receiver_and_useless_excerpts_cost_no_second_fft(rng):
    clean = heard(rng, *parents(rng))[:4096]
    for samples in (clean, clean[:5], 0 * clean, np.nan * clean, 1e30 * clean, 0 * clean + 1):
        fit = DistortionFit()
        fit.update([samples.tobytes()], FORMATS["cf32"])
        assert fit.distortion is None


def test_weak_licensees_on_both_sides_of_a_strong_one_are_not_its_sidelobes(rng):
    levels = {37.5e3: 20, 50e3: 45, 62.5e3: 20}
    placed = [(stations.dmr(rng, SECONDS), hz, snr_db) for hz, snr_db in levels.items()]
    licensed = tuple((CENTER_HZ + hz - 5.5e3, CENTER_HZ + hz + 5.5e3) for hz in levels)
    scan = air.scan_of(heard(rng, *placed), RATE_HZ, licensed=licensed)
    assert pcts(scan, 3, 4, 5) == pytest.approx([100] * 3, abs=1)


def test_a_spur_in_the_middle_of_a_station_is_not_its_carrier(rng):
    placed = (qpsk(rng).in_bursts(0.4, 2, 1), 25e3, 35), (air.carrier(SECONDS).station, 25e3, 10)
    assert pcts(air.scan_of(heard(rng, *placed), RATE_HZ), 2) == pytest.approx([20], abs=1.5)


def test_the_image_of_a_keyed_carrier_is_an_image(rng):
    carrier = air.carrier(SECONDS).station.in_bursts(1, SECONDS, 0.5)
    scan = air.scan_of(heard(rng, (carrier, 37.5e3, 60), image_db=-35), RATE_HZ)
    assert [(e.product, round(e.frequency_hz - CENTER_HZ, -2)) for e in scan.emitters] == [
        ("image", -37.5e3),
        (None, 37.5e3),
    ]
