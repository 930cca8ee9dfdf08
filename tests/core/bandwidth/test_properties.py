"""Changes to a scene that must not clear an offender, and changes that must not matter."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from standins.air import catalog, speech, stations
from standins.air.scene import OFFENDER, Licensee
from standins.air.splatter import amplifier

RATE_HZ, SECONDS, AT_HZ = 96e3, 1.5, 11e3
# Each makes a station of the same data or speech, about `scale` times as wide as at 1.
STATIONS = {
    "gmsk": lambda rng, scale: stations.gmsk(rng, SECONDS, 6000 * scale, 0.3),
    "qpsk": lambda rng, scale: stations.linear(rng, SECONDS, 5000 * scale, 0.3),
    "ofdm": lambda rng, scale: stations.ofdm(rng, SECONDS, 6000 * scale, 48),
    "fm": lambda rng, scale: stations.fm(speech.synthetic(rng, SECONDS), 3000 * scale),
}
OTHERS = {
    "dmr": lambda rng, _: stations.dmr(rng, SECONDS),
    "am": lambda rng, _: stations.am(speech.synthetic(rng, SECONDS), 0.9),
    "ssb": lambda rng, _: stations.ssb(speech.synthetic(rng, SECONDS)),
}


def cases(names, seeds=3):
    """Return each name with several seeds. All but the very first pair are slow."""
    pairs = [(name, seed) for name in names for seed in range(seeds)]
    slow = [pytest.param(*pair, marks=pytest.mark.slow) for pair in pairs[1:]]
    return pytest.mark.parametrize(("name", "seed"), [pairs[0], *slow])


def station_of(name, seed, scale=1):
    return (STATIONS | OTHERS)[name](np.random.default_rng(seed), scale)


def verdicts(licensed, variants, seed, **options):
    """Return the verdict of each (station, error_hz) under a license that fits `licensed`."""
    rng = np.random.default_rng(seed)
    licensee = Licensee(rng, licensed, OFFENDER, RATE_HZ, bn_per_width=1.05)
    found, snr_db = [], rng.uniform(30, 50)
    for station, error_hz in variants:
        samples = stations.mix([(station, AT_HZ + error_hz, 0)], RATE_HZ)
        scene = licensee.scene(rng, samples, AT_HZ, snr_db, "", **options)
        found.append(scene.measure()["verdict"])
    return found


def assert_stays_caught(found):
    assert "violation" in found, found
    assert "compliant" not in found[found.index("violation") :], found


@cases(STATIONS)
def test_a_wider_transmitter_is_never_cleared(name, seed):
    wider = [(station_of(name, seed, scale), 0) for scale in (1.2, 1.4, 1.7, 2, 2.5, 3.2, 4, 6)]
    assert_stays_caught(verdicts(station_of(name, seed), wider, seed))


@cases(["dmr", *STATIONS, "am"], seeds=2)
def test_a_transmitter_further_off_is_never_cleared(name, seed):
    station, side = station_of(name, seed), (-1) ** seed
    further = [(station, side * hz) for hz in (800, 1500, 2200, 2600, 3000, 3500, 4000, 5000, 7000)]
    assert_stays_caught(verdicts(station, further, seed, frequency_tolerance="2.5 ppm"))


@cases(["qpsk", "ofdm", "ssb"], seeds=4)
def test_a_more_distorted_transmitter_is_never_cleared(name, seed):
    clean = station_of(name, seed)
    shape = [{}, {"memory": 0.8 * np.exp(2j)}, {"knee": 20}, {"am_pm_rad": 0.6}][seed]
    driven = [
        clean.through(partial(amplifier, drive_db=db, **shape)) for db in (0, 3, 6, 10, 15, 25)
    ]
    assert_stays_caught(verdicts(clean, [(station, 0) for station in driven], seed))


def scaled(scene, factor):
    return replace(scene, samples=scene.samples * np.float32(factor))


def mirrored(scene):
    center_hz, frequency_hz = scene.options["center"], scene.options["frequency"]
    options = scene.options | {"frequency": 2 * center_hz - frequency_hz}
    return replace(scene, samples=scene.samples.conj(), options=options)


def retuned(scene, by_hz):
    """Return the scene as a receiver tuned `by_hz` higher would have captured it."""
    turns = by_hz / scene.options["rate"] * np.arange(scene.samples.size)
    samples = (scene.samples * np.exp(-2j * np.pi * turns)).astype(np.complex64)
    options = scene.options | {"center": scene.options["center"] + by_hz}
    return replace(scene, samples=samples, options=options)


@cases(["off_frequency", "splatter", "multipath", "intermodulation"], seeds=8)
def test_scaling_mirroring_and_retuning_change_no_verdict(name, seed):
    scene = catalog.scene(name, seed)
    changed = {
        "weaker": scaled(scene, 1.3e-4),
        "stronger": scaled(scene, 1.25),
        "mirrored": mirrored(scene),
        "tuned up": retuned(scene, 0.0123 * scene.options["rate"]),
        "tuned down": retuned(scene, -0.0071 * scene.options["rate"]),
    }
    found = {change: each.measure()["verdict"] for change, each in changed.items()}
    assert found == dict.fromkeys(changed, scene.measure()["verdict"]), scene.description
