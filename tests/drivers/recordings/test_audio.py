"""Tests that stereo audio is refused, and that IQ which resembles it is not."""

import numpy as np
import pytest
from scipy import signal
from scipy.io import wavfile

from bandwarden.core.base.errors import InputError
from standins.iq_files import read

RATE_HZ, COUNT = 48_000, 72_000
TIME_S = np.arange(COUNT) / RATE_HZ


def noise(random, low_hz=300, high_hz=3000):
    band = ([low_hz, high_hz], "band") if low_hz else (high_hz,)
    sections = signal.butter(4, *band, fs=RATE_HZ, output="sos")
    filtered = signal.sosfilt(sections, random.normal(size=COUNT))
    return filtered / filtered.std()


def voice(random):
    pitch_hz = random.uniform(90, 220) * (1 + 0.1 * np.sin(random.uniform(3, 9) * TIME_S))
    phase = 2 * np.pi * np.cumsum(pitch_hz) / RATE_HZ
    harmonics = sum(np.cos(n * phase + random.uniform(0, 6)) / n for n in range(2, 20))
    sound = harmonics * np.maximum(noise(random, 2, 5), 0)
    return sound / sound.std()


def music(random):
    notes_hz = 55 * 2 ** (random.integers(0, 60, 12) / 12)
    return sum(
        np.cos(2 * np.pi * hz * TIME_S + random.uniform(0, 6)) * np.abs(noise(random, 2, 4))
        for hz in notes_hz
    )


def in_room(random, sound):
    echoes = 0.06 * random.normal(size=6000) * np.exp(-np.arange(6000) / 1200)
    return sound + signal.fftconvolve(sound, echoes)[:COUNT]


STEREO = {
    "the same": lambda _random, left, _other: (left, left),
    "the same, offset": lambda _random, left, _other: (left + 20, left + 20),
    "inverted": lambda _random, left, _other: (left, -left),
    "panned": lambda _random, left, _other: (left, 0.3 * left),
    "one side": lambda _random, left, _other: (left, 0 * left),
    "wide": lambda _random, left, other: (left + 0.3 * other, left - 0.3 * other),
    "delayed": lambda _random, left, _other: (left, np.roll(left, 480)),
    "reverberant": lambda random, left, _other: (in_room(random, left), in_room(random, left)),
    "independent": lambda _random, left, other: (left, other),
}


def symbols(random, choices, length=20):
    impulses = np.zeros(COUNT, complex)
    impulses[::length] = random.choice(choices, COUNT // length)
    return signal.fftconvolve(impulses, signal.firwin(8 * length + 1, 1 / length), "same")


def ofdm(random):
    carriers = random.choice([1, -1, 1j, -1j], (COUNT // 640 + 1, 512))
    carriers[:, 0] = carriers[:, 48:-47] = 0
    blocks = np.fft.ifft(carriers)
    return np.hstack([blocks[:, -128:], blocks]).ravel()[:COUNT]


def keyed(random, length):
    return random.integers(0, 2, COUNT // length).repeat(length)


EMISSIONS = {
    "carrier": lambda _random: np.ones(COUNT),
    "AM": lambda random: 1 + 0.25 * voice(random),
    "FM": lambda random: np.exp(0.1j * np.cumsum(voice(random))),
    "FSK": lambda random: np.exp(0.3j * np.cumsum(2 * keyed(random, 160) - 1)),
    "Morse": lambda random: keyed(random, 2400),
    "pulses": lambda random: keyed(random, 24) * keyed(random, 24) * keyed(random, 4800),
    "SSB": lambda random: signal.hilbert(voice(random)),
    "BPSK": lambda random: symbols(random, [1, -1]),
    "QAM": lambda random: symbols(random, np.add.outer([-3, -1, 1, 3], [-3j, -1j, 1j, 3j]).ravel()),
    "OFDM": ofdm,
    "like noise": lambda random: noise(random, 0) + 1j * noise(random, 0),
}


def write(path, samples, random, snr_db):
    hiss = random.normal(size=2 * COUNT).view(complex) * 10 ** (-snr_db / 20) / 2**0.5
    samples = samples + hiss * np.sqrt(np.mean(np.abs(samples) ** 2))
    pairs = (20_000 * samples / np.abs(samples).max()).view(float).reshape(-1, 2)
    wavfile.write(path, RATE_HZ, np.rint(pairs).astype("i2"))


@pytest.mark.parametrize("sound", [noise, voice, music])
@pytest.mark.parametrize("kind", STEREO)
def test_stereo_audio_is_refused(tmp_path, kind, sound):
    random = np.random.default_rng(0)
    left, right = STEREO[kind](random, sound(random), sound(random))
    write(tmp_path / "a.wav", left + 1j * right, random, 70)
    with pytest.raises(InputError, match="not the audio"):
        read(tmp_path, "a.wav")


@pytest.mark.parametrize("kind", EMISSIONS)
def test_emissions_are_read_even_at_the_center(tmp_path, kind):
    random = np.random.default_rng(0)
    emission = EMISSIONS[kind](random)
    for offset_hz, snr_db in ((0, 28), (0, 10), (0, -5), (3, 60), (40, 30), (2000, 60)):
        turned = emission * np.exp(1j * (0.5 + 2 * np.pi * offset_hz * TIME_S))
        write(tmp_path / "a.wav", turned, random, snr_db)
        assert read(tmp_path, "a.wav")[0].duration_s == COUNT / RATE_HZ


@pytest.mark.parametrize(
    "name",
    [
        "SDRSharp_20240325_100000Z_155100kHz_AF.wav",
        "audio_155100000Hz_10-00-00_25-03-2024.wav",
        "gqrx_20240325_100000_155100000.wav",
    ],
)
def test_a_programs_name_for_audio_is_believed(tmp_path, name):
    random = np.random.default_rng(0)
    write(tmp_path / name, EMISSIONS["like noise"](random), random, 40)
    with pytest.raises(InputError, match="as its name says"):
        read(tmp_path, name)


def test_a_name_for_iq_is_believed_unless_the_channels_are_the_same(tmp_path):
    random = np.random.default_rng(0)
    write(tmp_path / "a_IQ.wav", voice(random) + 1j * voice(random), random, 60)
    assert read(tmp_path, "a_IQ.wav")[1]
    write(tmp_path / "a_IQ.wav", voice(random) * (1 + 1j), random, 50)
    with pytest.raises(InputError, match="two channels are the same"):
        read(tmp_path, "a_IQ.wav")
