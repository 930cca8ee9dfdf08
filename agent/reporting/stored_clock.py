"""Keeps the receiver's learned clock error in the state folder."""

import hashlib
import logging
import math
import time
from pathlib import Path
from typing import Annotated, Literal

import msgspec
from msgspec import Meta, Struct

from bandwarden.core.clock.votes import ClockError
from bandwarden.drivers.base.receiver import Source

_SAVE_EVERY_S = 600.0  # This spares a memory card, and the drift meanwhile is allowed for.
_NOTABLE_PPM = 1.0
_log = logging.getLogger(__name__)


class _Contents(Struct, frozen=True, kw_only=True):
    version: Literal[1]
    source: str
    """A digest of the `[source]` table under which the error was learned."""
    ppm_error: Annotated[float, Meta(ge=-2000, le=2000)]
    uncertainty_ppm: Annotated[float, Meta(ge=0)]


class StoredClock:
    """The file clock.json. No fault in it stops the daemon, which can learn the error again."""

    def __init__(self, state_dir: Path, source: Source) -> None:
        self._path = state_dir / "clock.json"
        self._source = hashlib.sha256(msgspec.json.encode(source, enc_hook=str)).hexdigest()
        self.error = self._load()
        """The error in the file, if it was learned with the same source."""
        self._saved_s = -math.inf

    def keep(self, learned: ClockError | None, agreed: ClockError | None) -> None:
        """Save an error that the carriers agree on, or delete one that they have refuted."""
        saved = self.error
        try:
            if saved and not learned:
                self.error = None
                self._path.unlink(missing_ok=True)
            elif agreed and (
                not saved
                or abs(agreed.ppm - saved.ppm) > _NOTABLE_PPM
                or time.monotonic() > self._saved_s + _SAVE_EVERY_S
            ):
                self.error, self._saved_s = agreed, time.monotonic()
                self._save(agreed)
        except OSError as error:
            _log.warning("cannot keep the clock error in %s: %s", self._path, error)

    def _save(self, error: ClockError) -> None:
        contents = _Contents(
            version=1,
            source=self._source,
            ppm_error=error.ppm,
            uncertainty_ppm=error.uncertainty_ppm,
        )
        draft = self._path.with_suffix(".draft")
        draft.write_bytes(msgspec.json.encode(contents))
        draft.replace(self._path)

    def _load(self) -> ClockError | None:
        try:
            contents = msgspec.json.decode(self._path.read_bytes(), type=_Contents)
        except FileNotFoundError:
            return None
        except (OSError, ValueError, RecursionError, msgspec.DecodeError) as error:
            _log.warning("cannot use %s (%s); the clock error is learned again", self._path, error)
            return None
        if contents.source != self._source:
            _log.info("the source has changed, so its clock error is learned again")
            return None
        return ClockError(contents.ppm_error, contents.uncertainty_ppm)
