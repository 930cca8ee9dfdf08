"""Reads a trace export by recognizing its layout. Only `settings.py` knows about makes."""

import io
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import IO, NamedTuple, cast

import numpy as np

from bandwarden.core.base.errors import InputError
from bandwarden.core.itu.emission_classes import TraceKind
from bandwarden.drivers.base.text_files import bounded_lines, encoding_of_file
from bandwarden.drivers.recordings.containers import stored
from bandwarden.drivers.recordings.recording import Stored

from .axes import check_even_spacing, check_span, frequency_scale, offset_origin_hz
from .cells import Line, is_frequency_unit, quantity, read_lines, unit_in
from .choice import choose
from .columns import read_columns
from .damage import check_headings
from .dates import read_date
from .exchange_format import ExchangeHeader, is_exchange_row
from .logs import frequency_headings, read_hop, read_hop_log, read_sweep_rows
from .plausibility import plausible_trace
from .reshaping import with_frequencies
from .settings import RBW, SPAN, STOP, Settings
from .trace_file import LoggedSweep, SweepStore, TraceFile, Values, report_incomplete

_MOST_COMPARED = 32
_MAX_LOG_HEADER_LINES = 50  # a log's first data row must come within this many lines


class TraceOptions(NamedTuple):
    """The user's options for reading a trace file."""

    trace_number: int | None = None
    """The trace to read, counted from 1 among those that are not blank. By default, the best."""
    frequency_unit: str | None = None
    """A unit that overrides the file's own."""
    center_hz: float | None = None
    """The frequency from which the file's offsets count."""
    wanted: TraceKind = "max_hold"
    """The kind of trace that is best."""


class OpenLog(NamedTuple):
    """A file whose sweeps are read as they are asked for."""

    trace: TraceFile
    """The file's settings. Of a log's sweeps, it holds only the first."""
    sweeps: Iterator[LoggedSweep]
    read_share: Callable[[], float]


def read_trace_file(source: Path | Stored, choices: TraceOptions | None = None) -> TraceFile:
    """Read one trace of an export. Errors start with the file's name."""
    data = stored(source) if isinstance(source, Path) else source
    with _errors_named(data.name), _opened(data) as text, closing(SweepStore()) as store:
        reader = _Reader(data.name, store, choices or TraceOptions())
        return reader.read(text)


@contextmanager
def open_log(data: Stored, choices: TraceOptions) -> Iterator[OpenLog]:
    """Open an export of any layout for reading one sweep at a time."""
    with _opened(data) as text, closing(SweepStore()) as store:
        reader = _Reader(data.name, store, choices, streams=True)
        with _errors_named(data.name):
            trace = reader.read(text)

        def sweeps() -> Iterator[LoggedSweep]:
            with _errors_named(data.name):
                yield from reader.unread or (LoggedSweep("", row) for row in trace.levels)

        file = cast(IO[bytes], text.buffer)
        yield OpenLog(trace, sweeps(), lambda: file.tell() / data.size_bytes)


@contextmanager
def _errors_named(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


@contextmanager
def _opened(data: Stored) -> Iterator[io.TextIOWrapper]:
    with data.open() as file:
        encoding, _ = encoding_of_file(file)
        file.seek(0)
        with io.TextIOWrapper(file, encoding, "replace") as text:
            yield text


class _Reader:
    def __init__(
        self, name: str, store: SweepStore, choices: TraceOptions, streams: bool = False
    ) -> None:
        self._name, self._store, self._choices, self._streams = name, store, choices, streams
        self.unread: Iterator[LoggedSweep] | None = None
        """If the reader streams a log: its sweeps, from the first complete one on."""

    def read(self, text: IO[str]) -> TraceFile:
        with np.errstate(all="ignore"):  # numbers that overflow are refused as not finite
            trace = self._read_any_layout(with_frequencies(read_lines(bounded_lines(text))))
        return plausible_trace(trace, self._name)

    def _read_any_layout(self, lines: Iterator[Line]) -> TraceFile:
        above: list[Line] = []
        for line in islice(lines, _MAX_LOG_HEADER_LINES):
            if is_exchange_row(line, above):
                return self._read_exchange_format(ExchangeHeader(above), chain([line], lines))
            if hop := read_hop(line):
                self._check_trace_number(1)
                frequencies_hz, tunings, sweeps = read_hop_log(chain([line], lines))
                self._keep(sweeps)
                trace = self._trace(frequencies_hz, "Hz", "dB", Settings(above))
                return replace(trace, date=read_date(hop.time_text), tunings=tunings)
            if (x := frequency_headings(line)) is not None:
                return self._read_sweep_rows(x, line, lines, Settings(above))
            above.append(line)
        return self._read_tables(chain(above, lines))

    def _keep(self, logged: Iterator[LoggedSweep]) -> None:
        """Store a log's complete sweeps, or only the first of them if the reader streams."""
        sweeps = self._counted(logged)
        for sweep in sweeps:
            if sweep.levels is not None:
                self._store.add(sweep.levels)
                if self._streams:
                    self.unread = chain([sweep], sweeps)
                    return

    def _counted(self, logged: Iterator[LoggedSweep]) -> Iterator[LoggedSweep]:
        sweeps = complete = 0
        for sweep in logged:
            sweeps, complete = sweeps + 1, complete + (sweep.levels is not None)
            yield sweep
        report_incomplete(self._name, sweeps, complete)

    def _read_exchange_format(self, header: ExchangeHeader, lines: Iterator[Line]) -> TraceFile:
        self._check_trace_number(header.bands)
        band, first = (self._choices.trace_number or 1) - 1, next(lines)
        x = header.frequencies_khz(band, first)
        self._keep(header.sweeps(band, chain([first], lines)))
        return replace(
            self._trace(x, "kHz", header.unit(band), Settings([])),
            rbw_hz=header.rbw_hz(band),
            detector=header.detector(band),
            date=header.date(first),
            traces=header.bands,
            number=band + 1,
        )

    def _read_sweep_rows(
        self, x: Values, headings: Line, lines: Iterator[Line], settings: Settings
    ) -> TraceFile:
        self._check_trace_number(1)
        first = list(islice(lines, 1))
        for line in first:
            check_headings(headings, x, line, self._name)
        self._keep(read_sweep_rows(chain(first, lines), headings, len(x)))
        last = quantity(headings.cells[-1])
        x_unit = (last and last.unit) or settings.x_unit()
        if not x_unit and is_frequency_unit(label_unit := unit_in(headings.cells[0])):
            x_unit = label_unit
        check_span(settings, x_unit)
        trace = self._trace(x, x_unit, settings.level_unit(), settings)
        mode = settings.trace_mode(0, "")
        return replace(
            trace,
            date=trace.date or read_date(" ".join(first[0].cells[: -len(x)])),
            detector=settings.detector(0),
            trace_mode=mode,
            sweep_count=None if mode == "clear_write" else settings.sweep_count(),
        )

    def _read_tables(self, lines: Iterator[Line]) -> TraceFile:
        columns = read_columns(lines, self._name)
        self._check_trace_number(len(columns))
        if self._choices.trace_number is None:
            alike = [each for each in columns if each.has_frequencies_of(columns[0])][
                :_MOST_COMPARED
            ]
            index, statistic = choose([each.candidate for each in alike], self._choices.wanted)
            chosen = alike[index]
        else:
            chosen = columns[self._choices.trace_number - 1]
            statistic = chosen.candidate.statistic
        x, unit = chosen.read_into(self._store)
        settings = chosen.settings
        mode = settings.trace_mode(chosen.trace_index, chosen.heading)
        mode = mode or ("average" if statistic == "average" else None)
        return replace(
            self._trace(x, chosen.x_unit, unit, settings),
            detector=settings.detector(chosen.trace_index),
            trace_mode=mode,
            sweep_count=None if mode == "clear_write" else settings.sweep_count(),
            traces=len(columns),
            number=columns.index(chosen) + 1,
            heading=chosen.heading,
            statistic=statistic,
        )

    def _check_trace_number(self, traces: int) -> None:
        if self._choices.trace_number not in (None, *range(1, traces + 1)):
            raise InputError(
                f"it has {traces} trace{'s' * (traces != 1)} in use: "
                f"give a --trace-number from 1 to {traces}"
            )

    def _trace(
        self, x: Values, x_unit: str | None, unit: str | None, settings: Settings
    ) -> TraceFile:
        scale, assumed = frequency_scale(x, self._choices.frequency_unit or x_unit, settings)
        check_even_spacing(x * scale)
        origin_hz = offset_origin_hz(x, settings, self._choices.center_hz)
        assumptions = [assumed] if assumed else []
        # Only the simplest analyzers write columns without settings, and they all use dBm.
        is_bare = (
            not any(map(settings.hertz, (RBW, SPAN, STOP))) and np.median(self._store.highest) < 0
        )
        if not unit and (unit := settings.make.level_unit or ("dBm" if is_bare else None)):
            assumptions.append(f"levels are in {unit}")
        rbw_hz = settings.hertz(RBW)
        return TraceFile(
            round(origin_hz + float(x[0]) * scale, 4),
            round(origin_hz + float(x[-1]) * scale, 4),
            self._store.levels(),
            self._store.highest,
            unit,
            rbw_hz if rbw_hz and rbw_hz > 0 else None,
            settings.vbw_hz(),
            date=settings.date(),
            assumptions=tuple(assumptions),
        )
