"""`bandwarden calibrate`: finds a receiver's frequency error."""

from pathlib import Path

import click

from .options import check_seconds, config_argument


@click.command()
@config_argument
@click.option("--frequency", required=True, metavar="F", help="The carrier's true frequency.")
@click.option(
    "--second-frequency",
    metavar="F",
    help="Another carrier's true frequency, to confirm that the first is not a neighbor.",
)
@click.option(
    "--channel-spacing",
    metavar="F",
    help="How near to the carrier another station may be.",
)
@click.option(
    "--duration",
    "duration_s",
    default=4.0,
    callback=check_seconds,
    metavar="S",
    help="How long to measure each carrier.  [default: 4]",
)
@click.option(
    "--max-ppm",
    type=click.IntRange(1, 1000),
    default=150,
    metavar="PPM",
    help="How far to search each way.  [default: 150]",
)
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
def calibrate(
    config_path: Path,
    frequency: str,
    second_frequency: str | None,
    channel_spacing: str | None,
    duration_s: float,
    max_ppm: int,
    as_json: bool,
) -> None:
    """Find the receiver's ppm error from a known carrier.

    It prints the keys to put in [source], and changes no file. Stop a daemon that holds the
    receiver first.
    """
    import msgspec

    from bandwarden.agent.config.loader import load_config
    from bandwarden.agent.oneshot import calibration
    from bandwarden.core.base.units import format_frequency, format_hertz, parse_hertz

    carrier_hz = float(parse_hertz(frequency))
    second_hz, spacing_hz = (
        None if text is None else float(parse_hertz(text))
        for text in (second_frequency, channel_spacing)
    )
    settings = load_config(config_path).monitor_settings
    found = calibration.calibrate(settings, carrier_hz, duration_s, max_ppm, second_hz, spacing_hz)
    if not found.confirmed:
        click.echo(
            "Warning: if that carrier is silent, this line is a neighbor and the error is wrong. "
            "Confirm it with --second-frequency.",
            err=True,
        )
    if as_json:
        click.echo(msgspec.json.encode(found))
        return
    offset = f"{format_hertz(abs(found.offset_hz))} {'high' if found.offset_hz > 0 else 'low'}"
    error = f"{found.error_ppm:+.2f} ± {max(found.uncertainty_ppm, 0.01):.2f} ppm"
    click.echo(
        f"The carrier on {format_frequency(carrier_hz)} appears {offset}, "
        f"{found.snr_db:.0f} dB over the noise.\nThe receiver's error is {error}."
    )
    if second_hz:
        click.echo(
            f"The carrier on {format_frequency(second_hz)} confirms it, "
            f"with {found.second_error_ppm:+.2f} ppm."
        )
    if found.source:
        click.echo(f"\nSet in [source] of {config_path}:\n")
        click.echo("\n".join(f"{key} = {value}" for key, value in found.source.items()))
