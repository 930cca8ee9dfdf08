"""Scenes of real speech, and of transmitters that others wrote."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

from . import recordings, speech, splatter, stations
from .scene import (
    LAWFUL,
    OFFENDER,
    SECONDS,
    Licensee,
    describe,
    pick_neighbors,
    pick_offset_hz,
    pick_role,
    pick_snr_db,
)


class Transmitter(NamedTuple):
    family: str
    emission_class: str
    usual_bn_hz: float
    """The Bn with which such a station is usually licensed."""
    rate_hz: float
    seconds: float
    capture_rates_hz: tuple
    middle_hz: float = 0


_NARROW = (96e3, SECONDS, (96e3, 128e3, 192e3))
TRANSMITTERS = {
    "gnuradio_narrow_fm": Transmitter("fm", "F3E", 16e3, *_NARROW),
    "gnuradio_wide_fm": Transmitter("fm", "F3E", 180e3, 480e3, 1, (600e3, 800e3)),
    "gnuradio_gfsk": Transmitter("fsk", "F1D", 11e3, *_NARROW),
    "gnuradio_ofdm": Transmitter("ofdm", "W7D", 220e3, 250e3, 0.25, (800e3, 1e6, 2.4e6)),
    "gnuradio_dvb_t": Transmitter("ofdm", "X7F", 8e6, 64e6 / 7, 0.028, (16e6, 20e6)),
    "gnuradio_atsc": Transmitter("tv", "C7W", 6e6, 10.762238e6, 0.03, (12.5e6, 16e6)),
    # The vision band starts 1.25 MHz below the carrier. The sound has a license of its own.
    "hacktv_pal": Transmitter("tv", "C3F", 6.75e6, 16e6, 0.04, (16e6,), 2.125e6),
    "hacktv_ntsc": Transmitter("tv", "C3F", 5.45e6, 16e6, 0.04, (16e6,), 1.475e6),
    "direwolf_1200": Transmitter("fm", "F2D", 12e3, *_NARROW),
    "direwolf_9600": Transmitter("fsk", "F1D", 16e3, *_NARROW),
}


def recorded(rng, name):
    transmitter, role = TRANSMITTERS[name], pick_role(rng)
    rate_hz, station = rng.choice(transmitter.capture_rates_hz), _stretch(rng, name)
    if transmitter.seconds == SECONDS and rng.random() < 0.2:
        station = station.in_bursts(rng.uniform(0.8, 1.4), SECONDS, rng.uniform(0, 0.5))
    is_wrong_class = role == OFFENDER and station.family in ("fm", "fsk") and rng.random() < 0.15
    licensee = Licensee(rng, station, LAWFUL if is_wrong_class else role, rate_hz)
    if is_wrong_class:
        licensee.role = OFFENDER
        licensee.emission = licensee.emission[:4] + "A3E"
    elif role != OFFENDER and (transmitter.middle_hz or rng.random() < 0.4):
        usual = Licensee(rng, station, role, rate_hz, bn_hz=transmitter.usual_bn_hz)
        licensee = usual if usual.true_hz <= usual.bn_hz else licensee
    # A narrower vision band still holds the carrier.
    middle_hz = transmitter.middle_hz * licensee.bn_hz / transmitter.usual_bn_hz
    licensee.station = replace(station, middle_hz=middle_hz)

    assigned_hz = pick_offset_hz(rng, rate_hz, licensee)
    room_hz = max(licensee.bn_hz, licensee.true_hz, transmitter.usual_bn_hz)
    neighbors = [
        (_stretch(rng, name), assigned_hz + side * room_hz * rng.uniform(1.15, 1.7), level_db)
        for side, level_db in zip((-1, 1), rng.uniform(-15, 10, 2), strict=True)
        if rng.random() < 0.25
    ]
    samples = stations.mix([licensee.at(assigned_hz), *neighbors], rate_hz)
    description = describe(neighbors, assigned_hz) or "no neighbor"
    options = {"system": "8-VSB"} if station.emission_class == "C7W" else {}
    snr_db = pick_snr_db(rng)
    if station.emission_class == "C3F" and role == OFFENDER:
        # In more noise, the color subcarrier stands apart and could be another station.
        snr_db = rng.uniform(42, 55)
    return licensee.scene(rng, samples, assigned_hz, snr_db, description, **options)


def spoken(rng, modulate):
    rate_hz = rng.choice([96e3, 128e3, 192e3])
    station = modulate(rng, speech.recorded(rng, 3))
    licensee = Licensee(rng, station, pick_role(rng), rate_hz)
    assigned_hz = pick_offset_hz(rng, rate_hz, licensee)
    neighbors, description = pick_neighbors(rng, licensee, assigned_hz, 0.25)
    samples = stations.mix([licensee.at(assigned_hz), *neighbors], rate_hz)
    return licensee.scene(rng, samples, assigned_hz, pick_snr_db(rng), description)


KINDS = {
    "real_speech_fm": partial(
        spoken, modulate=lambda rng, a: stations.fm(a, rng.uniform(2e3, 5e3))
    ),
    "real_speech_am": partial(spoken, modulate=lambda rng, a: stations.am(a, rng.uniform(0.8, 1))),
    "real_speech_ssb": partial(spoken, modulate=lambda rng, a: stations.ssb(a)),
    "real_speech_splatter": lambda rng: splatter.driven(rng, stations.ssb(speech.recorded(rng, 3))),
    **{name: partial(recorded, name=name) for name in TRANSMITTERS},
}


def _stretch(rng, name):
    """Return a random part of the recording. Its first tenth lets filters and coders fill."""
    t, samples = TRANSMITTERS[name], recordings.load(name)
    size = round(t.seconds * t.rate_hz)
    part = samples[rng.integers(samples.size // 10, samples.size - size) :][:size]
    return stations.Station.of(name, t.family, t.emission_class, part, t.rate_hz, t.middle_hz)
