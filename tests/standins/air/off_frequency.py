"""Stations inside and outside an enforced frequency tolerance, seen by an exact receiver."""

from functools import partial

from . import stations
from .scene import (
    LAWFUL,
    OFFENDER,
    SECONDS,
    SILENT,
    Licensee,
    describe,
    pick_neighbors,
    pick_offset_hz,
    pick_role,
    pick_snr_db,
)


def random(rng):
    rate_hz, role = rng.choice([96e3, 128e3, 192e3]), pick_role(rng, lawful=0.4, silent=0.1)
    station = stations.pick(rng, stations.SYMMETRIC, SECONDS, bursts=0.2)
    licensee = Licensee(rng, station, role, rate_hz, bn_per_width=rng.uniform(1, 1.15))
    center_hz, ppm = [(155e6, 2.5), (155e6, 5), (460e6, 1.5), (460e6, 1), (80e6, 5)][
        rng.integers(5)
    ]
    tolerance_hz = center_hz * ppm * 1e-6
    error_hz = rng.uniform(0, 0.6) * tolerance_hz
    if role == OFFENDER:
        farthest_hz = max(3 * tolerance_hz, rng.choice([0.5, 0.5, 1]) * licensee.bn_hz)
        error_hz = rng.uniform(2 * tolerance_hz, farthest_hz)
    error_hz *= rng.choice([-1, 1])
    assigned_hz = pick_offset_hz(rng, rate_hz, licensee)
    # The neighbors stand clear of both the license and the station.
    neighbors, _ = pick_neighbors(rng, licensee, assigned_hz, 0.6 if role == SILENT else 0.25)
    neighbors = [
        (other, hz + error_hz * ((hz - assigned_hz) * error_hz > 0), level_db)
        for other, hz, level_db in neighbors
    ]
    return _scene(rng, licensee, assigned_hz, error_hz, pick_snr_db(rng), neighbors, center_hz, ppm)


def dmr(rng, error_hz):
    """Return DMR at 155 MHz with a tolerance of 2.5 ppm."""
    role = OFFENDER if error_hz else LAWFUL
    licensee = Licensee(rng, stations.dmr(rng, SECONDS), role, 96e3, bn_hz=7600)
    return _scene(rng, licensee, 15e3, error_hz, 35, [], 155e6, 2.5)


CASES = {f"dmr_{hz}hz": partial(dmr, error_hz=hz) for hz in (0, 2500, 3000, 4000, 5000, 7000)}


def _scene(rng, licensee, assigned_hz, error_hz, snr_db, neighbors, center_hz, ppm):
    samples = stations.mix([licensee.at(assigned_hz + error_hz), *neighbors], licensee.rate_hz)
    return licensee.scene(
        rng,
        samples,
        assigned_hz,
        snr_db,
        f"{error_hz:+.0f} Hz off, {center_hz * ppm * 1e-6:.0f} Hz allowed; "
        + (describe(neighbors, assigned_hz) or "no neighbor"),
        center=center_hz,
        frequency_tolerance=f"{ppm} ppm",
        # An emission centered outside the licensed band could be another station's.
        is_knowable=licensee.role != OFFENDER or abs(error_hz) < licensee.bn_hz / 2,
    )
