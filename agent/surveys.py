"""Chooses the survey that suits a config's source."""

from ..drivers.analyzers.analyzer import AnalyzerSource
from .analyzer_plan import swept_licenses
from .analyzer_survey import AnalyzerSurvey
from .config import Config
from .iq_survey import IqSurvey
from .plan import make_plan
from .survey import Survey


def open_survey(config: Config, live: bool) -> Survey:
    """A `live` survey is for `watch`, any other for `observe_once`."""
    if isinstance(config.source, AnalyzerSource):
        return AnalyzerSurvey(config, config.source, live)
    return IqSurvey(config, make_plan(config, whole_recording=not live), live)


def check_plan(config: Config) -> None:
    """Raises the `InputError` that planning would, without opening the source."""
    if isinstance(config.source, AnalyzerSource):
        swept_licenses(config, config.source)
    else:
        make_plan(config)
