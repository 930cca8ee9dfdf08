"""Licenses of 10 to 100 Hz in a wide capture, against Bessel's lines and ITU-R F.1191."""

import tracemalloc
from functools import cache

import numpy as np
import pytest
from scipy.special import jv

from bandwarden.agent.display.plan_text import plan_text
from bandwarden.agent.monitoring.iq.observer import Observer
from bandwarden.agent.planning.plan import make_plan
from bandwarden.core.baseband.iq_recording import Channelizer, Subject
from bandwarden.core.spectrum.formats import FORMATS
from bandwarden.drivers.base.receiver import Block
from standins import scenes

pytestmark = pytest.mark.slow

RATE_HZ, PERIOD = 2.4e6, 2**21
LINE_HZ = RATE_HZ / PERIOD
OFFSET_HZ = 270_001 * LINE_HZ
INDEX = 3.0
LOW_RATE_HZ = 384e3  # The simulator is quicker here, and 40 Hz is still too narrow for one FFT.
PSK31 = {"modulation": "psk", "symbol_rate": 31.25, "rolloff": 0.5, "offset_hz": -91e3}
PSK31_HZ = 31.25 * scenes.QPSK_HZ / scenes.QPSK["symbol_rate"]


@cache
def noise():
    return np.random.default_rng(0).integers(124, 132, 4 * PERIOD, np.uint8)


def fm(tone_lines, offset_hz=OFFSET_HZ):
    """Return one period of a carrier that a tone of so many `LINE_HZ` modulates."""
    turns = np.arange(PERIOD) / PERIOD
    cycles = offset_hz / LINE_HZ * turns % 1
    phases = (2 * np.pi * cycles + INDEX * np.sin(2 * np.pi * tone_lines * turns)).astype("f4")
    return 0.3 * (np.cos(phases) + 1j * np.sin(phases))


def bessel_hz(tone_lines):
    pairs = next(n for n in range(9) if np.sum(jv(np.arange(-n, n + 1), INDEX) ** 2) > 0.99)
    return 2 * pairs * tone_lines * LINE_HZ


def settings_of(emission, seconds):
    source = scenes.source([], RATE_HZ, format="cu8")
    return scenes.monitor_settings(source, [scenes.license(emission, OFFSET_HZ)], seconds)


def monitored(period, emission, seconds, intervals=1):
    """Return the assessment of each interval of a repeated waveform in fresh noise."""
    observer = Observer(make_plan(settings_of(emission, seconds)), "test", seconds)
    values = np.rint(128 * period.astype(np.complex64).view(np.float32)).astype(np.int16)
    rng, assessments = np.random.default_rng(1), []
    while len(assessments) < intervals:
        noisy = values + noise()[rng.integers(2 * PERIOD) :][: 2 * PERIOD]
        raw = noisy.clip(0, 255).astype(np.uint8).tobytes()
        assessments += [each for (each,) in observer.feed(Block(memoryview(raw)))]
    return assessments


def test_ten_hertz_are_measured_at_2_4_ms_per_s():
    (assessment,) = monitored(fm(1), "10H0F3E", 60)
    result = assessment.result
    assert result.verdict == "compliant"
    assert result.bandwidth.hz == pytest.approx(bessel_hz(1), abs=2 * result.rbw_hz)
    assert result.rbw_hz < 0.4
    assert result.center_offset_hz == pytest.approx(0, abs=0.1)
    assert result.fft_size <= 2**14


def test_an_offender_is_found_in_each_interval_and_can_be_recorded():
    for assessment in monitored(fm(10), "60H0F3E", 10, intervals=2):
        result = assessment.result
        assert result.verdict == "violation"
        assert result.bandwidth.hz == pytest.approx(bessel_hz(10), abs=2 * result.rbw_hz)
    subject = Subject.of(assessment.measurement, Channelizer(FORMATS["cu8"], RATE_HZ))
    assert subject.offset_hz == pytest.approx(OFFSET_HZ)
    assert subject.hop_s == pytest.approx(1 / result.rbw_hz, rel=0.01)


def test_a_mirror_image_is_not_taken_for_the_licensee():
    station = fm(10, -OFFSET_HZ)
    (assessment,) = monitored(station + 0.02 * station.conj(), "60H0F3E", 10)
    assert assessment.result.verdict != "violation"
    assert "mirror_image" in assessment.result.flags


def test_clipping_is_reported_although_the_filter_hides_it():
    (assessment,) = monitored(4 * fm(10), "60H0F3E", 10)
    assert assessment.result.verdict == "inconclusive"
    assert "clipping" in assessment.result.flags


def test_a_wide_station_over_the_channel_is_not_the_licensee():
    station = scenes.QPSK | {"offset_hz": -88e3}
    source = scenes.source([station], LOW_RATE_HZ)
    result = scenes.result_of(source, scenes.license("40H0G1B", -91e3), 20)
    assert result.verdict not in ("violation", "compliant")


def test_psk31_beside_a_wide_license_and_a_silent_one():
    source = scenes.source([PSK31, scenes.QPSK | {"offset_hz": 50e3}], LOW_RATE_HZ)
    licenses = [
        scenes.license("42H0G1B", -91e3, "narrow"),
        scenes.license("42H0G1B", -90.9e3, "silent"),
        scenes.license("13K0G1D", 50e3, "wide"),
    ]
    narrow, silent, wide = (each.result for each in scenes.observe(source, licenses, 40))
    assert [each.verdict for each in (narrow, silent, wide)] == [
        *("compliant", "no_signal", "compliant")
    ]
    assert narrow.bandwidth.hz == pytest.approx(PSK31_HZ, rel=0.03)
    assert narrow.fft_size <= 2**14
    assert narrow.checks.class_.status == "pass"


def test_a_narrow_license_takes_little_memory():
    plan = make_plan(settings_of("10H0A1B", 60))
    tracemalloc.start()
    observer = Observer(plan, "test", 60)
    list(observer.feed(Block(memoryview(noise()))))
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 20e6


def test_check_shows_the_decimation():
    settings = settings_of("10H0A1B", 10)
    text = plan_text(settings, make_plan(settings))
    assert "decimated to 1.17" in text
    assert "few sweeps" in text
    assert "coarse RBW" not in text
