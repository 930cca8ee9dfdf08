"""Tests the class check on waveforms independent of the simulator, and on a sample of its study."""

import numpy as np
import pytest

from bandwarden.agent.api import measure_file
from bandwarden.agent.planning.plan import make_plan
from bandwarden.core.compliance.checks.class_ import check_class
from bandwarden.core.meters.meter import Meter
from bandwarden.core.spectrum.formats import FORMATS
from standins import scenes
from standins import waveforms as w
from standins.class_scenes import KINDS, observe, shifted

FM = {"modulation": "fm"}
GMSK = {"modulation": "gmsk", "symbol_rate": 8000}


def measure(tmp_path, samples, emission, offset_hz=0, noise=0.01):
    rng = np.random.default_rng(0)
    samples = 0.1 * (samples + noise * rng.standard_normal(2 * len(samples)).view(complex))
    samples.astype(np.complex64).tofile(path := tmp_path / "a.cf32")
    return measure_file(path, emission, rate=w.RATE_HZ, frequency=offset_hz)


def waveform(name):
    return KINDS[name].make(np.random.default_rng(1))


def meter_for(table, licenses, seconds):
    plan = make_plan(scenes.monitor_settings(table, licenses, seconds))
    return Meter(plan.channels, FORMATS[table["format"]], plan.observation)


@pytest.mark.parametrize("seed", range(len(KINDS)), ids=list(KINDS))
@pytest.mark.slow
def test_a_sample_of_the_study(tmp_path, seed):
    name, (check,) = observe(tmp_path, seed)
    assert (check.observed, check.status) == (KINDS[name].family, "pass")
    assert observe(tmp_path, seed, is_hard=True)[1][0].status != "fail"


@pytest.mark.parametrize("offset_hz", [0, 20e3])
@pytest.mark.parametrize(
    ("name", "emission", "status"),
    [
        ("4FSK TDMA", "11K0F3E", "fail"),
        ("4FSK, C4FM", "6K00A3E", "fail"),
        ("4FSK, C4FM", "8K10G1E", "pass"),
        ("4FSK, C4FM", "8K10J2D", "pass"),
        ("4FSK, C4FM", "8K10FXE", "pass"),
        ("4FSK, C4FM", "8K10W1D", "pass"),
        ("4FSK, C4FM", "8K10X3E", "fail"),
        ("4FSK, C4FM", "8K10P0N", "fail"),
        ("4FSK TDMA", "8K10Q1D", "inconclusive"),
        ("π/4-DQPSK", "12K0F1D", "pass"),
        ("π/4-DQPSK", "12K0F3E", "fail"),
        ("OFDM QAM", "11K0F3E", "fail"),
        ("FM AFSK", "11K0F3E", "pass"),
        ("FM tone", "11K0F1D", "inconclusive"),  # a preamble is also a tone
        ("FM tone", "11K0N0N", "fail"),
        ("FM noise", "11K0F1E", "fail"),
        ("FM noise", "11K0A3E", "fail"),
        ("FM noise", "4K00F3E", "pass"),  # a filter of that width would turn it into AM
        ("AM voice", "11K0F3E", "fail"),
        ("AM tone", "6K00A2A", "pass"),
        ("SSB noise", "11K0F3E", "fail"),
    ],
)
@pytest.mark.slow
def test_what_each_class_admits(tmp_path, name, emission, status, offset_hz):
    result = measure(tmp_path, shifted(waveform(name), offset_hz), emission, offset_hz)
    assert result["checks"]["class"]["status"] == status
    assert status != "fail" or result["verdict"] == "violation"


@pytest.mark.parametrize("name", ["FM tone", "FM noise", "AM tone", "SSB two-tone", "LoRa"])
def test_signals_without_noise(tmp_path, name):
    kind = KINDS[name]
    emission = scenes.designator(kind.bn_hz, kind.emission_class)
    result = measure(
        tmp_path, shifted(waveform(name), 9e3), emission, 9e3 + kind.middle_hz, noise=0
    )
    assert result["checks"]["class"]["observed"] == kind.family


@pytest.mark.parametrize("fading_hz", [0, 3, 40])
def test_a_pause_in_speech_is_no_violation_however_it_fades(tmp_path, fading_hz):
    carrier = shifted(1 + 0.6 * w.tone(fading_hz), 9e3)
    result = measure(tmp_path, carrier, "11K0F3E", 9e3)
    check = result["checks"]["class"]
    assert (result["verdict"], check["status"]) == ("compliant", "inconclusive")
    assert check["observed"] == "carrier"


def test_double_sideband_without_a_carrier_is_class_a(tmp_path):
    samples = shifted(w.noise(np.random.default_rng(1)), 9e3)
    assert measure(tmp_path, samples, "6K00A3E", 9e3)["checks"]["class"]["status"] == "pass"


def test_the_check_reports_the_observed_modulation(tmp_path):
    check = measure(tmp_path, waveform("4FSK, C4FM"), "11K0F3E")["checks"]["class"]
    assert check["detail"] == "constant-envelope digital, not F3E: 4 frequencies, keyed at 4.8 kBd"
    assert check["features"]["symbol_rate_hz"] == pytest.approx(4800, rel=0.001)
    assert (check["observed"], check["enforced"], check["age_s"]) == ("fsk", True, 0)


@pytest.mark.parametrize(("name", "met"), [("4FSK, C4FM", "12K0F1E"), ("FM tone", "11K0F3E")])
def test_meeting_any_one_emission_complies(tmp_path, name, met):
    result = measure(tmp_path, waveform(name), ["11K0F3E", "12K0F1E"])
    assert (result["verdict"], result["emission"]) == ("compliant", met)


@pytest.mark.parametrize("first", [5000, 32_000, 400_000, 773_000, 1_040_000])
def test_one_short_burst_in_a_long_file_is_found(tmp_path, first):
    samples = np.zeros(2**20, complex)
    samples[first : first + 7000] = shifted(waveform("4FSK, C4FM"), 9e3)[:7000]
    assert measure(tmp_path, samples, "11K0F3E", 9e3)["checks"]["class"]["status"] == "fail"


def test_block_sizes_change_nothing():
    table = scenes.source([GMSK | {"offset_hz": 9e3, "on_s": 0.2, "period_s": 0.7}], 96e3)
    raw, classifications = scenes.render(table, 3), []
    for size in (len(raw), 2**16, 10_001):
        meter = meter_for(table, [scenes.license("11K0F3E", 9e3)], 3)
        for first in range(0, len(raw), size):
            meter.feed(raw[first : first + size])
        classifications += [measurement.classification for measurement in meter.take(3).values()]
    assert classifications[0].family == "fsk"
    assert classifications == classifications[:1] * 3


def test_gaps_and_invalid_samples_are_kept_out():
    table = scenes.source([GMSK | {"offset_hz": 9e3}], 96e3)
    samples, meter = (
        scenes.samples(table, 3).copy(),
        meter_for(table, [scenes.license("11K0F3E", 9e3)], 3),
    )
    samples[[100, 150_000]] = np.nan, np.inf
    for part in np.array_split(samples, 30):
        meter.feed(part[77:].tobytes())
        meter.mark_gap()
    (measurement,) = meter.take(3).values()
    assert check_class(measurement).status == "fail"
    measurement.classification = None  # as from an analyzer
    assert check_class(measurement).status == "not_assessed"


def test_a_suspended_meter_keeps_no_samples():
    table = scenes.source([GMSK], 96e3)
    meter, raw = meter_for(table, [scenes.license("11K0F3E")], 1), scenes.render(table, 1)
    meter.feed(raw)
    meter.take(1)
    meter.feed(raw)
    assert meter._classifier.segments._kept
    meter.suspend()
    assert meter._classifier.segments.take() == []
    meter.resume(5)
    meter.feed(raw)
    assert check_class(*meter.take(1).values()).status == "fail"


def test_a_busy_band_reuses_passing_classifications_but_never_failing_ones():
    offsets_hz = [(place - 4.5) * 25e3 for place in range(10)]
    sent = [(FM if place else GMSK) | {"offset_hz": hz} for place, hz in enumerate(offsets_hz)]
    table = scenes.source(sent, 300e3)
    meter = meter_for(table, [scenes.license("11K0F3E", hz, id=f"at{hz}") for hz in offsets_hz], 1)
    raw, ages = scenes.render(table, 1), []
    for _ in range(4):
        meter.feed(raw)
        offender, *lawful = map(check_class, meter.take(30).values())
        assert (offender.status, offender.check_fields["age_s"]) == ("fail", 0)
        assert {check.status for check in lawful} == {"pass"}
        ages.append({check.check_fields["age_s"] for check in lawful})
    assert ages == [{0}, {30}, {60}, {0}]
