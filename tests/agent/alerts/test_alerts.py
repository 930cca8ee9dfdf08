"""Tests alerts, and that the installed command and the sigmf package can read the evidence."""

import hashlib
import json
import shlex
import tempfile
import threading
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
import sigmf
from msgspec.structs import replace as amended

from bandwarden.agent.alerts.evidence_bundle import EvidenceRequest, trace_bundle
from bandwarden.agent.alerts.evidence_store import EvidenceStore
from bandwarden.agent.alerts.tracker import AlertTracker
from bandwarden.agent.config.alerts import AlertsTable
from bandwarden.agent.daemon import run_daemon
from bandwarden.core.base.errors import InputError
from bandwarden.core.baseband.iq_recording import Channelizer, IqRecording
from bandwarden.core.spectrum.formats import FORMATS
from bandwarden.drivers.base.pacing import Pacer
from standins import analyzers, radios, scenes, wideband
from standins.air import beside, stations
from standins.processes import bandwarden

VERDICTS = {"v": "violation", "c": "compliant", "i": "inconclusive", "n": "no_signal"}
WIDE = scenes.QPSK | {"offset_hz": 100e3}
NARROW = scenes.license("8K00G1D", 100e3)


@pytest.fixture(scope="module")
def result():
    return scenes.judge([scenes.QPSK], "8K00G1D", seconds=0.3)


@pytest.fixture
def first_alert(broker, tmp_path, monkeypatch):
    """Returns a function that runs the daemon unpaced and returns its first alert."""
    monkeypatch.setattr(Pacer, "wait_for", lambda *_: None)

    def run(source, licenses, interval_s, duration_s, **alerts):
        subscriber = broker.subscribe("bandwarden/v1/test/alert/+")
        tables = {"mqtt": {"url": broker.url}, "alerts": alerts}
        config = replace(scenes.config(source, licenses, interval_s, **tables), folder=tmp_path)
        run_daemon(config, threading.Event(), duration_s)
        return subscriber.take(1)[0]

    return run


def replayed(folder):
    """Verifies the evidence's hashes, runs its command, and returns the result."""
    report = json.loads((folder / "evidence.json").read_text())
    assert report["sha256"]
    for name, digest in report["sha256"].items():
        assert hashlib.sha256((folder / name).read_bytes()).hexdigest() == digest
    done = bandwarden(*shlex.split(report["command"])[1:], "--json", cwd=folder)
    assert (done.returncode, report["reproduced"]) == (1, True), done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize(
    ("verdicts", "alerts"),
    [
        ("vvvvvccc", "..R...C."),
        ("vvcvvcvv", "........"),
        ("vnivnnvn", "......R."),
        ("vvvcvcnic", "..R.....C"),
        ("vvvccvvv", "..R.C..R"),
    ],
)
def test_counts_are_kept_across_a_restart_at_any_point(result, verdicts, alerts):
    settings, state, found = AlertsTable(raise_after=3, clear_after=2), b"", ""
    for letter in verdicts:
        tracker = AlertTracker(state)
        alert = tracker.update(amended(result, verdict=VERDICTS[letter]), settings)
        state, found = tracker.state(), found + (alert.state[0].upper() if alert else ".")
    assert found == alerts


def test_the_alert_of_a_removed_license_is_cleared(result):
    tracker = AlertTracker(b"damaged")
    raised = tracker.update(result, AlertsTable(raise_after=1))
    (cleared,) = tracker.keep_only({"b"}, amended(result, license="b"))
    assert (cleared.state, cleared.license, cleared.evidence) == ("cleared", "a", raised.evidence)
    assert not tracker.states


def test_a_recording_of_a_tone_has_no_discontinuity():
    rate_hz, tone_hz = 480e3, 101_234.5
    (assessment,) = scenes.observe(scenes.source([WIDE], rate_hz), [NARROW], 0.3)
    channelizer = Channelizer(FORMATS["cf32"], rate_hz)
    recording = IqRecording(assessment.measurement, channelizer, 0.3, 10**6)
    tone = 0.5 * np.exp(2j * np.pi * tone_hz / rate_hz * np.arange(240_000))
    for part in np.array_split(tone, 7):
        for segment in channelizer.cut(memoryview(FORMATS["cf32"].encode(part)), 0):
            recording.add(segment, has_room=True)
    samples = recording.format.decode(bytes(recording.data))
    time_s = np.arange(len(samples)) / recording.rate_hz
    baseband = samples * np.exp(-2j * np.pi * (tone_hz - recording.offset_hz) * time_s)
    assert (recording.is_full, len(recording.runs), recording.rate_hz) == (True, 1, rate_hz / 4)
    assert abs(baseband[0]) == pytest.approx(0.5, rel=1e-4)
    assert np.abs(baseband - baseband[0]).max() < 1e-4


FM = {"modulation": "fm", "tone": 1500, "deviation": 6000}
VIOLATIONS = {
    "steady": ([WIDE], NARROW, {}),
    "between neighbors": (
        [WIDE, WIDE | {"offset_hz": 75e3}, WIDE | {"offset_hz": 125e3}],
        NARROW,
        {"format": "cu8", "noise_dbfs_per_hz": -95},
    ),
    "time slots": ([WIDE | {"on_s": 0.03, "period_s": 0.24}], NARROW, {}),
    "analog": ([FM | {"offset_hz": -150e3}], scenes.license("11K0F3E", -150e3), {}),
    "at the center": ([FM | {"offset_hz": 5e3}], scenes.license("11K0F3E", 5e3), {}),
    "at the edge": ([WIDE | {"offset_hz": 198e3}], scenes.license("8K00G1D", 198e3), {}),
    "too wide to decimate": ([WIDE | {"symbol_rate": 8e4}], scenes.license("64K0G1D", 100e3), {}),
    "a link past its edge": ([WIDE], scenes.license("13K0G7W", 98e3, subcarriers=1), {}),
    "off its frequency": (
        [WIDE],
        scenes.license("14K0G1D", 101e3, frequency_tolerance="2.5 ppm"),
        {},
    ),
}


@pytest.mark.parametrize("name", VIOLATIONS)
def test_measure_reproduces_the_violation_from_the_evidence(first_alert, tmp_path, name):
    transmitters, license, settings = VIOLATIONS[name]
    source = scenes.source(transmitters, 480e3, **{"noise_dbfs_per_hz": -110} | settings)
    alert = first_alert(source, [license], 1.5, 3, raise_after=2, evidence_s=1)
    folder, found = tmp_path / "state/evidence" / alert["evidence"], alert["result"]
    assert (alert["state"], alert["seq"], found["verdict"]) == ("raised", 2, "violation")
    again = replayed(folder)
    assert again["bandwidth"]["hz"] == pytest.approx(found["bandwidth"]["hz"], rel=0.03)
    assert again["center_offset_hz"] == pytest.approx(found["center_offset_hz"], rel=0.1, abs=900)
    sigmf.fromfile(str(folder / "channel.sigmf-meta")).validate()  # it checks the hash too


@pytest.mark.parametrize("keying", [None, (0.03, 0.06), (0.5, 1, 0.2)], ids=str)
def test_the_evidence_reproduces_one_sided_splatter(first_alert, tmp_path, keying):
    rng = np.random.default_rng(0)
    station = beside.one_sided(rng, stations.linear(rng, 4, 8000, 0.3), 1, -26, not keying)
    air = beside.received(rng, station.in_bursts(*keying) if keying else station, 10e3)
    air.samples.tofile(path := tmp_path / "air.cf32")
    source = {"driver": "file", "path": str(path), "sample_rate": beside.RATE_HZ}
    limits = [{"offset": "12.5k", "bandwidth": "8.5k", "limit_dbc": -50}]
    license = scenes.license("11K0G1D", 40e3, mask="us-d", power_w=25, adjacent=limits)
    source["center"] = scenes.CENTER_HZ
    alert = first_alert(source, [license], 1, 4, raise_after=3, evidence_s=1)
    found, again = alert["result"], replayed(tmp_path / "state/evidence" / alert["evidence"])
    assert found["seq"] == 3  # each interval failed
    for result in (found, again):
        assert [each["status"] for each in result["adjacent"]] == ["pass", "fail"]
        assert result["checks"]["mask"]["status"] == "fail"


def test_a_traces_evidence_keeps_the_licenses_own_adjacent_limits(tmp_path):
    limits = [{"offset": "4.5M", "bandwidth": "500k", "limit_dbc": -30.5}]
    license = wideband.LICENSE | {"adjacent": limits}
    assessment = wideband.stitch([wideband.flat(wideband.CHANNEL_HZ, 10e6, -78)])
    settings = scenes.monitor_settings({"driver": "rtlsdr"}, [license], 0.1)
    request = EvidenceRequest(
        "a", assessment.result, settings.licenses[0], settings, 0, assessment.placement
    )
    for name, content in trace_bundle(request, assessment).files.items():
        (tmp_path / name).write_bytes(content)
    channels = replayed(tmp_path)["adjacent"]
    assert [(each["limit_dbc"], each["status"]) for each in channels] == [(-30.5, "fail")] * 2


def test_a_rare_burst_is_recorded_when_it_next_comes(first_alert, tmp_path):
    rare = WIDE | {"on_s": 0.4, "period_s": 6, "delay_s": 0.3}
    source = scenes.source([rare], 480e3, noise_dbfs_per_hz=-110)
    alert = first_alert(source, [NARROW], 1, 8, raise_after=1)
    again = replayed(tmp_path / "state/evidence" / alert["evidence"])
    assert again["bandwidth"]["hz"] == pytest.approx(scenes.QPSK_HZ, rel=0.03)
    assert again["duration_s"] < 1


def test_an_analyzer_saves_its_sweeps(first_alert, tmp_path):
    with closing(analyzers.start("keysight")) as analyzer:
        alert = first_alert(analyzer.source, [radios.LICENSES[1]], 0.5, 0.5, raise_after=1)
    again = replayed(tmp_path / "state/evidence" / alert["evidence"])
    assert again["bandwidth"]["hz"] == pytest.approx(alert["result"]["bandwidth"]["hz"], rel=0.01)


@pytest.mark.parametrize("is_analyzer", [False, True])
def test_evidence_needs_no_temporary_folder(first_alert, tmp_path, monkeypatch, is_analyzer):
    with closing(analyzers.start("keysight")) as analyzer:
        source, license = analyzer.source, radios.LICENSES[1]
        if not is_analyzer:
            source, license = scenes.source([WIDE], 480e3, noise_dbfs_per_hz=-110), NARROW
        monkeypatch.setattr(tempfile, "tempdir", "/proc")  # not even root can write there
        monkeypatch.setattr("bandwarden.agent.alerts.evidence_bundle._MEMORY_FOLDER", "/proc")
        alert = first_alert(source, [license], 0.5, 1, raise_after=1, evidence_s=0.3)
    (folder,) = (tmp_path / "state/evidence").iterdir()
    assert (folder.name, replayed(folder)["verdict"]) == (alert["evidence"], "violation")


def test_a_stitched_emission_saves_its_trace(tmp_path):
    assessment = wideband.stitch([wideband.flat(wideband.CHANNEL_HZ, 10e6, -78)])
    settings = scenes.monitor_settings({"driver": "rtlsdr"}, [wideband.LICENSE], 0.1)
    bundle = trace_bundle(
        EvidenceRequest(
            "a", assessment.result, settings.licenses[0], settings, 0, assessment.placement
        ),
        assessment,
    )
    for name, content in bundle.files.items():
        (tmp_path / name).write_bytes(content)
    assert replayed(tmp_path)["bandwidth"]["hz"] == pytest.approx(9.9e6, rel=0.03)


def test_the_quota_keeps_each_licenses_latest_item(tmp_path):
    store = EvidenceStore(tmp_path)
    for number, license in enumerate("abbbbb"):
        store.save(f"e{number}", license, "", {"data": bytes(100_000)}, 350_000)
    assert [item.id for item in store.list()] == ["e0", "e4", "e5"]
    with pytest.raises(OSError, match="evidence_mb"):
        store.save("huge", "a", "", {"data": bytes(400_000)}, 350_000)
    assert len(store.list()) == 3


def test_ranges_are_read_and_no_name_escapes_the_folder(tmp_path):
    store = EvidenceStore(tmp_path)
    store.save("e", "a", "", {"data": b"0123456789", "link": b""}, 1e6)
    (tmp_path / "outside").write_text("x")
    (tmp_path / "evidence/e/link").unlink()
    (tmp_path / "evidence/e/link").symlink_to(tmp_path / "outside")
    assert [store.read("e", "data", n, 4) for n in (0, 8, 10**30)] == [b"0123", b"89", b""]
    for names in [("..", "outside"), ("e", "../../outside"), ("e", "link"), ("e\0", "data")]:
        with pytest.raises(InputError):
            store.read(*names, 0, 1)
