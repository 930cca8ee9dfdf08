"""Damages a file of every format at random. Each must be read soundly, or be refused.

`FUZZ_ROUNDS` sets the number of damaged copies of each file, for a longer search.
"""

import io
import json
import os
import random
import re
import struct
import zipfile
import zlib
from contextlib import suppress

import numpy as np
import pytest
from scipy.io import wavfile

from bandwarden.agent.oneshot.inspection import InspectRequest, inspect_file
from bandwarden.core.base.errors import InputError
from bandwarden.drivers.recordings.containers import stored
from bandwarden.drivers.traces.reader import TraceOptions, open_log
from bandwarden.drivers.traces.timeline import timed_sweeps
from standins import iq_containers as made
from standins.exports import EXPORTS, IMPLIED, LEVELS
from standins.iq_files import samples_of

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error::RuntimeWarning")]

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "40"))
NUMBERS = ["", "0", "-1", "1", "nan", "inf", "-inf", "1e308", "-1e308", "1e-320", "9" * 25]
NUMBERS += ["9" * 5000, "0.5", "1,5", "x", "²", "0001", "9999"]
MARKS = [*',;\t |"\n\r\0:=#-.{}<>&[', "Hz", "dBm", "\nMax,", "\nTrace\n", "\nSpan,1\n", "\ud7ff"]
WORDS = [
    struct.pack(code, value)
    for code, choices in (
        ("<H", (0, 1, 2**16 - 1)),
        ("<I", (0, 1, 2**31, 2**32 - 1)),
        ("<Q", (2**63, 2**64 - 1)),
        ("<d", (np.nan, np.inf, -1.0, 1e-320, 1e300)),
    )
    for value in choices
]


def with_damaged_text(chance, raw):
    text = raw.decode(errors="surrogateescape")
    for _ in range(chance.randint(1, 3)):
        # Most of what can go wrong is in the header.
        at = int(len(text) * chance.random() ** 3)
        lines = text.splitlines(keepends=True) or [""]
        match chance.randrange(7):
            case 0 | 1 | 2 if number := re.compile(r"-?\d[\d.]*").search(text, at):
                text = text[: number.start()] + chance.choice(NUMBERS) + text[number.end() :]
            case 3:
                text = text[:at] + chance.choice(MARKS) + text[at + chance.randrange(3) :]
            case 4:
                text = text[:at] + text[at + chance.choice([1, 10, 100, len(text)]) :]
            case 5:
                lines.insert(chance.randrange(len(lines)), chance.choice(lines))
                text = "".join(lines)
            case _:
                text = text.replace(chance.choice(",;.-\n"), chance.choice(MARKS))
    return text.encode(errors="surrogateescape")


def with_damaged_bytes(chance, raw):
    damaged = bytearray(raw)
    for _ in range(chance.randint(1, 3)):
        word = chance.choice([*WORDS, chance.randbytes(1), chance.randbytes(4)])
        at = int(len(raw) * chance.random() ** 3) // len(word) * len(word)
        damaged[at : at + len(word)] = word
    return bytes(damaged[: chance.choice([None, None, None, chance.randrange(len(raw))])])


def saved(save):
    file = io.BytesIO()
    save(file)
    return file.getvalue()


def zipped(members):
    def save(file):
        with zipfile.ZipFile(file, "w") as archive:
            for name, content in members.items():
                archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)

    return saved(save)


def with_crc(raw):
    return raw[:28] + struct.pack("<I", zlib.crc32(raw[:28])) + raw[32:]


def with_damaged_member(chance, members, name):
    return made.tar(members | {name: with_damaged_text(chance, members[name])})


CAPTURE = {"core:sample_start": 0, "core:header_bytes": 8, "core:frequency": 1e8}
META = {
    "global": {"core:datatype": "cf32_le", "core:sample_rate": 48e3, "core:offset": 0},
    "captures": [CAPTURE | {"core:datetime": "2024-03-25T10:00:00Z"}, {"core:sample_start": 9}],
}
SIGMF = {"a.sigmf-meta": json.dumps(META).encode(), "a.sigmf-data": made.values("<f4")}
IQ_TAR = made.iq_tar_members(ScalingFactor=0.5, NumberOfChannels=2, Format="polar")
PAIRS = np.tile(made.SAMPLES, 12).view(float).reshape(-1, 2).astype("f4")
NPY = saved(lambda file: np.save(file, made.SAMPLES))
BINARY = {
    "wav": saved(lambda file: wavfile.write(file, 48_000, PAIRS)),
    "npy": NPY,
    "blue": made.blue(),
    "wv": made.wv(),
    "tar": made.iq_tar(),
    "xz": made.tar(SIGMF, "w:xz"),
    "zip": zipped(SIGMF),
}
EXCHANGE = (
    "FileType Common Exchange Format 2.0\nFreqStart 433000\nFreqStop 435000\nDate 2024-03-25\n"
    "FilterBandwidth 30\nLevelUnits dBm\nDataPoints 41\n\n"
) + "".join(f"10:00:0{second},{','.join(map(str, LEVELS))}\n" for second in range(3))
TEXTS = {make: text for make, (text, _) in EXPORTS.items()} | IMPLIED | {"SM.1809": EXCHANGE}
RECORDINGS = {
    **{kind: lambda c, raw=raw: with_damaged_bytes(c, raw) for kind, raw in BINARY.items()},
    "sdriq": lambda chance: with_crc(with_damaged_bytes(chance, made.sdriq(24))),
    "npy header": lambda chance: with_damaged_text(chance, NPY[:128]) + NPY[128:],
    "wv tags": lambda chance: with_damaged_text(chance, made.wv()),
    "iq.tar header": lambda chance: with_damaged_member(chance, IQ_TAR, "a.xml"),
    "sigmf metadata": lambda chance: with_damaged_member(chance, SIGMF, "a.sigmf-meta"),
}


def check_read_or_refused(path):
    with suppress(InputError):
        message = inspect_file(InspectRequest(str(path)))
        json.dumps(message, allow_nan=False)
        if message["kind"] == "iq":
            assert np.isfinite(samples_of(path.parent, path.name, sample_rate=48_000)).all()
            return
        assert message["first_hz"] < message["last_hz"]
        with open_log(stored(path), TraceOptions()) as log:
            for sweep in timed_sweeps(log.sweeps, log.trace.date, path.name):
                assert len(sweep.levels) == message["points"]
                assert np.isfinite([*sweep.levels, sweep.started_unix_s, sweep.duration_s]).all()


@pytest.mark.parametrize("kind", RECORDINGS)
def test_damaged_recordings(tmp_path, kind):
    chance = random.Random(kind)
    for _ in range(4 * ROUNDS):
        (tmp_path / "a").write_bytes(RECORDINGS[kind](chance))
        check_read_or_refused(tmp_path / "a")


@pytest.mark.parametrize("layout", TEXTS)
def test_damaged_exports(tmp_path, layout):
    chance = random.Random(layout)
    for _ in range(ROUNDS):
        (tmp_path / "a").write_bytes(with_damaged_text(chance, TEXTS[layout].encode()))
        check_read_or_refused(tmp_path / "a")


def test_damaged_portapack_settings(tmp_path):
    chance, settings = random.Random(0), b"center_frequency=315000000\nsample_rate=250000\n"
    (tmp_path / "a.C16").write_bytes(made.values("<i2", 2**15))
    for _ in range(4 * ROUNDS):
        (tmp_path / "a.TXT").write_bytes(with_damaged_text(chance, settings))
        check_read_or_refused(tmp_path / "a.C16")
