"""Tests that a faulty sensor's messages are set aside, and that every sound result is kept."""

import pytest

from bandwarden.agent.dashboard.ingest import new_ids, store
from bandwarden.agent.dashboard.ingest.isolation import store_or_quarantine
from bandwarden.agent.dashboard.ingest.messages import read_message
from bandwarden.agent.dashboard.storage.quarantine import MAX_KEPT
from standins.central import START_S, addressed, as_bytes, result, spectrum

LONG = "x" * 60_000
IN_2099 = "2099-01-01T00:00:00Z"
ALERT = {"state": "raised", "epoch": "9f3c", "seq": 1}


def pirate(number):
    emitter = {"frequency_hz": 100e6 + 1e5 * number, "bandwidth_hz": 9000}
    return {"id": f"p{number}", "state": "raised", "time": result()["started"], "emitter": emitter}


FAULTY = {
    "checks.mask.detail has 60,000 characters": result(checks={"mask": {"detail": LONG}}),
    "seq is 9007199254740992": result() | {"seq": 2**53},
    "started is in the year 2099": result(started=IN_2099),
    "flags has 5,000 entries": result(flags=["spur"] * 5000),
    "checks has 500 entries": result(checks={f"c{n}": {} for n in range(500)}),
    "checks has a key of over 200 characters": result(checks={LONG: {}}),
    "snr_db is 1e+300": result(snr_db=1e300),
    "receiver_problem has 60,000 characters": ("roof-1/health", {"receiver_problem": LONG}),
    "unit has 60,000 characters": addressed(spectrum(result()) | {"unit": LONG}, "spectrum"),
    "since is in the year 2099": ("roof-1/alert/taxi-7", ALERT | {"since": IN_2099}),
    "reason has a null character": ("roof-1/alert/taxi-7", ALERT | {"reason": "a\0"}),
    "emitter.last_seen is in the year 2099": (
        "roof-1/emitter/vhf",
        pirate(1) | {"emitter": {"frequency_hz": 155e6, "last_seen": IN_2099}},
    ),
    "result.seq is 9007199254740992": ("roof-1/alert/taxi-7", ALERT | {"result": {"seq": 2**53}}),
}


def kept(central):
    return central.db.execute("SELECT * FROM quarantine ORDER BY detail")


def test_an_implausible_message_of_any_topic_is_quarantined_with_its_fault(central):
    sound = [result(1, verdict="compliant"), result(2, verdict="compliant")]
    central.receive(sound[0], *FAULTY.values(), sound[1])
    assert {row["detail"].partition(": ")[2] for row in kept(central)} == set(FAULTY)
    assert central.get("results")["results"] == sound[::-1]
    totals = central.get("fleet")["totals"]
    assert (totals["missing"], totals["skipped"], totals["violations"]) == (0, len(FAULTY), 0)


def test_a_sensor_that_admits_to_a_wrong_clock_loses_no_result(central):
    central.receive(result(1, started=IN_2099, flags=["clock_unsynced"]))
    assert central.get("license", license="taxi-7")["heard_at"] == START_S


@pytest.mark.parametrize("is_one_batch", [True, False])
@pytest.mark.parametrize("numbers", [(1, 2, 10**11, 3, 4), (10**11, 1, 2, 3, 4)])
def test_a_leap_in_the_numbering_is_no_gap_and_hides_no_later_result(
    central, numbers, is_one_batch
):
    sent = [result(seq, license=f"l{seq % 2}", at_s=START_S + n) for n, seq in enumerate(numbers)]
    for batch in [sent] if is_one_batch else [[each] for each in sent]:
        central.receive(*batch)
    central.receive(*sent)
    sensor = central.get("sensor", sensor="roof-1")
    assert (sensor["results"], sensor["missing"]) == (5, 0)
    assert central.get("license", license="l0")["result"]["seq"] == 4


@pytest.mark.slow
def test_a_flood_of_ids_is_bounded_and_known_or_configured_ones_still_pass(central):
    central.receive(result(1))
    central.receive(*(result(n, license=f"junk-{n}") for n in range(2, 2202)))
    central.receive(*(result(1, epoch=f"junk-{n}") for n in range(300)))
    assert central.get("licenses")["total"] == 2000
    assert central.get("sensor", sensor="roof-1")["skipped"] == 201 + 101
    assert len(kept(central)) == MAX_KEPT

    state = {"revision": 1, "config": {"licenses": [{"id": "taxi-7"}, {"id": "new"}]}}
    sound = [result(3000), result(3001, license="new"), result(1, "roof-2", "another")]
    central.receive(("roof-1/config/state", state), *sound)
    for each in sound:
        assert central.get("license", license=each["license"])["result"] == each


def test_a_sensor_cannot_open_cases_without_end(central, monkeypatch):
    monkeypatch.setitem(new_ids._QUOTAS, "emitter", (5, 86400))
    central.receive(*(("roof-1/emitter/vhf", pirate(n)) for n in range(8)))
    central.receive(("roof-1/emitter/vhf", pirate(9)), now_s=START_S + 2 * 86400)
    assert (central.get("cases")["total"], len(kept(central))) == (6, 3)


@pytest.mark.parametrize("fault", ["in Python", "in the database"])
def test_a_message_that_breaks_the_store_holds_up_no_result(central, monkeypatch, fault):
    def follow(db, messages, *_):
        if any(each.kind == "alert" for each in messages):
            if fault == "in the database":
                too_large = (
                    "CAST(1e30 AS BIGINT)" if central.database.is_postgres else "zeroblob(2e9)"
                )
                db.execute(f"SELECT {too_large}")
            raise KeyError("a field")

    monkeypatch.setattr(store, "follow_cases", follow)
    sent = [addressed(result(seq)) for seq in range(1, 8)]
    sent.insert(3, ("roof-1/alert/taxi-7", ALERT))
    batch = [read_message(topic, as_bytes(message), True) for topic, message in sent]
    store_or_quarantine(central.db, batch, START_S)
    assert len(central.get("results")["results"]) == 7
    assert [row["topic"] for row in kept(central)] == ["roof-1/alert/taxi-7"]
