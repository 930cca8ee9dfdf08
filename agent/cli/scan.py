"""`bandwarden scan`: finds the emitters of a whole band, and its occupancy."""

import sys
from collections.abc import Iterable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bandwarden.core.base.errors import InputError

from .options import FILE, duration_option
from .progress import progress_bar

if TYPE_CHECKING:
    from bandwarden.agent.config.monitor_settings import MonitorSettings
    from bandwarden.agent.messages.band import BandReport
    from bandwarden.agent.monitoring.band.watch import EndedPeriod


@click.command()
@click.argument("file", type=FILE, required=False)
@click.option("--format", metavar="cu8|cs8|cs16|cf32|…", help="Sample format.")
@click.option("--rate", metavar="R", help="Sample rate.")
@click.option("--center", metavar="F", help="Center of the recording.  [default: its own, or 0]")
@click.option(
    "--licenses",
    "licenses_path",
    type=FILE,
    metavar="CONFIG",
    help="Match the emitters against this config's licenses and ignored ranges.",
)
@click.option("--start", metavar="F", help="Lowest frequency.  [default: the file's]")
@click.option("--stop", metavar="F", help="Highest frequency.  [default: the file's]")
@click.option("--channel-spacing", metavar="F", help="Give the occupancy of each channel too.")
@click.option("--first-channel", metavar="F", help="The center of any one channel.  [default: 0]")
@click.option(
    "--period",
    type=click.FloatRange(1, 86400),
    metavar="S",
    help="Report each period of this many seconds.  [default: one report]",
)
@click.option("--calibration-db", type=float, metavar="DB", help="Offset from levels to dBm.")
@click.option(
    "--frequency-uncertainty-ppm",
    type=float,
    metavar="PPM",
    help="The receiver's frequency uncertainty.  [default: that in --licenses, or 0]",
)
@click.option(
    "--dynamic-range",
    type=float,
    metavar="DB",
    help="How far under a carrier the receiver's own products lie.  [default: 40]",
)
@click.option(
    "--trace-number", type=int, metavar="N", help="Which trace to read.  [default: the best]"
)
@click.option(
    "--frequency-unit", metavar="Hz|kHz|MHz|GHz", help="Unit of a trace file's frequencies."
)
@click.option("--config", "config_path", type=FILE, help="Listen to the bands of this config.")
@duration_option
@click.option("--json", "as_json", is_flag=True, help="Print each report as a line of JSON.")
@click.option(
    "--plot", "plot_path", type=FILE, metavar="OUT.png", help="Draw the spectrum and a waterfall."
)
@click.option(
    "--cef", "cef_path", type=FILE, metavar="OUT", help="Save the levels as ITU-R SM.1809 asks."
)
@click.option(
    "--cef-field",
    "cef_fields",
    multiple=True,
    metavar="NAME=VALUE",
    help="A field of that file, such as Latitude=52.10.04N; repeatable.",
)
def scan(
    file: Path | None,
    licenses_path: Path | None,
    config_path: Path | None,
    duration_s: float | None,
    as_json: bool,
    plot_path: Path | None,
    cef_path: Path | None,
    cef_fields: tuple[str, ...],
    **options: Any,
) -> None:
    """Find every emitter in a band, and the band's occupancy (ITU-R SM.1880).

    FILE is an IQ recording, a log of sweeps such as rtl_power's, or an analyzer's export; - is
    standard input.

    Exit status: 1 if --licenses or --config is given and an emitter is unlicensed, 2 for bad
    input, and otherwise 0.
    """
    from bandwarden.agent.base.validation import convert
    from bandwarden.agent.config.loader import load_config
    from bandwarden.agent.display.plot import check_plot_path
    from bandwarden.agent.oneshot.live_bands import live_intervals
    from bandwarden.agent.oneshot.scan.exchange_file import exchange_file
    from bandwarden.agent.oneshot.scan.request import ScanRequest
    from bandwarden.agent.oneshot.scan.sources import file_intervals, saved
    from bandwarden.agent.oneshot.scan.survey import Survey

    given = {name: value for name, value in options.items() if value is not None}
    if config_path:
        if file or licenses_path or given.keys() - {"period"}:
            raise InputError(
                "--config takes its source, bands and licenses from the file: give only "
                "--duration, --period, --json, --plot or --cef with it"
            )
        known: MonitorSettings | None = load_config(config_path).monitor_settings
    elif not file:
        raise InputError("give a FILE, such as a recording or rtl_power's log; or give --config")
    elif duration_s:
        raise InputError("a FILE is scanned whole: leave out --duration, or give --config")
    else:
        known = _read_licenses(licenses_path) if licenses_path else None
    request = convert({**given, "path": str(file)}, ScanRequest)
    site_fields = _site_fields(cef_fields, cef_path, [file, licenses_path, config_path])
    if plot_path:
        check_plot_path(plot_path)

    survey = Survey(known, request.period, keeps_whole=bool(plot_path))
    with ExitStack() as stack:
        exchange = stack.enter_context(exchange_file(cef_path, site_fields)) if cef_path else None
        progress = stack.enter_context(progress_bar(f"Scanning {file.name if file else 'bands'}"))
        if config_path and known:
            live = stack.enter_context(closing(live_intervals(known, duration_s, progress)))
            intervals = saved(live, exchange)
        else:
            intervals = file_intervals(request, known, exchange, progress)
        reports = survey.reports(stack.enter_context(closing(intervals)))
        if not request.period:  # nothing is printed until all has gone well
            reports = iter(list(reports))
            stack.close()
        found_unlicensed = _print(reports, as_json, bool(known))
    if plot_path:
        _plot(survey.whole, plot_path, bool(known))
    raise SystemExit(int(found_unlicensed and bool(known)))


def _site_fields(
    pairs: tuple[str, ...], cef_path: Path | None, inputs: list[Path | None]
) -> dict[str, str]:
    if pairs and not (cef_path and all("=" in pair for pair in pairs)):
        raise InputError("--cef-field goes with --cef, and takes NAME=VALUE")
    if cef_path and cef_path.resolve() in (path.resolve() for path in inputs if path):
        raise InputError(f"--cef would overwrite {cef_path}, which is read: name another file")
    return dict(pair.split("=", 1) for pair in pairs)


def _print(reports: Iterable["BandReport"], as_json: bool, knows_licenses: bool) -> bool:
    """Print each report as it comes, and return whether any has an unlicensed emitter."""
    import msgspec

    from bandwarden.agent.display.band_text import band_text

    found_unlicensed = False
    for number, report in enumerate(reports):
        found_unlicensed |= any(each.status == "unlicensed" for each in report.emitters)
        if as_json:
            text = msgspec.json.encode(report).decode()
        else:
            text = "\n" * bool(number) + band_text(report, knows_licenses)
        click.echo(text, sys.stdout)  # which the progress bar may have replaced
    return found_unlicensed


def _read_licenses(path: Path) -> "MonitorSettings":
    """Read a config, or a file of licenses alone as `licenses import` writes it."""
    from bandwarden.agent.config.loader import config_from_tables
    from bandwarden.agent.config.toml_file import read_toml

    unused = {"sensor": {"id": "local"}, "source": {"driver": "file", "path": "-"}}
    config = read_toml(path, lambda raw: config_from_tables(unused | raw, path.parent))
    return config.monitor_settings


def _plot(bands: list["EndedPeriod"], path: Path, knows_licenses: bool) -> None:
    from bandwarden.agent.display.band_plot import draw_band

    for report, band_scan in bands:
        if band_scan:
            own_path = path.with_stem(f"{path.stem}-{report.band}") if len(bands) > 1 else path
            draw_band(report, band_scan.waterfall, own_path, knows_licenses)
