"""Audio for the analog stations: synthetic speech, and the recordings of codec2-examples."""

from pathlib import Path

import numpy as np
from scipy import signal

RATE_HZ = 8000
VOICE_BAND_HZ = (300, 3000)
RECORDINGS = Path("/usr/share/codec2/raw")
# The other files of the package hold modem signals, or are shorter than a scene.
_SPEAKERS = ("hts", "kristoff", "ve9qrp", "vk5qi", "cq_ref", "g3plx", "mmt1")
_FORMANTS_HZ = ((300, 850), (900, 2200), (2300, 3000))
_VOICE_FILTER = signal.butter(8, VOICE_BAND_HZ, "bandpass", fs=RATE_HZ, output="sos")


def voice_band(audio):
    return signal.sosfilt(_VOICE_FILTER, audio)


def synthetic(rng, seconds):
    """Return vowels, fricatives and pauses of one speaker."""
    size, pitch_hz, sounds = round(seconds * RATE_HZ), rng.uniform(90, 230), []
    while sum(map(len, sounds)) < size:
        length = round(rng.uniform(0.08, 0.25) * RATE_HZ)
        loudness = rng.uniform(0.4, 1)
        if rng.random() < 0.75:
            cycles = np.cumsum(np.linspace(*pitch_hz * rng.uniform(0.85, 1.2, 2), length)) / RATE_HZ
            pulses = np.diff(np.floor(cycles), prepend=0)
            formants_hz = rng.uniform(*np.transpose(_FORMANTS_HZ))
            sound = sum(
                gain * signal.lfilter(*signal.iirpeak(hz, hz / 150, fs=RATE_HZ), pulses)
                for gain, hz in zip((1, 0.4, 0.15), formants_hz, strict=True)
            )
        else:
            sound, loudness = np.diff(rng.normal(size=length + 1)), 0.3 * loudness
        sounds.append(sound / sound.std() * loudness * signal.windows.tukey(length))
        if rng.random() < 0.25:
            sounds.append(np.zeros(round(rng.uniform(0.05, 0.2) * RATE_HZ)))
    return voice_band(np.concatenate(sounds)[:size])


def recorded(rng, seconds):
    """Return a stretch of a real speaker, at least as loud as half of the recording's mean."""
    audio = np.fromfile(RECORDINGS / f"{rng.choice(_SPEAKERS)}.raw", "<i2").astype(float)
    size = round(seconds * RATE_HZ)
    while True:
        part = audio[rng.integers(audio.size - size + 1) :][:size]
        if part.std() >= audio.std() / 2:
            return voice_band(part / part.std())
