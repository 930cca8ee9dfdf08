"""Compares a suspect in a trial with what it was just before and just after.

A signal on the air falls as the gain does, and stays where it is when the receiver is retuned. To
call a suspect a product takes more than to call it real: it must have been steady at the usual
settings, and every slice of the trial must agree. Noise is never subtracted, so a fall is never
overstated.
"""

from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

import numpy as np

from .confirmation import Outcome, Setting, TrialResult
from .snapshot import Snapshot
from .suspect import Band, Excess, Suspect

_VISIBLE_DB, _STILL_VISIBLE_DB = 6.0, 3.0  # over the noise, at the usual settings and in a trial
_UNCHANGED_DB = 3.0  # between the snapshots before and after
_STEADY_DB = 4.0  # among all of their slices
_STEADY_REFERENCE_DB = 2.0
_AGREES_DB = 4.0  # allows for a passband's droop, and for a gain table's error
_SLICE_ALLOWANCE_DB = 3.0
_LEAST_STEP_DB = 5.0
_LEAST_REAL_FALL_DB = 3.0  # compression shrinks the step
_NO_FALL_DB = 1.5
# A second-order product falls 10 dB further than a real signal, and a third-order one 20 dB.
_FASTER_DB, _FASTER_THAN_NOMINAL_DB = 7.0, 9.0
_STEP_SHORTFALL_DB, _STEP_EXCESS_DB = 2.0, 5.0  # how far a real signal's fall may be from the step
_MOST_INEXACT_STEPS = 1.8
_GONE_DB = 10.0
_COMPRESSED_DB = 2.5


class Comparison(NamedTuple):
    """A trial's snapshot, between two at the usual settings."""

    setting: Setting
    before: Snapshot
    trial: Snapshot
    after: Snapshot

    @property
    def change(self) -> float:
        return {
            "gain": -self.trial.attenuation_db,
            "center": self.trial.center_hz - self.before.center_hz,
            "sample_rate": self.trial.rate_hz - self.before.rate_hz,
        }[self.setting]

    @property
    def floor_fall_db(self) -> float:
        return self.before.floor_dbfs_per_hz - self.trial.floor_dbfs_per_hz


class _Levels:
    """The power in some bands throughout a comparison."""

    def __init__(self, comparison: Comparison, bands: Sequence[Band]) -> None:
        before, trial, after = (each.levels_dbfs(bands) for each in comparison[1:])
        self.usual_dbfs = usual = np.concatenate([before, after])
        self.spread_db = float(np.ptp(usual))
        self.drift_db = float(abs(before.max() - after.max()))
        self.fall_db = float(usual.mean() - trial.mean())
        self.least_fall_db = float(usual.min() - trial.max())
        self.peak_fall_db = float(usual.max() - trial.max())  # which a pause does not affect
        self.snr_db = float(usual.max()) - comparison.before.noise_dbfs(bands)
        self.trial_snr_db = float(trial.max()) - comparison.trial.noise_dbfs(bands)

    def fell_by(self, fall_db: float) -> bool:
        return self.fall_db >= fall_db and self.least_fall_db >= fall_db - _SLICE_ALLOWANCE_DB


def is_present(suspect: Suspect, snapshot: Snapshot) -> bool:
    """Return whether a snapshot at the usual settings shows what the suspect's interval did."""
    levels = snapshot.levels_dbfs([suspect.band])
    return bool(levels.min() - _AGREES_DB <= suspect.level_dbfs <= levels.max() + _AGREES_DB)


def may_be_compressed(suspect: Suspect, before: Snapshot, attenuated: Snapshot) -> bool:
    """Return whether a suspect fell more than the floor or the step, but too little for a product.

    In a saturated front end a product falls little more than the step, so that must be larger.
    """
    comparison = Comparison("gain", before, attenuated, before)
    result = compare(suspect, comparison)
    least_db = min(attenuated.attenuation_db, comparison.floor_fall_db)
    return result.outcome in ("real", "unclear") and result.fall_db > least_db + _COMPRESSED_DB


def compare(suspect: Suspect, comparison: Comparison) -> TrialResult:
    """Judge the whole signal. If that is no product, judge the power by which it breaks a limit."""
    whole = _judge(comparison, Excess((suspect.band,), 0.0), suspect.band)
    if not (is_present(suspect, comparison.before) and is_present(suspect, comparison.after)):
        return TrialResult(whole.setting, whole.change, whole.fall_db, None, "changed")
    if whole.outcome != "real":
        return whole
    parts = [
        _judge(comparison, excess, suspect.band)
        for excess in suspect.excesses
        if comparison.trial.covers(excess.bands) and comparison.before.covers(excess.bands)
    ]
    is_all_product = len(parts) == len(suspect.excesses) and all(each.is_product for each in parts)
    return parts[0] if parts and is_all_product else whole


def _judge(comparison: Comparison, excess: Excess, own: Band) -> TrialResult:
    levels = _Levels(comparison, excess.bands)
    falls_db = _reference_falls_db(comparison, [own, *excess.bands])
    outcome: Outcome
    reference_db = None
    if levels.snr_db < _VISIBLE_DB:
        outcome = "in_noise"
    elif levels.drift_db > _UNCHANGED_DB:
        outcome = "changed"
    elif comparison.setting == "gain":
        reference_db = _step_db(comparison.trial, falls_db)
        outcome = _after_attenuation(comparison, levels, reference_db, excess.over_limit_db)
    else:
        reference_db = min(falls_db, key=abs, default=None)
        outcome = _after_retuning(comparison, levels, reference_db, excess)
    if outcome == "unclear" and levels.spread_db > _STEADY_DB:
        outcome = "changed"
    elif outcome == "unclear" and levels.trial_snr_db < _STILL_VISIBLE_DB:
        outcome = "in_noise"
    return TrialResult(
        comparison.setting,
        round(comparison.change, 1),
        round(levels.peak_fall_db if outcome == "real" else levels.fall_db, 1),
        None if reference_db is None else round(reference_db, 1),
        outcome,
    )


def _reference_falls_db(comparison: Comparison, own: Sequence[Band]) -> list[float]:
    """Return the fall of each other strong, steady signal still seen, strongest first."""
    references = (
        _Levels(comparison, [band])
        for band in comparison.before.strong_bands
        if comparison.trial.covers([band]) and not any(map(band.overlaps, own))
    )
    return [
        each.fall_db
        for each in references
        if each.spread_db <= _STEADY_REFERENCE_DB and each.trial_snr_db >= _VISIBLE_DB
    ]


def _step_db(trial: Snapshot, falls_db: Sequence[float]) -> float | None:
    """Return the fall of real signals. Some references may be spurs or products themselves."""
    falling_db = [db for db in falls_db if db >= _LEAST_REAL_FALL_DB]
    if not trial.is_attenuation_exact:
        return next(iter(falling_db), None)
    plausible_db = [db for db in falling_db if db <= trial.attenuation_db + _STEP_EXCESS_DB]
    return median(plausible_db) if plausible_db else None


def _after_attenuation(
    comparison: Comparison, levels: _Levels, step_db: float | None, over_limit_db: float
) -> Outcome:
    nominal_db, is_exact = comparison.trial.attenuation_db, comparison.trial.is_attenuation_exact
    if nominal_db < _LEAST_STEP_DB:
        return "unclear"
    expected_db, margin_db = nominal_db, _FASTER_THAN_NOMINAL_DB if is_exact else np.inf
    if step_db is not None:
        expected_db, margin_db = max(step_db, nominal_db - _STEP_SHORTFALL_DB), _FASTER_DB
    if levels.spread_db <= _STEADY_DB:
        if levels.fell_by(expected_db + max(margin_db, over_limit_db)):
            return "falls_faster"
        # Nothing falls if the device ignored the step, and little does behind a clipping ADC.
        has_stepped = max(step_db or 0, comparison.floor_fall_db) >= _LEAST_STEP_DB
        is_level = max(abs(levels.fall_db), abs(levels.peak_fall_db)) <= _NO_FALL_DB
        if is_level and has_stepped and not comparison.before.is_clipped:
            return "does_not_fall"
    most_db = _AGREES_DB + min(expected_db, nominal_db * (1 if is_exact else _MOST_INEXACT_STEPS))
    is_seen = levels.trial_snr_db >= _STILL_VISIBLE_DB
    return (
        "real" if is_seen and _LEAST_REAL_FALL_DB <= levels.peak_fall_db <= most_db else "unclear"
    )


def _after_retuning(
    comparison: Comparison, levels: _Levels, reference_db: float | None, excess: Excess
) -> Outcome:
    if abs(levels.peak_fall_db) <= _AGREES_DB and levels.trial_snr_db >= _STILL_VISIBLE_DB:
        return "real"
    if levels.spread_db > _STEADY_DB or not levels.fell_by(max(_GONE_DB, excess.over_limit_db)):
        return "unclear"
    if reference_db is not None:  # the one that fell least: others may have been products too
        return "moves" if abs(reference_db) <= _AGREES_DB else "unclear"
    is_deafened = abs(comparison.floor_fall_db) > _AGREES_DB
    return "unclear" if is_deafened or _is_in_same_bins(comparison, excess.bands) else "moves"


def _is_in_same_bins(comparison: Comparison, bands: Sequence[Band]) -> bool:
    """Return whether the suspect is where it would be had the receiver ignored the retuning."""
    before, trial = comparison.before, comparison.trial
    scale = trial.rate_hz / before.rate_hz
    moved = [
        Band(*(trial.center_hz + scale * (hz - before.center_hz) for hz in band)) for band in bands
    ]
    return bool(before.levels_dbfs(bands).mean() - trial.levels_dbfs(moved).mean() <= _AGREES_DB)
