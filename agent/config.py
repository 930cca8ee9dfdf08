"""The sensor's TOML file. docs/configuration.md describes each key."""

import re
import tomllib
import unicodedata
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from ..core.compliance.license import License
from ..core.errors import InputError
from ..core.itu.designator import check_emission_class
from ..core.itu.emission_classes import ClassOverride
from ..core.masks.mask import MaskTable
from ..drivers.receiver import Source
from ..drivers.registry import DRIVERS
from ..drivers.text_files import read_text
from .alerts.settings import AlertsTable
from .delivery.settings import MqttTable, PrometheusTable
from .designators import log_spellings
from .mask_names import check_masks
from .registers.options import RegisterOptions
from .remote.signing import public_key_bytes, require_cryptography
from .validation import T, convert, suggestion

BetaPct = Annotated[float, Meta(ge=0.01, le=50)]
Threads = Annotated[int, Meta(ge=1, le=64)]

VERSION = 1
_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.:@-]{0,63}")  # safe as one level of a topic


class _Table(Struct, frozen=True, forbid_unknown_fields=True):
    pass


class SensorTable(_Table, frozen=True):
    id: str
    state_dir: str = "state"

    def __post_init__(self) -> None:
        check_id(self.id)


class MeasureTable(_Table, frozen=True):
    sweeps: Annotated[int, Meta(ge=1, le=10**6)] = 400
    interval_s: Annotated[float, Meta(ge=0.01, le=86400)] = 10.0
    gather_s: Annotated[float, Meta(ge=0, le=10**7)] = 600.0
    beta_pct: BetaPct = 1.0
    overlap: Annotated[float, Meta(ge=0, le=0.875)] = 0.5
    threads: Threads | None = None


class RemoteTable(_Table, frozen=True):
    accept: Literal["off", "broker", "signed"] = "off"
    keys: list[str] = []

    def __post_init__(self) -> None:
        if self.accept == "signed" and not self.keys:
            raise InputError("signed requests need keys: make one with `bandwarden remote keygen`")
        if self.accept == "broker" and self.keys:
            raise InputError('keys protect nothing with accept = "broker": make it "signed"')
        for key in self.keys:
            public_key_bytes(key)

    def check_installed(self) -> None:
        if self.accept == "signed":
            require_cryptography()


class Document(_Table, frozen=True, kw_only=True):
    version: int = VERSION
    sensor: SensorTable
    source: dict[str, Any]
    mqtt: MqttTable = MqttTable()
    measure: MeasureTable = MeasureTable()
    remote: RemoteTable = RemoteTable()
    alerts: AlertsTable = AlertsTable()
    prometheus: PrometheusTable = PrometheusTable()
    licenses: list[License] = []
    registers: list[RegisterOptions] = []
    classes: dict[str, ClassOverride] = {}
    masks: dict[str, MaskTable] = {}


@dataclass(frozen=True)
class Config:
    folder: Path
    """Where relative paths start."""
    sensor: SensorTable
    source: Source
    mqtt: MqttTable
    measure: MeasureTable
    licenses: list[License]
    classes: dict[str, ClassOverride]
    masks: dict[str, MaskTable] = field(default_factory=dict)
    alerts: AlertsTable = field(default_factory=AlertsTable, kw_only=True)
    prometheus: PrometheusTable = field(default_factory=PrometheusTable, kw_only=True)
    remote: RemoteTable = field(default_factory=RemoteTable, kw_only=True)
    revision: int = field(default=0, kw_only=True)
    """Of the remote request that it follows."""

    @property
    def awaits_licenses(self) -> bool:
        return not self.licenses and self.remote.accept != "off"

    @property
    def state_dir(self) -> Path:
        return self.folder / Path(self.sensor.state_dir).expanduser()


def load_config(path: Path) -> Config:
    return read_toml(path, lambda raw: config_from_tables(raw, path.parent))


def load_masks(path: Path) -> dict[str, MaskTable]:
    """The `[masks]` of a config, or of a file that holds nothing else."""
    return read_toml(path, lambda r: convert(r.get("masks", {}), dict[str, MaskTable], "masks"))


def read_toml(path: Path, interpret: Callable[[dict[str, Any]], T]) -> T:
    try:
        text = read_text(path)
        return interpret(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}{_pasted_character(text, error)}"
        ) from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def config_from_tables(raw: dict[str, Any], folder: Path) -> Config:
    if (version := raw.get("version", VERSION)) != VERSION:
        raise InputError(
            f"this release reads version = {VERSION}, not {version!r}: mend the key or upgrade"
        )
    document = convert(raw, Document)
    for license in document.licenses:
        check_id(license.id)
    for license_id, count in Counter(license.id for license in document.licenses).items():
        if count > 1:
            raise InputError(f"{count} licenses have the id {license_id!r}: give each its own")
    for emission_class in document.classes:
        check_emission_class(emission_class)
    check_masks(document.licenses, document.masks)
    source = _source(document.source)
    log_spellings(document.licenses)
    written_ids = {license.id for license in document.licenses}
    registered = _registered(document.registers, folder)
    return Config(
        folder,
        document.sensor,
        source,
        document.mqtt,
        document.measure,
        [*document.licenses, *(license for license in registered if license.id not in written_ids)],
        document.classes,
        document.masks,
        alerts=document.alerts,
        prometheus=document.prometheus,
        remote=document.remote,
    )


def _pasted_character(text: str, error: tomllib.TOMLDecodeError) -> str:
    """Word processors put in spaces and quotes that look right, so TOML's message would puzzle."""
    place = re.search(r"line (\d+), column (\d+)", str(error))
    found = text.split("\n")[int(place[1]) - 1][int(place[2]) - 1 :][:1] if place else ""
    if found.isascii():
        return ""
    name = unicodedata.name(found, repr(found)).lower()
    return f": replace the {name} there with a plain character"


def _registered(registers: list[RegisterOptions], folder: Path) -> list[License]:
    if not registers:
        return []
    from .registers.in_config import registered_licenses  # slow to import

    return registered_licenses(registers, folder)


def _source(table: dict[str, Any]) -> Source:
    driver = table.get("driver")
    if not isinstance(driver, str) or driver not in DRIVERS:
        problem = "is missing" if driver is None else f"{driver!r} is unknown"
        raise InputError(f"source.driver {problem}; {suggestion(str(driver), DRIVERS)}")
    return convert(table, DRIVERS[driver], "source")


def check_id(text: str) -> None:
    if not _ID.fullmatch(text):
        raise InputError(
            f"id {text!r} cannot name a topic: use up to 64 letters, digits and _ . : @ -, "
            "starting with a letter or digit"
        )
