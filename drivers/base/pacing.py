"""Makes a recording or a simulation arrive no faster than a radio would deliver it."""

import time

LIVE_BLOCK_S = 0.05


class Pacer:
    def __init__(self, sample_rate_hz: float) -> None:
        self._sample_rate_hz = sample_rate_hz
        self._due_s = time.monotonic()

    def wait_for(self, samples: int) -> None:
        self._due_s += samples / self._sample_rate_hz
        time.sleep(max(0, self._due_s - time.monotonic()))
