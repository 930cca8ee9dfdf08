"""Runs every check. One that fails does not stop the others."""

from collections.abc import Iterator
from pathlib import Path

from ...core.errors import InputError
from ...drivers.analyzers.analyzer import AnalyzerSource
from ..config import Config
from ..machine import clock_state
from ..plan import make_plan
from .analyzer import check_analyzer
from .broker import check_broker
from .computer import check_clock, check_disk, check_permissions
from .diagnosis import Diagnosis
from .radio import check_any_receiver, check_library, check_receiver
from .speed import check_speed, example_plan


def examine(config: Config | None) -> Iterator[Diagnosis]:
    yield from check_permissions()
    if config:
        yield from _examine_source(config)
        yield check_broker(config)
        yield check_disk(config.state_dir)
    else:
        yield from check_any_receiver()
        yield Diagnosis("broker", "skipped", "give a CONFIG to try its broker and its receiver")
        yield check_disk(Path())
        yield check_speed(example_plan())
    yield check_clock(clock_state())


def _examine_source(config: Config) -> Iterator[Diagnosis]:
    yield (library := check_library(config))
    if library.status == "failed":
        yield Diagnosis("receiver", "skipped", "its library comes first")
        return
    if isinstance(config.source, AnalyzerSource):
        yield check_analyzer(config, config.source)
        return
    try:
        plan = make_plan(config)
    except (InputError, OSError) as error:
        yield Diagnosis("receiver", "failed", str(error))
    else:
        yield check_receiver(config, plan)
        yield check_speed(plan)
