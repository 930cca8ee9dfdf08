"""Checks the drivers' libraries, and checks the receiver by reading samples from it."""

import math
from collections.abc import Iterator
from contextlib import closing

import numpy as np

from bandwarden.agent.config.monitor_settings import MonitorSettings
from bandwarden.agent.monitoring.iq.observer import gate_for
from bandwarden.agent.planning.plan import Plan, make_plan
from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import format_frequency
from bandwarden.drivers.child.discovery import Discovery, discover
from bandwarden.drivers.child.supervisor import SupervisedSource
from bandwarden.drivers.registry import DRIVERS

from .diagnosis import Diagnosis

_RECEIVE_S = 1.0
_CLIPPING_LEVEL = 0.99
_MOST_CLIPPED_SHARE = 0.002


def discover_all() -> dict[str, Discovery]:
    """Search for attached devices, and return the outcome by driver name."""
    return {
        name: discover(kind) for name, kind in DRIVERS.items() if issubclass(kind, SupervisedSource)
    }


def check_any_receiver() -> Iterator[Diagnosis]:
    """Check every driver's library, and whether any receiver is attached."""
    found = discover_all()
    for discovery in found.values():
        if discovery.problem:
            yield Diagnosis("libraries", "warning", discovery.problem)
        elif discovery.library:
            yield Diagnosis("libraries", "ok", discovery.library)
    if names := [device.name for discovery in found.values() for device in discovery.attached]:
        yield Diagnosis("receiver", "ok", f"found {', '.join(names)}")
    else:
        yield Diagnosis(
            "receiver", "warning", "none is attached: plug one in; lsusb should list it"
        )


def check_library(settings: MonitorSettings) -> Diagnosis:
    found = Discovery()
    if isinstance(settings.source, SupervisedSource):
        found = discover(type(settings.source), lists_devices=False)
    if found.problem:
        return Diagnosis("libraries", "failed", found.problem)
    needs_none = f"the {settings.source.driver} driver needs none"
    return Diagnosis("libraries", "ok", found.library or needs_none)


def check_receiver(settings: MonitorSettings, plan: Plan) -> Diagnosis:
    """Receive for a second at the first tuning, and check for faults, lost samples and clipping."""
    try:
        return _check_samples(settings, plan)
    except (InputError, OSError) as error:
        return Diagnosis("receiver", "failed", str(error))


def _check_samples(settings: MonitorSettings, plan: Plan) -> Diagnosis:
    rate_hz = plan.capabilities.sample_rate_hz
    samples = lost = clipped = 0
    ac_energy = 0.0
    with closing(settings.source.open(settings.folder, live=False)) as receiver:
        plan = make_plan(settings, capabilities=receiver.await_capabilities() or plan.capabilities)
        center_hz = plan.parts[0].tuning.center_hz
        receiver.tune(center_hz)
        gate = gate_for(plan.parts[0], plan.capabilities.sample_format)
        for block in filter(lambda block: block.raw, receiver.blocks()):
            decoded = (block.sample_format or plan.capabilities.sample_format).decode(block.raw)
            gate.feed(block.raw, block.fault)
            samples += len(decoded)
            lost += block.lost_samples
            clipped += int(np.count_nonzero(np.abs(decoded.view(np.float64)) >= _CLIPPING_LEVEL))
            ac_energy += float(decoded.var()) * len(decoded)
            if samples >= _RECEIVE_S * rate_hz:
                break
    if fault := gate.fault():
        return Diagnosis("receiver", "failed", fault)
    if not ac_energy > 0:
        return Diagnosis("receiver", "failed", "its samples hold no signal: plug it in again")
    gain = "" if receiver.gain_db is None else f", gain {receiver.gain_db:g} dB"
    summary = (
        f"{format_frequency(center_hz)} at a rate of {format_frequency(rate_hz)}{gain}, "
        f"level {10 * math.log10(ac_energy / samples):.0f} dBFS"
    )
    if lost:
        remedy = "lower sample_rate, or use another port or link"
        return Diagnosis("receiver", "warning", f"{summary}; {lost} samples were lost: {remedy}")
    if plan.capabilities.gain_is_fixed and clipped > _MOST_CLIPPED_SHARE * 2 * samples:
        return Diagnosis("receiver", "warning", f"{summary}; it clips: lower gain_db")
    return Diagnosis("receiver", "ok", summary)
