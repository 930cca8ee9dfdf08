"""Puts a band's waterfall messages together into one spectrum and one picture.

A wide band is toured, so each message may cover only a part of it. What no message covers stays
empty.
"""

import math
import zlib
from collections.abc import Sequence
from datetime import datetime

import msgspec
import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from bandwarden.agent.dashboard.storage.database import Connection, Row

_MOST_COLUMNS, _ROWS = 1024, 240
_STEP_DB, _HIGHEST_BYTE = 0.5, 255

_Levels = NDArray[np.float32]


class _Piece(Struct):
    """A stored message."""

    started: datetime
    row_s: float
    first_hz: float
    step_hz: float
    unit: str
    base_level: float
    step_db: float
    rows: list[bytes]

    @property
    def low_hz(self) -> float:
        return self.first_hz - self.step_hz / 2

    @property
    def high_hz(self) -> float:
        return self.low_hz + self.step_hz * len(self.rows[0])

    @property
    def ended_s(self) -> float:
        return self.started.timestamp() + self.row_s * len(self.rows)


def waterfall(db: Connection, sensor: str, band: str, span_s: float) -> Row | None:
    """Returns the `span_s` seconds up to the latest message, or None if there is none.

    `picture` holds `rows` rows of one byte for each entry of `spectrum`, newest first. A byte n
    stands for `base_level + n * step_db`, and 0 for nothing measured.
    """
    stored = db.execute(
        """SELECT body FROM waterfalls WHERE sensor = ? AND band = ?
           ORDER BY received, started, first_hz""",
        *(sensor, band),
    )
    pieces = [msgspec.msgpack.decode(zlib.decompress(row["body"]), type=_Piece) for row in stored]
    if not pieces:
        return None
    unit, ended_s = pieces[-1].unit, pieces[-1].ended_s
    pieces = [each for each in pieces if each.unit == unit]
    edges_hz = _column_edges_hz(pieces, _reported_range(db, sensor, band))
    spectrum = np.full(len(edges_hz) - 1, np.nan, np.float32)
    picture = np.full((_ROWS, len(spectrum)), np.nan, np.float32)
    for piece in pieces:
        columns, levels = _resampled(piece, edges_hz)
        spectrum[columns] = np.fmax.reduce(levels)
        ages_s = ended_s - piece.started.timestamp() - piece.row_s * np.arange(len(levels) + 1)
        borders = np.rint(ages_s.clip(-span_s, 2 * span_s) / span_s * _ROWS).astype(int).tolist()
        for row, bottom, top in zip(levels, borders, borders[1:], strict=False):
            if top < _ROWS and bottom >= 0:
                area = picture[max(top, 0) : max(bottom, top + 1), columns]
                np.fmax(area, row, out=area)
    return {
        "start_hz": float(edges_hz[0]),
        "stop_hz": float(edges_hz[-1]),
        "unit": unit,
        "ended": ended_s,
        "span_s": span_s,
        "spectrum": spectrum.astype(float).round(1).tolist(),  # NaN is sent as null
        **_as_bytes(picture),
    }


def _reported_range(db: Connection, sensor: str, band: str) -> list[float]:
    row = db.first("SELECT report FROM bands WHERE sensor = ? AND band = ?", sensor, band)
    report = msgspec.json.decode(row["report"]) if row and row["report"] else None
    return [report["start_hz"], report["stop_hz"]] if report else []


def _column_edges_hz(pieces: Sequence[_Piece], reported_hz: list[float]) -> NDArray[np.float64]:
    ends_hz = [*reported_hz, *(hz for each in pieces for hz in (each.low_hz, each.high_hz))]
    low_hz, high_hz = min(ends_hz), max(ends_hz)
    count = round((high_hz - low_hz) / min(each.step_hz for each in pieces))
    return np.linspace(low_hz, high_hz, min(max(count, 1), _MOST_COLUMNS) + 1)


def _resampled(piece: _Piece, edges_hz: NDArray[np.float64]) -> tuple[slice, _Levels]:
    """A column takes the highest level within it, so that a narrow emitter stays visible."""
    codes = np.frombuffer(b"".join(piece.rows), np.uint8).reshape(len(piece.rows), -1)
    column_hz, count = (edges_hz[-1] - edges_hz[0]) / (len(edges_hz) - 1), len(edges_hz) - 1
    low, high = ((hz - edges_hz[0]) / (column_hz or 1) for hz in (piece.low_hz, piece.high_hz))
    first = min(round(low), count - 1)
    columns = slice(first, min(max(round(high), first + 1), count))
    places = (edges_hz[columns] + min(column_hz, piece.step_hz) / 2 - piece.low_hz) / piece.step_hz
    starts = places.astype(int).clip(0, codes.shape[1] - 1)
    starts[0] = 0
    if not np.array_equal(starts, np.arange(codes.shape[1])):
        codes = np.maximum.reduceat(codes, starts, axis=1)
    levels = (piece.base_level + piece.step_db * np.arange(256)).astype(np.float32)
    levels[0] = np.nan
    return columns, levels[codes]


def _as_bytes(picture: _Levels) -> Row:
    heard = picture[np.isfinite(picture)]
    lowest, highest = (float(heard.min()), float(heard.max())) if heard.size else (0.0, 0.0)
    base_level = math.floor(lowest) - 1
    step_db = max(_STEP_DB, (highest - base_level) / _HIGHEST_BYTE)
    codes = np.nan_to_num(np.rint((picture - base_level) / step_db).clip(1, _HIGHEST_BYTE))
    return {
        "rows": len(picture),
        "base_level": base_level,
        "step_db": step_db,
        "picture": codes.astype(np.uint8).tobytes(),
    }
