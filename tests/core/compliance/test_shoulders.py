"""Tests the shoulders of DAB and DVB-T against closed forms, and GNU Radio's transmitter."""

import subprocess
from functools import cache

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import fft, signal

from bandwarden.agent.api import measure_file
from bandwarden.agent.cli.measure import measure
from standins.air import recordings

SAMPLES = 2**19
DAB = ("1M54G7W", 1.536e6, 970e3, 8e6)
DVB_T = ("8M00X7F", 7.607e6, 4.3035e6, 32e6)
DVB_T_7 = ("7M00X7F", 6.656e6, 3.828e6, 28e6)


@cache
def flat(width, middle=0.0, seed=0):
    """Return Gaussian noise of unit density in a band. Frequencies are shares of the rate."""
    inside = np.abs(fft.fftfreq(SAMPLES) - middle) <= width / 2
    lines = np.random.default_rng(seed).normal(size=(SAMPLES, 2)) @ [1, 1j] * inside
    return fft.ifft(lines, norm="ortho") / 2**0.5


def amplified(system, shoulder_db):
    """Return OFDM with third-order products that lie so far down at the system's offset.

    For Gaussian x of unit power, x (|x|² − 2) has twice the threefold convolution of the density.
    At u widths from the middle, between 0.5 and 1.5, that is (1.5 − u)² times the density.
    """
    _, width_hz, offset_hz, rate_hz = system
    share = width_hz / rate_hz
    x = flat(share) / share**0.5
    cubic = 10 ** (-shoulder_db / 20) / (1.5 - offset_hz / width_hz)
    return (x - cubic * x * (np.abs(x) ** 2 - 2)) * share**0.5


def write(tmp_path, samples, snr_db=60):
    noisy = samples + flat(1, seed=1)[: len(samples)] * 10 ** (-snr_db / 20)
    (0.1 * noisy).astype(np.complex64).tofile(path := tmp_path / "capture.cf32")
    return path


def measured(tmp_path, system, samples, snr_db=60, **options):
    options = {"rate": system[3], "center": "200M"} | options
    return measure_file(write(tmp_path, samples, snr_db), system[0], **options)


def sides(result):
    return result["shoulders"]["lower"], result["shoulders"]["upper"]


def is_within_bounds(side, true_db):
    return side["low_db"] <= true_db <= (side["high_db"] or np.inf)


@pytest.mark.parametrize(
    ("system", "true_db", "status"),
    [
        (DAB, 22, "fail"),
        (DAB, 28, "fail"),
        (DAB, 32, "pass"),
        (DVB_T, 36, "fail"),
        (DVB_T, 43, "pass"),
        (DVB_T_7, 30, "fail"),
    ],
)
def test_third_order_shoulders_match_their_closed_form(tmp_path, system, true_db, status):
    result = measured(tmp_path, system, amplified(system, true_db), 65, dynamic_range=65)
    assert result["shoulders"]["offset_hz"] == pytest.approx(system[2], abs=1e3)
    assert (result["shoulders"]["status"], result["verdict"] != "violation") == (status, True)
    for side in sides(result):
        assert side["db"] == pytest.approx(true_db, abs=0.3)
        assert is_within_bounds(side, true_db)
        of_receiver_db = -20 * np.log10(1 - 10 ** ((true_db - 65) / 20))
        assert side["high_db"] - side["low_db"] < 1.2 + of_receiver_db


@pytest.mark.parametrize("snr_db", [12, 25, 29, 42])
@pytest.mark.parametrize("true_db", [31, 90])
def test_noise_leaves_a_true_bound_and_never_a_failure(tmp_path, true_db, snr_db):
    result = measured(tmp_path, DAB, amplified(DAB, true_db), snr_db, dynamic_range=65)
    seen_db = -10 * np.log10(10 ** (-true_db / 10) + 10 ** (-snr_db / 10))
    assert result["shoulders"]["status"] == ("pass" if seen_db > 30 else "inconclusive")
    for side in sides(result):
        assert is_within_bounds(side, true_db)
        assert side["low_db"] == pytest.approx(seen_db, abs=0.7)
        if snr_db < true_db:
            assert (side["db"], side["hidden_by"]) == (None, "noise")
        else:
            assert side["db"] == pytest.approx(true_db, abs=0.5)


@pytest.mark.parametrize("level_db", [10, -10, -24, -30])
@pytest.mark.parametrize(("width_hz", "offset_hz"), [(1.536e6, 1.712e6), (20e3, 980e3)])
def test_a_neighbor_hides_only_its_own_side(tmp_path, width_hz, offset_hz, level_db):
    neighbor = flat(width_hz / DAB[3], offset_hz / DAB[3], seed=2) * 10 ** (level_db / 20)
    result = measured(tmp_path, DAB, amplified(DAB, 35) + neighbor, dynamic_range=65)
    lower, upper = sides(result)
    assert lower["db"] == pytest.approx(35, abs=0.4)
    assert is_within_bounds(upper, 35)
    assert result["shoulders"]["status"] != "fail"
    assert level_db == -30 or (upper["db"], upper["hidden_by"]) == (None, "neighbor")


def test_what_the_receiver_may_have_made_is_not_the_transmitters(tmp_path):
    samples = amplified(DVB_T, 36)
    result = measured(tmp_path, DVB_T, samples)
    assert result["shoulders"]["status"] == "inconclusive"
    assert {(side["db"], side["hidden_by"]) for side in sides(result)} == {(None, "overload")}
    # Amplitudes subtract: 36 dB, less products at 40 dB, leaves 44.7 dB.
    assert sides(result)[0]["high_db"] == pytest.approx(44.7, abs=1.5)


def test_noise_behind_a_channel_filter_is_no_shoulder(tmp_path):
    samples = flat(DAB[1] / DAB[3]) + flat(2.6e6 / DAB[3], seed=2) * 10 ** (-22 / 20)
    result = measured(tmp_path, DAB, samples, 90)
    assert result["shoulders"]["status"] == "inconclusive"
    assert [side["high_db"] for side in sides(result)] == [None, None]


def test_an_echo_widens_the_bounds(tmp_path):
    samples = amplified(DAB, 31)
    result = measured(tmp_path, DAB, samples + 0.4j * np.roll(samples, 4), dynamic_range=65)
    assert all(is_within_bounds(side, 31) for side in sides(result))
    assert result["shoulders"]["status"] == "inconclusive"


@pytest.mark.parametrize(("rate_hz", "low_db"), [(2e6, None), (2.5e6, pytest.approx(22, abs=0.6))])
def test_a_narrow_capture_gives_a_bound_or_nothing(tmp_path, rate_hz, low_db):
    samples = signal.resample(amplified(DAB, 22), round(SAMPLES * rate_hz / DAB[3]))
    for side in sides(measured(tmp_path, DAB, samples, rate=rate_hz)):
        assert side == {"db": None, "low_db": low_db, "high_db": None, "hidden_by": "out_of_view"}


def test_other_emissions_have_none(tmp_path):
    samples = amplified(DAB, 25)
    assert measured(tmp_path, DAB, samples, center="6G")["shoulders"] is None
    assert measured(tmp_path, ("1M54F3E", *DAB[1:]), samples)["shoulders"] is None
    assert measured(tmp_path, DAB, flat(1.3e6 / DAB[3]))["shoulders"] is None
    assert measured(tmp_path, DAB, 0 * samples)["shoulders"] is None


@pytest.mark.slow
def test_the_table_and_the_plot_show_them(tmp_path):
    path, plot = write(tmp_path, amplified(DAB, 22)), tmp_path / "plot.svg"
    arguments = [str(path), "--emission=1M54G7W", "--rate=8M", f"--plot={plot}"]
    run = CliRunner().invoke(measure, arguments)
    assert (run.exit_code, "fail, advisory (below 22." in run.output) == (0, True)
    assert "Shoulders" in plot.read_text()


@cache
def gnuradio_dvb_t():
    if subprocess.run(
        ["/usr/bin/python3", "-I", "-c", "import gnuradio.dtv"], check=False
    ).returncode:
        pytest.skip("deploy/install-study-tools.sh installs GNU Radio")
    samples = np.array(recordings.load("gnuradio_dvb_t")[200_000:][:150_000])
    return signal.resample(samples / samples.std(), SAMPLES)


@pytest.mark.parametrize("cubic", [0, 0.06])
@pytest.mark.slow
def test_gnu_radios_dvb_t(tmp_path, cubic):
    x, rate_hz = gnuradio_dvb_t(), 64e6 / 7 * SAMPLES / 150_000
    samples = x * (1 - cubic * np.abs(x) ** 2) / 2
    hertz, density = signal.welch(samples, rate_hz, "hann", 8192, None, None, False, False)
    in_band = density[np.abs(hertz) < 3.7e6].mean()
    result = measured(tmp_path, DVB_T, samples, rate=rate_hz, dynamic_range=65)
    assert (result["shoulders"]["system"], result["shoulders"]["status"]) == ("DVB-T", "fail")
    for sign, side in zip((-1, 1), sides(result), strict=True):
        true_db = 10 * np.log10(in_band / density[np.abs(hertz - sign * DVB_T[2]) < 200e3].mean())
        assert side["db"] == pytest.approx(true_db, abs=0.4)
        assert is_within_bounds(side, true_db)
    if not cubic:
        assert sides(result)[0]["db"] == pytest.approx(sidelobes_db(), abs=0.5)


def sidelobes_db():
    """Return the shoulder of 1,705 unshaped carriers, in symbols of 2,048 + 256 samples."""

    def density(first_hz, last_hz):
        carriers = np.linspace(first_hz, last_hz, 1000)[:, None] / (64e6 / 7 / 2048)
        angles = np.pi * (carriers - np.arange(-852, 853)) / 2048
        return np.mean((np.sin(2304 * angles) / np.sin(angles)) ** 2)

    return 10 * np.log10(density(1e3, 3.7e6) / density(DVB_T[2] - 200e3, DVB_T[2] + 200e3))
