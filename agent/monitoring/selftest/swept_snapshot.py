"""Turns an analyzer's sweeps into a snapshot, which is compared as a radio's is."""

import numpy as np

from bandwarden.core.meters.swept.grid import Levels
from bandwarden.core.meters.swept.instrument import Setup
from bandwarden.core.selftest.snapshot import SLICES, Snapshot


def snapshot_of_sweeps(setup: Setup, levels: Levels, attenuation_db: float = 0) -> Snapshot:
    """Take an analyzer's levels as they are at its mixer, since it adds its attenuation back."""
    scale = setup.step_hz / (setup.rbw_hz or setup.step_hz) * 10 ** (-attenuation_db / 10)
    slices = np.array_split(levels, min(SLICES, len(levels)))
    power = scale * np.array([(10 ** (each / 10)).mean(axis=0, dtype=float) for each in slices])
    return Snapshot(
        power, setup.first_hz, setup.step_hz, setup.center_hz, setup.span_hz, attenuation_db
    )
