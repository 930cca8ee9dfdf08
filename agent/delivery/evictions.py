"""Recognizes that another sensor has the same id, so that each evicts the other."""

import time

_SHORT_S = 60.0  # well above the other sensor's longest pause before reconnecting
_DROPS_AS_EVIDENCE = 4


class Evictions:
    """Only some brokers give the reason. With the others, the pattern of disconnections tells."""

    def __init__(self, sensor_id: str) -> None:
        self._sensor_id = sensor_id
        self._drops, self._is_certain, self._connected_s = 0, False, 0.0

    def connected(self) -> None:
        self._connected_s = time.monotonic()

    def unreachable(self) -> None:
        """An evicted sensor can connect again at once, so this points to the broker or the link."""
        self._drops, self._is_certain = 0, False

    def dropped(self, reason: str | None, was_sending: bool) -> None:
        """`reason` is the broker's. A message that was under way may be the cause instead."""
        self._forget_if_stable()
        if reason == "Session taken over":
            self._is_certain = True
        elif reason is None and not was_sending:
            self._drops += 1
        self._connected_s = time.monotonic()

    def problem(self) -> str | None:
        self._forget_if_stable()
        cause = f"another sensor has the id {self._sensor_id}: give each its own sensor.id"
        if self._is_certain:
            return f"the broker hands the connection over, because {cause}"
        if self._drops >= _DROPS_AS_EVIDENCE:
            return f"the connection keeps being closed; unless the link is failing, {cause}"
        return None

    def _forget_if_stable(self) -> None:
        if time.monotonic() > self._connected_s + _SHORT_S:
            self._drops, self._is_certain = 0, False
