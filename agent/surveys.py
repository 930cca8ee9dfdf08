"""Chooses the survey that suits a config's source."""

from .config import Config
from .iq_survey import IqSurvey
from .plan import make_plan
from .survey import Survey


def open_survey(config: Config, live: bool) -> Survey:
    """A `live` survey is for `watch`, any other for `observe_once`."""
    return IqSurvey(config, make_plan(config, whole_recording=not live), live)
