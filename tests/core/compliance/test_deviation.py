"""Tests the limits on deviation, the verdicts, and what `measure` shows."""

import json

import numpy as np
import pytest
from scipy import signal

from bandwarden.agent.api import measure_file
from bandwarden.agent.base.validation import convert
from bandwarden.core.base.errors import InputError
from bandwarden.core.itu.emission_classes import ClassOverride
from bandwarden.core.licensing.license import License
from bandwarden.core.licensing.terms import terms_of
from standins import scenes
from standins.air import deviation as air
from standins.air import multipath, stations
from standins.processes import bandwarden


def mobile(deviation_hz, cn_db=35, seed=0, **settings):
    rng = np.random.default_rng(seed)
    return air.received(rng, air.mobile(rng, deviation_hz, 2, **settings).station(), cn_db)


def broadcast_tone(deviation_hz, seconds=0.5):
    station = air.tone(deviation_hz, 1000, seconds, air.BROADCAST_RATE_HZ).station()
    return air.received(np.random.default_rng(0), station, 55)


@pytest.mark.parametrize(
    ("emission", "keys", "of_class", "limits_hz"),
    [
        ("11K0F3E", {}, None, [(2500, 3125)]),
        ("8K00G3E", {}, None, [(2500, 3125)]),
        ("16K0F3E", {}, None, [(5000, 6250)]),
        ("25K0F3E", {}, None, [(9500, 11875)]),
        ("300KF8E", {"frequency": "98M"}, None, [(75e3, 93750)]),
        ("200KF3E", {"frequency": "600M"}, None, [None]),
        (["6K00F3E", "11K0F2D", "12K0F3D", "20K0F9W", "30K0F3E"], {}, None, [None] * 5),
        ("F3E", {"parameters": {"M": 3000, "D": "4k"}}, None, [(4000, 5000)]),
        ("16K0F3E", {"max_deviation": "4k"}, "off", [(4000, 4200)]),
        ("300KF8E", {"max_deviation": 75000}, None, [(75e3, 77e3)]),
        ("11K0F3E", {"max_deviation": "off"}, "2k", [None]),
        ("11K0F3E", {}, "off", [None]),
        ("11K0F3E", {}, "2k", [(2000, 2100)]),
        (
            ["7K60FXE", "9K00F2D", "11K0F3E"],
            {"max_deviation": "2k"},
            None,
            [None, None, (2e3, 2100)],
        ),
        ("11K0F2D", {"max_deviation": "2k"}, None, [(2000, 2100)]),
    ],
)
def test_the_limit_is_stated_or_implied(emission, keys, of_class, limits_hz):
    license = convert({"id": "a", "frequency": "155M", "emission": emission} | keys, License)
    classes = {"F3E": ClassOverride(max_deviation=of_class)}
    limits = [terms_of(license, d, {}, classes).deviation_limit for d in license.designators()]
    assert [limit and limit[:2] for limit in limits] == limits_hz


@pytest.mark.parametrize(
    ("emission", "keys", "message"),
    [
        ("11K0F3E", {"max_deviation": "wide"}, "write it like"),
        ("11K0F3E", {"max_deviation": 2.5}, "write it like"),
        ("6K00A3E", {"max_deviation": "2.5k"}, "is for analog FM"),
        ("11K0F3E", {"max_mpx_power_dbr": 0}, "is for FM broadcasting"),
    ],
)
def test_a_limit_that_cannot_apply_is_refused(emission, keys, message):
    with pytest.raises(InputError, match=message):
        convert({"id": "a", "frequency": "155M", "emission": emission} | keys, License)


def test_a_radio_left_at_5_khz_fails_unless_the_limit_is_lifted_or_another_emission_allows_it():
    capture = mobile(5000, 25, drive=3)
    result = capture.measure()
    assert (result["verdict"], result["checks"]["bandwidth"]["status"]) == ("violation", "pass")
    assert "implied by 11K0F3E" in result["checks"]["deviation"]["detail"]
    lifted = capture.measure(max_deviation="off")
    assert (lifted["verdict"], lifted["checks"]["deviation"]["enforced"]) == ("compliant", False)
    assert lifted["deviation"]["peak_hz"] == pytest.approx(5000, rel=0.05)
    assert capture.measure(["11K0F3E", "16K0F3E"])["verdict"] == "compliant"
    assert capture.measure(["11K0F3E", "7K60FXE"])["verdict"] == "violation"


def test_a_radio_at_its_limit_with_ctcss_passes_and_one_a_fifth_over_a_stated_limit_fails():
    assert mobile(2500, ctcss_hz=100).measure(max_deviation=2500)["verdict"] == "compliant"
    assert mobile(3000, ctcss_hz=100, drive=1).measure(max_deviation=2500)["verdict"] == "violation"


@pytest.mark.parametrize(
    ("deviation_hz", "seconds", "keys", "verdict"),
    [
        (3400, 0.4, {}, "inconclusive"),
        (3400, 1.2, {}, "violation"),
        (4200, 0.4, {}, "violation"),
        (3400, 0.4, {"max_deviation": 2500}, "violation"),
    ],
)
def test_a_slight_excess_over_an_implied_limit_must_last(deviation_hz, seconds, keys, verdict):
    sent = air.tone(2000, 500, 3, air.MOBILE_RATE_HZ)
    sent.hz[48_000:][: round(seconds * sent.rate_hz)] *= deviation_hz / 2000
    capture = air.received(np.random.default_rng(0), sent.station(), 50)
    assert capture.measure(**keys)["verdict"] == verdict


def test_real_speech_reads_as_scipy_demodulates_it(recordings):
    path, rate_hz = recordings / "nfm_capture.iq", 280e3
    samples = (np.fromfile(path, np.uint8) - 127.5).view(complex)
    samples *= np.exp(-2j * np.pi * 30.3e3 / rate_hz * np.arange(samples.size))
    samples = signal.resample_poly(samples, 1, 7)
    hz = np.angle(samples[1:] * samples[:-1].conj()) * 40e3 / (2 * np.pi)
    hz = signal.oaconvolve(hz, signal.firwin(101, 3600, fs=40e3), "same")
    on_air = np.flatnonzero(np.abs(samples) > np.abs(samples).max() / 2)
    hz = hz[on_air[0] + 4000 : on_air[-1] - 4000]
    options = {"format": "cu8", "rate": rate_hz, "center": 0, "frequency": 30.3e3}
    result = measure_file(path, "16K0F3E", **options)
    assert result["deviation"]["peak_hz"] == pytest.approx(np.abs(hz - hz.mean()).max(), rel=0.03)
    assert result["checks"]["deviation"]["status"] == "pass"


def test_the_quiet_part_of_a_mostly_disturbed_transmission_does_not_pass():
    rng = np.random.default_rng(0)
    same_channel = (stations.dmr(rng, 2).in_bursts(1.4, 2), 500, -1)
    station = air.tone(2000, 500, 2, air.MOBILE_RATE_HZ).station()
    check = air.received(rng, station, 45, [same_channel]).measure()["checks"]["deviation"]
    assert check["status"] == "inconclusive"


def test_data_is_not_held_to_the_limit_of_the_voice():
    rng = np.random.default_rng(0)
    capture = air.received(rng, stations.dmr(rng, 1), 35)
    result = capture.measure(["11K0F3E", "7K60FXE"], max_deviation="2k")
    assert (result["verdict"], result["emission"]) == ("compliant", "7K60FXE")


def test_the_share_over_the_limit_and_the_mpx_power_of_a_tone_follow_their_closed_forms():
    result = broadcast_tone(120e3).measure()
    figures = result["deviation"]
    assert (result["verdict"], result["checks"]["bandwidth"]["status"]) == ("violation", "pass")
    assert figures["peak_hz"] == pytest.approx(120e3, abs=300)
    assert figures["over_limit_pct"] == pytest.approx(200 / np.pi * np.arccos(75 / 120), abs=0.3)
    assert figures["mpx_power_dbr"] == pytest.approx(20 * np.log10(120 / 19), abs=0.03)
    assert sum(figures["peak_counts"][119:]) == sum(figures["peak_counts"]) == 9


@pytest.mark.parametrize(("deviation_hz", "status"), [(76e3, "pass"), (78e3, "fail")])
def test_a_stated_broadcast_limit_allows_2_khz(deviation_hz, status):
    result = broadcast_tone(deviation_hz).measure(max_deviation="75k")
    assert result["checks"]["deviation"]["status"] == status


def test_less_than_a_minute_of_mpx_power_fails_only_if_silence_could_not_make_up_for_it():
    loud = broadcast_tone(38e3).measure(max_mpx_power=0)
    assert (loud["verdict"], loud["checks"]["deviation"]["status"]) == ("inconclusive",) * 2
    assert "of 60 s" in loud["checks"]["deviation"]["detail"]
    assert broadcast_tone(38e3).measure(max_mpx_power=-17)["verdict"] == "violation"


@pytest.mark.slow
@pytest.mark.parametrize(("cn_db", "echo", "cause"), [(22, 0, "noise"), (55, 0.3, "multipath")])
def test_poor_reception_is_inconclusive_and_named(cn_db, echo, cause):
    rng = np.random.default_rng(0)
    station = air.broadcast(rng, 75e3, 0.5).station()
    station = multipath.received(station, multipath.two_rays(5e-6, echo, 30e3))
    check = air.received(rng, station, cn_db).measure(max_deviation="75k")["checks"]["deviation"]
    assert check["status"] == "inconclusive"
    assert cause in check["detail"]


@pytest.mark.slow
@pytest.mark.parametrize("name", air.MOBILE_CONDITIONS)
def test_no_condition_fails_a_radio_at_its_limit(name):
    for seed in range(3):
        rng = np.random.default_rng(seed)
        station = air.mobile(rng, 2500, 2, ctcss_hz=100).station()
        result = air.MOBILE_CONDITIONS[name](rng, station).measure(max_deviation=2500)
        assert result["checks"]["deviation"]["status"] != "fail"


def test_a_class_lifts_the_limit():
    source = scenes.source([{"modulation": "fm", "deviation": 4000, "tone": 700}], 96e3)
    verdicts = [
        scenes.result_of(source, scenes.license("11K0F3E"), 1, classes=classes).verdict
        for classes in ({}, {"F3E": {"max_deviation": "off"}})
    ]
    assert verdicts == ["violation", "compliant"]


@pytest.mark.slow
def test_measure_prints_and_plots_the_figures(tmp_path):
    capture = broadcast_tone(90e3)
    capture.samples.tofile(path := tmp_path / "air.cf32")
    options = [f"--{name}={value}" for name, value in capture.options.items()]
    options += ["--emission=300KF8E", "--max-deviation=75k", "--max-mpx-power=0"]
    done = bandwarden("measure", path, *options, "--plot", tmp_path / "plot.svg")
    assert done.returncode == 1
    assert "+13.5 dBr" in done.stdout
    assert "37.3% of samples over 75 kHz" in done.stdout
    assert "Deviation: fail" in (tmp_path / "plot.svg").read_text()
    assert "mpx_power_dbr" in json.dumps(json.loads(bandwarden("schema", "result").stdout))
