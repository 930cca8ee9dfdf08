"""Decides which config is in force: the local file, overlaid by what requests have set."""

import logging
from collections import deque
from dataclasses import fields, replace
from typing import Any

import msgspec

from bandwarden.agent.config.loader import Config
from bandwarden.agent.config.report import ReportTable
from bandwarden.agent.messages.remote import Section, Sections, sha256_of
from bandwarden.agent.monitoring.factory import check_plan
from bandwarden.agent.monitoring.monitor import ApplySettings, Monitor
from bandwarden.agent.remote.protocol.payloads import refuse
from bandwarden.agent.remote.protocol.sections import (
    MAX_LICENSES,
    SECTIONS,
    SHOWN_IF_SET,
    Request,
    check_mask_names,
    digest_of,
    read_sections,
    state_digest,
    with_sections,
    written,
)
from bandwarden.core.base.errors import InputError

from . import stored
from .coverage import check_above_zero
from .limits import check_load
from .shortening import without_licenses

_RELOADED = (*SECTIONS, "remote")
_REMEMBERED_CONFIGS = 64
_log = logging.getLogger(__name__)


class ConfigManager:
    """Holds the config in force, and stores the changes that requests make.

    A method that raises has changed nothing, except as `reload` describes. A method that returns an
    `ApplySettings` has changed everything but the monitor, which changes when the caller runs that
    function. If the function fails, call `undo`.
    """

    def __init__(self, local: Config, is_restored: bool = False) -> None:
        local.remote.check_installed()
        self._local, self._path = local, local.state_dir / "remote.json"
        self.stored = stored.load(self._path)
        if is_restored:
            self._note_behind(True)
        self._past_digests: deque[str] = deque(maxlen=2 * _REMEMBERED_CONFIGS)  # for `built_on`
        self.overrides: dict[str, Any] = {}
        self._before = self.stored, local, local, self.overrides
        self._adopt(*self._restore_if_valid(local))
        self._log_overrides()

    def apply(
        self, request: Request, payload: bytes, monitor: Monitor, is_retained: bool = False
    ) -> ApplySettings | None:
        """Validates, stores and adopts a request, or raises `Refusal`."""
        # A sensor that has lost its state cannot know what the current request was built on.
        is_catching_up = is_retained and self.stored.may_be_behind
        is_basis_known = request.built_on is None or request.built_on in self._past_digests
        stated = written(request.sections)
        content = digest_of({**stated, "local": request.local})
        if (request.revision, content) == (self.stored.revision, self.stored.content):
            if self.config.revision == request.revision:
                self.stop_catching_up()
                return None
        elif request.revision <= self.stored.revision:
            refuse("revision", f"must be above {self.stored.revision}, which is in force")
        elif not (is_basis_known or is_catching_up):
            self.stop_catching_up()  # or a reconnection would deliver it again, as retained
            refuse("built_on", "this sensor had no such state: read config/state and send again")
        overrides = {
            name: section
            for name, section in (self.overrides | request.sections).items()
            if name not in request.local
            and (name not in stated or not _is_unchanged(getattr(self._local, name), stated[name]))
        }
        config = with_sections(replace(self._local, revision=request.revision), overrides)
        check_mask_names(config.licenses, config.masks)
        check_above_zero(config, self.config)
        check_load(config, self._local)
        switch = self._prepare(config, monitor)
        record = stored.Stored(
            revision=request.revision,
            sha256=sha256_of(payload),
            content=content,
            sections=written(overrides),
        )
        try:
            stored.save(self._path, record)
        except OSError as error:
            refuse("", f"the sensor cannot store it ({error.strerror}): check its state folder")
        self._before = self.stored, self._local, self.config, self.overrides
        self.stored = record
        self._adopt(config, overrides)
        return switch

    def stop_catching_up(self) -> None:
        """Makes every later request prove what it was built on."""
        self._note_behind(False)

    def reload(self, edited: Config, monitor: Monitor) -> ApplySettings | None:
        """Adopts an edited config file.

        `[remote]` takes effect even if the rest fails, so that a key can always be revoked.
        """
        edited.remote.check_installed()
        if edited.remote != self._local.remote:
            self._past_digests.clear()  # otherwise a replayed old state could get a forgery signed
        self._local = replace(self._local, remote=edited.remote)
        self._adopt(replace(self.config, remote=edited.remote), self.overrides)
        local = replace(self._local, **{name: getattr(edited, name) for name in _RELOADED})
        is_in_force = self.config.revision == self.stored.revision
        config, overrides = (self._restore if is_in_force else self._restore_if_valid)(local)
        switch = self._prepare(config, monitor)
        self._before = self.stored, self._local, self.config, self.overrides
        self._local = local
        self._adopt(config, overrides)
        self._log_overrides()
        for name in (field.name for field in fields(Config) if field.name not in _RELOADED):
            if getattr(edited, name) != getattr(local, name):
                _log.warning("the changes to [%s] take effect at the next start", name)
        return switch

    def undo(self) -> None:
        """Reverts the last request or reload. At the start, it reverts to the local file."""
        record, self._local, config, overrides = self._before
        if record != self.stored:
            try:
                stored.save(self._path, record)
            except OSError as error:
                _log.warning("cannot store revision %d again: %s", record.revision, error)
        self.stored = record
        self._adopt(config, overrides)

    @property
    def remote_sections(self) -> list[Section]:
        return [name for name in SECTIONS if name in self.overrides]

    def _note_behind(self, may_be_behind: bool) -> None:
        if may_be_behind != self.stored.may_be_behind:
            self.stored = msgspec.structs.replace(self.stored, may_be_behind=may_be_behind)
            try:
                stored.save(self._path, self.stored)
            except OSError as error:
                _log.warning("cannot write %s (%s): check the disk", self._path, error.strerror)

    def _restore(self, local: Config) -> tuple[Config, dict[str, Any]]:
        if local.remote.accept == "off":
            return local, {}
        overrides = read_sections({str(k): v for k, v in self.stored.sections.items()})
        config = with_sections(replace(local, revision=self.stored.revision), overrides)
        check_mask_names(config.licenses, config.masks)
        return config, overrides

    def _restore_if_valid(self, local: Config) -> tuple[Config, dict[str, Any]]:
        try:
            config, overrides = self._restore(local)
            if overrides and not config.awaits_licenses:
                check_plan(config.monitor_settings)
        except Exception as error:  # noqa: BLE001  # raising would make every start fail
            _log.warning(
                "revision %d does not suit this sensor, so its own file is in force: %s",
                self.stored.revision,
                error,
            )
            return local, {}
        return config, overrides

    def _prepare(self, config: Config, monitor: Monitor) -> ApplySettings | None:
        """Prepares the monitor for `config`. Returns None if it would measure as before."""
        measured = (name for name in SECTIONS if name != "report")
        pairs = ((getattr(config, name), getattr(self.config, name)) for name in measured)
        if all(new is old or written(new) == written(old) for new, old in pairs):
            return None
        try:
            return monitor.prepare(config.monitor_settings)
        except InputError as error:
            has_same_bands = written(config.bands) == written(self.config.bands)
            refuse("licenses" if has_same_bands else "bands", str(error))

    def _adopt(self, config: Config, overrides: dict[str, Any]) -> None:
        self.config: Config = config
        self.overrides = overrides
        self.described: Sections = {
            name: written(getattr(config, name))
            for name in SECTIONS
            if name != "licenses" or len(config.licenses) <= MAX_LICENSES
        }
        for name in SHOWN_IF_SET:
            if getattr(config, name) in ([], ReportTable()) and name not in overrides:
                del self.described[name]
        trust = config.remote
        self._past_digests.extend(
            state_digest(self.stored.revision, shown, trust.accept, trust.keys)
            for shown in (self.described, without_licenses(self.described))  # for small packets
        )

    def _log_overrides(self) -> None:
        if self.overrides:
            _log.info(
                "revision %d overrides the file's %s; `bandwarden remote reset` undoes that",
                self.config.revision,
                ", ".join(self.remote_sections),
            )


def _is_unchanged(section: Any, stated: Any) -> bool:
    # This avoids serializing a huge register.
    differs = isinstance(section, list) and len(section) != len(stated)
    return not differs and written(section) == stated
