"""The part of the config that planning and measuring need."""

from dataclasses import dataclass, field
from pathlib import Path

from bandwarden.core.itu.emission_classes import ClassOverride
from bandwarden.core.licensing.license import License
from bandwarden.core.masks.mask import MaskTable
from bandwarden.drivers.base.receiver import Source

from .band import BandTable
from .measure import MeasureTable


@dataclass(frozen=True)
class MonitorSettings:
    """The source, the licenses, the bands and the measurement settings of one sensor."""

    folder: Path
    """The folder in which relative paths start."""
    sensor_id: str
    source: Source
    measure: MeasureTable
    licenses: list[License]
    classes: dict[str, ClassOverride]
    masks: dict[str, MaskTable]
    bands: list[BandTable] = field(default_factory=list)
