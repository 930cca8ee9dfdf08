"""The survey of a sensor that gets all its licenses by remote request."""

import math
import time
from collections.abc import Iterator

from ..drivers.receiver import Status
from .config import Config
from .findings import Finding
from .survey import Progress, Survey, Switch
from .surveys import check_plan, open_survey

_TURN_S = 0.1
_IDLE = Status("waiting", "there is no license yet: send one with `bandwarden remote`")


class StandbySurvey(Survey):
    """The source is open only while there are licenses."""

    def __init__(self, config: Config) -> None:
        self._survey = open_survey(config, live=True) if config.licenses else None

    @property
    def status(self) -> Status:
        return self._survey.status if self._survey else _IDLE

    @property
    def gain_db(self) -> float | None:
        return self._survey.gain_db if self._survey else None

    @property
    def shed_share(self) -> float:
        return self._survey.shed_share if self._survey else 0

    def watch(self, duration_s: float | None) -> Iterator[list[Finding]]:
        end_s = math.inf if duration_s is None else time.monotonic() + duration_s
        while (left_s := end_s - time.monotonic()) > 0:
            if not (survey := self._survey):
                time.sleep(_TURN_S)
                yield []
                continue
            survey.listener, dropped = self.listener, self.dropped_samples
            for findings in survey.watch(None if duration_s is None else left_s):
                self.dropped_samples = dropped + survey.dropped_samples
                yield findings
                if survey is not self._survey:
                    break
                survey.hurry(set(self._hurried))
            else:
                return

    def prepare(self, config: Config) -> Switch:
        if config.licenses:
            if self._survey:
                return self._survey.prepare(config)
            check_plan(config)

        def switch() -> list[Finding]:
            try:
                findings = self.remainder()
            finally:
                self.close()
            if config.licenses:
                self._survey = open_survey(config, live=True)
                self._survey.prepare(config)()  # so that a fault shows while it can be undone
            return findings

        return switch

    def remainder(self) -> list[Finding]:
        return self._survey.remainder() if self._survey else []

    def observe_once(self, progress: Progress | None) -> list[Finding]:
        return self._survey.observe_once(progress) if self._survey else []

    def close(self) -> None:
        survey, self._survey = self._survey, None
        if survey:
            survey.close()
