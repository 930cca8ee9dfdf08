"""Reads WAV files with I in the left channel and Q in the right.

Python's `wave` module is not used, because it reads only the simplest variants.
"""

import logging
import re
import struct
from datetime import UTC, datetime
from typing import IO

from bandwarden.core.base.errors import InputError
from bandwarden.drivers.recordings.audio import HIGHEST_AUDIO_RATE_HZ, refuse_audio
from bandwarden.drivers.recordings.encodings import Encoding, encoding_of
from bandwarden.drivers.recordings.file_format import FormatByContent
from bandwarden.drivers.recordings.recording import Extent, Header, Stored

_MAGICS = (b"RIFF", b"RIFX", b"RF64", b"BW64")
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_UNKNOWN_SIZE = 0xFFFFFFFF
_MAX_METADATA_BYTES = 2**16
_MAX_TAG_BYTES = 4096  # audio players may append tags after the last chunk
_GPS_WEEK_S = 7 * 86400
_log = logging.getLogger(__name__)


def read_wav_header(data: Stored, file: IO[bytes], encoding: Encoding | None) -> Header:
    try:
        return _Chunks(data, file).header(encoding)
    except struct.error:
        raise InputError(f"{data.name} has a damaged WAV header: record or copy it again") from None


class _Chunks:
    """The sample extents and the metadata found in the chunks of a WAV file."""

    def __init__(self, data: Stored, file: IO[bytes]) -> None:
        self._data, self._file = data, file
        magic, _, form = struct.unpack("4s4s4s", file.read(12))
        if form != b"WAVE":
            raise InputError(f"{data.name} is a RIFF file but not WAV: name a recording of IQ")
        self._order = ">" if magic == b"RIFX" else "<"
        self._metadata: dict[bytes, bytes] = {}
        self._extents: list[Extent] = []
        self._due_gps_s: float | None = None
        position = 12
        while chunk := self._chunk_at(position):
            name, size = chunk
            position += 8
            if name == b"data":
                size = self._true_size(position, size)
                self._add_samples(position, size)
            elif name in (b"fmt ", b"ds64", b"auxi", b"kiwi"):
                self._metadata[name] = file.read(min(size, _MAX_METADATA_BYTES))
            position += size + size % 2

    def header(self, encoding: Encoding | None) -> Header:
        name, fmt = self._data.name, self._metadata.get(b"fmt ", b"")
        code, channels, rate_hz, byte_rate, frame_bytes = struct.unpack_from(
            self._order + "HHIIH", fmt
        )
        if code == _EXTENSIBLE:
            (code,) = struct.unpack_from(self._order + "I", fmt, 24)
        if channels != 2:
            raise InputError(
                f"{name} has {channels} channel{'s' * (channels != 1)}, where IQ has two: "
                "record the baseband, not the audio"
            )
        bits = 4 * frame_bytes
        kind = {_PCM: "u" if bits == 8 else "i", _FLOAT: "f"}.get(code, "")
        encoding = encoding or encoding_of(kind, bits, self._order == ">")
        if encoding is None:
            raise InputError(
                f"{name} is compressed or unusual WAV (format {code}, {bits} bits): "
                "record it as PCM or float"
            )
        if byte_rate and abs(byte_rate - rate_hz * frame_bytes % 2**32) > frame_bytes:
            _log.warning("%s: its header's two rates disagree: check the sample rate", name)
        is_one_chunk = [extent.chunks for extent in self._extents] == [1]  # not a KiwiSDR's IQ
        if is_one_chunk and 0 < rate_hz <= HIGHEST_AUDIO_RATE_HZ:
            refuse_audio(name, self._file, self._extents[0], encoding, rate_hz)
        center_hz, started_unix_s = _parse_auxi(self._metadata.get(b"auxi", b""))
        extents = tuple(
            extent._replace(center_hz=center_hz, started_unix_s=started_unix_s)
            for extent in self._extents
        )
        return Header("wav", self._data, extents, encoding, rate_hz or None)

    def _chunk_at(self, position: int) -> tuple[bytes, int] | None:
        if position + 8 > self._data.size_bytes:
            return None
        self._file.seek(position)
        name, size = struct.unpack(self._order + "4sI", self._file.read(8))
        fits = name == b"data" or position + 8 + size <= self._data.size_bytes
        return (name, size) if fits and re.fullmatch(rb"\w[\w ]{3}", name) else None

    def _true_size(self, start: int, size: int) -> int:
        """Return the real size of a data chunk.

        A recorder leaves a wrong size if it was killed, wrote to a pipe or passed 4 GiB.
        """
        rest = self._data.size_bytes - start
        if size == _UNKNOWN_SIZE:
            if b"ds64" not in self._metadata:
                return rest
            (size,) = struct.unpack_from("<Q", self._metadata[b"ds64"], 8)
        if size > rest:
            _log.warning("%s is shorter than its header says; the rest is read", self._data.name)
            return rest
        is_followed = rest - size > (_MAX_TAG_BYTES if size else 0)
        if is_followed and not self._chunk_at(start + size + size % 2):
            if self._extents:
                raise InputError(
                    f"{self._data.name} is damaged at byte {start + size}: cut it there"
                )
            _log.warning("%s is longer than its header says; all is read", self._data.name)
            return rest
        return size

    def _add_samples(self, start: int, size: int) -> None:
        """Add a data chunk. A KiwiSDR's thousands of equal chunks are merged into one extent."""
        continues = self._is_on_time(size) and bool(self._extents)
        if continues and (last := self._extents[-1]).chunk_bytes == size:
            stride = last.stride_bytes or start - last.start_byte
            if start == last.start_byte + last.chunks * stride:
                self._extents[-1] = last._replace(chunks=last.chunks + 1, stride_bytes=stride)
                return
        self._extents.append(Extent(start, size, continues=continues))

    def _is_on_time(self, size: int) -> bool:
        """Return False if a KiwiSDR's GPS timestamps show that the network lost a chunk."""
        due_s, self._due_gps_s = self._due_gps_s, None
        if b"kiwi" not in self._metadata:
            return True
        seconds, nanoseconds = struct.unpack_from("<II", self._metadata.pop(b"kiwi"), 2)
        rate_hz, _, frame_bytes = struct.unpack_from("<IIH", self._metadata.get(b"fmt ", b""), 4)
        if not (seconds and rate_hz and frame_bytes):
            return True
        stamp_s, length_s = seconds + nanoseconds * 1e-9, size / frame_bytes / rate_hz
        self._due_gps_s = stamp_s + length_s
        return due_s is None or bool((stamp_s - due_s + length_s / 2) % _GPS_WEEK_S < length_s)


def _parse_auxi(body: bytes) -> tuple[float | None, float | None]:
    """Return the center frequency and the start time from an `auxi` chunk.

    The chunk holds either SDR Console's XML or SpectraVue's binary record.
    """
    text = body.replace(b"\0", b"")
    if re.search(rb"<\?xml|<SDR-XML", text[:16]):
        center, started = (
            re.search(rb'\b%b="(\d{1,%d})"' % field, text)
            for field in ((b"RadioCenterFreq", 12), (b"UTCSeconds", 10))
        )
        return (center and float(center[1])) or None, (started and float(started[1])) or None
    if len(body) < 36:
        return None, None
    year, month, _, day, hour, minute, second, ms, center_hz = struct.unpack_from("<8H16xI", body)
    try:
        started_s = datetime(year, month, day, hour, minute, second, 1000 * ms, UTC).timestamp()
    except ValueError:
        started_s = None
    return float(center_hz) or None, started_s


FORMAT = FormatByContent(lambda start: start.startswith(_MAGICS), read_wav_header)
