"""Reopens a radio whose samples show a fault."""

from bandwarden.agent.monitoring.assessment import Assessment
from bandwarden.agent.monitoring.standing_fault import StandingFault
from bandwarden.drivers.base.receiver import Receiver

from .scanner import Scanner


class FaultRecovery:
    """Follows a live run. A source that is no radio only has its fault reported."""

    def __init__(self) -> None:
        self.standing = StandingFault()
        self._checked_at_s = self._ended_intervals = 0

    def follow(
        self, scanner: Scanner, receiver: Receiver, assessments: list[Assessment]
    ) -> list[Assessment]:
        """Take the assessments that a block completed, and return those to report.

        A radio's unfinished interval is checked each second, and ends if it has a fault.
        """
        is_radio, observed_s = scanner.plan.capabilities.is_radio, int(scanner.observed_s)
        is_due, self._checked_at_s = observed_s > self._checked_at_s, observed_s
        if is_radio and is_due and not assessments and scanner.has_fault():
            assessments = scanner.cut_short()
        # A tuning without licenses ends its intervals without assessments.
        has_ended = scanner.ended_intervals not in (0, self._ended_intervals)
        self._ended_intervals = scanner.ended_intervals
        if assessments or has_ended:
            faults = [each.fault for each in assessments] or [scanner.fault]
            fault = next(filter(None, faults), None)
            self.standing.record(fault)
            if fault and is_radio:
                receiver.reopen(fault)
                scanner.start_over()
        return assessments
