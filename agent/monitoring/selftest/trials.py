"""Chooses the few trials that test all the suspects of one tuning."""

from collections.abc import Sequence
from typing import NamedTuple

from bandwarden.core.selftest.confirmation import Setting
from bandwarden.core.selftest.suspect import Band, Suspect
from bandwarden.drivers.base.receiver import Capabilities, Trial

_ATTENUATION_DB = 10.0
# As shares of the passband. They are odd, so that an image does not move onto another's channel.
_SHIFT_SHARES = (0.0731, -0.0731, 0.1372, -0.1372, 0.2313, -0.2313)
_MOST_TRIALS = 2  # of each setting: one for the suspects near each edge of the passband
# How far a product must move, in its own widths. An image moves twice as far as the center.
_LEAST_MOVE = {"center": 0.5, "sample_rate": 0.75}


class PlannedTrial(NamedTuple):
    """A trial, the setting that it tests, and the suspects that it can judge."""

    setting: Setting
    trial: Trial
    suspects: tuple[Suspect, ...]


def plan_trials(
    suspects: Sequence[Suspect], usual: Trial, source: Capabilities, rates_hz: Sequence[float]
) -> list[PlannedTrial]:
    centers_hz = [
        center_hz
        for share in _SHIFT_SHARES
        for center_hz in [usual.center_hz + round(share * source.usable_hz)]
        if any(low <= center_hz <= high for low, high in source.reach_hz)
    ]
    shifted = [usual._replace(center_hz=center_hz) for center_hz in centers_hz]
    resampled = [
        each._replace(rate_hz=rate_hz)
        for rate_hz in rates_hz
        if rate_hz != usual.rate_hz
        for each in (usual, *shifted)  # a lower rate may need a shift to keep a suspect in view
    ]
    return [
        gain_trial(suspects, usual),
        *_fewest("center", shifted, suspects, usual, source),
        *_fewest("sample_rate", resampled, suspects, usual, source),
    ]


def gain_trial(suspects: Sequence[Suspect], usual: Trial) -> PlannedTrial:
    return PlannedTrial("gain", usual._replace(attenuation_db=_ATTENUATION_DB), tuple(suspects))


def _fewest(
    setting: Setting,
    candidates: Sequence[Trial],
    suspects: Sequence[Suspect],
    usual: Trial,
    source: Capabilities,
) -> list[PlannedTrial]:
    def judges(trial: Trial, band: Band) -> bool:
        half_hz = min(source.usable_share * trial.rate_hz, source.usable_hz) / 2
        is_in_view = all(abs(hz - trial.center_hz) < half_hz for hz in band)
        moved_hz = trial.center_hz - usual.center_hz
        if setting == "sample_rate":
            moved_hz = trial.rate_hz - usual.rate_hz
        return is_in_view and abs(moved_hz) >= _LEAST_MOVE[setting] * band.width_hz

    def merit(planned: PlannedTrial) -> tuple[int, int]:
        center_hz = planned.trial.center_hz  # where a DC spike would add to a suspect
        on_spike = sum(s.band.low_hz < center_hz < s.band.high_hz for s in planned.suspects)
        return len(planned.suspects), -on_spike

    chosen: list[PlannedTrial] = []
    left = list(suspects)
    while left and candidates and len(chosen) < _MOST_TRIALS:
        options = (
            PlannedTrial(setting, trial, tuple(each for each in left if judges(trial, each.band)))
            for trial in candidates
        )
        if not (best := max(options, key=merit)).suspects:
            break
        chosen.append(best)
        left = [each for each in left if each not in best.suspects]
    return chosen
