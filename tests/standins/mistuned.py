"""Land mobile stations on a raster, as a receiver with a clock error records them."""

from functools import cache

import numpy as np
from scipy import signal

from bandwarden.agent.oneshot.observation import observe_once
from standins import scenes, waveforms

RATE_HZ = 2 * waveforms.RATE_HZ
SECONDS = waveforms.SAMPLES / waveforms.RATE_HZ
UHF_HZ, VHF_HZ = 460e6, 155e6
DMR, FM = "7K60F1E", "11K0F3E"
TUNED_BELOW_HZ = 20e3  # The receiver's center is this far below the first channel.


@cache
def wave(kind, seed=0):
    """Return DMR, DMR with twice its deviation (`wide`), speech on FM, or a bare line."""
    rng = np.random.default_rng(seed)
    if kind == "fm":
        deviation_hz = 2500 * waveforms.voice(rng)
    else:
        outermost_hz = {"dmr": 1944, "wide": 3888, "line": 0}[kind]
        deviation_hz = outermost_hz * waveforms.shaped(waveforms.levels(rng, 4), 4800, 0.2).real
    return signal.resample(waveforms.fm(deviation_hz), 2 * waveforms.SAMPLES).astype(np.complex64)


def received(stations, error_ppm=0, channel_hz=UHF_HZ, seed=0):
    """Return the samples of stations, each a kind and an offset from `channel_hz`."""
    time_s = np.arange(2 * waveforms.SAMPLES) / RATE_HZ
    samples = 1e-3 * np.random.default_rng(seed).standard_normal(2 * len(time_s)).view(complex)
    for index, (kind, offset_hz) in enumerate(stations):
        seen_hz = (channel_hz + offset_hz) / (1 + error_ppm * 1e-6) - channel_hz + TUNED_BELOW_HZ
        samples += 0.05 * wave(kind, index) * np.exp(2j * np.pi * seen_hz * time_s)
    return samples.astype(np.complex64)


def source(path, declared_ppm, channel_hz=UHF_HZ):
    return {
        "driver": "file",
        "path": str(path),
        "sample_rate": RATE_HZ,
        "center": channel_hz - TUNED_BELOW_HZ,
        "frequency_uncertainty_ppm": declared_ppm,
    }


def licenses(offsets_hz, emission=DMR, channel_hz=UHF_HZ, **terms):
    return [
        {"id": f"at{offset_hz:g}", "frequency": channel_hz + offset_hz, "emission": emission}
        | terms
        for offset_hz in offsets_hz
    ]


def assessed(folder, stations, tables, error_ppm=0, declared_ppm=100, channel_hz=UHF_HZ):
    """Record the stations, and return what `measure` finds for each license."""
    received(stations, error_ppm, channel_hz).tofile(path := folder / "air.cf32")
    return observe_once(scenes.monitor_settings(source(path, declared_ppm, channel_hz), tables, 2))
