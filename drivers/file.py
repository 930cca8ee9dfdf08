"""A recording as a receiver, streamed in constant memory."""

import logging
from collections.abc import Generator
from itertools import pairwise
from pathlib import Path

from ..core.errors import InputError
from ..core.spectrum.formats import FORMATS, FormatName
from ..core.units import Hertz
from .pacing import LIVE_BLOCK_S, Pacer
from .raw_iq import read_raw_header
from .receiver import Block, Capabilities, Ppm, Receiver, Source, check_sample_rate
from .recording import Header
from .sigmf import is_sigmf, read_sigmf_header

_BLOCK_BYTES = 2**18
_log = logging.getLogger(__name__)


class FileSource(Source, frozen=True, kw_only=True):
    path: str
    format: FormatName | None = None
    sample_rate: Hertz | None = None
    center: Hertz | None = None
    loop: bool = False
    frequency_uncertainty_ppm: Ppm = 0.0

    def capabilities(self, folder: Path) -> Capabilities:
        return self._examine(folder)[1]

    def open(self, folder: Path, live: bool) -> Receiver:
        header, capabilities, data_bytes = self._examine(folder)
        return _FileReceiver(header, capabilities, data_bytes, live, self.loop and live)

    def _examine(self, folder: Path) -> tuple[Header, Capabilities, int]:
        path = folder / Path(self.path).expanduser()
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a regular file: name a recording")
        if is_sigmf(path):
            header = read_sigmf_header(path, format_is_given=self.format is not None)
        else:
            header = read_raw_header(path)
        sample_format = FORMATS[self.format] if self.format else header.sample_format
        if sample_format is None:
            raise InputError(
                f"{path} does not tell its sample format: give --format (in a config, format) "
                f"as one of {', '.join(FORMATS)}"
            )
        rate_hz = header.sample_rate_hz if self.sample_rate is None else self.sample_rate
        if rate_hz is None:
            raise InputError(
                f"{path} does not tell its sample rate: give --rate (in a config, sample_rate)"
            )
        check_sample_rate(rate_hz)
        data_bytes = header.data_path.stat().st_size - header.leading_bytes - header.trailing_bytes
        if data_bytes < sample_format.sample_bytes:
            raise InputError(f"{header.data_path} holds no samples: record it again")
        capabilities = Capabilities(
            sample_format,
            float(rate_hz),
            float((header.center_hz or 0) if self.center is None else self.center),
            frequency_uncertainty_ppm=self.frequency_uncertainty_ppm,
            duration_s=data_bytes // sample_format.sample_bytes / rate_hz,
            started_unix_s=header.started_unix_s,
        )
        return header, capabilities, data_bytes


class _FileReceiver(Receiver):
    def __init__(
        self, header: Header, capabilities: Capabilities, data_bytes: int, live: bool, loop: bool
    ) -> None:
        self._header = header
        self._capabilities = capabilities
        self._sample_bytes = capabilities.sample_format.sample_bytes
        self._samples, spare_bytes = divmod(data_bytes, self._sample_bytes)
        self._live, self._loop = live, loop
        if spare_bytes:
            _log.warning("%s ends inside a sample, which is left out", header.data_path)
        self._file = header.data_path.open("rb")

    def tune(self, center_hz: float) -> None:
        if center_hz != self._capabilities.center_hz:
            raise InputError("a recording cannot be retuned")

    def blocks(self) -> Generator[Block, None, None]:
        rate_hz = self._capabilities.sample_rate_hz
        pacer = Pacer(rate_hz)
        block_samples = _BLOCK_BYTES // self._sample_bytes
        if self._live:
            block_samples = max(1, min(block_samples, round(LIVE_BLOCK_S * rate_hz)))
        buffer = memoryview(bytearray(block_samples * self._sample_bytes))
        splices = [sample for sample in self._header.splices if 0 < sample < self._samples]
        while True:
            self._file.seek(self._header.leading_bytes)
            for first, stop in pairwise([0, *splices, self._samples]):
                for start in range(first, stop, block_samples):
                    samples = min(block_samples, stop - start)
                    raw = buffer[: samples * self._sample_bytes]
                    if self._file.readinto(raw) != len(raw):
                        raise InputError(f"{self._header.data_path} shrank while it was read")
                    if self._live:
                        pacer.wait_for(samples)
                    yield Block(raw, continues=start != first)
            if not self._loop:
                return

    def close(self) -> None:
        self._file.close()
