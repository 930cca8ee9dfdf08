"""Chooses the results to send when only changes are reported, and has all of them counted."""

import copy
from collections.abc import Set
from datetime import datetime

from bandwarden.agent.alerts.tracker import AlertTracker
from bandwarden.agent.config.loader import Config
from bandwarden.agent.delivery.outbox import Outbox
from bandwarden.agent.monitoring.assessment import Assessment

from .changes import ChangeFilter
from .digest import Digester
from .tally import Intervals


class Selection:
    """Reports by exception under one config."""

    def __init__(self, config: Config, outbox: Outbox) -> None:
        self._alerts, self._changes = config.alerts, ChangeFilter(config.report.digest_s)
        self.digester = Digester(config, outbox, self._changes.begin_period)

    def choose(
        self, observed: list[Assessment], tracker: AlertTracker, requested: Set[str]
    ) -> tuple[list[int], bytes | None]:
        """Counts one observation. Returns the places of the results to send, and their mark."""
        started_s = datetime.fromisoformat(observed[0].result.started).timestamp()
        self.digester.advance(started_s)
        # Alerts quote numbered results, so the real tracker can only follow this choice.
        trial, sent = AlertTracker(tracker.state()), []
        for place, each in enumerate(observed):
            result = each.result
            before = copy.copy(trial.states.get(result.license))
            if each.withdraws_count:
                trial.withdraw_count(result.license)
            trial.update(result, self._alerts)
            after = trial.states.get(result.license)
            if self._changes.admits(result, started_s, before, after, result.license in requested):
                sent.append(place)
        results = [each.result for each in observed]
        return sent, self.digester.count(Intervals.of(results, started_s, sent))
