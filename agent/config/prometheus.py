"""The `[prometheus]` table."""

from typing import Annotated

from msgspec import Meta, Struct


class PrometheusTable(Struct, frozen=True, forbid_unknown_fields=True):
    """Where to serve Prometheus metrics. Without a port, none are served."""

    port: Annotated[int, Meta(ge=1, le=65535)] | None = None
    host: str = "127.0.0.1"
