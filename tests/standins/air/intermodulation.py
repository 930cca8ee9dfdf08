"""Strong stations whose third-order product, made in the receiver, falls on the license."""

import numpy as np
from scipy import signal

from . import speech, stations
from .scene import (
    LAWFUL,
    OFFENDER,
    SECONDS,
    SILENT,
    Licensee,
    describe,
    pick_role,
    pick_snr_db,
    truth,
)

_CHANNEL_HZ = 12.5e3


def random(rng):
    rate_hz = rng.choice([200e3, 240e3, 300e3, 960e3], p=[0.35, 0.4, 0.22, 0.03])
    folds = rng.random() < 0.2
    offsets_hz, assigned_hz = _channels(rng, rate_hz, rng.choice([2, 2, 3]), folds)
    parents = [
        (stations.pick(rng, stations.SYMMETRIC, SECONDS, bursts=0.3), hz, rng.uniform(-6, 0))
        for hz in offsets_hz
    ]
    role = pick_role(rng, lawful=0.33, silent=0.34)
    licensee = Licensee(rng, stations.pick(rng, stations.ALL, SECONDS, bursts=0.2), role, rate_hz)
    product = _product(parents)
    strongest_db = max(level_db for _, _, level_db in parents)
    unit_db = 10 * np.log10(max(stations.power(product), 1e-2))
    # A cubic describes an amplifier only while it compresses the mean power by under about 2 dB.
    most_gain = 0.1 / sum(10 ** (level_db / 10) for _, _, level_db in parents)
    gain = min(10 ** ((strongest_db + rng.uniform(-60, -25) - unit_db) / 20), most_gain)
    product_db = float(unit_db + 20 * np.log10(gain))
    angle = rng.uniform(-np.pi / 2, np.pi / 2) * rng.integers(2)
    above_db = rng.uniform(0, 25) if role == OFFENDER else rng.uniform(-6, 20)
    level_db = min(product_db + above_db, -10)
    # Some receivers are linear, so that the product's frequency alone proves nothing.
    is_linear = role != SILENT and rng.random() < 0.15
    coefficient = 0 if is_linear else complex(gain * np.exp(1j * angle))
    samples = _received(
        [*parents, licensee.at(assigned_hz, level_db)],
        rate_hz,
        coefficient,
        oversampling=1 if folds or rng.random() < 0.5 else 2,
    )
    density = licensee.peak_density * 10 ** (level_db / 10)
    effect = f"{'aliased ' * folds}product {product_db - strongest_db:.0f} dBc"
    description = f"{describe(parents)}; {'no product' if is_linear else effect}"
    if role == SILENT:
        density = _peak_density(product, rate_hz) * 10 ** (product_db / 10)
    else:
        description += f", licensee {level_db - strongest_db:.0f} dBc"
    return licensee.scene(rng, samples, assigned_hz, pick_snr_db(rng), description, density)


def dmr_and_fm(rng, role, product_dbc=-34, above_db=0):
    """Return DMR at +12.5 kHz and FM at -25 kHz, whose product falls on a license at +50 kHz."""
    rate_hz, dmr = 240e3, stations.dmr(rng, SECONDS)
    parents = [(dmr, 12.5e3, 0), (stations.fm(speech.synthetic(rng, SECONDS), 2500), -25e3, 0)]
    own = stations.fm(speech.synthetic(rng, SECONDS), 12e3 if role == OFFENDER else 2500)
    licensee = Licensee(rng, own, role, rate_hz, bn_hz=11e3)
    placed = [*parents, licensee.at(50e3, product_dbc + above_db)]
    samples = _received(placed, rate_hz, 10 ** (product_dbc / 20))
    density = _peak_density(_product(parents), rate_hz) * 10 ** (product_dbc / 10)
    description = f"{describe(parents)}; product {product_dbc} dBc"
    return licensee.scene(rng, samples, 50e3, 30, description, density)


CASES = {
    "silent": lambda rng: dmr_and_fm(rng, SILENT),
    "silent_60dbc": lambda rng: dmr_and_fm(rng, SILENT, -60),
    "weak_lawful": lambda rng: dmr_and_fm(rng, LAWFUL, above_db=3),
    "offender": lambda rng: dmr_and_fm(rng, OFFENDER, above_db=15),
}


def _channels(rng, rate_hz, count, folds):
    """Return the parents' offsets on a raster, and that of 2 f1 - f2 or f1 + f2 - f3."""
    reach, shift_hz = int(0.4 * rate_hz / _CHANNEL_HZ), rng.uniform(-0.5, 0.5) * _CHANNEL_HZ
    while True:
        hz = shift_hz + _CHANNEL_HZ * rng.choice(np.arange(-reach, reach + 1), count, replace=False)
        product_hz = hz[0] + hz[-2] - hz[-1]
        seen_hz = (product_hz + rate_hz / 2) % rate_hz - rate_hz / 2
        is_clear = np.abs(hz - seen_hz).min() > 1.9 * _CHANNEL_HZ and abs(seen_hz) < 0.38 * rate_hz
        if is_clear and folds == (abs(product_hz) > rate_hz / 2):
            return hz, seen_hz


def _product(parents):
    """Return the product at baseband, for a coefficient of 1."""
    x = [station.samples * 10 ** (level_db / 20) for station, _, level_db in parents]
    return (len(x) - 1) * x[0] * x[-2] * x[-1].conj()


def _peak_density(product, rate_hz):
    # Intermittent parents may never be on the air together.
    if not product.any():
        return 1 / _CHANNEL_HZ
    station = stations.Station.of("product", "", "X1X", product, stations.RATE_HZ)
    return truth(station, rate_hz)[1]


def _received(placed, rate_hz, coefficient, oversampling=1):
    """With oversampling, products outside the captured band are filtered out instead of aliased."""
    y = stations.mix(placed, rate_hz * oversampling)
    y *= 1 - coefficient * np.abs(y) ** 2
    return y if oversampling == 1 else signal.resample(y, y.size // oversampling)
