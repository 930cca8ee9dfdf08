"""Seeded random scenes with known bandwidths, for the field study and the tests that sample it."""

from dataclasses import dataclass, field

import numpy as np

from . import scenes
from .true_widths import true_emission

LEVEL_DBFS = -50
SECONDS = 5
_4FSK = {"modulation": "fsk", "symbol_rate": 4800, "order": 4, "shaping": "raised_cosine"}
# Each emission is 5 to 15 kHz wide. The digital ones come from a fixed list, because their true
# widths are slow to compute.
DIGITAL = {
    "psk": (
        "G1D",
        [{"modulation": "psk", "symbol_rate": 8000, "rolloff": r} for r in (0.2, 0.35, 0.7)],
    ),
    "gmsk": (
        "F1D",
        [{"modulation": "gmsk", "symbol_rate": 9600, "bt": bt} for bt in (0.25, 0.3, 0.5)],
    ),
    "4fsk": ("FXE", [_4FSK | {"deviation": hz} for hz in (1944, 3000)]),
    "2fsk": (
        "F1D",
        [
            {"modulation": "fsk", "symbol_rate": rate, "deviation": hz}
            for rate, hz in ((4800, 1700), (2400, 3000), (1200, 4000))
        ],
    ),
    "ofdm": (
        "W7D",
        [{"modulation": "ofdm", "subcarriers": n, "spacing": 9600 / n} for n in (64, 128)],
    ),
    "keyed": ("A1D", [{"modulation": "keyed", "symbol_rate": 4800, "rise": r} for r in (0.6, 1)]),
    "pulses": (
        "P0N",
        [
            {"modulation": "pulses", "width_s": 4e-4, "repetition_rate": hz, "rise": 0.4}
            for hz in (19, 53)
        ],
    ),
}
ANALOG = {"fm_speech": "F3E", "fm_tone": "F3E", "am": "A3E", "ssb": "J3E"}
KINDS = (*DIGITAL, *ANALOG)
EXPECTED = {True: "compliant", False: "violation", None: "no_signal"}
_PUSH_TO_TALK = {"on_s": 1.5, "period_s": 2.5}
_SLOTS = {"on_s": 0.03, "period_s": 0.06}
_PACKETS = {"on_s": 0.008, "period_s": 0.05}
# The symbol rate, deviation and audio band that give each station a bandwidth of about 1.
_OTHER_STATIONS = (
    {"modulation": "psk", "symbol_rate": 0.85},
    {"modulation": "gmsk", "symbol_rate": 1.1},
    {"modulation": "fm", "deviation": 0.3, "highest_audio": 0.25},
)


@dataclass
class Scene:
    """A simulator config and a license, with the true bandwidth and the expected outcome."""

    kind: str
    snr_db: float
    true_hz: float
    lawful: bool | None
    """None when the licensee is silent."""
    source: dict
    license: dict
    seconds: float
    features: set = field(default_factory=set)

    def observe(self):
        return scenes.observe(self.source, [self.license], self.seconds)[0]


def pick_emission(kind, rng):
    """Return a random transmitter of this kind, and its class of emission."""
    if kind in DIGITAL:
        emission_class, choices = DIGITAL[kind]
        return dict(choices[rng.integers(len(choices))]), emission_class
    u = rng.uniform
    return {
        "fm_speech": {"modulation": "fm", "deviation": u(2500, 5000)},
        "fm_tone": {"modulation": "fm", "deviation": u(2500, 5000), "tone": u(400, 2000)},
        "am": {"modulation": "am", "highest_audio": u(3000, 6000)},
        "ssb": {"modulation": "ssb", "highest_audio": u(5000, 9000)},
    }[kind], ANALOG[kind]


def clear_scene(kind, seed, snr_db, symbols=50_000, truth_s=30):
    """Return a scene with one steady emission, whose license equals its true bandwidth."""
    rng = np.random.default_rng(seed)
    transmitter, emission_class = pick_emission(kind, rng)
    transmitter |= {"offset_hz": rng.uniform(5e3, 10e3)}
    per_s = transmitter.get("symbol_rate") or transmitter.get("subcarriers", 0) * transmitter.get(
        "spacing", 0
    )
    seconds = symbols / per_s if per_s else SECONDS
    builder = _SceneBuilder(transmitter, emission_class, 64e3, seconds, seed, truth_s)
    return builder.scene(kind, snr_db, 1.0, builder.center_hz(builder.rough.hz))


def field_scene(seed, truth_s=30):
    """Return a scene with random impairments and other stations.

    In a lawful scene, Bn is the true bandwidth or up to 15% more. In an unlawful one, the emission
    is 30% to 150% wider than Bn.
    """
    rng = np.random.default_rng(seed)
    u, kind, features = rng.uniform, KINDS[seed % len(KINDS)], set()

    def has(feature, chance):
        if rng.random() < chance:
            features.add(feature)
        return feature in features

    transmitter, emission_class = pick_emission(kind, rng)
    if kind != "pulses" and has("bursts", 0.3):
        patterns = [_PUSH_TO_TALK, *([_SLOTS, _PACKETS] if kind in DIGITAL else [])]
        transmitter |= patterns[rng.integers(len(patterns))]
    reach_hz = (25e3, 35e3) if has("image", 0.2) else (0, 12e3) if has("dc", 0.3) else (0, 30e3)
    transmitter |= {"offset_hz": u(*reach_hz) * rng.choice([-1, 1])}
    builder = _SceneBuilder(
        transmitter, emission_class, rng.choice([128e3, 160e3]), SECONDS, seed, truth_s
    )
    width_hz = builder.rough.hz
    bn_per_width = u(1, 1.15) if rng.random() < 0.6 else 1 / u(1.3, 2.5)
    room_hz, middle_hz = (
        max(1, bn_per_width) * width_hz,
        builder.rough.middle_hz + transmitter["offset_hz"],
    )

    others, flaws = (
        _neighbors_and_spurs(rng, transmitter, width_hz, room_hz, middle_hz, features),
        {},
    )
    if "image" in features:
        flaws["image_rejection_db"] = u(30, 45)
        station = _station(rng, 10e3, -middle_hz + u(-8e3, 8e3), choices=(0, 2))
        others.append(
            station | {"level_dbfs": LEVEL_DBFS + flaws["image_rejection_db"] + u(-20, 0)}
        )
    if "dc" in features:
        flaws["dc_dbfs"] = LEVEL_DBFS + u(-20, 10)
    if has("tilt", 0.25):
        flaws["noise_tilt_db"] = u(-12, 12)
    if has("impulses", 0.1):
        flaws |= {"impulses_per_s": u(1, 5), "impulse_dbfs": LEVEL_DBFS + u(20, 40)}

    assigned_hz = builder.center_hz(bn_per_width * width_hz) + rng.normal(0, 0.02) * width_hz
    scene = builder.scene(kind, u(10, 50), bn_per_width, assigned_hz, others, flaws)
    scene.features = features
    if rng.random() < 0.06:
        scene.source["transmitters"].pop(0)
        scene.lawful = None
    return scene


def _neighbors_and_spurs(rng, transmitter, width_hz, room_hz, middle_hz, features):
    others, u = [], rng.uniform
    for side in (-1, 1):
        if rng.random() < 0.25:
            features.add("neighbor")
            others.append(
                _neighbor(rng, transmitter, width_hz, side * room_hz * u(1.15, 1.7), middle_hz)
            )
        if rng.random() < 0.15:
            features.add("spur")
            offset_hz = middle_hz + side * room_hz * u(0.7, 2)
            others.append(
                {
                    "modulation": "carrier",
                    "offset_hz": offset_hz,
                    "level_dbfs": LEVEL_DBFS + u(-20, 0),
                }
            )
    return others


def _station(rng, width_hz, offset_hz, choices=(0, 1, 2)):
    shape = _OTHER_STATIONS[rng.choice(choices)]
    scaled = {key: v if key == "modulation" else v * width_hz for key, v in shape.items()}
    return scaled | {"offset_hz": offset_hz}


def _neighbor(rng, transmitter, width_hz, spacing_hz, middle_hz):
    if rng.random() < 0.5:
        neighbor = {key: v for key, v in transmitter.items() if key not in _SLOTS}
        neighbor["offset_hz"] += spacing_hz
        if "repetition_rate" in neighbor:
            neighbor["repetition_rate"] *= rng.uniform(0.7, 1.4)
    else:
        neighbor = _station(rng, width_hz, middle_hz + spacing_hz)
    if rng.random() < 0.35:
        neighbor |= {"on_s": rng.uniform(0.3, 1), "period_s": 1.7, "delay_s": rng.uniform(0, 1.7)}
    return _at_level(neighbor, LEVEL_DBFS + rng.uniform(-15, 10))


def _at_level(transmitter, mean_dbfs):
    duty = transmitter.get("width_s", 1) * transmitter.get("repetition_rate", 1)
    return transmitter | {"level_dbfs": float(mean_dbfs - 10 * np.log10(duty))}


class _SceneBuilder:
    def __init__(self, transmitter, emission_class, rate_hz, seconds, seed, truth_s):
        self.transmitter = _at_level(transmitter, LEVEL_DBFS)
        self.emission_class, self.rate_hz = emission_class, float(rate_hz)
        self.seconds, self.seed = seconds, seed
        is_analog = emission_class in ANALOG.values()
        self.truth = true_emission(
            self.transmitter, is_analog, self.rate_hz, seconds, seed, truth_s
        )
        self.rough = self.truth(10e3)

    def center_hz(self, bn_hz):
        """Return the licensed band's center. An SSB band starts at the carrier even if narrow."""
        too_wide_hz = max(self.rough.hz - bn_hz, 0) if self.emission_class == "J3E" else 0
        return self.transmitter["offset_hz"] + self.rough.middle_hz - too_wide_hz / 2

    def scene(self, kind, snr_db, bn_per_width, assigned_hz, others=(), flaws=None):
        # A max hold bandwidth depends on the RBW, which depends on Bn, so iterate once.
        truth = self.truth(bn_per_width * self.rough.hz)
        bn_hz = bn_per_width * truth.hz
        truth = self.truth(bn_hz)
        flaws = flaws or {}
        tilt_db = flaws.get("noise_tilt_db", 0) * assigned_hz / self.rate_hz
        # The trace's peak is that of signal and noise together.
        noise = truth.peak_dbfs_per_hz - 10 * np.log10(10 ** (snr_db / 10) - 1) - tilt_db
        source = scenes.source(
            [self.transmitter, *others],
            self.rate_hz,
            seed=self.seed,
            noise_dbfs_per_hz=float(noise),
            flaws=flaws,
        )
        license = scenes.license(scenes.designator(bn_hz, self.emission_class), float(assigned_hz))
        if self.emission_class == "F3E":  # Bn follows from the width, whatever the deviation.
            license["max_deviation"] = "off"
        return Scene(kind, snr_db, truth.hz, bn_per_width >= 1, source, license, self.seconds)
