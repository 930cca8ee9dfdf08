"""Checks adjacent-channel power against closed forms, the rules' tables and independent scenes."""

import json
from functools import partial

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.special import jv
from scipy.stats import norm

from bandwarden.agent.api import InputError, measure_file
from bandwarden.agent.cli.measure import measure
from bandwarden.agent.planning.plan import make_plan
from standins import scenes, shaped
from standins.air import beside, stations
from standins.air.splatter import amplifier
from standins.scenes import RATE_HZ, measure_samples
from standins.swept import export

ETSI = {"adjacent": "etsi-12.5", "power_w": 25}


def by_offset(result):
    return {each["offset_hz"]: each for each in result["adjacent"]}


def limits_of(emission="11K0F3E", frequency=460e6, **keys):
    source = scenes.source([], RATE_HZ) | {"center": frequency}
    license = scenes.license(emission, **keys) | {"frequency": frequency}
    emissions = make_plan(scenes.monitor_settings(source, [license], 1)).emissions
    return [
        each.terms.adjacent
        and [(x.offset, x.bandwidth, x.limit_dbc) for x in each.terms.adjacent.limits]
        for each in emissions
    ]


def skirted(dbc, noise_per_hz=1e-15):
    """Return a block whose exponential skirts put `dbc` into 8.5 kHz at ±12.5 kHz."""
    level = 10 ** (dbc / 10) * 10e3 / (2e3 * (np.exp(-3.25 / 2) - np.exp(-11.75 / 2)))

    def density(f):
        shape = np.where(abs(f - 30e3) < 5e3, 1, level * np.exp(-(abs(f - 30e3) - 5e3) / 2e3))
        return 1e-6 * shape + noise_per_hz

    return shaped.noise(density, RATE_HZ, 2**18)


def qpsk(seed=0):
    return stations.linear(np.random.default_rng(seed), 1, 8000, 0.3)


def air(station, others=(), **settings):
    return beside.received(np.random.default_rng(1), station, 9.6e3, others, **settings)


@pytest.mark.parametrize(
    ("name", "frequency", "watts", "spacing_hz", "width_hz", "levels_dbc"),
    [
        ("us-90.221", 460e6, 25, 25e3, 18e3, [-60, -70, -70]),
        ("us-90.221", 460e6, 1, 25e3, 18e3, [-55, -66, -66]),  # 1 W less 66 dB is -36 dBm
        ("us-90.221", 815e6, 10, 25e3, 18e3, [-55, -65, -65]),
        ("us-90.221", 860e6, 15, 25e3, 18e3, [-55, -65, -70]),
        ("us-90.221", 460e6, None, 25e3, 18e3, [-55, -56, -56]),
        ("etsi-12.5", 160e6, 25, 12.5e3, 8.5e3, [-60, -70]),
        ("etsi-20", 160e6, 25, 20e3, 14e3, [-60, -70]),
        ("etsi-25", 160e6, 1, 25e3, 16e3, [-60, -67]),  # 0.2 µW
    ],
)
def test_the_built_in_limits(name, frequency, watts, spacing_hz, width_hz, levels_dbc):
    (limits,) = limits_of(frequency=frequency, adjacent=name, power_w=watts)
    above = [(order * spacing_hz, width_hz, dbc) for order, dbc in enumerate(levels_dbc, 1)]
    assert limits == [(-hz, width, dbc) for hz, width, dbc in above[::-1]] + above


def test_a_limit_applies_on_both_sides_unless_the_other_has_its_own():
    stated = [("-10k", -30), ("10k", -40), ("20k", -50)]
    tables = [{"offset": hz, "bandwidth": "5k", "limit_dbc": dbc} for hz, dbc in stated]
    (limits,) = limits_of(adjacent=tables)
    expected = [(-20e3, -50), (-10e3, -30), (10e3, -40), (20e3, -50)]
    assert [(hz, dbc) for hz, _, dbc in limits] == expected


def test_built_in_limits_leave_a_wider_emission_alone():
    narrow, wide = limits_of(["11K0F3E", "16K0F3E"], adjacent="etsi-12.5")
    assert (len(narrow), wide) == (4, None)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"adjacent": "etsi12.5"}, "did you mean etsi-12.5"),
        ({"adjacent": "us-90.221", "frequency": 155e6}, "covers 450 to 470"),
        ({"adjacent": "etsi-12.5", "emission": "16K0F3E"}, "narrower channels"),
        ({"adjacent": []}, "length >= 1"),
        ({"adjacent": [{"offset": "10k", "bandwidth": "5k"}]}, "limit_dbc is missing"),
        ({"adjacent": [{"offset": "10k", "bandwidth": "5k", "limit": -3}]}, "mean limit_dbc"),
        ({"adjacent": [{"offset": "10k", "bandwidth": "5k", "limit_dbc": 60}]}, "as -60"),
        ({"adjacent": [{"offset": "10k", "bandwidth": "5k", "limit_dbc": np.nan}]}, "between"),
        ({"adjacent": [{"offset": "10k", "bandwidth": 0, "limit_dbc": -6}]}, "above 0"),
        ({"adjacent": [{"offset": 12.5, "bandwidth": "5k", "limit_dbc": -6}]}, "the carrier"),
    ],
)
def test_invalid_limits_are_explained(keys, words):
    with pytest.raises(InputError, match=words):
        limits_of(**keys)


@pytest.mark.parametrize(
    ("dbc", "dynamic_range", "status", "verdict"),
    [
        (-36, 40, "fail", "violation"),
        (-50, 40, "inconclusive", "compliant"),
        (-57, 80, "fail", "violation"),
        (-63, 80, "pass", "compliant"),
        (-63, 40, "pass", "compliant"),
    ],
)
def test_exponential_skirts(tmp_path, dbc, dynamic_range, status, verdict):
    options = ETSI | {"frequency": 30e3, "dynamic_range": dynamic_range}
    result = measure_samples(tmp_path, skirted(dbc), "10K0G1D", **options)
    assert (result["checks"]["adjacent"]["status"], result["verdict"]) == (status, verdict)
    for side in (-12.5e3, 12.5e3):
        assert by_offset(result)[side]["dbc"] == pytest.approx(dbc, abs=0.5)


def test_noise_is_no_adjacent_power(tmp_path):
    result = measure_samples(tmp_path, skirted(-70, 1e-9), "10K0G1D", frequency=30e3, **ETSI)
    assert (result["checks"]["adjacent"]["status"], result["verdict"]) == (
        "inconclusive",
        "compliant",
    )
    for channel in result["adjacent"]:
        assert channel["dbc"] is None
        assert channel["at_most_dbc"] == pytest.approx(10 * np.log10(8.5e-6 / 0.01), abs=0.5)


def test_the_sidebands_of_a_tone_follow_bessel(tmp_path):
    turns = 30e3 * (time_s := np.arange(2**18) / RATE_HZ)
    samples = 0.3 * np.exp(1j * (2 * np.pi * turns + 2 * np.sin(2 * np.pi * 2500 * time_s)))
    samples += shaped.noise(lambda _: 1e-13, RATE_HZ, len(samples))
    result = measure_samples(tmp_path, samples, "12K5F3E", frequency=30e3, **ETSI)
    true_dbc = 10 * np.log10((jv([4, 5, 6], 2) ** 2).sum())
    for side in (-12.5e3, 12.5e3):
        channel = by_offset(result)[side]
        assert (channel["status"], channel["dbc"]) == ("fail", pytest.approx(true_dbc, abs=0.3))


def test_channels_beyond_the_window_can_pass_and_those_beyond_the_capture_cannot():
    options = {"adjacent": [{"offset": "70k", "bandwidth": "18k", "limit_dbc": -60}]}
    below, above = air(qpsk().in_bursts(0.03, 0.06), snr_db=80).measure(**options)["adjacent"]
    assert (below["status"], below["dbc"]) == ("pass", None)
    assert (above["status"], above["at_most_dbc"]) == ("inconclusive", None)


@pytest.mark.parametrize("level_db", [-30, 0, 20])
@pytest.mark.parametrize("sides", [(1,), (-1, 1)])
def test_a_neighbors_power_is_never_charged(level_db, sides):
    others = [(qpsk(5 + side), side * 12.5e3, level_db) for side in sides]
    result = air(qpsk(), others, phase_noise_dbc=-50).measure(**ETSI)
    assert (result["checks"]["adjacent"]["status"], result["verdict"] != "violation") == (
        "inconclusive",
        True,
    )
    assert by_offset(result)[12.5e3]["dbc"] is None
    assert by_offset(result)[12.5e3]["at_most_dbc"] == pytest.approx(level_db, abs=1)


@pytest.mark.parametrize("flaw", ["phase_noise_dbc", "distortion_dbc"])
def test_the_receivers_products_fail_only_if_its_dynamic_range_is_overstated(flaw):
    scene = air(qpsk(), snr_db=80, **{flaw: -41})
    honest, overstated = (scene.measure(dynamic_range=db, **ETSI) for db in (40, 90))
    assert (honest["verdict"], overstated["verdict"]) == ("compliant", "violation")
    assert "dynamic range of 40 dB" in honest["checks"]["adjacent"]["detail"]


def test_splatter_is_measured_although_a_neighbor_hides_the_other_side():
    station = qpsk().through(partial(amplifier, drive_db=3))
    result = air(station, [(qpsk(1), 12.5e3, 0)], phase_noise_dbc=-50).measure(**ETSI)
    below, above = by_offset(result)[-12.5e3], by_offset(result)[12.5e3]
    assert (below["status"], above["status"], above["dbc"]) == ("fail", "inconclusive", None)
    assert below["dbc"] == pytest.approx(beside.true_dbc(station, -12.5e3), abs=1)


@pytest.mark.parametrize(("detector", "status"), [("RMS", "fail"), ("MAXPEAK", "not_assessed")])
def test_a_gaussian_trace(tmp_path, detector, status):
    hz = np.linspace(-40e3, 40e3, 1001)
    power = 1e-4 * (np.exp(-0.5 * (hz / 3e3) ** 2) + 1e-9)
    header = {"RBW": 200, "Trace_Mode": "AVERAGE", "Detector": detector}
    path = export(tmp_path / "a.dat", *(scenes.CENTER_HZ + hz[[0, -1]]), power, **header)
    result = measure_file(path, "12K5G1D", **ETSI)
    assert result["checks"]["adjacent"]["status"] == status
    true_dbc = 10 * np.log10(norm.sf(8.25 / 3))
    measured = [each["dbc"] for each in result["adjacent"][1:3]]
    assert measured == pytest.approx([true_dbc] * 2 * (status == "fail"), abs=0.3)


@pytest.mark.slow
def test_the_command_takes_limits_and_reports_and_draws_them(tmp_path):
    skirted(-33).astype(np.complex64).tofile(path := tmp_path / "a.cf32")

    def run(*options):
        usual = [str(path), "--rate=192k", "--frequency=30k", "--emission=10K0G1D"]
        return CliRunner().invoke(measure, [*usual, *options])

    ran = run("--adjacent=12.5k:8.5k:-45,25k:8.5k:-50", f"--plot={tmp_path / 'a.svg'}")
    assert (ran.exit_code, ran.output.count("limit -45 dBc in 8.5 kHz: fail")) == (1, 2)
    assert "Adjacent: fail" in (tmp_path / "a.svg").read_text()
    assert len(json.loads(run("--adjacent=etsi-12.5", "--json").output)["adjacent"]) == 4
    assert "OFFSET:BANDWIDTH:DBC" in str(run("--adjacent=12.5k:-45").exception)
