"""Keeps self-tests within their share of the listening time, and wins that time back."""

_SHARE = 0.05
_MOST_SAVED_S = 10.0
_MOST_CUT = 0.25  # of an interval


class Budget:
    """Listening earns time for tests. A new suspect's test may be paid for afterward."""

    def __init__(self) -> None:
        self._saved_s = self._behind_s = 0.0
        self.latest_cost_s = 0.0

    def allows(self, is_urgent: bool) -> bool:
        """A test that can wait must leave enough for one that cannot."""
        return self._saved_s >= (0 if is_urgent else min(self.latest_cost_s, _MOST_SAVED_S))

    def earn(self, listened_s: float) -> None:
        self._saved_s = min(self._saved_s + _SHARE * listened_s, _MOST_SAVED_S)

    def spend(self, tested_s: float) -> None:
        self._saved_s -= tested_s
        self._behind_s += tested_s
        self.latest_cost_s = tested_s

    def forget_delay(self) -> None:
        self._behind_s = 0.0

    def shortened(self, visit_s: float) -> float:
        """Return an analyzer's visit, cut so that results and alerts keep their times."""
        cut_s = min(self._behind_s, _MOST_CUT * visit_s)
        self._behind_s -= cut_s
        return visit_s - cut_s

    def ends_interval(self, observed_s: float, interval_s: float) -> bool:
        """Return whether to end an interval now, so that results and alerts keep their times."""
        left_s = interval_s - observed_s
        if not 0 < left_s <= min(self._behind_s, _MOST_CUT * interval_s):
            return False
        self._behind_s -= left_s
        return True
