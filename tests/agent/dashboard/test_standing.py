"""Tests that licenses are judged by their recent record, and that old news is marked as old."""

import time

import pytest

from bandwarden.agent.dashboard.storage.records import Tally, add_to_records
from standins.central import result, run_of

HOUR_S = 3600


def listed(central, **arguments):
    rows = central.get("licenses", sort="standing", **arguments)["licenses"]
    return {row["license"]: row["record"] for row in rows}


def standing(central, license="taxi-7"):
    return listed(central)[license]["standing"]


def config(revision, **keys):
    state = {"revision": revision, "config": {"licenses": [{"id": "taxi-7", **keys}]}}
    return "roof-1/config/state", state


def test_licenses_stand_by_their_record_and_the_worst_come_first(central):
    records = {
        "a-lawful": "c" * 60,
        "b-once": "c" * 30 + "v" + "c" * 29,
        "c-at-times": "vcccc" * 12,
        "d-just-now": "c" * 59 + "v",
        "e-mostly": "v" * 54 + "c" * 6,
        "f-always": "v" * 60,
    }
    for name, verdicts in records.items():
        central.receive(*run_of(verdicts, license=name, epoch=name), now_s=time.time())
    found = listed(central)
    assert [(name, each["standing"], each["violations"]) for name, each in found.items()] == [
        ("f-always", "violation", 60),
        ("e-mostly", "violation", 54),
        ("d-just-now", "violation", 1),
        ("c-at-times", "intermittent", 12),
        ("a-lawful", "compliant", 0),
        ("b-once", "compliant", 1),
    ]
    assert found["e-mostly"]["result"]["seq"] == 54
    assert list(listed(central, standing="intermittent")) == ["c-at-times"]
    fleet = central.get("fleet")
    assert [each["license"] for each in fleet["offenders"]] == list(found)[:4]
    # The released fields still tell of the latest verdict.
    assert (fleet["totals"]["violating"], fleet["totals"]["violations"]) == (4, 2)
    assert central.get("license", license="e-mostly")["verdict"] == "compliant"


@pytest.mark.parametrize(("since", "expected"), [("c", "compliant"), ("n", "violation")])
def test_violations_age_out_of_the_record_only_as_it_fills(central, since, expected):
    sent = run_of("v" * 20 + "c" + since * 119, period_s=60)
    central.receive(*sent[:30], now_s=time.time())
    central.receive(*sent, now_s=time.time())
    assert standing(central) == expected


def test_a_clock_that_steps_back_keeps_the_record_counting(central):
    central.receive(*run_of("c" * 70))
    central.receive(*run_of("v" * 90 + "c", first_seq=71, end_s=1e6))
    record = listed(central)["taxi-7"]
    assert (record["violations"], record["judged"]) == (90, 161)


def test_new_terms_start_the_record_anew_and_a_new_holder_does_not(central):
    now_s = time.time()
    old = run_of("v" * 50, end_s=now_s - 20, revision=0)
    central.receive(config(0, emission="11K0F3E"), *old[:-3], now_s=now_s)
    central.receive(config(1, emission="11K0F3E", holder="Taxi Ltd"), now_s=now_s)
    assert listed(central)["taxi-7"]["violations"] == 47
    central.receive(config(2, emission="16K0F3E"), now_s=now_s)
    central.receive(*old[-3:], *run_of("cc", first_seq=51, revision=2), now_s=now_s)
    assert standing(central) == "compliant"


@pytest.mark.parametrize(
    ("measured_ago_s", "received_ago_s", "period_s", "expected"),
    [
        (0, 0, 10, "compliant"),
        (300, 300, 10, "stale"),
        (300, 300, 600, "compliant"),  # a scan that comes round every ten minutes
        (2000, 2000, 600, "stale"),
        (HOUR_S, 0, 10, "stale"),  # a backlog, or a retained copy
    ],
)
def test_a_license_is_stale_when_its_own_reports_are_overdue(
    central, measured_ago_s, received_ago_s, period_s, expected
):
    now_s = time.time()
    sent = run_of("ccc", end_s=now_s - measured_ago_s, period_s=period_s)
    central.receive(*sent, now_s=now_s - received_ago_s)
    central.receive(("roof-1/status", {"state": "online"}), now_s=now_s)
    assert standing(central) == expected


def test_a_wrong_clock_is_not_taken_for_old_news(central):
    sent = run_of("ccc", end_s=1e9)
    central.receive(*sent, ("roof-1/health", {"time": sent[-1]["started"]}), now_s=time.time())
    assert standing(central) == "compliant"


def test_counts_without_results_keep_a_license_fresh_and_judge_it(central):
    now_s = time.time()
    central.receive(*run_of("c", end_s=now_s - HOUR_S), now_s=now_s - HOUR_S)
    central.receive(("roof-1/status", {"state": "online"}), now_s=now_s)
    with central.db.transaction():
        counts = Tally("taxi-7", "roof-1", now_s - 1500, 900, violations=9, compliant=81)
        add_to_records(central.db, [counts], now_s - 600)
    record = listed(central)["taxi-7"]
    assert (record["standing"], record["is_stale"]) == ("intermittent", False)


def test_a_fresh_sensor_outranks_a_stale_one_but_no_violation_is_hidden(central):
    now_s = time.time()
    for license, verdicts in {"lawful": "c", "wide": "v"}.items():
        old = run_of(verdicts, end_s=now_s - HOUR_S, sensor="old", license=license, epoch=license)
        central.receive(*old, now_s=now_s - HOUR_S)
        central.receive(*run_of("n", license=license, epoch=license), now_s=now_s)
    found = [(each["standing"], each["is_stale"]) for each in listed(central).values()]
    assert found == [("violation", True), ("no_signal", False)]


def test_a_removed_licenses_violations_can_be_reached(central):
    central.receive(result(1), result(2), result(3, verdict="compliant"))
    central.receive(("roof-1/result/taxi-7", b""))
    assert (central.get("licenses")["total"], central.get("licenses", q="taxi")["removed"]) == (
        0,
        1,
    )
    assert listed(central, standing="removed")["taxi-7"]["violations"] == 2
    page = central.get("license", license="taxi-7")
    assert (page["record"]["standing"], page["result"]) == ("removed", result(2))
    assert page["violations"] == [result(2), result(1)]
    assert len(central.get("history", license="taxi-7", sensor="roof-1")["points"]) == 3
