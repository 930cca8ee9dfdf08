"""Measures one scene of any kind, and keeps what the report needs."""

import math
import shlex
from dataclasses import dataclass

import msgspec

from standins import random_scenes, scenes
from standins.air import catalog
from standins.air.scene import LAWFUL, OFFENDER, RIGHT_VERDICT, SILENT, Scene

SIMULATED = random_scenes.KINDS
_ROLES = {True: LAWFUL, False: OFFENDER, None: SILENT}
_FAMILIES = {"gmsk": "fsk", "4fsk": "fsk", "2fsk": "fsk", "fm_speech": "fm", "fm_tone": "fm"}


@dataclass(frozen=True)
class Trial:
    kind: str
    seed: int
    description: str
    role: str
    family: str
    true_hz: float | None
    snr_db: float
    is_knowable: bool
    verdict: str
    flags: tuple
    interval_hz: tuple | None
    method: str | None

    @property
    def is_right(self):
        return self.verdict == RIGHT_VERDICT[self.role]

    @property
    def is_wrong(self):
        return not self.is_right and self.verdict != "inconclusive"

    @property
    def is_undecided(self):
        return self.verdict == "inconclusive" and self.is_knowable

    def __str__(self):
        truth = f"true {self.true_hz:.0f} Hz, " if self.true_hz else ""
        read = (
            "read {:.0f} to {:.0f} Hz".format(*self.interval_hz) if self.interval_hz else "unread"
        )
        return (
            f"{self.kind} {self.seed}: {self.verdict} at {self.snr_db:.0f} dB, {truth}{read}, "
            f"[{' '.join(self.flags)}]; {self.description}"
            + ("" if self.is_knowable else "; unknowable")
        )


def seeds(kind, first, count):
    """A simulated scene's seed also sets its kind, so each such kind has every eleventh seed."""
    if kind not in SIMULATED:
        return range(first, first + count)
    step = len(SIMULATED)
    return range(first + (SIMULATED.index(kind) - first) % step, first + count * step, step)


def run(kind, seed):
    if kind in SIMULATED:
        simulated = random_scenes.field_scene(seed)
        scene, result = _described(simulated), msgspec.to_builtins(simulated.observe().result)
    else:
        scene = catalog.scene(kind, seed)
        result = scene.measure()
    bandwidth = result["bandwidth"]
    interval_hz = bandwidth["low_hz"], bandwidth["high_hz"] or math.inf
    return Trial(
        kind,
        seed,
        scene.description,
        scene.role,
        scene.family,
        scene.true_hz,
        scene.snr_db,
        scene.is_knowable,
        result["verdict"],
        tuple(result["flags"]),
        interval_hz if bandwidth["hz"] else None,
        bandwidth["method"],
    )


def save(kind, seed, folder):
    """Write the scene's samples, and return the command that measures them."""
    if kind in SIMULATED:
        simulated = random_scenes.field_scene(seed)
        scene = _described(simulated, scenes.samples(simulated.source, simulated.seconds))
    else:
        scene = catalog.scene(kind, seed)
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{kind}-{seed}.cf32"
    scene.samples.tofile(path)
    options = [f"--{key.replace('_', '-')}={value}" for key, value in scene.options.items()]
    return shlex.join(["bandwarden", "measure", str(path), "--emission", scene.emission, *options])


def _described(simulated, samples=None):
    role, emission = _ROLES[simulated.lawful], simulated.license["emission"]
    return Scene(
        f"{role} on {emission}; {', '.join(sorted(simulated.features)) or 'clear'}",
        role,
        _FAMILIES.get(simulated.kind, simulated.kind),
        None if role == SILENT else simulated.true_hz,
        simulated.snr_db,
        samples,
        emission,
        {
            "rate": simulated.source["sample_rate"],
            "center": simulated.source["center"],
            "frequency": simulated.license["frequency"],
        },
    )
