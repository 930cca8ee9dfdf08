"""The daemon reports changes and digests through a real broker."""

import json
import random
import time
from collections import Counter

from standins import stress
from standins.ack_recorder import AckRecorder
from standins.fleet import Sensor, checked
from standins.processes import TIMEOUT_S, bandwarden, wait_until

CHANGES = '[report]\nmode = "changes"\ndigest_s = 0.5\n'


def test_kills_leave_no_gap_and_count_nothing_twice(broker, tmp_path):
    seen, rng = {"result": [], "alert": [], "digest": []}, random.Random(1)
    with AckRecorder(broker, lambda kind, payload: seen[kind].append(payload)) as tap:
        config = stress.write_config(tmp_path, tap.url, more=CHANGES, interval_s=0.05)
        for is_last in (False, False, False, True):
            with stress.running(config) as daemon:
                wanted = len(set(seen["digest"])) + 3
                wait_until(lambda wanted=wanted: len(set(seen["digest"])) >= wanted)
                time.sleep(rng.uniform(0, 0.5))
                if is_last:
                    daemon.terminate()
                    assert daemon.wait(TIMEOUT_S) == 0
    sent = stress.assert_unbroken(seen["result"])
    digests = [checked("digest", json.loads(each)) for each in dict.fromkeys(seen["digest"])]
    assert len({each["id"] for each in digests}) == len(digests)
    counts = [each for digest in digests for each in digest["licenses"].values()]
    assert sum(sum(each["sent"].values()) for each in counts) == sent
    assert sum(sum(each["verdicts"].values()) for each in counts) > sent
    [alert] = map(json.loads, set(seen["alert"]))
    evidence = json.loads(
        (tmp_path / f"state/evidence/{alert['evidence']}/evidence.json").read_text()
    )
    assert evidence["reproduced"]
    assert evidence["result"] in map(json.loads, seen["result"])


def test_the_mode_is_set_remotely_and_a_request_brings_a_spectrum(broker, tmp_path):
    sensor = Sensor(broker, tmp_path)
    try:
        assert "report" not in sensor.state()["config"]
        digests = broker.subscribe(f"{sensor.root}/digest")
        (path := tmp_path / "report.toml").write_text(CHANGES)
        assert sensor.remote("push", path).returncode == 0
        assert 'mode = "changes"' in sensor.remote("show").stdout
        assert digests.take(3)[0]["revision"] == 1
        spectra = broker.subscribe(f"{sensor.root}/spectrum/+")
        [result] = sensor.command("measure", {"id": "a"})["results"]
        assert sensor.result(lambda each: each["seq"] == result["seq"]) == result
        while spectra.take(1)[0]["seq"] != result["seq"]:
            pass
        refused = sensor.remote("push", path.write_text('[report]\nmode = "few"') and path)
        assert (refused.returncode, "report.mode" in refused.stderr) == (2, True)
        assert sensor.remote("reset").returncode == 0
        assert sensor.state(lambda each: each["revision"] == 2)["remote_sections"] == []
    finally:
        sensor.stop()


def test_a_digest_over_the_brokers_packet_limit_comes_in_parts(stopped_broker, tmp_path):
    broker = stopped_broker.start("max_packet_size 4000")
    digests = broker.subscribe(f"{stress.ROOT}/digest")
    more = '[report]\nmode = "changes"\ndigest_s = 86400\n' + "".join(
        f'[[licenses]]\nid = "n{n}"\nfrequency = "100.1M"\nemission = "11K0F3E"\n'
        for n in range(48)
    )
    done = bandwarden("run", stress.write_config(tmp_path, broker.url, more=more), "--duration", 1)
    assert "refuses" not in done.stderr
    named = Counter()
    while len(named) < 50:
        [part] = digests.take(1)
        assert checked("digest", part)["is_part"]
        named.update(part["licenses"].keys())
    assert named.total() == 50
