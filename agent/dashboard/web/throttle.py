"""Limits how often passwords can be guessed."""

import threading
import time
from collections import Counter, deque
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager

from flask import abort

_WINDOW_S = 60


class Throttle:
    """Counts the last minute's failures. Refused attempts do not count, so each block ends."""

    def __init__(self) -> None:
        self._attempts: deque[tuple[float, list[Hashable]]] = deque()
        self._counts: Counter[Hashable] = Counter()
        self._lock = threading.Lock()

    @contextmanager
    def attempt(self, limits: Mapping[Hashable, int]) -> Iterator[None]:
        """Refuses if any key has reached its limit. The attempt fails if its block raises."""
        keys, now_s = list(limits), time.monotonic()
        with self._lock:
            while self._attempts and self._attempts[0][0] <= now_s - _WINDOW_S:
                self._forget(self._attempts.popleft()[1])
            if any(self._counts[key] >= limit for key, limit in limits.items()):
                abort(429, "too many wrong passwords: wait a minute")
            # It counts in advance, or parallel guesses would all pass while the first is hashed.
            self._counts.update(keys)
            self._attempts.append((now_s, keys))
        yield
        with self._lock:
            self._forget(keys)

    def _forget(self, keys: list[Hashable]) -> None:
        while keys:
            self._counts[key := keys.pop()] -= 1
            if not self._counts[key]:
                del self._counts[key]
