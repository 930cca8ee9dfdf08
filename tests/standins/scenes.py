"""Builds simulated scenes, and measures them through the same code as a config file."""

from pathlib import Path

import numpy as np

from bandwarden.agent.api import measure_file
from bandwarden.agent.base.validation import convert
from bandwarden.agent.config.loader import config_from_tables
from bandwarden.agent.oneshot.observation import observe_once
from bandwarden.agent.planning.plan import make_plan
from bandwarden.core.spectrum.formats import FORMATS
from bandwarden.drivers.sim.receiver import SimSource

CENTER_HZ = 100e6
RATE_HZ = 192e3
# The peak density of this signal is -60 dBFS/Hz. Its bandwidth is from ITU-R F.1191.
QPSK = {"modulation": "psk", "symbol_rate": 10_000, "rolloff": 0.5}
QPSK_HZ = 12_680


def designator(bandwidth_hz, emission_class):
    for letter, scale in (("M", 1e6), ("K", 1e3), ("H", 1)):
        if (value := float(f"{bandwidth_hz:.3g}") / scale) >= 1:
            return f"{value:.2f}"[:4].replace(".", letter) + emission_class
    raise ValueError(bandwidth_hz)


def source(transmitters, rate_hz, **settings):
    """Return a simulator's table. Each transmitter has an `offset_hz` instead of a frequency."""
    placed = [
        {key: value for key, value in t.items() if key != "offset_hz"}
        | {"frequency": CENTER_HZ + t.get("offset_hz", 0)}
        for t in transmitters
    ]
    return {
        "driver": "sim",
        "sample_rate": rate_hz,
        "center": CENTER_HZ,
        "format": "cf32",
        "noise_dbfs_per_hz": -140,
        "transmitters": placed,
        **settings,
    }


def license(emission, offset_hz=0, id="a", **settings):
    return {"id": id, "frequency": CENTER_HZ + offset_hz, "emission": emission, **settings}


def config(source_table, licenses, seconds, **tables):
    return config_from_tables(
        {
            "sensor": {"id": "test"},
            "source": source_table,
            "licenses": licenses,
            "measure": {"interval_s": seconds},
            **tables,
        },
        Path(),
    )


def monitor_settings(source_table, licenses, seconds, **tables):
    return config(source_table, licenses, seconds, **tables).monitor_settings


def observe(source_table, licenses, seconds, **tables):
    scene = monitor_settings(source_table, licenses, seconds, **tables)
    return observe_once(scene, make_plan(scene))


def result_of(source_table, license_table, seconds, **tables):
    return observe(source_table, [license_table], seconds, **tables)[0].result


def judge(transmitters, emission, snr_db=45, seconds=4, **settings):
    """Return the result for one license.

    `snr_db` is the SNR that `QPSK` would have. The setting `license` holds the license's keys, and
    all other settings go to the source.
    """
    license_table = license(emission, **settings.pop("license", {}))
    table = source(transmitters, RATE_HZ, noise_dbfs_per_hz=-60 - snr_db, **settings)
    return result_of(table, license_table, seconds)


def measure_samples(tmp_path, samples, emission, **options):
    path = tmp_path / "capture.cf32"
    (samples.astype(np.complex64) if np.iscomplexobj(samples) else samples).tofile(path)
    return measure_file(path, emission, rate=RATE_HZ, **options)


def render(source_table, seconds):
    """Return the scene's raw bytes."""
    sim = convert(source_table, SimSource)
    wanted = round(seconds * sim.sample_rate) * FORMATS[sim.format].sample_bytes
    raw = bytearray()
    for block in sim.open(Path(), live=False).blocks():
        raw += block.raw
        if len(raw) >= wanted:
            break
    return bytes(raw[:wanted])


def samples(source_table, seconds):
    return np.frombuffer(render(source_table, seconds), np.complex64)
