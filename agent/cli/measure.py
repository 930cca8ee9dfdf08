"""`bandwarden measure`: measures a file, or each license of a config once."""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bandwarden.core.base.errors import InputError

from .options import FILE
from .progress import progress_bar

if TYPE_CHECKING:
    from bandwarden.agent.monitoring.assessment import Assessment


@click.command()
@click.argument("file", type=FILE, required=False)
@click.option(
    "--emission",
    multiple=True,
    metavar="DESIGNATOR",
    help="What the license allows, such as 16K0F3E. If repeated, meeting one complies.",
)
@click.option("--frequency", metavar="F", help="Assigned frequency.  [default: the center]")
@click.option("--format", metavar="cu8|cs8|cs16|cf32|…", help="Sample format.")
@click.option("--rate", metavar="R", help="Sample rate.")
@click.option("--center", metavar="F", help="Center of the recording.  [default: its own, or 0]")
@click.option("--span", metavar="F", help="Span to measure.  [default: 2 × Bn]")
@click.option("--rbw", metavar="F", help="RBW to use for IQ, or that a trace was swept with.")
@click.option(
    "--trace",
    metavar="average|max_hold",
    help="Trace for the occupied bandwidth.  [default: max_hold if analog]",
)
@click.option(
    "--hold", type=float, metavar="S", help="Length of the long MaxHold; 0: none.  [default: 3600]"
)
@click.option("--beta", type=float, metavar="PCT", help="Power outside the edges.  [default: 1]")
@click.option("--x-db", type=float, multiple=True, metavar="DB", help="An x dB width; repeatable.")
@click.option("--x-db-reference", metavar="dBpp|dBsd|dBc", help="What 0 dB is.  [default: dBpp]")
@click.option(
    "--x-db-trace", metavar="average|max_hold", help="Trace for x dB widths.  [default: max_hold]"
)
@click.option("--system", metavar="8-VSB|T-DAB", help="Use SM.443's x dB row for this system.")
@click.option("--sideband", metavar="upper|lower", help="For SSB: --frequency is the carrier.")
@click.option(
    "--tolerance", type=float, metavar="PCT", help="Allowed width over Bn.  [default: 10]"
)
@click.option("--frequency-tolerance", metavar="F", help="Allowed offset: 500 Hz, 2.5 ppm.")
@click.option(
    "--frequency-uncertainty-ppm",
    type=float,
    metavar="PPM",
    help="The receiver's frequency uncertainty.  [default: 0]",
)
@click.option(
    "--dynamic-range",
    type=float,
    metavar="DB",
    help="How far under a carrier the receiver's own products lie.  [default: 40]",
)
@click.option(
    "--max-deviation",
    metavar="F|off",
    help="Limit on FM's peak deviation.  [default: what the designator implies]",
)
@click.option(
    "--max-mpx-power", type=float, metavar="DBR", help="Limit on a broadcast's MPX power."
)
@click.option("--mask", metavar="NAME", help="Enforce a mask, such as us-d or sm328-f1b.")
@click.option("--masks", metavar="FILE.toml", help="A file with your own [masks].")
@click.option(
    "--mask-parameter",
    "mask_parameters",
    multiple=True,
    metavar="SYMBOL=VALUE",
    help="B, D, M, p or ABW, as the mask needs; repeatable.",
)
@click.option("--power-w", type=float, metavar="W", help="Transmitter power, for the US masks.")
@click.option("--density-limit", metavar="LEVEL", help="Such as -30dBm; or dBW, dBFS, dBc.")
@click.option(
    "--density-bandwidth",
    metavar="F",
    help="Reference bandwidth of --density-limit.  [default: 4k; 1M above 15 GHz]",
)
@click.option("--calibration-db", type=float, metavar="DB", help="Offset from levels to dBm.")
@click.option("--channel-spacing", metavar="F", help="For adjacent channels and F.1191.")
@click.option(
    "--adjacent",
    metavar="NAME",
    help="Limit the adjacent channels' power: us-90.221, etsi-12.5, etsi-20, etsi-25, "
    "or OFFSET:BANDWIDTH:DBC,… of your own.",
)
@click.option("--subcarriers", type=int, metavar="N", help="Equal carriers of a fixed link.")
@click.option("--allocation", nargs=2, metavar="LOW HIGH", help="The edges of a link's band.")
@click.option(
    "--trace-number", type=int, metavar="N", help="Which trace to read.  [default: the best]"
)
@click.option(
    "--detector", metavar="rms|sample|peak", help="Detector, if a trace file states none."
)
@click.option(
    "--trace-mode",
    metavar="clear_write|average|max_hold",
    help="Trace mode, if a trace file states none.",
)
@click.option(
    "--frequency-unit", metavar="Hz|kHz|MHz|GHz", help="Unit of a trace file's frequencies."
)
@click.option(
    "--threads", type=int, metavar="N", help="Threads for a long file.  [default: up to 4]"
)
@click.option("--config", "config_path", type=FILE, help="Observe each license of this config.")
@click.option("--json", "as_json", is_flag=True, help="Print each result as a line of JSON.")
@click.option("--plot", "plot_path", type=FILE, metavar="OUT.png", help="Draw the spectrum.")
@click.option("--explain", is_flag=True, help="Say, and with --plot show, how it was measured.")
def measure(
    file: Path | None,
    config_path: Path | None,
    as_json: bool,
    plot_path: Path | None,
    explain: bool,
    **options: Any,
) -> None:
    """Measure an emission in a recording or a trace file, or each license once.

    FILE is an IQ recording (raw, SigMF, WAV, sdriq, iq.tar and others) or an analyzer's export;
    - is standard input.

    Frequencies take Hz or a suffix: 155100000, 155.1M, "155.1 MHz".

    Exit status: 0 compliant, 1 violation, 2 bad input, 3 inconclusive or no signal.
    """
    import msgspec

    from bandwarden.agent.display.tables import result_text, results_table

    given = {name: value for name, value in options.items() if value not in (None, ())}
    if config_path:
        if file or given or plot_path:
            raise InputError(
                "--config takes its settings from the file: give only --json or --explain with it"
            )
        assessments = _measure_config(config_path)
    elif file and "emission" in given:
        assessments = [_measure_file(file, given, plot_path)]
    else:
        raise InputError("give a FILE and its --emission, such as 16K0F3E; or give --config")

    results = [assessment.result for assessment in assessments]
    if as_json:
        click.echo(msgspec.json.Encoder().encode_lines(results), nl=False)
    else:
        click.echo(results_table(results) if config_path else result_text(results[0]))
    if explain:
        for assessment in assessments:
            _explain(assessment, is_titled=bool(config_path), to_stderr=as_json)
    if plot_path:
        _plot(assessments[0], plot_path, explain)
    verdicts = {result.verdict for result in results}
    raise SystemExit(1 if "violation" in verdicts else 0 if verdicts == {"compliant"} else 3)


def _measure_config(path: Path) -> list["Assessment"]:
    from bandwarden.agent.config.loader import load_config
    from bandwarden.agent.licenses.designators import log_warnings
    from bandwarden.agent.oneshot.observation import observe_once
    from bandwarden.drivers.recordings.file import FileSource

    settings = load_config(path).monitor_settings
    log_warnings(settings.licenses)
    if isinstance(settings.source, FileSource):
        settings.source.read_recording(settings.folder)  # so that a pipe, too, is measured whole
    with progress_bar("Observing") as progress:
        return observe_once(settings, progress=progress)


def _measure_file(path: Path, options: dict[str, Any], plot_path: Path | None) -> "Assessment":
    from bandwarden.agent.base.validation import convert
    from bandwarden.agent.display.plot import check_plot_path
    from bandwarden.agent.oneshot.file_request import FileRequest, measure_request
    from bandwarden.core.licensing.adjacent import parse_limits

    if pairs := options.get("mask_parameters"):
        if not all("=" in pair for pair in pairs):
            raise InputError("--mask-parameter takes a symbol and its value, as in B=50")
        options = options | {"mask_parameters": dict(pair.split("=", 1) for pair in pairs)}
    if ":" in options.get("adjacent", ""):
        options = options | {"adjacent": parse_limits(options["adjacent"])}
    request = convert({**options, "path": str(path)}, FileRequest)
    if plot_path:
        check_plot_path(plot_path)
    with progress_bar(f"Measuring {path.name}") as progress:
        return measure_request(request, progress)


def _explain(assessment: "Assessment", is_titled: bool, to_stderr: bool) -> None:
    from bandwarden.agent.display.explanation import explanation

    lines = ["", assessment.result.license] if is_titled else [""]
    for heading, text in explanation(assessment.measurement, assessment.placement.offset_hz):
        lines += textwrap.wrap(
            text, 100, initial_indent=f"{heading:15}", subsequent_indent=" " * 15
        )
    click.echo("\n".join(lines), err=to_stderr)


def _plot(assessment: "Assessment", path: Path, explains: bool) -> None:
    from bandwarden.agent.display.plot import draw
    from bandwarden.agent.messages.spectrum import spectrum_of

    if spectrum := spectrum_of(
        assessment.result,
        assessment.measurement,
        assessment.mask_trace,
        assessment.placement.offset_hz,
    ):
        measurement = assessment.measurement if explains else None
        draw(
            assessment.result,
            spectrum,
            path,
            measurement.detection if measurement else None,
            assessment.placement.offset_hz,
            assessment.hold_trace,
        )
    else:
        click.echo(f"{path} was not drawn: there is no sweep to show", err=True)
