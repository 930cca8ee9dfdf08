"""The `[report]` table."""

from typing import Annotated, Literal

from msgspec import Meta, Struct


class ReportTable(Struct, frozen=True, forbid_unknown_fields=True):
    """Whether every result is sent, or only the changes and a digest of all."""

    mode: Literal["all", "changes"] = "all"
    digest_s: Annotated[float, Meta(ge=0.1, le=86400)] = 900.0

    @property
    def sends_all(self) -> bool:
        return self.mode == "all"
