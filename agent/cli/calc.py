"""`bandwarden calc`: evaluates the formulas of the ITU-R Recommendations."""

import json

import click

from bandwarden.core.base.errors import InputError

# Each topic's summary and example. They are kept here so that the formulas load only once a topic
# is chosen.
_TOPICS = {
    "necessary": ("Necessary bandwidth and designator of a class.", "F3E M=3k D=5k"),
    "occupied": ("Occupied bandwidth of a signal model.", "gmsk Rb=270.833k BT=0.3"),
    "spectrum": ("A model's density, and its power outside a band.", "qpsk B=1M f=0,750k band=2M"),
    "envelope": ("Envelopes of out-of-band spectra.", "F1B B=100 D=400 tr=1ms f=600,800"),
    "level": ("AM reference levels, noise loading, OFDM shoulders.", "am Bn=9k Beff=100"),
    "band": ("Assigned band, keying filter, Bn from a 26 dB width.", "b26-am B26=90"),
    "link": ("Digital fixed links: rolloff, subcarriers, borders.", "rolloff alpha=0.25 B=25M"),
    "density": ("The most power in 4 kHz or 1 MHz.", "digital Pt=10W B=2M reference=1M"),
}
_SYNTAX = """Where several formulas apply to it,
the first that the parameters fit is used, and formula=NAME picks another. Values take SI prefixes
and their unit: 3k, 0.4us, 500mW, 40dBm. Lists take commas. With a SUBJECT, --help shows its
formulas alone."""


class _TopicCommand(click.Command):
    """A command whose help lists its topic's formulas, or only those for the given subject."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        # Click handles --help before it parses arguments, so the subject is saved here.
        ctx.meta["subject"] = next((arg for arg in args if not arg.startswith("-")), "")
        return super().parse_args(ctx, args)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        from bandwarden.agent.display.calc_text import write_formulas
        from bandwarden.core.itu.catalog.topics import TOPICS

        topic = TOPICS[str(self.name)]
        write_formulas(formatter, topic.about(ctx.meta.get("subject", "")) or topic.formulas)


def _topic_command(topic: str, summary: str, example: str) -> click.Command:
    names = "" if topic == "necessary" else " or a name from below"
    description = (
        f"{summary}\n\n\b\n  bandwarden calc {topic} {example}\n\n"
        f"SUBJECT is a class of emission{names}. {_SYNTAX}"
    )

    @click.command(topic, cls=_TopicCommand, help=description, short_help=summary)
    @click.argument("subject")
    @click.argument("assignments", nargs=-1, metavar="[SYMBOL=VALUE]...")
    @click.option("--json", "as_json", is_flag=True, help="Print the result as a line of JSON.")
    def command(subject: str, assignments: tuple[str, ...], as_json: bool) -> None:
        from bandwarden.agent.display.calc_text import calculation_text
        from bandwarden.core.itu.catalog.topics import as_message, calculate

        if "=" in subject:
            raise InputError(f"name the subject first, as in `bandwarden calc {topic} {example}`")
        calculation = calculate(topic, subject, _parse_assignments(assignments))
        click.echo(
            json.dumps(as_message(calculation)) if as_json else calculation_text(calculation)
        )
        for warning in calculation.warnings:
            click.echo(f"Warning: {warning}", err=True)

    return command


def _parse_assignments(assignments: tuple[str, ...]) -> dict[str, str]:
    values: dict[str, str] = {}
    for assignment in assignments:
        symbol, equals, value = (part.strip() for part in assignment.partition("="))
        if not (symbol and equals):
            raise InputError(f"{assignment!r} is not SYMBOL=VALUE: write it like M=3kHz, unspaced")
        if symbol in values:
            raise InputError(f"{symbol} is given twice: keep one, or list values with commas")
        values[symbol] = value
    return values


@click.group(commands=[_topic_command(topic, *words) for topic, words in _TOPICS.items()])
def calc() -> None:
    """Evaluate the formulas of the ITU-R Recommendations.

    Each topic's --help lists its formulas, with their parameters, units and ranges.
    """
