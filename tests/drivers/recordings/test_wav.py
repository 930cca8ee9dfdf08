"""Tests the reading of WAV recordings, including RF64, KiwiSDR and damaged files."""

import struct
import wave

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.io import wavfile

from bandwarden.core.base.errors import InputError
from bandwarden.drivers.recordings.file import FileSource
from standins.iq_files import read, samples_of

PAIRS = np.random.default_rng(0).uniform(-0.9, 0.9, (50_000, 2))
DATA = (9000 * np.exp(0.9j * np.arange(2048))).view(float).astype("<i2").tobytes()


def chunk(name, body, size=None):
    return (
        name + struct.pack("<I", len(body) if size is None else size) + body + bytes(len(body) % 2)
    )


def fmt(code=1, channels=2, extension=b""):
    return chunk(b"fmt ", struct.pack("<HHIIHH", code, channels, 12000, 48000, 4, 16) + extension)


def write(folder, *chunks, magic=b"RIFF", name="a.wav"):
    (folder / name).write_bytes(chunk(magic, b"WAVE" + b"".join(chunks)))


def kiwi(index, size=2048):
    seconds, nanoseconds = divmod(round((604799.9 + index * 512 / 12000) * 1e9), 10**9)
    stamp = struct.pack("<BBII", 0, 0, seconds % 604800, nanoseconds)
    return chunk(b"kiwi", stamp) + chunk(b"data", bytes([index]) * size)


@pytest.mark.parametrize("dtype", ["u1", "i2", "i4", "f4", "f8"])
def test_what_scipy_writes(tmp_path, dtype):
    scale = 1 if dtype[0] == "f" else 2 ** (8 * int(dtype[1]) - 1)
    wavfile.write(tmp_path / "a.wav", 96000, (PAIRS * scale + 128 * (dtype == "u1")).astype(dtype))
    assert read(tmp_path, "a.wav")[0].sample_rate_hz == 96000
    step = {"u1": 2**-7, "i2": 2**-15}.get(dtype, 1e-7)
    np.testing.assert_allclose(samples_of(tmp_path, "a.wav").view(float), PAIRS.ravel(), atol=step)


def test_24_bits_as_python_writes_them(tmp_path):
    values = [-(2**23), 2**23 - 1, *np.rint(PAIRS.ravel() * 2**23).astype(int).tolist()]
    with wave.open(str(tmp_path / "a.wav"), "wb") as file:
        file.setparams((2, 3, 48000, 0, "NONE", ""))
        file.writeframes(b"".join(value.to_bytes(3, "little", signed=True) for value in values))
    np.testing.assert_array_equal(samples_of(tmp_path, "a.wav").view(float) * 2**23, values)


def test_rf64_with_an_extensible_format_and_trailing_metadata(tmp_path):
    ds64 = chunk(b"ds64", struct.pack("<QQQI", 0, len(DATA), 0, 0))
    extensible = fmt(0xFFFE, extension=struct.pack("<HHII12x", 22, 16, 3, 1))
    data = chunk(b"data", DATA, 0xFFFFFFFF)
    write(
        tmp_path, ds64, extensible, chunk(b"odd ", b"x"), data, chunk(b"LIST", DATA), magic=b"RF64"
    )
    assert read(tmp_path, "a.wav")[1] == [(DATA, False)]


@pytest.mark.parametrize("size", [0, 400, 10**6, 0xFFFFFFFF])
def test_a_recorder_that_never_wrote_the_true_size(tmp_path, size):
    write(tmp_path, fmt(), chunk(b"data", DATA, size))
    assert read(tmp_path, "a.wav")[1] == [(DATA, False)]


@pytest.mark.parametrize(
    "auxi",
    [
        struct.pack("<8H16xI128x", 2001, 1, 1, 1, 0, 0, 0, 0, 7_100_000),
        '<?xml version="1.0"?><a RadioCenterFreq="7100000" UTCSeconds="978307200"/>'.encode(
            "utf-16"
        ),
    ],
)
def test_the_auxi_chunk_overrides_the_file_name(tmp_path, auxi):
    name = "SDRSharp_20240102_030405Z_9000kHz_IQ.wav"
    write(tmp_path, fmt(), chunk(b"auxi", auxi), chunk(b"data", DATA), name=name)
    found, _ = read(tmp_path, name)
    assert (found.center_hz, found.started_unix_s) == (7.1e6, 978307200)


@pytest.mark.parametrize(
    ("name", "center_hz", "started_unix_s"),
    [
        ("SDRSharp_20010101_000001Z_101100kHz_IQ.wav", 101.1e6, 978307201),
        ("SDRSharp_20240102_030405_433920000Hz_IQ.wav", 433.92e6, None),
        ("14-30-05_433920000Hz.wav", 433.92e6, None),
        ("baseband_100000000Hz_12-00-00_01-01-2022.wav", 100e6, None),
        ("20010101T000001Z_77500_XX0XX_iq.wav", 77500, 978307201),
        ("filtered_15kHz.wav", 0, None),
    ],
)
def test_file_names_supply_the_center_and_the_start_time(tmp_path, name, center_hz, started_unix_s):
    write(tmp_path, fmt(), chunk(b"data", DATA), name=name)
    found, _ = read(tmp_path, name)
    assert (found.center_hz, found.started_unix_s) == (center_hz, started_unix_s)


def test_kiwisdr_chunks_are_joined_except_across_a_lost_one(tmp_path):
    write(tmp_path, fmt(), *map(kiwi, [*range(40), 41, 42]), kiwi(43, 400))
    assert read(tmp_path, "a.wav")[1] == [
        (b"".join(bytes([index]) * 2048 for index in range(40)), False),
        (bytes([41]) * 2048 + bytes([42]) * 2048, False),
        (bytes([43]) * 400, True),
    ]
    assert len(FileSource(path="a.wav").read_recording(tmp_path).extents) == 3


@pytest.mark.parametrize(
    ("chunks", "cause"),
    [
        ([fmt(channels=1), chunk(b"data", DATA)], "not the audio"),
        ([fmt(code=85), chunk(b"data", DATA)], "compressed"),
        ([chunk(b"data", DATA)], "damaged"),
        ([fmt(), chunk(b"data", b"")], "no samples"),
    ],
)
def test_unusable_files_are_refused(tmp_path, chunks, cause):
    write(tmp_path, *chunks)
    with pytest.raises(InputError, match=cause):
        read(tmp_path, "a.wav")


@example({}, 400)
@given(st.dictionaries(st.integers(4, 130), st.integers(0, 255), max_size=4), st.integers(4, 400))
def test_a_damaged_file_is_read_in_full_or_refused(tmp_path_factory, changes, length):
    folder = tmp_path_factory.getbasetemp()
    write(folder, fmt(), chunk(b"auxi", bytes(36)), kiwi(0, 64), kiwi(1, 64), name="damaged.wav")
    raw = bytearray((folder / "damaged.wav").read_bytes())
    for position, value in changes.items():
        raw[position] = value
    (folder / "damaged.wav").write_bytes(raw[:length])
    try:
        samples = FileSource(path="damaged.wav").read_recording(folder).samples
        assert len(samples_of(folder, "damaged.wav")) == samples
    except InputError:
        assert changes or length < len(raw), "an intact file was refused"
