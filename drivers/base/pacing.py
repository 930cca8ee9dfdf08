"""Paces a recording or a simulation, so that it arrives no faster than from a radio."""

import time

LIVE_BLOCK_S = 0.05


class Pacer:
    """Sleeps until a radio at this sample rate would have delivered the samples."""

    def __init__(self, sample_rate_hz: float) -> None:
        self._sample_rate_hz = sample_rate_hz
        self._due_s = time.monotonic()

    def wait_for(self, samples: int) -> None:
        self._due_s += samples / self._sample_rate_hz
        time.sleep(max(0, self._due_s - time.monotonic()))
