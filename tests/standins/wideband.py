"""An RTL-SDR with a drooping passband, receiving spectra that are too wide for the simulator."""

from itertools import count

import numpy as np

from bandwarden.agent.monitoring.iq.stitched_observer import StitchedObserver
from bandwarden.agent.planning.plan import make_plan
from bandwarden.core.spectrum.formats import FORMATS
from bandwarden.drivers.base.receiver import Block

from . import scenes
from .radios import Radio, _new_folder

RATE_HZ = 2.4e6
CHANNEL_HZ = 602e6
LICENSE = {"id": "tv", "frequency": CHANNEL_HZ, "emission": "8M00G7W"}
_LOOP_SAMPLES = 2**17


def flat(middle_hz, width_hz, dbfs_per_hz, shoulder_db=-45):
    """Return an OFDM-like density, whose shoulders fall 10 dB per tenth of its width."""

    def density(hertz):
        beyond = (np.abs(hertz - middle_hz) - width_hz / 2) / width_hz
        return 10 ** ((dbfs_per_hz + np.where(beyond <= 0, 0, shoulder_db - 100 * beyond)) / 10)

    return density


def raised_cosine(middle_hz, symbol_rate, rolloff, dbfs_per_hz):
    def density(hertz):
        slope = (np.abs(hertz - middle_hz) / symbol_rate - (1 - rolloff) / 2) / rolloff
        return 10 ** (dbfs_per_hz / 10) * np.cos(np.pi / 2 * slope.clip(0, 1)) ** 2

    return density


def true_width_hz(density, middle_hz, reach_hz):
    hertz = middle_hz + np.linspace(-reach_hz, reach_hz, 200_001)
    share = np.cumsum(density(hertz))
    return float(np.ptp(np.interp([0.005, 0.995], share / share[-1], hertz)))


def received_samples(
    densities, center_hz, droop_db=6, noise_dbfs_per_hz=-115, samples=_LOOP_SAMPLES
):
    """Return a seamless loop of the samples received at one tuning.

    `droop_db` is the loss at an offset of 40% of the sample rate. The samples also have a tilt, a
    DC spike and a mirror image.
    """
    offsets = np.fft.fftfreq(samples)
    hertz = center_hz + offsets * RATE_HZ
    density = sum(each(hertz) for each in densities) + 10 ** (noise_dbfs_per_hz / 10)
    edge = np.abs(offsets) / 0.4
    density *= 10 ** (-droop_db * (0.4 * edge**2 + 0.6 * edge**5 + 0.2 * offsets) / 10)
    white = np.random.default_rng(int(center_hz)).standard_normal(2 * samples).view(complex)
    loop = np.fft.ifft(white * np.sqrt(density * RATE_HZ / 2), norm="ortho")
    return (loop + 0.015 * loop.conj() + 0.02).astype(np.complex64)


class WideRadio(Radio):
    """A stand-in RTL-SDR that receives these power densities at any tuning."""

    def __init__(self, densities, **flaws):
        self._densities, self._flaws = densities, flaws
        super().__init__("rtlsdr", [], RATE_HZ)
        del self.source["center"]

    def loop(self, center_hz, rate_hz, gain_db=0):
        path = _new_folder() / "loop.cf32"
        received_samples(self._densities, float(center_hz), **self._flaws).tofile(path)
        return path


def stitch(densities, shape=lambda samples, step: samples, terms=None, masks=None, **flaws):
    """Return the stitched assessment of these power densities, without using a driver."""
    license = LICENSE | (terms or {})
    plan = make_plan(
        scenes.monitor_settings({"driver": "rtlsdr"}, [license], 0.1, masks=masks or {})
    )
    observer = StitchedObserver(plan, plan.tuning.steps, "test")
    for step in count():
        samples = shape(
            received_samples(densities, observer.center_hz, samples=2**16, **flaws), step
        )
        for assessments in observer.feed(Block(memoryview(FORMATS["cu8"].encode(samples)))):
            return assessments[0]
    raise AssertionError
