"""Runs all of the doctor's checks. A failed check does not stop the others."""

from collections.abc import Iterator
from pathlib import Path

from bandwarden.agent.base.machine import clock_state
from bandwarden.agent.config.loader import Config
from bandwarden.agent.planning.plan import make_plan
from bandwarden.core.base.errors import InputError
from bandwarden.drivers.analyzers.analyzer import AnalyzerSource

from .analyzer import check_analyzer
from .broker import check_broker
from .computer import check_clock, check_disk, check_permissions
from .diagnosis import Diagnosis
from .radio import check_any_receiver, check_library, check_receiver
from .speed import check_speed, example_plan


def run_diagnostics(config: Config | None) -> Iterator[Diagnosis]:
    """Yield each check's outcome. Without a config, no receiver or broker is opened."""
    yield from check_permissions()
    if config:
        yield from _check_source(config)
        license_ids = [license.id for license in config.licenses]
        yield check_broker(config.mqtt, config.folder, config.sensor.id, license_ids, config.report)
        yield check_disk(config.state_dir)
    else:
        yield from check_any_receiver()
        yield Diagnosis("broker", "skipped", "give a CONFIG to try its broker and its receiver")
        yield check_disk(Path())
        yield check_speed(example_plan())
    yield check_clock(clock_state())


def _check_source(config: Config) -> Iterator[Diagnosis]:
    settings = config.monitor_settings
    yield (library := check_library(settings))
    if library.status == "failed":
        yield Diagnosis("receiver", "skipped", "fix the driver's library first")
        return
    if config.awaits_licenses:
        yield Diagnosis("receiver", "skipped", "there is no license yet to tune it to")
        return
    if isinstance(config.source, AnalyzerSource):
        yield check_analyzer(settings, config.source)
        return
    try:
        plan = make_plan(settings)
    except (InputError, OSError) as error:
        yield Diagnosis("receiver", "failed", str(error))
    else:
        yield check_receiver(settings, plan)
        yield check_speed(plan)
