"""Decides whether a row is that of a transmitter with a license in force."""

from datetime import UTC, datetime, timedelta

from .end_dates import possible_dates
from .faults import shown, table_hint
from .layout import Layout, cell
from .options import RegisterOptions
from .statuses import Status, means_receive_only, means_transmitting, read_status, read_yes_or_no
from .vocabulary import words_of

# A license commonly stays in force after its end date while its renewal is decided.
_RENEWAL_TIME = timedelta(days=366)
_STATUS_NAMES = {"C": "canceled", "E": "expired", "T": "terminated", "I": "inactive"}


class Validity:
    """Judges rows by their direction, status and end date. A doubtful row is kept."""

    def __init__(self, options: RegisterOptions) -> None:
        self._day = options.valid_on or datetime.now(UTC).date()
        self._given = {words_of(text): meaning for text, meaning in options.statuses.items()}

    def reason_to_leave_out(
        self, cells: list[str], layout: Layout, doubts: list[str]
    ) -> str | None:
        """Return why the row is not wanted, or None. What was not understood joins `doubts`."""
        if cells[0].startswith("# "):
            return "commented out"
        if _is_receive_only(cells, layout, doubts):
            return "receive-only"
        is_active = False
        for column in layout.statuses:
            if not (text := cell(cells, column)):
                continue
            status = self._status(text, column, layout, doubts)
            if status in ("ended", "pending"):
                return _reason_for_status(text)
            is_active |= status == "active"
        for column in layout.end_dates:
            if (text := cell(cells, column)) and self._has_ended(text, is_active, doubts):
                return "the license's end date has passed"
        return None

    def _status(self, text: str, column: int, layout: Layout, doubts: list[str]) -> Status | None:
        if self._given and (given := self._given.get(words_of(text))):
            return given
        if column in layout.yes_or_no and (is_yes := read_yes_or_no(text)) is not None:
            return "active" if is_yes else "ended"
        if column in layout.regions and len(text) in (2, 3) and text.isupper():
            return None
        if (status := read_status(text)) is None:
            hint = table_hint("status", "statuses", text, "ended")
            doubts.append(
                f"the status {shown(text)} is not understood, so the license was kept; say "
                f"whether it is active or ended, as in {hint}"
            )
        return status

    def _has_ended(self, text: str, is_active: bool, doubts: list[str]) -> bool:
        if not (dates := possible_dates(text)):
            is_yes = None if text.isdigit() else read_yes_or_no(text)
            if is_yes is None:
                doubts.append(
                    f"the end date {shown(text)} is not understood, so the license was kept; "
                    "write it like 2030-12-31"
                )
            return bool(is_yes)  # under a heading such as Expired
        if dates[0] >= self._day:
            return False
        if dates[-1] >= self._day:
            doubts.append(
                f"the end date {shown(text)} may mean {dates[0]} or {dates[-1]}, so the license "
                "was kept; write it like 2030-12-31"
            )
            return False
        if is_active and self._day - dates[-1] <= _RENEWAL_TIME:
            doubts.append(
                "the end date has passed, but the status is active, so the license was kept; "
                "get a newer register"
            )
            return False
        return True


def _is_receive_only(cells: list[str], layout: Layout, doubts: list[str]) -> bool:
    for column in layout.directions:
        text = cell(cells, column)
        if text in ("R", "r") or means_receive_only(text):
            return True
        # A number under Direction is the antenna's azimuth.
        is_unknown = text[:1].isalpha() and not means_transmitting(text)
        if is_unknown and column not in layout.station_types:
            doubts.append(
                f"the direction {shown(text)} is not understood, so the row was taken for a "
                "transmitter; write RX if it only receives"
            )
    return any(means_receive_only(cell(cells, column)) for column in layout.kinds)


def _reason_for_status(text: str) -> str:
    if name := _STATUS_NAMES.get(text.upper()):
        return f"the license is {name}"
    if text.isalpha() and read_yes_or_no(text) is None:
        return f"the license is {text.lower()}"
    return f"the license's status is {shown(text)}"
