"""Loads and validates the sensor's TOML file.

docs/reference/configuration.md describes each key.
"""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from msgspec import Struct

from bandwarden.agent.base.validation import convert, suggestion
from bandwarden.agent.licenses.designators import log_spellings
from bandwarden.agent.licenses.mask_names import check_masks
from bandwarden.agent.licenses.registers.options import RegisterOptions
from bandwarden.core.base.errors import InputError
from bandwarden.core.itu.designator import check_emission_class
from bandwarden.core.itu.emission_classes import ClassOverride
from bandwarden.core.licensing.license import License
from bandwarden.core.masks.mask import MaskTable
from bandwarden.drivers.base.receiver import Source
from bandwarden.drivers.registry import DRIVERS

from .alerts import AlertsTable
from .band import BandTable
from .measure import MeasureTable
from .monitor_settings import MonitorSettings
from .mqtt import MqttTable
from .prometheus import PrometheusTable
from .remote import RemoteTable
from .report import ReportTable
from .sensor import SensorTable, check_id
from .toml_file import read_toml

VERSION = 1


class Document(Struct, frozen=True, forbid_unknown_fields=True, kw_only=True):
    """The sensor's config file."""

    version: int = VERSION
    sensor: SensorTable
    source: dict[str, Any]
    mqtt: MqttTable = MqttTable()
    measure: MeasureTable = MeasureTable()
    report: ReportTable = ReportTable()
    remote: RemoteTable = RemoteTable()
    alerts: AlertsTable = AlertsTable()
    prometheus: PrometheusTable = PrometheusTable()
    licenses: list[License] = []
    registers: list[RegisterOptions] = []
    classes: dict[str, ClassOverride] = {}
    masks: dict[str, MaskTable] = {}
    bands: list[BandTable] = []


@dataclass(frozen=True)
class Config:
    """A validated config, with its source built and its registers imported."""

    folder: Path
    """The folder in which relative paths start."""
    sensor: SensorTable
    source: Source
    mqtt: MqttTable
    measure: MeasureTable
    licenses: list[License]
    classes: dict[str, ClassOverride]
    masks: dict[str, MaskTable] = field(default_factory=dict)
    bands: list[BandTable] = field(default_factory=list, kw_only=True)
    report: ReportTable = field(default_factory=ReportTable, kw_only=True)
    alerts: AlertsTable = field(default_factory=AlertsTable, kw_only=True)
    prometheus: PrometheusTable = field(default_factory=PrometheusTable, kw_only=True)
    remote: RemoteTable = field(default_factory=RemoteTable, kw_only=True)
    revision: int = field(default=0, kw_only=True)
    """The revision of the remote request that this config includes, or 0 if there is none."""

    @property
    def awaits_licenses(self) -> bool:
        """Whether the sensor has no licenses or bands yet but may get them by remote request."""
        return not (self.licenses or self.bands) and self.remote.accept != "off"

    @property
    def monitor_settings(self) -> MonitorSettings:
        return MonitorSettings(
            self.folder,
            self.sensor.id,
            self.source,
            self.measure,
            self.licenses,
            self.classes,
            self.masks,
            self.bands,
        )

    @property
    def state_dir(self) -> Path:
        return self.folder / Path(self.sensor.state_dir).expanduser()


def load_config(path: Path) -> Config:
    return read_toml(path, lambda raw: config_from_tables(raw, path.parent))


def config_from_tables(raw: dict[str, Any], folder: Path) -> Config:
    """Validate parsed TOML. A license in `[[licenses]]` overrides an imported one with its id."""
    if (version := raw.get("version", VERSION)) != VERSION:
        raise InputError(
            f"this release reads version = {VERSION}, not {version!r}: correct the key or upgrade"
        )
    document = convert(raw, Document)
    for license in document.licenses:
        check_id(license.id)
    _check_unique("licenses", [license.id for license in document.licenses])
    _check_unique("bands", [band.id for band in document.bands])
    for emission_class in document.classes:
        check_emission_class(emission_class)
    check_masks(document.licenses, document.masks)
    source = _source(document.source)
    log_spellings(document.licenses)
    written_ids = {license.id for license in document.licenses}
    registered = _import_registers(document.registers, folder)
    return Config(
        folder,
        document.sensor,
        source,
        document.mqtt,
        document.measure,
        [*document.licenses, *(license for license in registered if license.id not in written_ids)],
        document.classes,
        document.masks,
        bands=document.bands,
        report=document.report,
        alerts=document.alerts,
        prometheus=document.prometheus,
        remote=document.remote,
    )


def _check_unique(tables: str, ids: list[str]) -> None:
    for name, count in Counter(ids).items():
        if count > 1:
            raise InputError(f"{count} {tables} have the id {name!r}: give each its own")


def _import_registers(registers: list[RegisterOptions], folder: Path) -> list[License]:
    if not registers:
        return []
    from bandwarden.agent.licenses.registers.in_config import registered_licenses  # slow to import

    return registered_licenses(registers, folder)


def _source(table: dict[str, Any]) -> Source:
    driver = table.get("driver")
    if not isinstance(driver, str) or driver not in DRIVERS:
        problem = "is missing" if driver is None else f"{driver!r} is unknown"
        raise InputError(f"source.driver {problem}; {suggestion(str(driver), DRIVERS)}")
    return convert(table, DRIVERS[driver], "source")
