"""The `file` driver: reads a recording or a pipe. The user's settings override the header."""

import logging
from functools import cached_property
from pathlib import Path

from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import Hertz, format_frequency
from bandwarden.drivers.base.receiver import Capabilities, Ppm, Receiver, Source, check_sample_rate

from .containers import read_header, stored
from .encodings import Encoding, EncodingName, encoding_named
from .pipe import STANDARD_INPUT, is_pipe, pipe_name
from .playback import FilePlayer, PipePlayer, Recording, count_samples, warn_of_cut_sample
from .recording import Header, Stored

_CENTERS_LISTED = 6
_log = logging.getLogger(__name__)


class FileSource(Source, frozen=True, kw_only=True, dict=True):
    """The `[source]` table of a recording or a pipe."""

    path: str
    format: EncodingName | None = None
    sample_rate: Hertz | None = None
    center: Hertz | None = None
    loop: bool = False
    frequency_uncertainty_ppm: Ppm = 0.0

    def read_recording(
        self, folder: Path, wanted_hz: float | None = None, data: Stored | None = None
    ) -> Recording:
        """Read the header, and cache the result for later calls.

        A pipe is copied to a temporary file and then treated as a recording. If the file has
        captures on several frequencies, those nearest to `wanted_hz` are played. Pass `data` if the
        path has already been opened.
        """
        if folder not in self._examined:
            path = self._path(folder)
            header = read_header(path, data or stored(path), self._given_encoding)
            self._examined[folder] = self._recording(header, wanted_hz)
        return self._examined[folder]

    def capabilities(self, folder: Path) -> Capabilities:
        duration_s = started_unix_s = None
        if self._is_streamed(folder):
            encoding, rate_hz, center_hz = self._stream_settings(folder)
        else:
            recording = self.read_recording(folder)
            encoding, rate_hz = recording.encoding, recording.sample_rate_hz
            center_hz, duration_s = recording.center_hz or 0.0, recording.samples / rate_hz
            started_unix_s = recording.extents[0].started_unix_s
        return Capabilities(
            encoding.kernel_format,
            rate_hz,
            center_hz,
            frequency_uncertainty_ppm=self.frequency_uncertainty_ppm,
            duration_s=duration_s,
            started_unix_s=started_unix_s,
        )

    def open(self, folder: Path, live: bool) -> Receiver:
        if self._is_streamed(folder):
            return PipePlayer(self._path(folder), *self._stream_settings(folder), live)
        return FilePlayer(self.read_recording(folder), live, self.loop and live)

    @cached_property
    def _examined(self) -> dict[Path, Recording]:
        return {}

    @property
    def _given_encoding(self) -> Encoding | None:
        return encoding_named(self.format) if self.format else None

    def _path(self, folder: Path) -> Path:
        path = Path(self.path)
        return path if path == STANDARD_INPUT else folder / path.expanduser()

    def _is_streamed(self, folder: Path) -> bool:
        return folder not in self._examined and is_pipe(self._path(folder))

    def _stream_settings(self, folder: Path) -> tuple[Encoding, float, float]:
        name = pipe_name(self._path(folder))
        if self.loop:
            raise InputError(f"{name} cannot be rewound: leave out loop, or name a file")
        encoding, rate_hz = self._format_and_rate(name, self._given_encoding, None)
        return encoding, rate_hz, float(self.center or 0)

    def _format_and_rate(
        self, name: str, encoding: Encoding | None, own_rate_hz: float | None
    ) -> tuple[Encoding, float]:
        rate_hz = own_rate_hz if self.sample_rate is None else self.sample_rate
        if encoding is None:
            also = ", and --rate (sample_rate)" if rate_hz is None else ""
            raise InputError(
                f"{name} does not tell its sample format: give --format (in a config, format), "
                f"such as cu8, cs8, cs16 or cf32{also}"
            )
        if rate_hz is None:
            raise InputError(
                f"{name} does not tell its sample rate: give --rate (in a config, sample_rate)"
            )
        check_sample_rate(rate_hz)
        return encoding, float(rate_hz)

    def _recording(self, header: Header, wanted_hz: float | None) -> Recording:
        name = header.data.name
        encoding, rate_hz = self._format_and_rate(name, header.encoding, header.sample_rate_hz)
        own_center_hz = self._choose_center(header, wanted_hz)
        extents = tuple(e for e in header.extents if e.center_hz == own_center_hz)
        if not count_samples(extents, encoding):
            raise InputError(f"{name} holds no samples: record it again")
        if any(extent.chunk_bytes % encoding.sample_bytes for extent in extents):
            warn_of_cut_sample(name)
        center_hz = own_center_hz if self.center is None else float(self.center)
        return Recording(header.data, extents, encoding, rate_hz, center_hz)

    def _choose_center(self, header: Header, wanted_hz: float | None) -> float | None:
        """Choose one center, because captures on different frequencies must not be mixed."""
        sizes = header.bytes_by_center()
        if len(sizes) == 1:
            return next(iter(sizes))
        if self.center in sizes and self.center is not None:
            return float(self.center)
        centers = [center for center in sizes if center is not None]
        listed = ", ".join(map(format_frequency, centers[:_CENTERS_LISTED]))
        listed += " and more" if len(centers) > _CENTERS_LISTED else ""
        facts = f"{header.data.name} has captures on different frequencies ({listed})"
        if self.center is not None:
            raise InputError(f"{facts}: give one of them as the center, or none")
        target_hz = centers[0] if wanted_hz is None else wanted_hz
        chosen = min(centers, key=lambda center: (abs(center - target_hz), -sizes[center]))
        _log.warning(
            "%s; those on %s are read, and --center (in a config, center) chooses others",
            facts,
            format_frequency(chosen),
        )
        return chosen
