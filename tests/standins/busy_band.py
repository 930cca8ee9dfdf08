"""Busy bands and their licenses, for the speed benchmarks."""

import numpy as np

from bandwarden.core.spectrum.formats import FORMATS

from . import scenes

_VOICE = {"modulation": "fm"}, "11K0F3E"
_DMR = (
    {"modulation": "fsk", "symbol_rate": 4800, "deviation": 1944, "order": 4}
    | {"shaping": "raised_cosine"},
    "8K00FXE",
)


def land_mobile(count, mask="us-b", on_air_every=3):
    """Return a 12.5 kHz raster of speech and DMR, and licenses that enable every check.

    Half of the DMR transmitters use time slots.
    """
    rng = np.random.default_rng(count)
    transmitters, licenses = [], []
    headroom_db = round(10 * np.log10(3 / on_air_every))  # so that a fuller band does not clip
    for index in range(count):
        offset_hz = (index - count // 2 + 0.5) * 12.5e3
        transmitter, emission = (_VOICE, _DMR)[index % 2]
        terms = {"frequency_tolerance": "2.5 ppm", "mask": mask, "density_limit": "0 dBFS"}
        licenses.append(scenes.license(emission, offset_hz, f"l{index}", **terms))
        if index % on_air_every == 0:
            slots = {"on_s": 0.03, "period_s": 0.0625} if index % 4 == 1 else {}
            level = {"offset_hz": offset_hz, "level_dbfs": rng.uniform(-45, -28) - headroom_db}
            transmitters.append(transmitter | slots | level)
    return transmitters, licenses


def wide_carriers(count, rate_hz):
    """Return samples and licenses of noise-like carriers 1 MHz wide, all on the air.

    They are made with one FFT, because the simulator would be too slow.
    """
    offsets_hz = (np.arange(count) - count // 2 + 0.5) * 2.5e6
    licenses = [scenes.license("1M08W7D", hz, f"l{i}") for i, hz in enumerate(offsets_hz.tolist())]
    rng, size = np.random.default_rng(count), 2**22
    hz = np.fft.fftfreq(size, 1 / rate_hz)
    levels = 1 + 100 * sum(np.abs(hz - offset_hz) < 0.5e6 for offset_hz in offsets_hz)
    noise = rng.standard_normal(2 * size, np.float32).view(np.complex64)
    samples = np.fft.ifft(noise * levels).astype(np.complex64)
    return FORMATS["cs16"].encode(samples * (0.1 / samples.std())), licenses


def file_source(path, sample_format, rate_hz):
    source = {"driver": "file", "path": str(path), "format": sample_format, "loop": True}
    return source | {"sample_rate": rate_hz, "center": scenes.CENTER_HZ}
