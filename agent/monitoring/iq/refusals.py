"""Keeps track of the tunings that a receiver refuses while it takes others."""

import logging
import time
from collections.abc import Set

from bandwarden.agent.monitoring.assessment import Assessment, ObservationInfo, assess
from bandwarden.agent.planning.plan import Plan

_log = logging.getLogger(__name__)


class Refusals:
    """The reason for each tuning that was refused at its latest visit, by its index in the plan."""

    def __init__(self, sensor_id: str) -> None:
        self._sensor_id = sensor_id
        self._problems: dict[int, str] = {}

    @property
    def indices(self) -> Set[int]:
        return self._problems.keys()

    @property
    def problem(self) -> str | None:
        """The first reason, with the number of others."""
        first, others = next(iter(self._problems.values()), None), len(self._problems) - 1
        return f"{first}; it refuses {others + 1} tunings in all" if others > 0 else first

    def record(self, index: int, part: Plan, problem: str) -> list[Assessment]:
        """Note a refusal, and report the licenses that it costs as `out_of_range`."""
        if index not in self._problems:
            _log.warning("%s; the other tunings go on", problem)
        self._problems[index] = problem
        return assess(part, {}, ObservationInfo(self._sensor_id, time.time(), 0.0, frozenset()))

    def clear(self, index: int) -> None:
        self._problems.pop(index, None)
