"""Checks the simulator against closed forms and SciPy, without the product's FFT kernel."""

from pathlib import Path

import numpy as np
import pytest
import scipy.signal

from bandwarden.agent.base.validation import convert
from bandwarden.drivers.sim.receiver import SimSource
from standins import scenes

RATE_HZ = 100e3


def render(transmitter, seconds=2, **source):
    table = scenes.source([{"level_dbfs": 0} | transmitter], RATE_HZ, **source)
    return scenes.samples(table, seconds)


def power_between(samples, low_hz, high_hz):
    hz, density = scipy.signal.welch(
        samples, RATE_HZ, "blackmanharris", 4096, detrend=False, return_onesided=False
    )
    return density[(low_hz < hz) & (hz < high_hz)].sum() * RATE_HZ / 4096


def frequency_hz(samples):
    return np.angle(samples[1:] * samples[:-1].conj()) * RATE_HZ / (2 * np.pi)


def test_a_carrier_is_pure_across_blocks():
    samples = render({"modulation": "carrier", "offset_hz": 12_345.6}, noise_dbfs_per_hz=-300)
    ideal = np.exp(2j * np.pi * 12_345.6 * np.arange(len(samples)) / RATE_HZ)
    assert np.abs(samples - ideal).max() < 1e-4


def test_noise_has_its_density():
    samples = scenes.samples(scenes.source([], RATE_HZ, noise_dbfs_per_hz=-80), 2)
    assert power_between(samples, -10e3, 10e3) == pytest.approx(1e-8 * 20e3, rel=0.03)


def test_am_sidebands_hold_a_quarter_of_the_depth_squared():
    samples = render({"modulation": "am", "tone": 2000, "depth": 0.6})
    lines = [power_between(samples, hz - 500, hz + 500) for hz in (-2000, 0, 2000)]
    assert lines == pytest.approx([0.09, 1, 0.09], rel=1e-3)


@pytest.mark.parametrize(("sideband", "band"), [("upper", (250, 3050)), ("lower", (-3050, -250))])
def test_ssb_speech_stays_in_its_sideband(sideband, band):
    samples = render({"modulation": "ssb", "sideband": sideband})
    assert power_between(samples, *band) > 0.999 * power_between(samples, -50e3, 50e3)


def test_fm_speech_reaches_its_deviation_and_no_more():
    samples = render({"modulation": "fm", "deviation": 5000})
    assert 4700 < np.abs(frequency_hz(samples)).max() < 5100
    assert np.abs(samples) == pytest.approx(1, abs=0.01)


def test_fsk_dwells_on_its_tones():
    hz = frequency_hz(
        render({"modulation": "fsk", "symbol_rate": 300, "deviation": 1800, "order": 4})
    )
    shares = [np.mean(np.abs(hz - tone) < 50) for tone in (-1800, -600, 600, 1800)]
    assert shares == pytest.approx([0.25] * 4, abs=0.06)


def test_ofdm_fills_its_subcarriers_evenly():
    samples = render({"modulation": "ofdm", "subcarriers": 100, "spacing": 200})
    quarters = [power_between(samples, hz, hz + 5000) for hz in range(-10_000, 10_000, 5000)]
    assert quarters == pytest.approx([0.25] * 4, rel=0.02)


@pytest.mark.parametrize(
    ("transmitter", "share"),
    [
        ({"modulation": "keyed", "symbol_rate": 500}, 0.5),
        ({"modulation": "pulses", "width_s": 1e-3, "repetition_rate": 50}, 0.05),
        ({"modulation": "gmsk", "symbol_rate": 5e3, "on_s": 0.03, "period_s": 0.1}, 0.3),
    ],
)
def test_time_on_the_air(transmitter, share):
    assert np.mean(np.abs(render(transmitter)) > 0.5) == pytest.approx(share, rel=0.08)


def test_a_seed_repeats_its_scene():
    psk = {"modulation": "psk", "symbol_rate": 5e3}
    first, again, other = (render(psk, 0.2, seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert np.abs(np.vdot(first, other)) < 0.2 * np.vdot(first, first).real


def test_retuning_moves_the_band_and_nothing_aliases():
    carriers = [{"modulation": "carrier", "offset_hz": hz, "level_dbfs": 0} for hz in (10e3, 70e3)]
    receiver = convert(scenes.source(carriers, RATE_HZ), SimSource).open(Path(), live=False)
    blocks = receiver.blocks()
    for shift_hz, received_hz in ((0, 10e3), (100e3, -30e3)):
        receiver.tune(scenes.CENTER_HZ + shift_hz)
        block = next(blocks)
        assert not block.continues
        assert frequency_hz(np.frombuffer(block.raw, np.complex64)) == pytest.approx(
            received_hz, abs=10
        )


def test_qam_and_pi4_qpsk_have_their_constellations():
    def symbols(modulation):
        transmitter = {"modulation": modulation, "symbol_rate": 1e3, "pulse": "rectangular"}
        return render(transmitter, 0.3)[50::100]

    levels = np.unique(np.rint(symbols("qam").real * np.sqrt(10)))
    assert levels.tolist() == [-3, -1, 1, 3]
    points = symbols("pi4_qpsk")
    eighths = np.rint(np.angle(points[1:] / points[:-1]) * 4 / np.pi)
    assert np.unique(eighths).tolist() == [-3, -1, 1, 3]


@pytest.mark.parametrize("k_db", [0, 10])
def test_fading_is_rician_and_keeps_the_mean_power(k_db):
    carrier = {"modulation": "carrier", "fading": {"k_db": k_db, "doppler": 200}}
    power = np.abs(scenes.samples(scenes.source([carrier], 16e3), 20)) ** 2
    k = 10 ** (k_db / 10)
    assert power.mean() == pytest.approx(0.01, rel=0.05)
    assert power.var() / power.mean() ** 2 == pytest.approx((1 + 2 * k) / (1 + k) ** 2, rel=0.1)
