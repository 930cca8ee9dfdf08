"""Tests the storage and the API over it, on SQLite and on PostgreSQL."""

import csv
import io
import random
import subprocess

import pytest

from bandwarden.agent.dashboard.storage import schema
from bandwarden.agent.dashboard.storage.retention import Retention, prune, thin_spectra
from bandwarden.core.base.errors import InputError
from standins.central import START_S, addressed, result, spectrum
from standins.processes import ROOT

DAY_S = 86400


def numbers(central, **arguments):
    return [each["seq"] for each in central.get("results", **arguments)["results"]]


def test_results_come_back_as_they_were_sent_and_newest_first(central):
    sent = [result(1), result(3, from_a_later_release={"a": [1]}), result(2, epoch="9f3c…")]
    central.receive(*sent, result(4, license="other"))
    assert central.get("results", license="taxi-7") == {"results": [sent[1], sent[2], sent[0]]}
    assert central.get("results", license="unknown") == {"results": []}


@pytest.mark.parametrize("license", ["taxi-7", ""])
def test_pages_of_results_skip_and_repeat_nothing(central, license):
    central.receive(*(result(n, sensor, at_s=START_S) for n in range(1, 6) for sensor in "ab"))
    seen, page = [], {"next": ""}
    while "next" in page:
        page = central.get("results", license=license, limit=3, before=page["next"])
        seen += [(each["seq"], each["sensor"]) for each in page["results"]]
    assert seen == [(n, sensor) for n in range(5, 0, -1) for sensor in "ba"]


def test_any_order_with_repeats_gives_the_same_summaries(central):
    rng = random.Random(1)
    kept = [n for n in range(1, 401) if n not in (7, 100, 101, 102)]
    sent = [
        result(n, verdict="violation" if n % 4 == 1 else "compliant", on_air_pct=n % 2 * 100)
        for n in kept
    ]
    arriving = rng.sample(sent + sent[:50], len(sent) + 50)
    for start in range(0, len(arriving), 37):
        central.receive(*arriving[start : start + 37])

    sensor = central.get("sensor", sensor="roof-1")
    assert (sensor["results"], sensor["duplicates"], sensor["missing"]) == (396, 50, 4)
    gaps = [(gap["first_seq"], gap["last_seq"]) for gap in sensor["streams"][0]["gaps"]]
    assert gaps == [(100, 102), (7, 7)]
    assert central.get("license", license="taxi-7")["result"]["seq"] == 400
    for span_s in (DAY_S, 30 * DAY_S):  # from the results, and from the hourly figures
        points = central.get("history", license="taxi-7", sensor="roof-1", span_s=span_s)["points"]
        assert sum(point["violations"] for point in points) == 99
        total_hz = sum(point["hz"] * point["results"] for point in points)
        assert total_hz == pytest.approx(99 * 15210 + 297 * 10400)
        assert sum(p["on_air_pct"] * p["results"] for p in points) == pytest.approx(198 * 100)
        assert min(point["low_hz"] for point in points) == 10140


def test_a_violation_stays_open_until_a_compliant_result(central):
    central.receive(result(1), result(2, verdict="no_signal"))
    central.receive(result(3, verdict="inconclusive"))
    assert [each["result"]["seq"] for each in central.get("fleet")["violations"]] == [1]
    central.receive(result(5, verdict="compliant", at_s=0))  # the sensor's clock has stepped back
    central.receive(result(4))
    assert central.get("fleet")["violations"] == []
    central.receive(result(1, epoch="new"))
    assert central.get("fleet")["totals"]["violations"] == 1


def test_a_removed_license_and_a_cleared_sensor_leave_the_lists(central):
    central.receive(result(1), result(2, license="kept"), result(1, "gone", "third"))
    central.receive(("roof-1/config/state", {"revision": 1, "config": {}}))
    assert central.get("licenses")["total"] == 3
    state = {"revision": 2, "config": {"licenses": [{"id": "kept"}]}}
    central.receive(("roof-1/config/state", state), ("gone/status", b""))
    assert [each["license"] for each in central.get("licenses")["licenses"]] == ["kept"]
    assert [each["sensor"] for each in central.get("fleet")["sensors"]] == ["roof-1"]
    assert numbers(central, license="taxi-7") == [1]


def test_the_fleet_lists_violations_then_offline_sensors(central):
    for name, state in {"a": "online", "b": "offline", "c": "online"}.items():
        central.receive((f"{name}/status", {"state": state}), (f"{name}/health", {"load": 0.5}))
    central.receive(result(sensor="c"))
    fleet = central.get("fleet")
    assert [each["sensor"] for each in fleet["sensors"]] == ["c", "b", "a"]
    assert (fleet["totals"]["online"], fleet["sensors"][0]["health"]) == (2, {"load": 0.5})
    assert central.get("fleet", q="B")["total"] == 1


def test_licenses_are_searched_filtered_and_paged(central):
    central.receive(
        *(
            result(n, "a", f"lic-{n:02}", "compliant", frequency_hz=150e6 + n * 25e3)
            for n in range(70)
        ),
        result(1, "b", "lic-69", frequency_hz=150e6 + 69 * 25e3),
        result(2, "b", "100%_'; DROP TABLE results; --", "no_signal"),
    )

    def names(**arguments):
        return [each["license"] for each in central.get("licenses", **arguments)["licenses"]]

    first = central.get("licenses")
    assert first["counts"] == {"violation": 1, "compliant": 69, "inconclusive": 0, "no_signal": 1}
    assert (first["licenses"][0]["sensors"], first["licenses"][0]["result"]["sensor"]) == (2, "b")
    assert len({*names(), *names(page=2)}) == 71
    assert names(verdict="violation") == ["lic-69"]
    assert names(verdict="violation", sensor="a") == []
    assert names(q="150.05") == names(q="150050 kHz") == names(q="LIC-02") == ["lic-02"]
    assert names(q="%") == names(q="_'; drop") == ["100%_'; DROP TABLE results; --"]
    assert names(sort="frequency")[0] == "lic-00"
    assert [each["sensor"] for each in central.get("license", license="lic-69")["others"]] == ["a"]
    assert central.get("license", license="lic-69", sensor="a")["verdict"] == "compliant"


def test_retention_keeps_violations_longer_and_leaves_no_false_gap(central):
    verdicts = ["violation", "compliant", "compliant", "compliant", "no_signal"]
    central.receive(*(result(n, verdict=verdict) for n, verdict in enumerate(verdicts, 1)))
    central.receive(result(7, license="other"), now_s=START_S + 20 * DAY_S)
    for days, left in {29: [5, 4, 3, 2, 1], 31: [5, 4, 1], 366: [5, 4]}.items():
        list(prune(central.db, Retention(30, 365), START_S + days * DAY_S))
        assert numbers(central, license="taxi-7") == left
        [stream] = central.get("sensor", sensor="roof-1")["streams"]
        assert stream["gaps"] == [{"first_seq": 6, "last_seq": 6}]


def test_only_the_spectra_of_violations_and_the_latest_stay(central):
    verdicts = ["compliant", "violation", "violation", "compliant", "compliant", "compliant"]
    sent = [result(n, verdict=verdict) for n, verdict in enumerate(verdicts, 1)]
    central.receive(*(addressed(spectrum(each), "spectrum") for each in sent if each["seq"] != 3))
    central.receive(*sent[:3], *sent[4:])  # the fourth is late
    list(thin_spectra(central.db, START_S + 60))
    kept = central.db.execute("SELECT seq FROM spectra ORDER BY 1")
    assert [row["seq"] for row in kept] == [2, 4, 6]
    assert central.get("report", sensor="roof-1", epoch="9f3c", seq=3)["spectrum"]["seq"] == 2
    assert central.get("report", sensor="roof-1", epoch="9f3c", seq=5)["spectrum"] is None


def test_csv_keeps_figures_as_numbers_and_text_as_text(central):
    hostile = {"license": "=1*1", "emission": "x;@SUM(A1)", "trace": "\t-2"}
    central.receive(result(1, center_offset_hz=-120, **hostile), result(2, verdict="compliant"))
    answer = central.http.get("/api/results.csv?verdict=violation&since=2026-03-01")
    [row] = csv.DictReader(io.StringIO(answer.data.decode("utf-8-sig"), newline=""))
    assert (row["license"], row["emission"], row["trace"][0]) == ("'=1*1", "x;'@SUM(A1)", "'")
    assert (row["center_offset_hz"], row["bandwidth_hz"]) == ("-120", "15210")
    assert row["failed_checks"] == "bandwidth: 15.2 kHz, limit 12.1 kHz"


def test_the_schema_is_upgraded_and_a_newer_one_refused(central, monkeypatch):
    central.receive(result())
    identity = schema.prepare(central.database)
    with monkeypatch.context() as later:
        later.setattr(schema, "MIGRATIONS", [*schema.MIGRATIONS, "CREATE TABLE more (a TEXT)"])
        assert schema.prepare(central.database) == identity
    assert (central.db.execute("SELECT * FROM more"), numbers(central)) == ([], [1])
    with pytest.raises(InputError, match="upgrade bandwarden"):
        schema.prepare(central.database)


def test_the_views_for_grafana(open_central, postgres_url):
    central = open_central(postgres_url)
    central.receive(result(1, verdict="compliant"), result(3), ("roof-1/health", b"{"))
    script = ROOT / "deploy/fleet/grafana-views.sql"
    subprocess.run(["psql", "-qXv", "ON_ERROR_STOP=1", "-f", script, postgres_url], check=True)

    def view(name):
        return central.db.execute(f"SELECT * FROM grafana.{name}")

    assert {row["time"].timestamp() for row in view("results")} == {START_S + 10, START_S + 30}
    assert view("hours")[0]["bandwidth_hz"] == (15210 + 10400) / 2
    assert view("licenses")[0]["has_open_violation"]
    assert list(view("sensors")[0].values())[-3:] == [1, 1, 1]
