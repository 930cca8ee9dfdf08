"""Tests results that a restored sensor of the first release sends under numbers already used."""

import json
import random
from concurrent.futures import ThreadPoolExecutor

from bandwarden.agent.dashboard.storage.retention import Retention, prune, thin_spectra
from standins.central import START_S, addressed, result, spectrum

DAY_S = 86400


def run(numbers, day, verdict="violation", **more):
    return [result(n, verdict=verdict, at_s=START_S + day * DAY_S + n, **more) for n in numbers]


def stored(central):
    return sorted(central.get("results")["results"], key=lambda each: each["started"])


def counts(central):
    sensor = central.get("sensor", sensor="roof-1")
    return sensor["results"], sensor["duplicates"], sensor["missing"]


def raised(of):
    named = {key: of[key] for key in ("sensor", "epoch", "seq", "license")}
    evidence = f"{of['epoch']}-{of['seq']}"
    return named | {"state": "raised", "time": of["started"], "evidence": evidence, "result": of}


def test_new_results_under_used_numbers_are_kept_and_true_repeats_are_dropped(central):
    before, after = run(range(1, 24), 0, "compliant"), run(range(11, 27), 1)
    central.receive(*before)
    central.receive(*before[7:10], *after[:13])  # the backup held three undelivered results
    assert stored(central) == before + after[:13]
    shown = central.get("license", license="taxi-7")
    assert (shown["verdict"], shown["result"], shown["epoch"]) == ("violation", after[12], "9f3c")
    central.receive(*after, *before)
    central.receive(("roof-1/result/taxi-7", json.dumps(after[0], indent=1).encode()))
    assert stored(central) == before + after
    assert counts(central) == (23 + 16, 3 + 13 + 23 + 1, 0)
    assert central.get("fleet")["violations"][0]["result"] == after[-1]
    streams = central.get("sensor", sensor="roof-1")["streams"]
    spans = {(s["epoch"], s["rewinds"], s["first_seq"], s["last_seq"]) for s in streams}
    assert spans == {("9f3c", 0, 1, 23), ("9f3c", 1, 11, 26)}
    points = central.get("history", license="taxi-7", sensor="roof-1", span_s=9 * DAY_S)["points"]
    assert sum(point["violations"] for point in points) == 16


def test_any_batching_of_several_rewinds_keeps_each_result_once(central):
    rng, sent = random.Random(1), []
    for day, first in enumerate((1, 11, 11, 30, 2)):
        sent += run(range(first, first + 25), day, rng.choice(["violation", "compliant"]))
    start = 0
    while start < len(sent):
        end = min(start + rng.randint(1, 60), len(sent))
        central.receive(*sent[start:end], *rng.choices(sent[:end], k=5))
        assert central.get("license", license="taxi-7")["result"] == sent[end - 1]
        start = end
    assert stored(central) == sent


def test_a_sensor_without_a_clock_may_repeat_its_times_too(central):
    sent = [result(1, verdict="compliant"), result(1), result(1, license="other")]
    central.receive(*sent)
    central.receive(*sent)
    assert counts(central) == (3, 3, 0)


def test_a_rewind_to_numbers_that_have_expired_opens_the_violation(central):
    central.receive(*run(range(1, 24), 0, "compliant"))
    list(prune(central.db, Retention(), START_S + 40 * DAY_S))
    silent, wide = *run([11], 40, "no_signal"), *run([12], 40)
    central.receive(silent)
    central.receive(wide)
    assert [each["result"] for each in central.get("fleet")["violations"]] == [wide]


def test_each_result_keeps_its_own_report_and_spectrum(central):
    [old], [new] = run([5], 0), run([5], 1)
    for each in (old, new, old):
        central.receive(each, addressed(spectrum(each), "spectrum"))
    list(thin_spectra(central.db, START_S))
    key = {"sensor": "roof-1", "epoch": "9f3c", "seq": 5}
    for each in (old, new):
        report = central.get("report", **key, started=each["started"])
        assert (report["result"], report["spectrum"]) == (each, spectrum(each))
    assert central.get("report", **key)["result"] == old  # an earlier link keeps its meaning
    assert central.get("license", license="taxi-7")["spectrum"] == spectrum(new)


def test_an_alert_whose_evidence_id_was_used_again_is_marked(central):
    old, new = run([5, 6], 0), run([5], 1, license="other")
    for day, results in enumerate((old, new)):
        alerts = [addressed(raised(each), "alert") for each in results]
        central.receive(*results, *alerts, *alerts, now_s=START_S + day * DAY_S)
    first, second = (central.get("license", license=name) for name in ("taxi-7", "other"))
    assert sorted(first["alerts"], key=lambda alert: alert["seq"]) == list(map(raised, old))
    assert first["replaced_evidence"] == [{"evidence": "9f3c-5", "time": old[0]["started"]}]
    assert (second["alerts"], second["replaced_evidence"]) == ([raised(new[0])], [])


def test_two_collectors_that_get_the_same_results_store_them_once(open_central, postgres_url):
    sent = [*run(range(1, 41), 0), *run(range(11, 51), 1), *run(range(21, 41), 2)]

    def collect(central):
        for start in range(0, len(sent), 4):
            central.receive(*sent[start : start + 4])

    collectors = [open_central(postgres_url) for _ in range(2)]
    with ThreadPoolExecutor() as pool:
        list(pool.map(collect, collectors))
    assert stored(collectors[0]) == sent
    assert counts(collectors[0]) == (100, 100, 0)
