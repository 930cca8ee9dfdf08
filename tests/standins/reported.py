"""Runs the real reporter and outbox on scripted verdicts, without a broker or a receiver."""

import json
from contextlib import nullcontext
from dataclasses import replace
from functools import cache
from unittest.mock import Mock

from msgspec.structs import replace as amended

from bandwarden.agent.base.timestamps import utc_text
from bandwarden.agent.delivery.outbox import Outbox
from bandwarden.agent.reporting.reporter import Reporter
from bandwarden.core.compliance.result import Bandwidth, Check

from . import scenes
from .central import START_S

VERDICTS = {"c": "compliant", "v": "violation", "m": "violation", "i": "inconclusive"}
VERDICTS["."] = "no_signal"
FAILED = Check("fail", True, "too much")


@cache
def _measured():
    source = scenes.source([scenes.QPSK], 100e3)
    return scenes.observe(source, [scenes.license("13K0G1D")], 0.5)[0]


def assessment(name, letter, step):
    """`m` is a violation that fails the mask too. The width tells the steps apart."""
    hz = None if letter == "." else 10_000.25 + step * 37 % 101
    failed = {"v": ["bandwidth"], "m": ["bandwidth", "mask"]}.get(letter, [])
    result = amended(
        _measured().result,
        sensor="roof-1",
        license=name,
        started=utc_text(START_S + 10 * step),
        duration_s=10.0,
        verdict=VERDICTS[letter],
        bandwidth=Bandwidth(hz, hz, hz),
        on_air_pct=hz and 50.0,
        checks=amended(_measured().result.checks, **dict.fromkeys(failed, FAILED)),
    )
    return replace(_measured(), result=result)


class ScriptedSensor:
    """`messages` holds the topic and the payload of all that has left the outbox."""

    def __init__(self, folder, names="a", mode="changes", digest_s=900):
        config = scenes.config(
            scenes.source([], 100e3),
            [scenes.license("13K0G1D", 0, name) for name in names],
            10,
            sensor={"id": "roof-1"},
            report={"mode": mode, "digest_s": digest_s},
            alerts={"evidence_mb": 0},
        )
        self.config, self.messages, self.step = replace(config, folder=folder), [], 0
        self.publisher = Mock(paused=nullcontext)
        self.start()

    def start(self):
        self.outbox = Outbox(self.config.state_dir, 1e9, self.config.sensor.id)
        self.reporter = Reporter(self.config, self.outbox, self.publisher)

    def play(self, requested=frozenset(), **scripts):
        """Each script has one letter for each interval."""
        for letters in zip(*scripts.values(), strict=True):
            named = zip(scripts, letters, strict=True)
            self.reporter.report([assessment(*pair, self.step) for pair in named], requested)
            self.step += 1
        return self

    def change(self, **sections):
        self.config = replace(self.config, revision=self.config.revision + 1, **sections)
        self.reporter.follow(self.config)

    def kill(self):
        """Leaves the files as they are, and starts again."""
        self.outbox._db.close()
        self.start()

    def stop(self):
        self.reporter.close()
        while batch := self.outbox.take():
            self.messages += [(each.topic, each.payload) for each in batch.messages()]
            self.outbox.acknowledge(batch, [])
        self.outbox.close()
        return self

    def sent(self, kind):
        return [json.loads(body) for topic, body in self.messages if topic.startswith(kind)]
