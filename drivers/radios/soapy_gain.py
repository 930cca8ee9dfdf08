"""The gain of a SoapySDR device, as a figure that rises with the level and that is in effect."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

from bandwarden.drivers.base.receiver import Attenuation, nearest_gain_db

from . import soapy_library as soapy
from .rtl2832 import gains_of_tuner_db

# Older HackRF modules state no steps, and echo values that libhackrf rounds down. Nothing can be
# read back, so the radio is recognized by the name, lowest and highest gain of each stage.
_HACKRF_STEPS_DB = {("LNA", 0, 40): 8, ("AMP", 0, 14): 14, ("VGA", 0, 62): 2}
_REDUCTION_NAME = re.compile(r".*GR")  # as in SDRplay's IFGR and RFGR
_CLEAR_POWER_RATIO = 2.0
_DIRECTION_TRIALS = 3  # so that a transmitter that keys on or off cannot reverse the gain
# Stages by name, from the antenna on. Modules list them in any order, and others come last.
_CHAIN = ("ATT", "AMP", "RF", "LNA", "MIX")
_STATE_DB = {"RFGR": 5.0}  # SDRplay counts the states of its LNA, which are about this far apart
_ENOUGH_SHARE = 0.7  # of the wanted attenuation, after which later stages are left alone


class _Stage(NamedTuple):
    name: str
    lowest_db: float
    highest_db: float
    step_db: float

    @property
    def place_in_chain(self) -> int:
        places = (n for n, start in enumerate(_CHAIN) if self.name.upper().startswith(start))
        return next(places, len(_CHAIN))

    def floor_db(self, gain_db: float) -> float:
        """Return the highest setting that does not exceed `gain_db`, or else the lowest."""
        above_db = max(0, min(gain_db, self.highest_db) - self.lowest_db)
        if self.step_db:
            above_db = math.floor(above_db / self.step_db + 1e-6) * self.step_db
        return self.lowest_db + above_db


class Gain:
    """Sets a channel's overall gain."""

    def __init__(self, channel: soapy.Channel, hardware: str) -> None:
        self._channel, self._stages = channel, _read_stages(channel)
        overall = channel.call("getGainRange")
        self._ends_sum_db = overall.minimum + overall.maximum
        # The rtlsdr module states no steps either, and gives the tuner's name as the hardware.
        is_tuner = [stage.name for stage in self._stages] == ["TUNER"]
        tuner_steps_db = gains_of_tuner_db(hardware) if is_tuner else ()
        self.steps_db = tuner_steps_db or _steps_db(overall)
        # A trial would switch on a HackRF's amplifier, which a strong signal can destroy.
        is_known = bool(tuner_steps_db) or _is_hackrf(self._stages)
        self._is_in_decibels = is_known
        self._before_attenuation: dict[str, float] = {}
        self._has_known_direction = is_known or len(self.steps_db) == 1
        self._is_reduction = bool(self._stages) and all(
            _REDUCTION_NAME.fullmatch(stage.name) for stage in self._stages
        )

    def find_direction(self, measure_power: Callable[[], float]) -> None:
        """Compare the power at two settings. The stages' names decide only if that is unclear."""
        if self._has_known_direction:
            return

        def power_at(gain_db: float) -> float:
            self.set(gain_db)
            return measure_power()

        quarter = len(self.steps_db) // 4
        low_db, high_db = self.steps_db[quarter], self.steps_db[-1 - quarter]
        self._is_reduction ^= all(
            power_at(low_db) > _CLEAR_POWER_RATIO * power_at(high_db)
            for _ in range(_DIRECTION_TRIALS)
        )

    def set(self, gain_db: float) -> float:
        """Set the gain, and return the one that is in effect."""
        while self._before_attenuation:  # the overall gain may not reach every stage
            self._channel.call("setGainElement", *self._before_attenuation.popitem())
        self._channel.call("setGain", self._mirrored_if_reduction(gain_db))
        if any(stage.step_db for stage in self._stages):
            self._move_stages_onto_steps()
        return self._mirrored_if_reduction(self._channel.call("getGain"))

    def attenuate(self, gain_db: float, wanted_db: float) -> Attenuation:
        """Lower the stages nearest the antenna, until the next `set`."""
        if len(self._stages) <= 1:
            taken_db = gain_db - self.set(nearest_gain_db(self.steps_db, gain_db - wanted_db))
        else:
            taken_db = 0.0
            for stage in sorted(self._stages, key=lambda stage: stage.place_in_chain):
                if taken_db < _ENOUGH_SHARE * wanted_db:
                    taken_db += self._lower(stage, wanted_db - taken_db)
        return Attenuation(taken_db, self._is_in_decibels)

    def _lower(self, stage: _Stage, wanted_db: float) -> float:
        """Lower one stage to its nearest setting, and return about how many dB that took away."""
        held = self._channel.call("getGainElement", stage.name)
        is_attenuator = stage.name.upper().startswith("ATT") and stage.lowest_db >= 0
        db_per_unit = _STATE_DB.get(stage.name, 1.0)
        db_per_unit *= -1 if self._is_reduction or is_attenuator else 1
        self._before_attenuation[stage.name] = held
        setting = stage.floor_db(held - wanted_db / db_per_unit + stage.step_db / 2)
        self._channel.call("setGainElement", stage.name, float(setting))
        return float(held - self._channel.call("getGainElement", stage.name)) * db_per_unit

    def _mirrored_if_reduction(self, gain_db: float) -> float:
        return float(self._ends_sum_db - gain_db if self._is_reduction else gain_db)

    def _move_stages_onto_steps(self) -> None:
        """Move each stage to a setting that it has, and keep the sum as well as they allow."""
        held_db = {
            stage: self._channel.call("getGainElement", stage.name) for stage in self._stages
        }
        floors_db = {stage: stage.floor_db(gain_db) for stage, gain_db in held_db.items()}
        rest_db = sum(held_db.values()) - sum(floors_db.values())
        coarsest_first = sorted(self._stages, key=lambda stage: -stage.step_db)
        for index, stage in enumerate(coarsest_first):
            wanted_db, finer = floors_db[stage] + rest_db, coarsest_first[index + 1 :]
            gain_db = stage.floor_db(wanted_db)
            room_db = sum(each.highest_db - floors_db[each] for each in finer)
            if finer and wanted_db - gain_db > room_db + 1:  # the finer ones go down instead
                gain_db = stage.floor_db(gain_db + stage.step_db)
            rest_db -= gain_db - floors_db[stage]
            if not math.isclose(gain_db, held_db[stage], abs_tol=1e-3):
                self._channel.call("setGainElement", stage.name, float(gain_db))


def _read_stages(channel: soapy.Channel) -> list[_Stage]:
    stages = []
    for name in channel.call_for_list("listGains"):
        gains = channel.call("getGainElementRange", name)
        stages.append(_Stage(name, gains.minimum, gains.maximum, gains.step))
    if _is_hackrf(stages):
        return [_Stage(*ends, step_db) for ends, step_db in _HACKRF_STEPS_DB.items()]
    return stages


def _is_hackrf(stages: list[_Stage]) -> bool:
    return {stage[:3] for stage in stages} == set(_HACKRF_STEPS_DB)


def _steps_db(gains: soapy.Range) -> tuple[float, ...]:
    step_db = max(gains.step, 1.0)
    steps = max(0, int((gains.maximum - gains.minimum) / step_db))
    return tuple(gains.minimum + n * step_db for n in range(steps + 1))
