"""Every kind of scene by name."""

import zlib

import numpy as np

from . import (
    clock_error,
    intermodulation,
    multipath,
    off_frequency,
    power_line,
    splatter,
    third_party,
)

_CONDITIONS = {
    module.__name__.rpartition(".")[2]: module
    for module in (intermodulation, off_frequency, clock_error, splatter, multipath, power_line)
}
CONDITIONS = {name: module.random for name, module in _CONDITIONS.items()}
# Only the third party's kinds need what deploy/install-study-tools.sh installs.
KINDS = CONDITIONS | third_party.KINDS
# In a case, such as "splatter.ssb_6db", the seed changes the waveforms but not the arrangement.
CASES = {
    f"{name}.{case}": make
    for name, module in _CONDITIONS.items()
    for case, make in module.CASES.items()
}


def scene(kind, seed):
    """Return the `Scene` of a kind or a case."""
    return (KINDS | CASES)[kind](np.random.default_rng([seed, zlib.crc32(kind.encode())]))
