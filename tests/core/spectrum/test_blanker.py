"""Checks the noise blanker against the same samples without their impulses."""

import numpy as np
import pytest
from scipy.signal import resample_poly

from bandwarden.core.spectrum.blanker import Blanker, LicensedBand
from bandwarden.core.spectrum.formats import FORMATS
from standins.impulses import SHAPES, encoded, impulses, noise, placed, raised_cosine, tone_fm

RATE_HZ, COUNT, OFFSET_HZ = 240e3, 60_000, 26e3
TIMES = np.arange(COUNT)


def observe(blanker, raw, block_bytes=2**16):
    blocks = (raw[at : at + block_bytes] for at in range(0, len(raw), block_bytes))
    parts = [bytes(part) for block in blocks for part in blanker.feed(block)]
    return b"".join([*parts, blanker.flush()]), blanker.take(len(raw) / 8 / RATE_HZ)


def started(name="cf32", bands=()):
    rng, blanker = np.random.default_rng(0), Blanker(FORMATS[name], RATE_HZ, bands)
    observe(blanker, encoded(noise(rng, COUNT) + impulses(rng, COUNT, RATE_HZ, 30), name))
    assert blanker.is_on
    return blanker


def error_power(raw, truth, name="cf32"):
    """Return the power of the difference, as a multiple of the thermal noise's."""
    decode = FORMATS[name].decode
    unit = np.var(decode(encoded(noise(np.random.default_rng(0), 9999), name)))
    return np.mean(np.abs(decode(raw) - decode(encoded(truth, name))) ** 2) / unit


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("peak_db", [25, 60])
def test_impulses_are_removed_down_to_the_noise(name, shape, peak_db):
    rng = np.random.default_rng(1)
    truth = noise(rng, COUNT)
    raw = encoded(truth + impulses(rng, COUNT, RATE_HZ, peak_db, shape), name)
    repaired, found = observe(started(name), raw)
    assert error_power(raw, truth, name) > 0.7
    assert error_power(repaired, truth, name) < 0.2
    assert (found.were_removed, found.needs_repeat) == (True, False)


def test_a_stronger_carrier_is_left_without_holes():
    rng = np.random.default_rng(2)
    truth = noise(rng, COUNT) + placed(tone_fm(COUNT, RATE_HZ, 2e3, 700), RATE_HZ, -80e3, 1e5)
    raw = encoded(truth + impulses(rng, COUNT, RATE_HZ, 40), "cf32")
    # The impulses have 25 times the noise's power, and holes in their place would have 250 times.
    assert error_power(observe(started(), raw)[0], truth) < 0.2


@pytest.mark.parametrize("carrier_power", [0, 1e5])
def test_the_first_observation_reports_the_power_that_it_left_in(carrier_power):
    rng, count = np.random.default_rng(3), 8 * COUNT
    added = impulses(rng, count, RATE_HZ, 40)
    raw = encoded(noise(rng, count) + added + np.sqrt(carrier_power), "cf32")
    passed, found = observe(Blanker(FORMATS["cf32"], RATE_HZ, []), raw)
    assert passed == raw
    assert found.power == pytest.approx(np.var(FORMATS["cf32"].decode(encoded(added, "cf32"))), 0.3)
    assert found.rise == pytest.approx(25, rel=0.4)


def test_one_strong_impulse_is_noticed_wherever_it_falls():
    for place in (5000, 21_000, 47_000):
        samples = noise(np.random.default_rng(4), COUNT) + 300 * (place == TIMES)
        found = observe(Blanker(FORMATS["cs16"], 2.4e6, []), encoded(samples, "cs16"))[1]
        assert found.clusters == pytest.approx(1)


@pytest.mark.parametrize("block_bytes", [333, 8192, 10_001])
def test_block_sizes_change_nothing(block_bytes):
    rng = np.random.default_rng(5)
    raw = encoded(noise(rng, COUNT) + impulses(rng, COUNT, RATE_HZ, 50, "ring"), "cs16")
    whole, cut = (Blanker(FORMATS["cs16"], RATE_HZ, []) for _ in range(2))
    for _ in ("watching", "repairing"):
        assert observe(cut, raw, block_bytes) == observe(whole, raw, len(raw))


def test_samples_without_impulses_are_not_copied():
    raw = encoded(noise(np.random.default_rng(6), COUNT), "cf32")
    for blanker in (Blanker(FORMATS["cf32"], RATE_HZ, []), started()):
        (part,) = blanker.feed(raw)
        assert memoryview(part).obj is raw


def test_it_stops_after_a_minute_without_impulses():
    blanker = started()
    blanker.take(59)
    assert blanker.is_on
    blanker.take(2)
    assert not blanker.is_on


@pytest.mark.parametrize("value", [0, 1, np.nan, np.inf, 1e38])
def test_constant_or_invalid_samples_pass_unchanged(value):
    raw = np.full(2 * COUNT + 1, value, np.float32).tobytes()
    assert observe(started(), raw)[0] == raw


def test_impulses_that_may_be_a_licensees_pulses_are_reported_but_left_in():
    rng = np.random.default_rng(8)
    raw = encoded(noise(rng, COUNT) + impulses(rng, COUNT, RATE_HZ, 40), "cf32")
    blanker = Blanker(FORMATS["cf32"], RATE_HZ, [LicensedBand(OFFSET_HZ, 80e3, is_pulsed=True)])
    for _ in range(2):
        passed, found = observe(blanker, raw)
        assert passed == raw
        assert found.rise == pytest.approx(25, rel=0.4)


def ofdm(rng):
    carriers = np.zeros((COUNT // 512, 512), complex)
    carriers[:, np.arange(-26, 26)] = 1j ** rng.integers(4, size=(len(carriers), 52))
    symbols = np.fft.ifft(carriers)
    return np.hstack([symbols[:, -64:], symbols]).ravel()[:COUNT]


TRANSMITTERS = {
    "pulses": (lambda rng: TIMES % 1000 < 12, 40e3, True),
    "pulses six times too short": (lambda rng: TIMES % 1000 < 2, 40e3, True),
    "pulses of one sample": (lambda rng: TIMES % 1000 < 1, 200e3, True),
    "hard keying": (lambda rng: TIMES // 500 % 2, 2e3, True),
    "unshaped PSK": (lambda rng: np.repeat(1j ** rng.integers(4, size=300), 200), 3e3, False),
    "fast unshaped PSK": (
        lambda rng: resample_poly(np.repeat(1j ** rng.integers(4, size=3200), 96), 1, 5)[:COUNT],
        13e3,
        False,
    ),
    "packets": (
        lambda rng: raised_cosine(rng, COUNT, RATE_HZ, 40e3) * (TIMES % 3000 < 48),
        48e3,
        False,
    ),
    "OFDM": (ofdm, 25e3, False),
}


@pytest.mark.parametrize("kind", TRANSMITTERS)
@pytest.mark.parametrize("peak_db", [16, 25, 60])
@pytest.mark.slow
def test_a_transmitter_is_never_blanked(kind, peak_db):
    make, bandwidth_hz, is_pulsed = TRANSMITTERS[kind]
    rng, bands = np.random.default_rng(7), [LicensedBand(OFFSET_HZ, bandwidth_hz, is_pulsed)]
    station = placed(make(rng), RATE_HZ, OFFSET_HZ, 1)
    truth = noise(rng, COUNT) + 10 ** (peak_db / 20) * station / np.abs(station).max()
    raw, idle = encoded(truth, "cf32"), Blanker(FORMATS["cf32"], RATE_HZ, bands)
    assert not any(observe(idle, raw)[1])
    assert not idle.is_on
    if bandwidth_hz < 60e3:  # A wider pulsed license keeps the blanker from starting at all.
        running = started(bands=bands)
        first, found = observe(running, raw)
        # Close to the noise, a packet's highest crest can pass for a weak impulse.
        is_untouched = first == raw if peak_db > 20 else error_power(first, truth) < 0.01
        assert is_untouched or found.has_smoothed_edges
        assert error_power(observe(running, raw)[0], truth) < 0.01


@pytest.mark.parametrize(("length", "is_large"), [(1, False), (24, True)])
def test_the_error_of_the_repairs_is_known_to_a_factor_of_three(length, is_large):
    rng = np.random.default_rng(3)
    truth = noise(rng, COUNT) + placed(raised_cosine(rng, COUNT, RATE_HZ, 9e3), RATE_HZ, 0, 100)
    sparks = 1000 * noise(rng, COUNT) * (length > (TIMES + 500) % 1000)
    repaired, found = observe(started(), encoded(truth + sparks, "cf32"))
    unit = np.var(FORMATS["cf32"].decode(encoded(noise(rng, 9999), "cf32")))
    beyond_noise = error_power(repaired, truth) - length / 1000
    if is_large:
        assert beyond_noise / 3 < found.repair_power / unit < 3 * beyond_noise
    else:
        assert max(beyond_noise, found.repair_power / unit) < 0.01
