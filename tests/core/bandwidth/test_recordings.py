"""Checks real recordings against the values in their manifest."""

import json

import numpy as np
import pytest

from bandwarden.agent.api import measure_file
from bandwarden.agent.oneshot.inspection import InspectRequest, inspect_file


def measure(recordings, name, emission=None, **options):
    manifest = json.loads((recordings / "manifest.json").read_text())
    (entry,) = (entry for entry in manifest if entry["file"].startswith(name))
    center_hz = entry["center_hz"] or 0
    if entry["format"] in ("cu8", "cs8", "cf32"):
        options |= {"format": entry["format"], "rate": entry["sample_rate_hz"], "center": center_hz}
    frequency_hz = center_hz + entry["offset_hz"]
    result = measure_file(
        recordings / entry["file"], emission or entry["try_as"], frequency=frequency_hz, **options
    )
    return result, entry["reference"]["obw99_hz"]


@pytest.mark.parametrize("name", ["dmr_tier3", "dmr_call", "signal.1.92M", "sig.cfile"])
def test_lawful_and_within_3_percent(recordings, name):
    result, reference_hz = measure(recordings, name)
    assert result["verdict"] == "compliant"
    assert result["bandwidth"]["hz"] == pytest.approx(reference_hz, rel=0.03)


def test_averaged_voice_is_within_5_percent(recordings):
    result, reference_hz = measure(recordings, "nfm_capture", trace="average")
    assert result["bandwidth"]["hz"] == pytest.approx(reference_hz, rel=0.05)


@pytest.mark.parametrize("name", ["nfm_capture", "n78", "rtlsdr_868", "V16"])
def test_never_a_violation(recordings, name):
    assert measure(recordings, name)[0]["verdict"] in ("compliant", "inconclusive")


@pytest.mark.parametrize("name", ["modes1", "f1815"])
def test_wider_than_the_capture_is_inconclusive(recordings, name):
    assert measure(recordings, name)[0]["verdict"] == "inconclusive"


def test_a_wrong_rate_in_a_wav_header_is_overridden(recordings):
    assert measure(recordings, "vdl2", rate="1.05M")[0]["verdict"] == "compliant"


def test_a_kiwisdr_carrier_at_the_center_survives(recordings):
    result, _ = measure(recordings, "20171127")
    assert result["duration_s"] == pytest.approx(691 * 512 / 12001)
    assert result["verdict"] != "no_signal"


@pytest.mark.parametrize(
    ("name", "on_air_pct"), [("dmr_call", 45), ("nfm", 58), ("rtlsdr_868", 2.2)]
)
def test_time_on_the_air_matches_the_manifest(recordings, name, on_air_pct):
    assert measure(recordings, name)[0]["on_air_pct"] == pytest.approx(on_air_pct, rel=0.1)


def test_one_burst_cut_out_alone(recordings, tmp_path):
    burst = np.fromfile(recordings / "n78.fo35028.fs4608M.data", np.complex64)[357670:364552]
    burst.tofile(tmp_path / "burst.cf32")
    result = measure_file(tmp_path / "burst.cf32", "10M0W7D", rate="46.08M", frequency="9.84M")
    assert result["bandwidth"]["hz"] == pytest.approx(7_131_433, rel=0.05)


@pytest.mark.parametrize("offset_hz", [-80e3, 0, 17.8e3, 42.8e3, 100e3])
def test_empty_channels_of_a_real_receiver_are_no_signal(recordings, offset_hz):
    options = {"format": "cu8", "rate": 280e3, "center": 0, "frequency": offset_hz}
    assert (
        measure_file(recordings / "nfm_capture.iq", "11K0F3E", **options)["verdict"] == "no_signal"
    )


def test_portapack_clipping_is_flagged(recordings):
    assert "clipping" in measure(recordings, "Q5")[0]["flags"]


def test_headers_match_the_manifest(recordings):
    entries = json.loads((recordings / "manifest.json").read_text())
    described = [entry for entry in entries if " " in entry["format"]]
    assert len(described) >= 6
    for entry in described:
        found = inspect_file(InspectRequest(str(recordings / entry["file"])))
        rate_hz = 44100 if "says 44100" in entry["expect"] else entry["sample_rate_hz"]
        assert (found["sample_rate_hz"], found["center_hz"]) == (rate_hz, entry["center_hz"])
        assert found["samples"] >= entry["reference"]["on_samples"][-1][1]


def test_traces_read_as_their_manifest_says(recordings):
    folder = recordings.parent / "traces"
    entries = json.loads((folder / "manifest.json").read_text())
    assert entries
    for entry in entries:
        found = inspect_file(InspectRequest(str(folder / entry["file"])))
        assert found["unit"] == (entry["unit"] and entry["unit"].split()[0]), entry["file"]
        for key in ("points", "first_hz", "last_hz", "peak_level", "peak_hz", "rbw_hz"):
            expected = entry[key] and pytest.approx(entry[key], rel=1e-7)
            assert found[key] == expected, (entry["file"], key)


def test_no_recording_fails_the_class_check_under_its_own_designator(recordings):
    entries = json.loads((recordings / "manifest.json").read_text())
    assert entries
    for entry in entries:
        options = {"rate": entry["sample_rate_hz"]} if "says 44100" in entry["expect"] else {}
        check = measure(recordings, entry["file"], **options)[0]["checks"]["class"]
        assert check["status"] != "fail", entry["file"]


@pytest.mark.parametrize(
    ("name", "emission", "observed"),
    [("dmr_tier3", "11K0F3E", "fsk"), ("dmr_call", "11K0F3E", "fsk"), ("nfm", "11K0F1E", "fm")],
)
def test_a_wrong_class_is_a_violation(recordings, name, emission, observed):
    result, _ = measure(recordings, name, emission)
    check = result["checks"]["class"]
    assert (result["verdict"], check["status"], check["observed"]) == (
        "violation",
        "fail",
        observed,
    )
