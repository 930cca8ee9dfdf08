"""Runs the stress tests at full length, and measures daily traffic and the cost of evidence.

Usage: unattended.py [kills] [backlog] [week] [traffic] [evidence], by default all. `backlog=10`
sets that test's interval in seconds, which is 60 by default.
"""

import sys
import time
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import msgspec
import numpy as np

from bandwarden.agent.delivery.batches import DropPriority, Message
from bandwarden.agent.delivery.outbox import FILE_NAME, Outbox
from bandwarden.agent.messages.spectrum import spectrum_of
from standins import scenes, stress
from standins.ack_recorder import AckRecorder
from standins.processes import Mosquitto, bandwarden, memory_mb

DAY_S = 86400
PACKET_BYTES = 12  # a PUBLISH's header and its PUBACK


def kills(broker, folder):
    results, alerts = stress.kills(broker, folder, each=100)
    distinct = stress.assert_unbroken(results)
    print(
        f"100 kills of each: {distinct} results without a gap or a reused number, "
        f"{len(results) - distinct} repeats, {len(set(alerts))} alert"
    )


def backlog(broker, folder, interval_s=60):
    results = [assessment.result for assessment in stress.band_of_results(200)]
    for intervals in (10, DAY_S // int(interval_s)):
        (place := folder / str(intervals)).mkdir()
        took_s, peak_mb, made = stress.drain(broker, place, results, intervals)
        print(
            f"{200 * intervals} results, {(place / 'state' / FILE_NAME).stat().st_size / 1e6:.0f} "
            f"MB: drained in {took_s:.0f} s with a peak of {peak_mb:.1f} MB; {made} results made "
            f"meanwhile, of {took_s * 8:.0f} due"
        )


def week(broker, folder):
    began_s = time.monotonic()
    readings, alerts = stress.soak(broker, folder, hours=7 * 24, outage_every_h=6)
    print(f"a week in {time.monotonic() - began_s:.0f} s, with {alerts} alerts")
    for day, hours in enumerate(np.reshape(readings, (7, 24, 2)), 1):
        print(f"day {day}: at most {hours[:, 0].max():.1f} MB, {hours[:, 1].max():.0f} open files")


def written_bytes():
    return int(Path("/proc/self/io").read_text().split("wchar:")[1].split()[0])


def card_bytes(folder, results, intervals=500):
    """Return the bytes that the outbox writes per interval while the broker keeps up."""
    with closing(Outbox(folder, 500e6)) as outbox:
        before = written_bytes()
        for _ in range(intervals):
            encoded = map(msgspec.json.encode, outbox.number(results))
            outbox.add([Message("result/a", payload, DropPriority.ROUTINE) for payload in encoded])
            outbox.acknowledge(outbox.take(), [])
    return (written_bytes() - before) / intervals


def traffic(broker, folder):
    assessments, per_day = stress.band_of_results(200), DAY_S / 10 / 1e6
    for licenses in (1, 20, 200):
        some = assessments[:licenses]
        spectra = [spectrum_of(each.result, each.measurement, each.mask_trace) for each in some]
        sizes = [
            sum(
                len(msgspec.json.encode(m))
                + len(f"{stress.ROOT}/result/{m.license}")
                + PACKET_BYTES
                for m in messages
            )
            for messages in ([each.result for each in some], spectra)
        ]
        card = card_bytes(folder / str(licenses), [each.result for each in some])
        print(
            f"{licenses} licenses, MB a day: results {sizes[0] * per_day:.0f}, spectra "
            f"{sizes[1] * per_day * min(1, 100 / licenses):.0f}, card {card * per_day:.0f}"
        )
    with AckRecorder(broker, lambda *_: None) as tap:
        bandwarden("run", stress.write_config(folder, tap.url), "--duration", 2)
    # One message at the start and one at the end.
    print(f"health, MB a day: {tap.bytes['health'] / 2 * per_day:.1f}")


def evidence(broker, folder):
    """Compare a run of twenty violations at 2.4 MS/s with and without evidence recording."""
    offsets_hz = [50e3 * n - 475e3 for n in range(20)]
    air = [scenes.QPSK | {"offset_hz": hz, "level_dbfs": -30} for hz in offsets_hz]
    source = scenes.source(air, 2.4e6, format="cu8", noise_dbfs_per_hz=-105)
    (folder / "air.cu8").write_bytes(scenes.render(source, 2))
    licenses = "".join(
        f'[[licenses]]\nid = "n{n}"\nfrequency = {100e6 + hz}\nemission = "10K0G1D"\n'
        for n, hz in enumerate(offsets_hz)
    )
    for quota_mb in (0, 200):
        (config := folder / "sensor.toml").write_text(
            f'[sensor]\nid = "a"\nstate_dir = "{quota_mb}"\n[mqtt]\nurl = "{broker.url}"\n'
            f"[alerts]\nevidence_mb = {quota_mb}\n[measure]\ninterval_s = 4\n{licenses}[source]\n"
            'driver = "file"\npath = "air.cu8"\nsample_rate = "2.4M"\ncenter = "100M"\nloop = true'
        )
        with stress.running(config) as daemon:
            time.sleep(45)
            peak_mb = memory_mb(daemon.pid)
            ticks = Path(f"/proc/{daemon.pid}/stat").read_text().split()[13:15]
        reports = list(folder.glob(f"{quota_mb}/evidence/*/evidence.json"))
        reproduced = sum(msgspec.json.decode(path.read_bytes())["reproduced"] for path in reports)
        print(
            f"{len(reports)} items of evidence, {reproduced} reproduced: "
            f"{sum(map(int, ticks)) / 100:.1f} CPU seconds, a peak of {peak_mb:.0f} MB"
        )


if __name__ == "__main__":
    runs = {run.__name__: run for run in (kills, backlog, week, traffic, evidence)}
    for name, *arguments in (word.split("=") for word in sys.argv[1:] or runs):
        with TemporaryDirectory() as scratch:
            mosquitto = Mosquitto(Path(scratch)).start()
            try:
                runs[name](mosquitto, Path(scratch), *arguments)
            finally:
                mosquitto.stop()
