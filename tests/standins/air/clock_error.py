"""A receiver whose clock is wrong by less than its declared uncertainty."""

from dataclasses import replace
from functools import partial

from . import speech, stations
from .scene import LAWFUL, OFFENDER, SECONDS, Licensee, describe, pick_role, pick_snr_db

_RATE_HZ = 192e3


def random(rng):
    role = pick_role(rng)
    licensee = Licensee(rng, stations.pick(rng, stations.ALL, SECONDS, bursts=0.2), role, _RATE_HZ)
    uncertainty_ppm = rng.choice([100, 100, 100, 50, 20, 5])
    neighbors = []
    if rng.random() < 0.5:
        spacing_hz = 12.5e3 if licensee.true_hz < 11e3 and rng.random() < 0.7 else 25e3
        neighbors = [
            (
                stations.pick(rng, stations.ALL, SECONDS, bursts=0.2),
                channel * spacing_hz,
                rng.uniform(-10, 10),
            )
            for channel in (-2, -1, 1, 2)
            if rng.random() < 0.6
        ]
    return _scene(
        rng,
        licensee,
        neighbors,
        rng.choice([80e6, 155e6, 460e6, 460e6]),
        rng.uniform(-0.8, 0.8) * uncertainty_ppm,
        uncertainty_ppm,
        pick_snr_db(rng),
    )


def dmr_alone(rng, error_ppm):
    licensee = Licensee(rng, stations.dmr(rng, SECONDS), LAWFUL, _RATE_HZ, bn_hz=7600)
    return _scene(rng, licensee, [], 460e6, error_ppm, 100, 35)


def dmr_beside_fm(rng, error_ppm):
    """Return lawful DMR, with FM sliding onto its license."""
    station = replace(stations.dmr(rng, SECONDS), emission_class="F1E")
    licensee = Licensee(rng, station, LAWFUL, _RATE_HZ, bn_hz=7600)
    neighbor = stations.fm(speech.synthetic(rng, SECONDS), 2500)
    return _scene(rng, licensee, [(neighbor, 12.5e3, 0)], 460e6, error_ppm, 100, 35)


def offender_beside_dmr(rng, error_ppm):
    """Return an offender, with lawful DMR sliding onto its license."""
    station = replace(stations.gmsk(rng, SECONDS, 12e3, 0.3), emission_class="FXE")
    licensee = Licensee(rng, station, OFFENDER, _RATE_HZ, bn_hz=7600)
    neighbors = [(stations.dmr(rng, SECONDS), 12.5e3, 0)]
    return _scene(rng, licensee, neighbors, 460e6, error_ppm, 100, 35)


CASES = {
    f"{make.__name__}_{ppm}ppm": partial(make, error_ppm=ppm)
    for make, errors_ppm in (
        (dmr_alone, (10, 60)),
        (dmr_beside_fm, (22, 27, 32)),
        (offender_beside_dmr, (22, 27, 32)),
    )
    for ppm in errors_ppm
}


def _scene(rng, licensee, neighbors, center_hz, error_ppm, uncertainty_ppm, snr_db):
    """The neighbors' offsets are from the license. A fast clock makes every station seem low."""
    assigned_hz = rng.uniform(-20e3, 20e3)
    shift_hz = -error_ppm * 1e-6 * center_hz
    placed = [
        (station, assigned_hz + hz + shift_hz, level_db)
        for station, hz, level_db in (licensee.at(0), *neighbors)
    ]
    # Any station within the uncertainty could be the licensee. So could none of them, which is why
    # nobody can be accused for an emission that is centered outside the licensed band.
    reach_hz = uncertainty_ppm * 1e-6 * center_hz + licensee.bn_hz / 2
    has_other = any(abs(hz + shift_hz) < reach_hz for _, hz, _ in neighbors)
    is_outside = licensee.role == OFFENDER and abs(shift_hz) > licensee.bn_hz / 2
    return licensee.scene(
        rng,
        stations.mix(placed, _RATE_HZ),
        assigned_hz,
        snr_db,
        f"clock {error_ppm:+.0f} of {uncertainty_ppm} ppm, or {shift_hz / 1e3:+.1f} kHz; "
        + (describe(neighbors) or "no neighbor"),
        center=center_hz,
        frequency_uncertainty_ppm=float(uncertainty_ppm),
        is_knowable=not has_other and not is_outside,
    )
