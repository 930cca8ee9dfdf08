"""Real recordings, against what their manifest expects."""

import json

import pytest

from bandwarden.agent.api import measure_file


def measure(recordings, name, **options):
    manifest = json.loads((recordings / "manifest.json").read_text())
    (entry,) = (entry for entry in manifest if entry["file"].startswith(name))
    center_hz = entry["center_hz"] or 0
    if not entry["format"].startswith("sigmf"):
        options |= {"format": entry["format"], "rate": entry["sample_rate_hz"], "center": center_hz}
    frequency_hz = center_hz + entry["offset_hz"]
    result = measure_file(
        recordings / entry["file"], entry["try_as"], frequency=frequency_hz, **options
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
