"""The part of `band_watch.py` that seeks faint emitters which are seldom on the air."""

from collections import defaultdict

import numpy as np
from scipy import fft

from bandwarden.core.occupancy.band import overlap_hz
from standins.air import band as air
from standins.air import stations
from standins.true_widths import edges

RATE_HZ, NOISE_PER_HZ, SNR_DB = 300e3, 10 ** (-113 / 10), 10
# Each has the time on the air in an interval, the interval, and the number of intervals. The first
# two are 1% of 15 minutes. The pauses between the 90 bursts are cut short, to save time.
TIMINGS = {
    "one call of 9 s": (9, 10, 1),
    "90 bursts of 0.1 s": (0.1, 0.3, 90),
    "one burst of 0.1 s": (0.1, 10, 1),
}


def finding(options):
    """Emitters 10 dB over the noise in their bandwidth, on the air for 1% of the time."""
    rows = defaultdict(list)
    for seed in range(options.seed, options.seed + options.scenes):
        rng = np.random.default_rng(seed)
        for timing, (on_s, interval_s, intervals) in TIMINGS.items():
            samples, sought = _scene(rng, on_s, interval_s, intervals)
            scan = air.period_of(samples, RATE_HZ, interval_s, air.band_of(RATE_HZ, 0.9))
            for name, sender, offset_hz in sought:
                errors = _errors(scan, sender, air.CENTER_HZ + offset_hz + sender.center_hz)
                rows[timing, name if name in stations.ANALOG else "digital"].append(errors)
    print(
        "| Time on the air | Emissions | Emitters | Found, as one | Center in 5% | Width in 10% |"
    )
    print("|---|---|---|---|---|---|")
    for (timing, kind), errors in sorted(rows.items()):
        shares = (np.abs(errors) <= [0, 0.05, 0.1]).mean(axis=0)
        print(f"| {timing} | {kind} | {len(errors)} |", *(f"{each:.1%} |" for each in shares))


def sidebands(options):
    """How often 9 s of AM give the width to 10% if the floor, carrier and highest tone are known.

    This integrates one FFT of the whole call, without the watch.
    """
    rng, hits = np.random.default_rng(options.seed), defaultdict(list)
    for _ in range(10 * options.scenes):
        sender = air.Sender(stations.pick(rng, ["am"], 9))
        hz = fft.fftshift(fft.fftfreq(sender.bins.size, 1 / stations.RATE_HZ))
        is_voice = np.abs(hz) < 3001
        for snr_db in (10, 15, 20):
            floor = 10 ** (-sender.level_db(snr_db, 1) / 10) * (hz[1] - hz[0])
            power = np.abs(sender.bins[is_voice] + air.noise(rng, is_voice.sum(), floor)) ** 2
            width_hz, _ = edges(hz[is_voice], (power + power[::-1]).astype(float) - 2 * floor)
            hits[snr_db].append(abs(width_hz / sender.width_hz - 1) <= 0.1)
    for snr_db, each in hits.items():
        print(f"AM at {snr_db} dB, ideally: {np.mean(each):.1%} of {len(each)} widths within 10%")


def _scene(rng, on_s, interval_s, intervals):
    """Return the samples, and the name, sender and offset of each emitter that is sought."""
    placed, sought, seconds = [], [], interval_s * intervals
    for index in range(-4, 5):
        name = rng.choice(stations.ALL)
        station = stations.pick(rng, [name], seconds)
        offset_hz = index * 25e3 + rng.uniform(8e3, 12e3)
        is_sought = index % 3 != 0
        if is_sought:
            is_once = intervals == 1
            start_s = _loud_start_s(rng, station, on_s) if is_once else rng.uniform(0, interval_s)
            station = station.in_bursts(on_s, interval_s, start_s)
        sender = air.Sender(station)
        snr_db = SNR_DB if is_sought else rng.uniform(15, 35)
        placed.append((sender, offset_hz, sender.level_db(snr_db, NOISE_PER_HZ)))
        sought += [(str(name), sender, offset_hz)] * is_sought
    samples = air.mixed(placed, RATE_HZ, seconds)
    samples += air.noise(rng, samples.size, NOISE_PER_HZ * RATE_HZ, droop_db=2)
    return air.flawed(samples, dc_db=-50), sought


def _loud_start_s(rng, station, on_s):
    """Return a random start at which the station has about its mean power, as SSB may have none."""
    count = round(on_s * station.rate_hz)
    starts = rng.integers(0, station.samples.size - count, 20)
    powers = np.array([stations.power(station.samples[at : at + count]) for at in starts])
    is_usual = np.abs(powers - 1) <= max(np.abs(powers - 1).min(), 0.2)
    return starts[is_usual.argmax()] / station.rate_hz


def _errors(scan, sender, true_hz):
    """Return the surplus of emitters, and the errors of center and width as shares of the width."""
    width_hz = sender.width_hz
    edges_hz = true_hz - width_hz / 2, true_hz + width_hz / 2
    found = [e for e in scan.emitters if overlap_hz(e.edges_hz, edges_hz) > 0 and not e.product]
    if len(found) != 1:
        return len(found) - 1, np.inf, np.inf
    return 0, (found[0].frequency_hz - true_hz) / width_hz, found[0].bandwidth_hz / width_hz - 1
