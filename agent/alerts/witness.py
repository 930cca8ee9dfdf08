"""Records the channels whose alerts are about to be raised, and saves their evidence."""

import logging
import time
from dataclasses import dataclass

from ...core.compliance.result import Result
from ...core.modulation.tape import Cutter, Tape
from ..config import Config
from ..findings import Finding
from ..survey import Heard
from .exhibits import Charge, Exhibit, iq_exhibit, trace_exhibit
from .store import EvidenceStore
from .tracker import Case

_MOST_TAPE_BYTES = 4_000_000
_MOST_BYTES = 12_000_000  # of all tapes; further offenders wait their turn
_MOST_ATTEMPTS = 5
_PATIENCE_S = 600.0  # of observations without a violation
_log = logging.getLogger(__name__)


@dataclass
class _Inquiry:
    case: Case
    finding: Finding
    """The latest violation."""
    config: Config
    tape: Tape | None = None
    gain_db: float | None = None
    attempts: int = 0
    tried_bytes: int = 0
    idle_s: float = 0.0


class Witness:
    def __init__(self, store: EvidenceStore) -> None:
        self._store = store
        self._inquiries: dict[str, _Inquiry] = {}
        self._cutter: Cutter | None = None
        self._is_cutting = False

    def hear(self, heard: Heard) -> None:
        """Costs nothing while no alert is near."""
        listening = [
            inquiry
            for inquiry in self._inquiries.values()
            if _is_tuned(inquiry.finding, heard) and not (inquiry.tape and inquiry.tape.is_full)
        ]
        was_cutting, self._is_cutting = self._is_cutting, bool(listening)
        if not listening:
            return
        cutter = self._cutter_for(heard)
        if not (was_cutting and heard.block.continues):
            cutter.mark_gap()
        tapes = [_tape_of(inquiry, cutter, heard.gain_db) for inquiry in listening]
        for stretch in cutter.cut(heard.block.raw, time.time()):
            begun = (i.tape for i in self._inquiries.values() if i.tape and i.tape.data)
            room_bytes = _MOST_BYTES - sum(tape.capacity_bytes for tape in begun)
            for tape in tapes:
                was_empty = not tape.data
                tape.hear(stretch, not was_empty or tape.capacity_bytes <= room_bytes)
                room_bytes -= tape.capacity_bytes * (was_empty and bool(tape.data))
            stretch.lighten()

    def follow(self, findings: list[Finding], cases: dict[str, Case], config: Config) -> None:
        """After the tracker has judged these findings."""
        for name in [n for n, i in self._inquiries.items() if cases.get(n) is not i.case]:
            self._close(name)
        for finding in findings:
            if case := cases.get(finding.result.license):
                self._follow(finding, case, config)

    def close(self) -> None:
        for name in list(self._inquiries):
            self._close(name)

    def _follow(self, finding: Finding, case: Case, config: Config) -> None:
        result = finding.result
        inquiry = self._inquiries.get(result.license)
        if result.verdict == "violation" and _wants_evidence(case, result, config):
            if not inquiry or _setting(inquiry.finding) != _setting(finding):
                inquiry = self._inquiries[result.license] = _Inquiry(case, finding, config)
            inquiry.finding, inquiry.config, inquiry.idle_s = finding, config, 0.0
        elif inquiry:
            inquiry.idle_s += result.duration_s
        if not inquiry:
            return
        tape = inquiry.tape
        has_news = (
            tape is not None and tape.is_ripe and len(tape.data) > inquiry.tried_bytes
            if _has_iq(inquiry.finding)
            else inquiry.finding is finding
        )
        if case.awaits_evidence and has_news and self._conclude(inquiry, is_last=False):
            del self._inquiries[result.license]
        elif inquiry.idle_s > _PATIENCE_S and (not case.is_raised or (tape and tape.data)):
            self._close(result.license)

    def _close(self, license_id: str) -> None:
        inquiry = self._inquiries.pop(license_id)
        if inquiry.case.awaits_evidence:
            self._conclude(inquiry, is_last=True)

    def _conclude(self, inquiry: _Inquiry, is_last: bool) -> bool:
        """Save it if it shows the violation, or if there will be nothing better."""
        case, result, tape = inquiry.case, inquiry.finding.result, inquiry.tape
        assert case.evidence
        if case.evidence in self._store:  # saved just before a crash
            case.awaits_evidence = False
            return True
        is_spent = tape is None or tape.is_full
        inquiry.attempts += is_spent
        try:
            exhibit = _exhibit(inquiry, case.evidence)
            if not exhibit or not (
                exhibit.is_reproduced or is_last or inquiry.attempts >= _MOST_ATTEMPTS
            ):
                inquiry.tape = None if is_spent else tape
                inquiry.tried_bytes = len(inquiry.tape.data) if inquiry.tape else 0
                return False
            quota_bytes = inquiry.config.alerts.evidence_mb * 1e6
            self._store.save(
                case.evidence, result.license, result.started, exhibit.files, quota_bytes
            )
            _log.info("saved evidence %s of %s", case.evidence, result.license)
        except OSError as error:
            _log.warning("cannot save the evidence of %s: %s", result.license, error)
        case.awaits_evidence = False
        return True

    def _cutter_for(self, heard: Heard) -> Cutter:
        cutter = self._cutter
        if not cutter or (cutter.format, cutter.rate_hz) != (heard.format, heard.rate_hz):
            cutter = self._cutter = Cutter(heard.format, heard.rate_hz)
            for inquiry in self._inquiries.values():
                inquiry.tape, inquiry.tried_bytes = None, 0
        return cutter


def _wants_evidence(case: Case, result: Result, config: Config) -> bool:
    """From as many intervals before the alert as it takes to fill a tape."""
    if case.is_raised or not config.alerts.evidence_mb:
        return case.awaits_evidence
    spare_s = (config.alerts.raise_after - case.streak - 1) * result.duration_s
    return spare_s < config.alerts.evidence_s


def _has_iq(finding: Finding) -> bool:
    return finding.sweeps is None and "stitched" not in finding.result.flags


def _tuned_hz(finding: Finding) -> float:
    assert finding.measurement
    return finding.result.band_center_hz - finding.measurement.channel.offset_hz


def _is_tuned(finding: Finding, heard: Heard) -> bool:
    return _has_iq(finding) and abs(_tuned_hz(finding) - heard.center_hz) < 0.5


def _setting(finding: Finding) -> object:
    """A tape is of no use once this has changed."""
    return finding.result.band_center_hz, finding.measurement and finding.measurement.channel


def _tape_of(inquiry: _Inquiry, cutter: Cutter, gain_db: float | None) -> Tape:
    if inquiry.tape is None or inquiry.gain_db != gain_db:
        assert inquiry.finding.measurement
        wanted_s = inquiry.config.alerts.evidence_s
        inquiry.tape = Tape(inquiry.finding.measurement, cutter, wanted_s, _MOST_TAPE_BYTES)
        inquiry.gain_db, inquiry.tried_bytes = gain_db, 0
    return inquiry.tape


def _exhibit(inquiry: _Inquiry, evidence_id: str) -> Exhibit | None:
    finding, config = inquiry.finding, inquiry.config
    license = next(each for each in config.licenses if each.id == finding.result.license)
    charge = Charge(evidence_id, finding.result, license, config, inquiry.gain_db)
    if not _has_iq(finding):
        return trace_exhibit(charge, finding)
    if inquiry.tape and inquiry.tape.data:
        return iq_exhibit(charge, inquiry.tape, _tuned_hz(finding))
    return None
