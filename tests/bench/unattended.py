"""Kills, a day's backlog, a week's life, and bytes a day. Name some to run only those.

`backlog=10` takes the interval in seconds, and is 60 without it.
"""

import sys
import time
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import msgspec
import numpy as np

from bandwarden.agent.delivery.batches import Message, Worth
from bandwarden.agent.delivery.outbox import FILE_NAME, Outbox
from bandwarden.agent.spectrum_message import spectrum_of
from standins import ordeals
from standins.processes import Mosquitto, bandwarden
from standins.wiretap import Wiretap

DAY_S = 86400
PACKET_BYTES = 12  # a PUBLISH's header and its PUBACK


def kills(broker, folder):
    results, alerts = ordeals.kills(broker, folder, each=100)
    distinct = ordeals.assert_unbroken(results)
    print(
        f"100 kills of each: {distinct} results without a gap or a reused number, "
        f"{len(results) - distinct} repeats, {len(set(alerts))} alert"
    )


def backlog(broker, folder, interval_s=60):
    results = [finding.result for finding in ordeals.band_of_results(200)]
    for intervals in (10, DAY_S // int(interval_s)):
        (place := folder / str(intervals)).mkdir()
        took_s, peak_mb, made = ordeals.drain(broker, place, results, intervals)
        print(
            f"{200 * intervals} results, {(place / 'state' / FILE_NAME).stat().st_size / 1e6:.0f} "
            f"MB: drained in {took_s:.0f} s with a peak of {peak_mb:.1f} MB; {made} results made "
            f"meanwhile, of {took_s * 8:.0f} due"
        )


def week(broker, folder):
    began_s = time.monotonic()
    readings, alerts = ordeals.live_long(broker, folder, hours=7 * 24, outage_every_h=6)
    print(f"a week in {time.monotonic() - began_s:.0f} s, with {alerts} alerts")
    for day, hours in enumerate(np.reshape(readings, (7, 24, 2)), 1):
        print(f"day {day}: at most {hours[:, 0].max():.1f} MB, {hours[:, 1].max():.0f} open files")


def written_bytes():
    return int(Path("/proc/self/io").read_text().split("wchar:")[1].split()[0])


def card_bytes(folder, results, intervals=500):
    """Handed to the kernel for each interval, while the broker keeps up."""
    with closing(Outbox(folder, 500e6)) as outbox:
        before = written_bytes()
        for _ in range(intervals):
            encoded = map(msgspec.json.encode, outbox.number(results))
            outbox.add([Message("result/a", payload, Worth.ROUTINE) for payload in encoded])
            outbox.settle(outbox.take(), [])
    return (written_bytes() - before) / intervals


def traffic(broker, folder):
    findings, per_day = ordeals.band_of_results(200), DAY_S / 10 / 1e6
    for licenses in (1, 20, 200):
        some = findings[:licenses]
        spectra = [spectrum_of(f.result, f.measurement, f.mask_trace) for f in some]
        sizes = [
            sum(
                len(msgspec.json.encode(m))
                + len(f"{ordeals.ROOT}/result/{m.license}")
                + PACKET_BYTES
                for m in messages
            )
            for messages in ([f.result for f in some], spectra)
        ]
        card = card_bytes(folder / str(licenses), [f.result for f in some])
        print(
            f"{licenses} licenses, MB a day: results {sizes[0] * per_day:.0f}, spectra "
            f"{sizes[1] * per_day * min(1, 100 / licenses):.0f}, card {card * per_day:.0f}"
        )
    with Wiretap(broker, lambda *_: None) as tap:
        bandwarden("run", ordeals.write_config(folder, tap.url), "--duration", 2)
    print(f"health, MB a day: {tap.bytes['health'] / 2 * per_day:.1f}")  # at the start and the end


if __name__ == "__main__":
    runs = {run.__name__: run for run in (kills, backlog, week, traffic)}
    for name, *arguments in (word.split("=") for word in sys.argv[1:] or runs):
        with TemporaryDirectory() as scratch:
            mosquitto = Mosquitto(Path(scratch)).start()
            try:
                runs[name](mosquitto, Path(scratch), *arguments)
            finally:
                mosquitto.stop()
