"""Formats a band's report as a summary and a table of emitters."""

import math
from collections import Counter

import click

from bandwarden.agent.messages.band import BandReport, Emitter, Occupancy
from bandwarden.agent.oneshot.scan.request import FILE_BAND_ID
from bandwarden.core.base.units import format_frequency, format_hertz

from .tables import aligned

_BUSIEST_CHANNELS = 5
_LINE_RBW = 3  # A bare carrier measures up to this many resolution bandwidths.
_MOST_PRODUCTS = 10  # Each hop of a wide log has its DC spike.
_CLIPPING_ADVICE = "lower the gain: while the receiver clips, only the strongest emitter shows"
_SPUR_ADVICE = "a bare carrier is listed as a spur too: unplug the antenna, and only spurs stay"
_EMPTY_ADVICE = "a steady emission that fills the whole band looks like noise: scan a wider band"
_COLORS = {"licensed": "green", "unlicensed": "red"}


def band_text(report: BandReport, knows_licenses: bool) -> str:
    """Without licenses to match, no emitter is called unlicensed."""
    name = f"{report.band}, " if report.band != FILE_BAND_ID else ""
    on_air = [each for each in report.emitters if each.status != "receiver_product"]
    summary = [
        (
            "Band",
            f"{name}{format_frequency(report.start_hz)} to {format_frequency(report.stop_hz)}",
        ),
        ("Time", _time(report)),
        (
            "Noise",
            report.noise_level is not None and f"{report.noise_level:.1f} {report.unit}",
        ),
        ("Resolution", format_hertz(report.rbw_hz) if report.rbw_hz else ""),
        *_occupancy_rows(report.occupancy),
        ("Emitters", _counts(report, knows_licenses)),
        ("Flags", ", ".join(report.flags)),
        ("Advice", "clipping" in report.flags and _CLIPPING_ADVICE),
        ("Advice", any(each.note == "spur" for each in report.emitters) and _SPUR_ADVICE),
        ("Note", report.noise_level is not None and not on_air and _EMPTY_ADVICE),
    ]
    text = aligned([(label, value) for label, value in summary if value])
    shown = on_air if len(report.emitters) - len(on_air) > _MOST_PRODUCTS else report.emitters
    ending = "\n\n--json lists the receiver's products too." * (shown is on_air)
    if not shown:
        return text + ending
    headings = ("Frequency", "Bandwidth", "Level", "S/N", "On air", "First", "Last", "Status")
    rows = [_emitter_row(emitter, report, knows_licenses) for emitter in shown]
    return f"{text}\n\n{aligned([headings, *rows])}{ending}"


def status_text(emitter: Emitter, knows_licenses: bool) -> str:
    if emitter.status == "unlicensed" and not knows_licenses:
        return "not matched"
    return emitter.status.replace("_", " ")


def _time(report: BandReport) -> str:
    text = f"{report.started[:19].replace('T', ' ')} for {_duration(report.duration_s)}"
    if report.listened_s is not None and report.listened_s < 0.99 * report.duration_s:
        text += f", listening for {_duration(report.listened_s)}"
    return text


def _duration(seconds: float) -> str:
    scale, unit = (3600, "h") if seconds >= 7200 else (60, "min") if seconds >= 120 else (1, "s")
    return f"{float(f'{seconds / scale:.3g}'):g} {unit}"


def _occupancy_rows(occupancy: Occupancy) -> list[tuple[str, str]]:
    if occupancy.band_pct is None:
        return []
    rows = [("Occupancy", f"{occupancy.band_pct:.1f}% of the band")]
    if hour := occupancy.busy_hour:
        rows.append(("Busy hour", f"{hour.band_pct:.1f}% from {hour.started[11:16]}"))
    if occupancy.channels:
        used = sorted((c for c in occupancy.channels if c.pct), key=lambda c: -(c.pct or 0))
        busiest = ", ".join(
            f"{format_frequency(c.frequency_hz)} {c.pct:.3g}%" for c in used[:_BUSIEST_CHANNELS]
        )
        rows.append(("Channels", f"{len(used):,} of {len(occupancy.channels):,} in use"))
        rows.append(("Busiest", busiest + "; --json lists all" * (len(used) > _BUSIEST_CHANNELS)))
    return rows


def _counts(report: BandReport, knows_licenses: bool) -> str:
    counts = Counter(status_text(emitter, knows_licenses) for emitter in report.emitters)
    text = ", ".join(f"{count} {status}" for status, count in counts.most_common()) or "none"
    if report.emitters_left_out:
        text += f"; {report.emitters_left_out} more are left out"
    return text + "; --licenses CONFIG matches them" * ("not matched" in counts)


def _emitter_row(emitter: Emitter, report: BandReport, knows_licenses: bool) -> tuple[str, ...]:
    status = status_text(emitter, knows_licenses)
    probable = emitter.probable_license and f"probably {emitter.probable_license}, off frequency"
    detail = emitter.license or probable or emitter.note
    # The center is known to a few percent of the bandwidth, so further digits would mislead.
    digits = 1 - math.floor(math.log10(emitter.bandwidth_hz or report.rbw_hz or 1))
    seen = slice(5, 16) if report.duration_s > 86400 else slice(11, 19)
    return (
        format_frequency(round(emitter.frequency_hz, digits)),
        _bandwidth(emitter, report),
        f"{emitter.level:.1f} {report.unit}",
        f"{emitter.snr_db:.0f} dB",
        f"{emitter.on_air_pct:.3g}%",
        emitter.first_seen[seen].replace("T", " "),
        emitter.last_seen[seen].replace("T", " "),
        click.style(status, _COLORS.get(status)) + (f": {detail}" if detail else ""),
    )


def _bandwidth(emitter: Emitter, report: BandReport) -> str:
    if not emitter.bandwidth_hz:
        return "-"
    is_resolved = emitter.bandwidth_hz >= _LINE_RBW * (report.rbw_hz or 0)
    sign = ">" if emitter.is_truncated else "" if is_resolved else "<"
    return sign + format_hertz(emitter.bandwidth_hz)
