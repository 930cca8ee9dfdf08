"""Tells stereo audio from IQ. Both are two channels in a WAV file, and no header says which.

Sound, taken as I and Q, has a spectrum that is mirrored about 0 Hz. So has a centered emission,
but that has a carrier, or a steady envelope, or is like noise right through its middle.
"""

import re
from pathlib import PurePath
from typing import IO

import numpy as np
from numpy.typing import NDArray

from bandwarden.core.base.errors import InputError

from .encodings import Encoding
from .recording import Extent

Frames = NDArray[np.complex128]

HIGHEST_AUDIO_RATE_HZ = 192_000
# How SDR# and HDSDR, SDR++, and gqrx name their audio.
_AUDIO_NAME = re.compile(r"(?i).*Hz_AF(?![a-z]).*|audio_\d+Hz_.*|gqrx_\d{8}_\d{6}_\d+\.wav")
_IQ_NAME = re.compile(r"(?i)(?<![a-z])(?:iq|baseband)(?![a-z])|Hz_RF")
_FRAME_S, _FRAMES, _PARTS = 0.16, 48, 8
_FEWEST_SAMPLES = 1024
_TREBLE_HZ, _INFRASOUND_HZ = 6000, 15
# These are shares of power, and empirical.
_SAME, _PANNED = 1e-4, 1e-3
_OPPOSED_TO_CARRIER = 0.1
_MOST_TREBLE = 0.25
_ONE_SIDED, _MIRRORED = 0.85, 0.35  # a spectrum of noise differs from its mirror image by 0.5
_HOLE = 0.03
_STEADY_KURTOSIS = 1.6  # 1 for FM, about 1.3 for PSK, and 2 for noise


def refuse_audio(
    name: str, file: IO[bytes], extent: Extent, encoding: Encoding, rate_hz: float
) -> None:
    """Raise `InputError` if the file's name or its samples show that it holds sound."""
    remedy = "record the baseband, not the audio"
    if _AUDIO_NAME.fullmatch(PurePath(name).name):
        raise InputError(f"{name} is demodulated audio, as its name says: {remedy}")
    frames = _excerpts(file, extent, encoding, rate_hz)
    if not frames.size or not np.isfinite(frames).all() or not frames.var():
        return
    swings = frames - frames.mean()
    if min((swings.real - swings.imag).var(), (swings.real + swings.imag).var()) < (
        _SAME * swings.var()
    ):
        raise InputError(f"{name} is audio, as its two channels are the same: {remedy}")
    if _IQ_NAME.search(PurePath(name).name) or _has_carrier(frames):
        return
    is_panned = abs((swings**2).mean()) > (1 - _PANNED) * swings.var()
    if is_panned or (not _is_steady(swings) and _has_spectrum_of_sound(swings, rate_hz)):
        raise InputError(
            f"{name} looks like stereo audio: {remedy}. If it is IQ, end its name in _IQ.wav"
        )


def _excerpts(file: IO[bytes], extent: Extent, encoding: Encoding, rate_hz: float) -> Frames:
    """Return a row for each of some excerpts from all over the recording."""
    samples = extent.chunk_bytes // encoding.sample_bytes
    size = min(max(round(_FRAME_S * rate_hz), _FEWEST_SAMPLES), samples) // _PARTS * _PARTS
    if size < _FEWEST_SAMPLES:
        return np.empty((0, 0), complex)
    pieces = []
    for first in np.linspace(0, samples - size, min(_FRAMES, 2 * samples // size), dtype=int):
        file.seek(extent.start_byte + int(first) * encoding.sample_bytes)
        pieces.append(file.read(size * encoding.sample_bytes))
    raw = encoding.for_kernel(memoryview(b"".join(pieces)))
    with np.errstate(invalid="ignore"):
        return np.asarray(encoding.kernel_format.decode(raw), complex).reshape(-1, size)


def _has_carrier(frames: Frames) -> bool:
    """Return whether the samples keep to one side of zero, as AM and keying at the center do."""
    along = (frames * np.exp(-1j * np.angle(frames.mean(axis=1, keepdims=True)))).real
    return bool((np.minimum(along, 0) ** 2).sum() < _OPPOSED_TO_CARRIER * (along**2).sum())


def _is_steady(frames: Frames) -> bool:
    power = np.abs(frames.reshape(_PARTS * len(frames), -1)) ** 2
    return bool((power**2).mean() < _STEADY_KURTOSIS * (power.mean(axis=1) ** 2).mean())


def _has_spectrum_of_sound(frames: Frames, rate_hz: float) -> bool:
    size = frames.shape[1]
    power = np.abs(np.fft.fft(frames * np.hanning(size))) ** 2
    upper, lower = power[:, 1 : size // 2], power[:, : -(size // 2) : -1]
    hertz = np.arange(1, upper.shape[1] + 1) * rate_hz / size
    both, difference = upper + lower, upper - lower
    if both[:, hertz > _TREBLE_HZ].sum() >= _MOST_TREBLE * both.sum():
        return False
    if np.abs(difference).sum() < _MIRRORED * both.sum():
        return True
    if np.abs(difference.sum(axis=0)).sum() > _ONE_SIDED * both.sum():
        return False
    # Unrelated channels are mirrored only on average, and are known by their lack of infrasound.
    mirrored = np.minimum(upper.sum(axis=0), lower.sum(axis=0))
    middle = mirrored[hertz <= max(_INFRASOUND_HZ, hertz[0])].mean()
    return bool(middle * mirrored.sum() < _HOLE * (mirrored**2).sum())
