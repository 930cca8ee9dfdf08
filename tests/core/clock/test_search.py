"""`measure` finds a station that is off frequency, or that the receiver's clock has moved."""

import numpy as np
import pytest

from bandwarden.agent.api import measure_file
from bandwarden.agent.messages.spectrum import spectrum_of
from bandwarden.agent.oneshot.observation import observe_once
from standins import mistuned, scenes, swept
from standins.mistuned import DMR, FM, VHF_HZ, assessed, licenses

pytestmark = pytest.mark.slow
TIGHT = {"frequency_tolerance": "2.5 ppm"}
IRREGULAR = [("dmr", 0), ("dmr", 12_500), ("wide", -37_500), ("dmr", -62_500)]


def off_by(folder, offset_hz, kind="dmr", emission=DMR, others=(), **terms):
    tables = licenses([0, *others], emission, VHF_HZ, **terms)
    return assessed(folder, [(kind, offset_hz)], tables, 0, 0, VHF_HZ)[0]


def verdicts(*scene, **settings):
    return [each.result.verdict for each in assessed(*scene, **settings)]


@pytest.mark.parametrize("offset_hz", [2500, 3000, 4000, 5000, -5000])
def test_a_station_far_off_frequency_is_measured_where_it_is(tmp_path, offset_hz):
    found, centered = off_by(tmp_path, offset_hz, **TIGHT), off_by(tmp_path, 0, **TIGHT).result
    result = found.result
    assert (centered.verdict, result.verdict) == ("compliant", "violation")
    assert list(result.checks.violated()) == ["frequency"]
    assert set(result.flags) - set(centered.flags) == {"off_frequency"}
    assert result.center_offset_hz == pytest.approx(offset_hz, abs=100)
    assert result.bandwidth.hz == pytest.approx(centered.bandwidth.hz, rel=0.02)
    edges = spectrum_of(
        result, found.measurement, None, found.placement.offset_hz
    ).markers.bandwidth
    assert (edges.lower_hz + edges.upper_hz) / 2 == pytest.approx(VHF_HZ + offset_hz, abs=100)


@pytest.mark.parametrize(("kind", "emission"), [("dmr", DMR), ("fm", FM), ("wide", DMR)])
def test_further_off_is_never_compliant(tmp_path, kind, emission):
    offsets_hz = range(1000, 9000, 750)
    found = [off_by(tmp_path, hz, kind, emission, **TIGHT).result.verdict for hz in offsets_hz]
    assert found[0] == "violation"
    assert "compliant" not in found


@pytest.mark.parametrize(
    ("offset_hz", "terms", "verdict"),
    [
        (3000, {}, "compliant"),
        (5000, {}, "inconclusive"),
        (6500, TIGHT, "inconclusive"),
        (6000, TIGHT | {"channel_spacing": "12.5k"}, "violation"),
        (9000, {"channel_spacing": "12.5k"}, "inconclusive"),
        (12_500, TIGHT, "no_signal"),
        (5000, TIGHT | {"others": [5000]}, "no_signal"),
    ],
)
def test_the_distance_decides_whose_station_it_is(tmp_path, offset_hz, terms, verdict):
    result = off_by(tmp_path, offset_hz, **terms).result
    assert (result.verdict, "off_frequency" in result.flags) == (verdict, verdict != "no_signal")


@pytest.mark.parametrize("error_ppm", [10, 27, -60])
def test_a_lone_lawful_station_is_found_anywhere_within_the_uncertainty(tmp_path, error_ppm):
    (found,) = assessed(tmp_path, [("dmr", 0)], licenses([0], **TIGHT), error_ppm)
    assert (found.result.verdict, "off_frequency" in found.result.flags) == ("compliant", False)
    assert found.result.center_offset_hz == pytest.approx(-460 * error_ppm, abs=100)


def test_the_search_ends_with_the_uncertainty(tmp_path):
    assert verdicts(tmp_path, [("dmr", 0)], licenses([0]), 60, declared_ppm=20) == ["no_signal"]


@pytest.mark.parametrize(("error_ppm", "verdict"), [(10, "violation"), (27, "inconclusive")])
def test_a_lone_offender_may_be_a_silent_licensees_neighbor(tmp_path, error_ppm, verdict):
    assert verdicts(tmp_path, [("wide", 0)], licenses([0]), error_ppm) == [verdict]


@pytest.mark.parametrize("error_ppm", [0, 22, 32])
@pytest.mark.parametrize("pair", [("dmr", "fm"), ("wide", "dmr")])
def test_a_station_is_not_judged_by_its_neighbor(tmp_path, pair, error_ppm):
    stations = list(zip(pair, (0, 12_500), strict=True))
    (found,) = assessed(tmp_path, stations, licenses([0]), error_ppm)
    assert found.result.verdict == "inconclusive"
    assert "frequency_ambiguous" in found.result.flags


@pytest.mark.parametrize("error_ppm", [0, 10, 27, -60])
def test_several_stations_settle_the_error(tmp_path, error_ppm):
    tables = licenses([*(offset_hz for _, offset_hz in IRREGULAR), 25_000])
    expected = ["compliant", "compliant", "violation", "compliant", "no_signal"]
    assert verdicts(tmp_path, IRREGULAR, tables, error_ppm) == expected


def test_an_unlisted_station_does_not_move_a_right_clock_by_one_channel(tmp_path):
    stations = [("wide", 12_500), ("dmr", 25_000)]
    assert verdicts(tmp_path, stations, licenses([0, 12_500])) == ["inconclusive"] * 2


def test_a_spur_an_image_and_the_dc_spike_are_no_stations(tmp_path):
    samples = mistuned.received([("line", 15_000), ("dmr", -65_000)])
    (samples + 0.03 * samples.conj() + 0.1).tofile(path := tmp_path / "air.cf32")
    assert scenes.result_of(mistuned.source(path, 100), *licenses([0]), 1).verdict == "no_signal"


@pytest.mark.parametrize(("declared_ppm", "verdict"), [(0, "no_signal"), (5, "compliant")])
def test_an_analyzers_clock_hides_no_station(tmp_path, declared_ppm, verdict):
    hertz = np.linspace(-40e3, 40e3, 801)
    power = 1e-9 + 1e-4 / (1 + ((hertz - 13e3) / 4e3) ** 24)
    header = {"RBW": 200, "Detector": "RMS", "Trace_Mode": "Average", "Sweep_Count": 400}
    swept.export(path := tmp_path / "a.dat", 3e9 - 40e3, 3e9 + 40e3, power, **header)
    result = measure_file(path, "10K0G1D", frequency=3e9, frequency_uncertainty_ppm=declared_ppm)
    assert result["verdict"] == verdict


def test_a_station_may_lie_beyond_a_narrow_recording(tmp_path):
    (found,) = assessed(tmp_path, [], licenses([60_000]))
    assert found.result.verdict == "inconclusive"
    assert "beyond the captured band" in found.result.checks.bandwidth.detail


def test_sidelobes_are_no_rivals_to_their_own_station(tmp_path):
    symbols = np.random.default_rng(0).choice([-1, 1], len(noise := mistuned.received([])) // 64)
    keyed = np.repeat(symbols, 64) * np.exp(2j * np.pi * np.arange(len(noise)) * 30 / 192)
    (noise + 0.05 * keyed).astype(np.complex64).tofile(path := tmp_path / "air.cf32")
    settings = scenes.monitor_settings(mistuned.source(path, 100), licenses([0], "6K00G1D"), 2)
    (found,) = observe_once(settings)
    assert not found.placement.has_other_candidates
    assert found.placement.shift_hz == pytest.approx(10e3, abs=300)
