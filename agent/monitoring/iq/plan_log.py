"""Tells the log what a plan monitors, and which licenses it cannot."""

import logging

from bandwarden.agent.planning.plan import Plan
from bandwarden.core.base.units import format_frequency
from bandwarden.core.spectrum.sweeper import FFT_SIZES, choose_kernel

_MOST_LOGGED_LICENSES = 10  # out-of-range licenses that the log names one by one
_log = logging.getLogger(__name__)


def log_plan(plan: Plan) -> None:
    what = plan.passband() if len(plan.parts) == 1 else f"{len(plan.parts)} tunings in turn"
    _log.info("monitoring %s with the %s kernel", what, choose_kernel(FFT_SIZES[-1]))
    out_of_range = list(
        {each.license.id: each.license for each in plan.emissions if not each.in_range}.values()
    )
    for license in out_of_range[:_MOST_LOGGED_LICENSES]:
        _log.warning("%s on %s is out of range", license.id, format_frequency(license.frequency))
    if len(out_of_range) > _MOST_LOGGED_LICENSES:
        _log.warning("%d more licenses are out of range", len(out_of_range) - _MOST_LOGGED_LICENSES)
