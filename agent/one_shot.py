"""One observation of each license, with no broker and no state."""

import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace

from ..core.errors import InputError
from .config import Config
from .findings import Finding
from .numbering import new_epoch, number
from .observer import Observer
from .plan import Plan

Progress = Callable[[float], None]
"""Called with the share that is done."""


def observe_once(config: Config, plan: Plan, progress: Progress | None = None) -> list[Finding]:
    source = plan.capabilities
    started_unix_s = (source.started_unix_s or time.time()) if source.is_recording else None
    observer = Observer(plan, config.sensor.id, plan.observation.duration_s, started_unix_s)
    findings = _observe(config, plan, observer, progress)
    if observer.start_over_if_reframed():
        findings = _observe(config, plan, observer, progress)
    return _numbered(findings)


def _observe(
    config: Config, plan: Plan, observer: Observer, progress: Progress | None
) -> list[Finding]:
    with closing(config.source.open(config.folder, live=False)) as receiver:
        receiver.tune(plan.center_hz)
        for block in receiver.blocks():
            for findings in observer.feed(block, receiver.gain_db):
                return findings
            if progress:
                progress(observer.progress)
    raise InputError("the source ended before the observation did: is the file being rewritten?")


def _numbered(findings: list[Finding]) -> list[Finding]:
    results = number((finding.result for finding in findings), new_epoch())
    return [replace(f, result=result) for f, result in zip(findings, results, strict=True)]
