"""Writes a simulated scene to a file."""

from contextlib import closing
from pathlib import Path

from bandwarden.agent.config.monitor_settings import MonitorSettings
from bandwarden.agent.monitoring.monitor import Progress
from bandwarden.agent.planning.plan import make_plan
from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import format_frequency
from bandwarden.core.spectrum.formats import FORMATS
from bandwarden.drivers.recordings.formats.sigmf import DATA_SUFFIX, META_SUFFIX, write_sigmf_meta
from bandwarden.drivers.sim.receiver import SimSource


def record_scene(
    settings: MonitorSettings, path: Path, duration_s: float, progress: Progress | None
) -> str:
    """Write the scene as SigMF or raw IQ, and return a line that describes the recording."""
    if not isinstance(settings.source, SimSource):
        raise InputError('there is no scene to record: set source.driver to "sim"')
    capabilities = settings.source.capabilities(settings.folder)
    sample_format, rate_hz = capabilities.sample_format, capabilities.sample_rate_hz
    center_hz = (
        _planned_center_hz(settings) if capabilities.center_hz is None else capabilities.center_hz
    )
    if FORMATS.get(path.suffix[1:].lower(), sample_format) != sample_format:
        raise InputError(f"{path} would hold {sample_format.name}: rename it or set source.format")
    is_sigmf = path.suffix in (META_SUFFIX, DATA_SUFFIX)
    data_path, meta_path = path.with_suffix(DATA_SUFFIX), path.with_suffix(META_SUFFIX)
    for target in (data_path, meta_path) if is_sigmf else (path,):
        if target.exists():
            raise InputError(f"{target} exists: remove it or choose another name")

    total_bytes = max(1, round(duration_s * rate_hz)) * sample_format.sample_bytes
    with (
        closing(settings.source.open(settings.folder, live=False)) as receiver,
        (data_path if is_sigmf else path).open("wb") as file,
    ):
        if is_sigmf:
            write_sigmf_meta(meta_path, sample_format, rate_hz, center_hz)
        receiver.tune(center_hz)
        for block in receiver.blocks():
            file.write(block.raw[: total_bytes - file.tell()])
            if file.tell() == total_bytes:
                break
            if progress:
                progress(file.tell() / total_bytes)
    return (
        f"{path}: {duration_s:g} s of {sample_format.name}, "
        f"rate {format_frequency(rate_hz)}, center {format_frequency(center_hz)}"
    )


def _planned_center_hz(settings: MonitorSettings) -> float:
    plan = make_plan(settings)
    if plan.hops:
        raise InputError("the licenses need several tunings: set source.center to record one")
    return plan.tuning.center_hz
