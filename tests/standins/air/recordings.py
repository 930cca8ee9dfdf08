"""Clean recordings of transmitters that others wrote, each made once and kept in build/study.

deploy/install-study-tools.sh installs the programs.
"""

import subprocess
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import signal
from scipy.io import wavfile

from . import speech, stations

CACHE = Path(__file__).parents[3] / "build/study"
_TV_SAMPLES = 1_600_000


def load(name):
    """Return the recording's samples."""
    path = CACHE / f"{name}.cf32"
    if not path.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        # Another process may be making the same recording, so it appears only when it is whole.
        with TemporaryDirectory(dir=CACHE) as folder:
            whole = Path(folder, "whole")
            samples = _RECORDERS[name](Path(folder), np.random.default_rng(0))
            samples.astype(np.complex64).tofile(whole)
            whole.replace(path)
    return np.memmap(path, np.complex64, "r")


def _run(*command):
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed: {done.stderr}")


def _gnuradio(name, make_input, folder, rng):
    make_input(rng).tofile(folder / "in")
    script = Path(__file__).with_name("gnuradio_transmit.py")
    # With -I, the modules beside the script cannot hide any that GNU Radio imports.
    _run("/usr/bin/python3", "-I", script, name, folder / "in", folder / "out")
    return np.fromfile(folder / "out", np.complex64)


def _speech(rng, stretches, rate_hz):
    """Return speech whose peaks leave room for the pre-emphasis."""
    audio = np.concatenate([speech.recorded(rng, 2) for _ in range(stretches)])
    limited = speech.voice_band(np.clip(audio / 2.5, -1, 1))
    size = limited.size * rate_hz // speech.RATE_HZ
    return signal.resample(0.7 * limited / np.abs(limited).max(), size).astype(np.float32)


def _bytes(rng, count):
    return rng.integers(256, size=count, dtype=np.uint8)


def _transport_stream(rng):
    packets = _bytes(rng, (2400, 188))
    packets[:, 0] = 0x47
    return packets


def _hacktv(mode, folder, rng):
    command = f"hacktv -m {mode} -s 16000000 --filter --noaudio -t float -o file:- test:colourbars"
    with subprocess.Popen(
        command.split(), stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as process:
        raw = process.stdout.read(8 * _TV_SAMPLES)
        process.kill()
    if len(raw) < 8 * _TV_SAMPLES:
        raise RuntimeError(f"`{command}` ended early")
    return np.frombuffer(raw, np.complex64)


def _direwolf(baud, folder, rng):
    """Return AX.25 packets on FM with a deviation of 3 kHz."""
    lines = [f"N0CALL>TEST:{rng.bytes(100).hex()}\n" for _ in range(baud // 120)]
    (folder / "packets").write_text("".join(lines))
    _run("gen_packets", "-B", str(baud), "-r", "96000", "-o", folder / "a.wav", folder / "packets")
    rate_hz, audio = wavfile.read(folder / "a.wav")
    return stations.frequency_modulated(audio / np.abs(audio).max() * 3e3, rate_hz)


_RECORDERS = {
    "gnuradio_narrow_fm": partial(
        _gnuradio, "narrow_fm", partial(_speech, stretches=10, rate_hz=96_000)
    ),
    "gnuradio_wide_fm": partial(
        _gnuradio, "wide_fm", partial(_speech, stretches=4, rate_hz=480_000)
    ),
    "gnuradio_gfsk": partial(_gnuradio, "gfsk", partial(_bytes, count=12_000)),
    "gnuradio_ofdm": partial(_gnuradio, "ofdm", partial(_bytes, count=100_000)),
    "gnuradio_dvb_t": partial(_gnuradio, "dvb_t", _transport_stream),
    "gnuradio_atsc": partial(_gnuradio, "atsc", _transport_stream),
    "hacktv_pal": partial(_hacktv, "i"),
    "hacktv_ntsc": partial(_hacktv, "m"),
    "direwolf_1200": partial(_direwolf, 1200),
    "direwolf_9600": partial(_direwolf, 9600),
}
