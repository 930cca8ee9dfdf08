"""The daemon learns its receiver's clock error, against a real mosquitto."""

import json

import msgspec
import numpy as np
import pytest

from bandwarden.agent.base.toml_text import toml_value
from bandwarden.agent.reporting.stored_clock import StoredClock
from bandwarden.core.clock.votes import ClockError
from bandwarden.drivers.recordings.file import FileSource
from standins import mistuned
from standins.processes import bandwarden

ROOT = "bandwarden/v1/roof"
# The station at 25 kHz is 3 kHz off frequency, and the license at -25 kHz is silent.
STATIONS = [("dmr", 0), ("dmr", 28_000), ("wide", -37_500), ("dmr", -62_500), ("dmr", 62_500)]
EXPECTED = {
    0: "compliant",
    25_000: "violation",
    -37_500: "violation",
    -62_500: "compliant",
    62_500: "compliant",
    -25_000: "no_signal",
}


def run(folder, broker, stations, errors_ppm):
    """Run the daemon on one interval for each error, and return each interval's results."""
    parts = [mistuned.received(stations, ppm, seed=n) for n, ppm in enumerate(errors_ppm)]
    np.concatenate(parts).tofile(folder / "air.cf32")
    tables = {
        "sensor": {"id": "roof"},
        "source": mistuned.source("air.cf32", 100),
        "mqtt": {"url": broker.url},
        "measure": {"interval_s": mistuned.SECONDS},
        "alerts": {"raise_after": 1, "evidence_s": 1},
        "licenses": mistuned.licenses(EXPECTED, frequency_tolerance="1 ppm"),
    }
    config = folder / "sensor.toml"
    config.write_text("".join(f"{key} = {toml_value(value)}\n" for key, value in tables.items()))
    results = broker.subscribe(f"{ROOT}/result/+")
    retained = len(EXPECTED) * (folder / "state").exists()
    results.take(retained)
    assert (done := bandwarden("run", config)).returncode == 0, done.stderr
    return [results.take(len(EXPECTED)) for _ in errors_ppm]


def verdicts(results):
    return [result["verdict"] for result in results]


def test_learns_follows_and_keeps_the_error(broker, tmp_path):
    first, *later = run(tmp_path, broker, STATIONS, [27, 28.5, 30, 31.5])
    assert verdicts(first) == ["inconclusive"] * 5 + [first[-1]["verdict"]]
    assert first[-1]["verdict"] in ("inconclusive", "no_signal")
    assert [verdicts(each) for each in later] == [list(EXPECTED.values())] * 3
    assert later[-1][1]["center_offset_hz"] == pytest.approx(3000, abs=100)
    assert broker.retained(f"{ROOT}/health")["ppm_error"] == pytest.approx(31.5, abs=0.2)

    bundles = list(tmp_path.glob("state/evidence/*/measure.toml"))
    assert len(bundles) == 2
    for config in bundles:
        live = json.loads(config.with_name("evidence.json").read_text())
        again = json.loads(bandwarden("measure", "--config", config, "--json").stdout)
        again = again[0] if isinstance(again, list) else again
        assert (live["reproduced"], again["verdict"]) == (True, "violation")
        offset_hz = live["result"]["center_offset_hz"]
        assert again["center_offset_hz"] == pytest.approx(offset_hz, abs=300)

    # Without the stored error, this station and its unlisted neighbor could not be told apart.
    (restarted,) = run(tmp_path, broker, [("dmr", 0), ("fm", 12_500)], [29])
    assert restarted[0]["verdict"] == "compliant"


def test_a_stored_error_is_void_for_another_source_or_if_damaged(tmp_path, caplog):
    source, error = FileSource(path="a.cf32"), ClockError(27.0, 3.0)
    StoredClock(tmp_path, source).keep(error, error)
    assert StoredClock(tmp_path, source).error == error
    assert StoredClock(tmp_path, msgspec.structs.replace(source, path="b.cf32")).error is None
    path = tmp_path / "clock.json"
    good = path.read_text()
    for text in (good[:20], good.replace('"version":1', '"version":2'), good.replace("3.0", "-3")):
        path.write_text(text)
        caplog.clear()
        assert StoredClock(tmp_path, source).error is None
        assert "cannot use" in caplog.text


def test_a_refuted_error_is_deleted_and_an_unwritable_folder_costs_a_warning(tmp_path, caplog):
    source, error = FileSource(path="a.cf32"), ClockError(27.0, 3.0)
    stored = StoredClock(tmp_path, source)
    stored.keep(error, error)
    stored.keep(None, None)
    assert StoredClock(tmp_path, source).error is None
    StoredClock(tmp_path / "missing", source).keep(error, error)
    assert "cannot keep" in caplog.text
