"""Keeps one message that cannot be stored from holding up every other."""

import logging
from collections.abc import Sequence

from bandwarden.agent.dashboard.storage.database import Connection, RefusedValueError

from .messages import Message, Skipped
from .store import store

_FAULTS_OF_DATA = (
    RefusedValueError,
    ArithmeticError,
    AttributeError,
    LookupError,
    TypeError,
    ValueError,
)
_log = logging.getLogger(__name__)


def store_or_quarantine(db: Connection, batch: Sequence[Message | Skipped], now_s: float) -> None:
    """Stores the batch. If its data makes that fail, finds the message by halving the batch.

    A result is never set aside in this way. Its fields have all been checked, so the fault would be
    the dashboard's, and the broker must keep the result.
    """
    try:
        store(db, batch, now_s)
    except _FAULTS_OF_DATA as error:
        if len(batch) > 1:
            store_or_quarantine(db, batch[: len(batch) // 2], now_s)
            store_or_quarantine(db, batch[len(batch) // 2 :], now_s)
            return
        [message] = batch
        if isinstance(message, Skipped) or message.kind == "result":
            raise
        detail = f"{message.kind}: cannot be stored: {ascii(str(error))[1:-1]:.200}"
        _log.warning("quarantined a message of %s (%s)", message.sensor, detail)
        payload = message.body.encode()
        store(db, [Skipped(message.sensor, "malformed", detail, message.topic, payload)], now_s)
