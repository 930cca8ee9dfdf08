"""One observation of each license, with no broker and no state."""

from contextlib import closing
from dataclasses import replace

from .config import Config
from .findings import Finding
from .iq_survey import IqSurvey
from .numbering import new_epoch, number
from .plan import Plan
from .survey import Progress
from .surveys import open_survey


def observe_once(
    config: Config, plan: Plan | None = None, progress: Progress | None = None
) -> list[Finding]:
    """A `plan` takes the place of the one that the config would lead to."""
    survey = IqSurvey(config, plan, live=False) if plan else open_survey(config, live=False)
    with closing(survey):
        findings = survey.observe_once(progress)
    results = number((finding.result for finding in findings), new_epoch())
    return [replace(f, result=result) for f, result in zip(findings, results, strict=True)]
