"""Formats calculations and their formulas for `bandwarden calc`."""

from collections.abc import Sequence

import click

from bandwarden.core.base.units import format_hertz
from bandwarden.core.itu.catalog.formula import Calculation, Figure, Formula
from bandwarden.core.itu.catalog.parameters import Parameter

# The unit for each suffix of a figure's key. The first match is used, so longer suffixes come
# first.
_UNITS = {
    "_dbw_per_hz": " dBW/Hz",
    "_db_per_hz": " dB/Hz",
    "_w_per_hz": " W/Hz",
    "_dbw": " dBW",
    "_db": " dB",
    "_hz": " Hz",
    "_pct": "%",
    "_rad": " rad",
    "_w": " W",
    "": "",
}
_WIDTH = 100


def calculation_text(calculation: Calculation) -> str:
    formula, values = calculation.formula, calculation.values
    rows = [_figure_row(key, figure) for key, figure in calculation.figures.items()]
    rows.append(("Formula", f"{formula.name}: {calculation.text}"))
    given = [
        f"{p.symbol} = {p.show(values[p.symbol])}" for p in formula.parameters if p.symbol in values
    ]
    if given:
        rows.append(("With", "; ".join(given)))
    formatter = click.HelpFormatter(width=_WIDTH)
    formatter.write_dl([*rows, ("Source", formula.source)], col_max=40)
    return formatter.getvalue().rstrip()


def write_formulas(formatter: click.HelpFormatter, formulas: Sequence[Formula]) -> None:
    """Add a help section for each formula, with its parameters and its valid range."""
    patterns = [p for formula in formulas for p in formula.serves if set(p) & set("?[")]
    if patterns:
        formatter.write_paragraph()
        formatter.write_text("In a class, ? is any symbol, [AB] either, and [!C] any but C.")
    for formula in formulas:
        serves = f" ({', '.join(formula.serves)})" if formula.serves else ""
        with formatter.section(formula.name + serves):
            formatter.write_text(f"{formula.about}. {formula.source}.")
            formatter.write_text(formula.text)
            if formula.parameters:
                formatter.write_dl([(p.symbol, _parameter_text(p)) for p in formula.parameters])
            if formula.either:
                formatter.write_text(f"Needs {' or '.join(formula.either)}.")
            if formula.valid:
                formatter.write_text(f"Range: {formula.valid}.")


def _parameter_text(parameter: Parameter) -> str:
    parts = [parameter.described(), parameter.valid()]
    if parameter.usual:
        parts.append(f"usually {' to '.join(map(parameter.show, parameter.usual))}")
    if parameter.many:
        parts.append("a list")
    if parameter.default is not None:
        parts.append(f"default {parameter.show(parameter.default)}")
    elif not parameter.required:
        parts.append("optional")
    return "; ".join(parts)


def _figure_row(key: str, figure: Figure) -> tuple[str, str]:
    ending = next(ending for ending in _UNITS if key.endswith(ending))
    label = key.removesuffix(ending).replace("_", " ").capitalize()
    items = figure if isinstance(figure, list) else [figure]
    return label, ", ".join(_figure_text(item, _UNITS[ending]) for item in items)


def _figure_text(figure: Figure, unit: str) -> str:
    if isinstance(figure, bool):
        return "yes" if figure else "no"
    if not isinstance(figure, int | float):
        return "-" if figure is None else str(figure).replace("_", " ")
    if unit == " Hz":
        return format_hertz(figure, 6)
    return f"{figure:.2f}{unit}" if "dB" in unit else f"{figure:.4g}{unit}"
