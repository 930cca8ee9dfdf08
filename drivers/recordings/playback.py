"""Plays recordings and pipes as receivers, in constant memory."""

import logging
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np

from bandwarden.core.base.errors import InputError
from bandwarden.drivers.base.pacing import LIVE_BLOCK_S, Pacer
from bandwarden.drivers.base.receiver import Block, Receiver

from .containers import MAGIC_BYTES, has_header
from .encodings import Encoding
from .pipe import pipe_name, read_pipe
from .recording import Extent, Stored

_BLOCK_BYTES = 2**19
_PIPE_RATE_FACTOR = 1.001  # pacing must not hold back a piped radio whose crystal runs fast
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Recording:
    """The samples of one tuning, and the settings needed to play them."""

    data: Stored
    extents: tuple[Extent, ...]
    encoding: Encoding
    sample_rate_hz: float
    center_hz: float | None

    @property
    def samples(self) -> int:
        return count_samples(self.extents, self.encoding)


def count_samples(extents: tuple[Extent, ...], encoding: Encoding) -> int:
    return sum(extent.chunks * (extent.chunk_bytes // encoding.sample_bytes) for extent in extents)


def warn_of_cut_sample(name: str) -> None:
    _log.warning("%s ends inside a sample, which is left out", name)


def stored_blocks(
    data: Stored, extents: tuple[Extent, ...], encoding: Encoding, block_bytes: int = _BLOCK_BYTES
) -> Generator[Block, None, None]:
    """Yield the samples of the extents as blocks in the kernel's format."""
    converter = _Converter(data.name, encoding)
    block_bytes -= block_bytes % encoding.sample_bytes
    with data.open() as file:
        for extent in extents:
            continues = extent.continues
            whole_bytes = extent.chunk_bytes - extent.chunk_bytes % encoding.sample_bytes
            for raw in _read(
                data.name, file, extent._replace(chunk_bytes=whole_bytes), block_bytes
            ):
                yield Block(converter.convert(raw), continues)
                continues = True


def _read(name: str, file: IO[bytes], extent: Extent, block_bytes: int) -> Iterator[bytes]:
    """Yield blocks of at most `block_bytes`, splitting long chunks and joining short ones."""
    pieces: list[bytes] = []
    room = block_bytes
    for chunk in range(extent.chunks):
        file.seek(extent.start_byte + chunk * extent.stride_bytes)
        left = extent.chunk_bytes
        while left:
            size = min(left, room)
            pieces.append(file.read(size))
            if len(pieces[-1]) != size:
                raise InputError(f"{name} shrank while it was read: wait until it is complete")
            left, room = left - size, room - size
            if not room:
                yield b"".join(pieces)
                pieces, room = [], block_bytes
    if pieces:
        yield b"".join(pieces)


class _Converter:
    """Converts samples to the kernel's format, and rejects NaN and infinite values."""

    def __init__(self, name: str, encoding: Encoding) -> None:
        self._name, self._encoding = name, encoding
        self.samples = 0

    def convert(self, raw: bytes) -> memoryview:
        converted = self._encoding.for_kernel(memoryview(raw))
        if self._encoding.kind == "f":
            is_finite = np.isfinite(np.frombuffer(converted, np.float32))
            if not is_finite.all():
                raise InputError(
                    f"sample {self.samples + is_finite.argmin() // 2} of {self._name} is NaN or "
                    f"infinite: check that its format is {self._encoding.name}, or record it again"
                )
        self.samples += len(raw) // self._encoding.sample_bytes
        return converted


class _Player(Receiver):
    def __init__(self, encoding: Encoding, rate_hz: float, center_hz: float, live: bool) -> None:
        self._encoding, self._rate_hz, self._center_hz = encoding, rate_hz, center_hz
        self._live = live
        self._block_bytes = _BLOCK_BYTES
        if live:
            live_bytes = max(1, round(LIVE_BLOCK_S * rate_hz)) * encoding.sample_bytes
            self._block_bytes = min(_BLOCK_BYTES, live_bytes)
        self._playing: Generator[Block, None, None] | None = None

    def tune(self, center_hz: float) -> None:
        if center_hz != self._center_hz:
            raise InputError("a recording cannot be retuned")

    def close(self) -> None:
        if self._playing:
            self._playing.close()

    def _paced(
        self, blocks: Generator[Block, None, None], rate_hz: float
    ) -> Generator[Block, None, None]:
        self._playing = blocks
        pacer = Pacer(rate_hz)
        for block in blocks:
            if self._live:
                pacer.wait_for(len(block.raw) // self._encoding.kernel_format.sample_bytes)
            yield block


class FilePlayer(_Player):
    """A receiver that plays a recording once or in a loop."""

    def __init__(self, recording: Recording, live: bool, loop: bool) -> None:
        center_hz = recording.center_hz or 0
        super().__init__(recording.encoding, recording.sample_rate_hz, center_hz, live)
        self._recording, self._loop = recording, loop

    def blocks(self) -> Generator[Block, None, None]:
        return self._paced(self._passes(), self._rate_hz)

    def _passes(self) -> Generator[Block, None, None]:
        data, extents = self._recording.data, self._recording.extents
        while True:
            yield from stored_blocks(data, extents, self._encoding, self._block_bytes)
            if not self._loop:
                return


class PipePlayer(_Player):
    """A receiver that streams headerless samples from a pipe."""

    def __init__(
        self, path: Path, encoding: Encoding, rate_hz: float, center_hz: float, live: bool
    ) -> None:
        super().__init__(encoding, rate_hz, center_hz, live)
        self._path = path

    def blocks(self) -> Generator[Block, None, None]:
        return self._paced(self._arrivals(), _PIPE_RATE_FACTOR * self._rate_hz)

    def _arrivals(self) -> Generator[Block, None, None]:
        name = pipe_name(self._path)
        converter, held = _Converter(name, self._encoding), b""
        with closing(read_pipe(self._path, self._block_bytes)) as pieces:
            for piece in pieces:
                held += piece
                if not converter.samples and has_header(held[:MAGIC_BYTES]):
                    raise InputError(
                        f"{name} starts with a file's header, but only bare samples can be "
                        "streamed: give the file's path"
                    )
                whole_bytes = len(held) - len(held) % self._encoding.sample_bytes
                yield Block(converter.convert(held[:whole_bytes]))
                held = held[whole_bytes:]
        if not converter.samples:
            raise InputError(f"{name} holds no samples: check the program that feeds it")
        if held:
            warn_of_cut_sample(name)
