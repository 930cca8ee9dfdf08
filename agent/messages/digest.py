"""The `digest` message, described in docs/reference/messages.md."""

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from bandwarden.core.compliance.result import Verdict


class BandwidthRange(Struct, frozen=True, kw_only=True):
    """The bandwidth estimates of the intervals that had one."""

    min_hz: float
    median_hz: float
    max_hz: float
    limit_hz: float
    """The highest limit that they were held to."""
    intervals: int


class LicenseDigest(Struct, frozen=True, kw_only=True):
    """All intervals of one license in one period."""

    verdicts: dict[Verdict, int]
    """Counts every interval, whether or not its result was sent."""
    sent: dict[Verdict, int]
    """The part of `verdicts` that was also sent as results. Counts of 0 are left out."""
    on_air_pct: float | None
    bandwidth: BandwidthRange | None
    last_verdict: Verdict | None
    last_heard: str | None
    """The start of the last interval in which the license was on the air."""


class Digest(Struct, frozen=True, kw_only=True):
    """Accounts for every interval that began in one period."""

    schema: int = 1
    sensor: str
    id: str
    """Stays the same if the digest is sent again, or in parts."""
    revision: int = 0
    started: str
    duration_s: float
    is_part: bool = False
    """Whether other messages with this `id` hold the other licenses."""
    licenses: dict[str, LicenseDigest]


def halves_of_digest(payload: bytes) -> list[bytes]:
    """Divides the licenses between two messages. Returns none if there is only one license."""
    digest = msgspec.json.decode(payload, type=Digest)
    listed = list(digest.licenses.items())
    middle = len(listed) // 2
    return [
        msgspec.json.encode(replace(digest, is_part=True, licenses=dict(half)))
        for half in ((listed[:middle], listed[middle:]) if middle else ())
    ]
