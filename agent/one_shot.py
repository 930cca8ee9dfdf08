"""One observation of each license, with no broker and no state."""

import secrets
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace

import msgspec

from ..core.errors import InputError
from .config import Config
from .findings import Finding
from .observer import Observer
from .plan import Plan

Progress = Callable[[float], None]
"""Called with the share that is done."""


def observe_once(config: Config, plan: Plan, progress: Progress | None = None) -> list[Finding]:
    is_recording = plan.capabilities.duration_s is not None
    started_unix_s = (plan.capabilities.started_unix_s or time.time()) if is_recording else None
    observer = Observer(plan, config.sensor.id, plan.observation.duration_s, started_unix_s)
    with closing(config.source.open(config.folder, live=False)) as receiver:
        receiver.tune(plan.center_hz)
        for block in receiver.blocks():
            for findings in observer.feed(block):
                return _numbered(findings)
            if progress:
                progress(observer.progress)
    raise InputError("the source ended before the observation did: is the file being rewritten?")


def _numbered(findings: list[Finding]) -> list[Finding]:
    epoch = secrets.token_hex(8)
    return [
        replace(finding, result=msgspec.structs.replace(finding.result, epoch=epoch, seq=seq))
        for seq, finding in enumerate(findings, 1)
    ]
