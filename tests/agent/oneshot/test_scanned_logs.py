"""Tests what a scan finds in logs with an SDR's flaws, and in real logs and recordings."""

import json

import pytest

from bandwarden.agent.base.validation import convert
from bandwarden.agent.oneshot.scan.request import ScanRequest
from bandwarden.agent.oneshot.scan.sources import file_intervals
from bandwarden.agent.oneshot.scan.survey import Survey
from standins.sweep_logs import NOISE_DB, Scanner, Station

# One lies across a seam, one across a DC spike, and one where the passband has fallen furthest.
STATIONS = [
    Station(144.4e6, 80e3, 30),
    Station(146e6, 150e3, 20),
    Station(147.003e6, 100e3, 25),
    Station(147.95e6, 60e3, 12),
    Station(149.5e6, 60e3, 10, lambda sweep: sweep % 4 == 0),
]
FM_STATIONS_MHZ = (
    *(88.7, 89.3, 90.1, 91.3, 92.3, 93.1, 94.3, 95.9, 96.5, 97.5, 100.1, 100.5, 101.3, 102.5),
    *(102.9, 103.3, 103.9, 104.3, 104.7, 105.3, 107.5),
)


def scan(path, **options):
    request = convert({"path": str(path), **options}, ScanRequest)
    (report,) = Survey(None, None, False).reports(file_intervals(request, None, None, None))
    return report


def scan_log(folder, scanner, stations):
    return scan(scanner.write(folder / "log.csv", stations, range(0, 200, 10)))


def on_air(report):
    return [each for each in report.emitters if each.status != "receiver_product"]


@pytest.mark.parametrize(
    ("scanner", "stations"),
    [
        (Scanner(droop_db=10, dc_spike_db=25, gain_steps_db=2), STATIONS),
        (Scanner(droop_db=20, dc_spike_db=35, gain_steps_db=4, hops=8), STATIONS),
        (Scanner(droop_db=10, dc_spike_db=25, hops=2), STATIONS[:4]),
        (Scanner(hops=2), [Station(146e6, 2.7e6, 20)]),
        (Scanner(droop_db=10, dc_spike_db=25, hops=1), STATIONS[:1]),
        (Scanner(droop_db=8, dc_spike_db=25, gain_steps_db=3, hops=10, averages=5000), []),
        (Scanner(droop_db=8, dc_spike_db=15, hops=12, bins=128), [Station(152e6, 7.6e6, 15)]),
        (Scanner(droop_db=8, dc_spike_db=15, hops=10, bins=16), [Station(150.4e6, 12e3, 30)]),
        (
            Scanner(hop_hz=5e6, hops=8, bins=50, averages=1, droop_db=3, is_hackrf=True),
            [Station(154e6, 2e6, 20), Station(161.5e6, 100e3, 25)],
        ),
    ],
    ids=[
        "droop",
        "steep droop",
        "two hops",
        "filled",
        "one hop",
        "empty",
        "television",
        "coarse",
        "hackrf",
    ],
)
def test_hops_neither_make_emitters_nor_hide_them(tmp_path, scanner, stations):
    report, bin_hz = scan_log(tmp_path, scanner, stations), scanner.hop_hz / scanner.bins
    assert report.noise_level == pytest.approx(NOISE_DB, abs=1)
    for emitter, (center_hz, width_hz, _, is_on) in zip(on_air(report), stations, strict=True):
        assert abs(emitter.frequency_hz - center_hz) < max(0.05 * width_hz, bin_hz)
        assert abs(emitter.bandwidth_hz - width_hz) < max(0.1 * width_hz, 2 * bin_hz)
        assert emitter.on_air_pct == pytest.approx(5 * sum(map(is_on, range(20))), abs=1)


@pytest.mark.parametrize(
    ("ghost", "note"),
    [
        (Station(146.1e6 + 1.8e6, 40e3, 15), "image"),
        (Station(146.1e6 - 2e6, 40e3, 35), "alias"),
        (Station(146.1e6 + 1.8e6, 40e3, 35), None),
        (Station(146.1e6 + 1.8e6, 40e3, 15, lambda sweep: sweep % 2), None),
        (Station(146.1e6 - 2e6, 12e3, 35), None),
    ],
    ids=["image", "alias", "too strong", "at other times", "narrower"],
)
def test_a_hops_copy_of_a_station_is_the_receivers(tmp_path, ghost, note):
    report = scan_log(tmp_path, Scanner(), [Station(146.1e6, 40e3, 50), ghost])
    (found,) = (e for e in report.emitters if abs(e.frequency_hz - ghost.center_hz) < 10e3)
    assert (found.status, found.note) == ("receiver_product" if note else "unlicensed", note)


@pytest.mark.parametrize("hops", [1, 3])
def test_a_station_that_comes_and_goes_at_a_hops_middle_is_not_its_dc_spike(tmp_path, hops):
    station = Station(145e6, 8e3, 35, lambda sweep: sweep % 4 == 0)
    report = scan_log(tmp_path, Scanner(hops=hops, dc_spike_db=20), [station])
    (emitter,) = on_air(report)
    assert emitter.frequency_hz == pytest.approx(145e6, abs=4e3)
    assert emitter.on_air_pct == pytest.approx(25, abs=1)


@pytest.mark.parametrize("width_hz", [7.9e3, 8.1e3, 13e3])
def test_steep_edges_in_a_log_are_not_blurred(tmp_path, width_hz):
    scanner = Scanner(hop_hz=102.4e3, hops=1, bins=1024)
    (emitter,) = on_air(scan_log(tmp_path, scanner, [Station(144.0512e6, width_hz, 40)]))
    assert emitter.bandwidth_hz == pytest.approx(0.99 * width_hz, rel=0.02)


def test_the_shared_log_with_steep_edges(recordings):
    (emitter,) = on_air(scan(recordings.parent / "inputs/steep_edges_log.csv"))
    assert emitter.bandwidth_hz == pytest.approx(7.8e3, rel=0.02)


def test_the_real_fm_band(recordings):
    report = scan(recordings.parent / "bands/fm_band_anatel.csv")
    assert report.noise_level == pytest.approx(0.6, abs=1)
    for center_hz in (1e6 * megahertz for megahertz in FM_STATIONS_MHZ):
        (station,) = (e for e in on_air(report) if abs(e.frequency_hz - center_hz) < 50e3)
        assert 60e3 < station.bandwidth_hz < 256e3, station
        assert station.on_air_pct >= 99, station


@pytest.mark.parametrize("name", ["rfexplorer_cumulative_fm.csv", "rfexplorer_simple_fm.csv"])
def test_a_real_emission_that_fills_most_of_the_span(recordings, name):
    report = scan(recordings.parent / "traces" / name)
    assert [each.frequency_hz for each in on_air(report)] == [pytest.approx(1.4e9, abs=2e5)]
    assert report.noise_level < -95


def test_real_traces_have_an_emitter_at_their_peak_unless_they_show_noise(recordings):
    for trace in json.loads((recordings.parent / "traces/manifest.json").read_text()):
        emitters = on_air(scan(recordings.parent / "traces" / trace["file"]))
        if trace["shows"] == "noise":
            assert all(each.frequency_hz < 1e6 for each in emitters)  # the response at 0 Hz
        elif "narrower than the emission" not in trace["shows"]:
            peak_hz = trace["peak_hz"]
            assert any(abs(e.frequency_hz - peak_hz) <= e.bandwidth_hz for e in emitters), trace


def scan_recording(recordings, name):
    """Return the emitters on the air, strongest first, and the manifest's center and width."""
    manifest = json.loads((recordings / "manifest.json").read_text())
    (entry,) = (each for each in manifest if each["file"].startswith(name))
    options = {"format": entry["format"]} if " " not in entry["format"] else {}
    report = scan(recordings / entry["file"], rate=entry["sample_rate_hz"], **options)
    center_hz = (report.start_hz + report.stop_hz) / 2 + entry["offset_hz"]
    width_hz = entry["reference"]["obw99_floor_subtracted_hz"] or entry["reference"]["obw99_hz"]
    return sorted(on_air(report), key=lambda each: -each.level), center_hz, width_hz


@pytest.mark.parametrize(
    "name", ["dmr_tier3", "dmr_call", "nfm", "signal", "rtlsdr", "sig.cfile", "vdl2", "f1815"]
)
def test_a_real_recordings_strongest_emitter_is_its_reference(recordings, name):
    (emitter, *_), center_hz, width_hz = scan_recording(recordings, name)
    assert emitter.bandwidth_hz == pytest.approx(width_hz, rel=0.1)
    assert emitter.frequency_hz == pytest.approx(center_hz, abs=0.05 * width_hz)


# The manifest's widths are those of one burst. The whole emissions are as wide as its notes say.
@pytest.mark.parametrize(("name", "width_hz"), [("n78", 9e6), ("V16", 180e3)])
def test_real_bursts_of_different_widths_are_one_emitter(recordings, name, width_hz):
    (emitter, *others), center_hz, _ = scan_recording(recordings, name)
    assert emitter.bandwidth_hz == pytest.approx(width_hz, rel=0.1)
    assert emitter.frequency_hz == pytest.approx(center_hz, abs=0.1 * width_hz)
    assert all(each.level < emitter.level - 40 for each in others)


@pytest.mark.parametrize("name", ["modes1", "Q5"])
def test_real_pulses_that_fill_the_capture_or_clip_are_one_emitter(recordings, name):
    (emitter,), center_hz, width_hz = scan_recording(recordings, name)
    # Only a part of each can be seen.
    assert 2 * abs(emitter.frequency_hz - center_hz) < emitter.bandwidth_hz < width_hz


def test_only_narrow_lines_stand_beside_a_real_weak_cell(recordings):
    _, *others = scan_recording(recordings, "f1815")[0]
    assert len(others) < 6
    assert all(each.bandwidth_hz < 25e3 and each.snr_db > 10 for each in others)
