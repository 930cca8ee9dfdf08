"""Words the long max hold and the shoulders for the table of one result."""

from bandwarden.core.base.units import format_hertz
from bandwarden.core.compliance.result import LongHoldFigures, Shoulder, ShoulderFigures

_NOTICEABLE = 1.02  # a smaller difference between two holds is chance


def long_hold_text(hold: LongHoldFigures) -> str:
    if hold.unconfirmed_hz is None:
        return "none: every interval on the air was too weak or impaired"
    at_least = "at least " if hold.truncated else ""
    width = f"{at_least}{format_hertz(hold.hz)}" if hold.hz else "not confirmed"
    intervals = "1 interval" if hold.intervals == 1 else f"{hold.intervals} intervals"
    text = f"{width} over {hold.duration_s:.0f} s, from {intervals}"
    if hold.skipped_intervals:
        text += f" ({hold.skipped_intervals} more left out)"
    if hold.unconfirmed_hz > _NOTICEABLE * (hold.hz or 0):
        text += f"; {format_hertz(hold.unconfirmed_hz)} with peaks seen only once"
    return text


def shoulders_text(figures: ShoulderFigures) -> str:
    sides = f"below {_shoulder(figures.lower)}, above {_shoulder(figures.upper)}"
    wanted = f"{figures.system} wants {figures.wanted_db:g} dB"
    return f"{figures.status}, advisory ({sides}, at ±{format_hertz(figures.offset_hz)}; {wanted})"


def _shoulder(side: Shoulder) -> str:
    if side.db is not None:
        return f"{side.db:.1f} dB"
    cause = (side.hidden_by or "").replace("_", " ")
    if side.low_db is None:
        return cause
    if side.high_db is None:
        return f"at least {side.low_db:.1f} dB [{cause}]"
    return f"{side.low_db:.1f} to {side.high_db:.1f} dB [{cause}]"
