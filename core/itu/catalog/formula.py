"""Named formulas, and the selection of the one that fits the given parameters."""

import difflib
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

from bandwarden.core.base.errors import InputError
from bandwarden.core.itu.designator import check_emission_class

from .parameters import Parameter, Value

Figure = float | str | bool | Sequence[float | None] | None
Figures = dict[str, Figure]
"""The results of a formula, under keys that end in their unit.

Two keys are special: `formula` names the variant that was used, and `warning` adds a warning.
"""


@dataclass(frozen=True)
class Formula:
    """One formula of `calc`, with its source, its parameters and the function that evaluates it."""

    name: str
    about: str
    source: str
    text: str
    parameters: tuple[Parameter, ...]
    evaluate: Callable[..., Figures]
    """Takes the parameters' values in order, with None for an omitted one."""
    serves: tuple[str, ...] = ()
    """The subjects it applies to: glob patterns for classes of emission, and lowercase aliases."""
    valid: str = ""
    """A description of the limits that involve several parameters."""
    either: tuple[str, ...] = ()
    """Optional parameters of which at least one is needed."""

    def applies_to(self, subject: str) -> bool:
        if subject.lower() in (self.name, *self.serves):
            return True
        symbols = subject.upper()
        return _is_class(symbols) and any(fnmatchcase(symbols, f"{p}*") for p in self.serves)

    def unknown(self, given: Iterable[str]) -> list[str]:
        return [symbol for symbol in given if symbol not in {p.symbol for p in self.parameters}]

    def missing(self, given: Mapping[str, object]) -> list[str]:
        """Describes each required parameter, or group of alternatives, that is not given."""
        absent = {p.symbol: p for p in self.parameters if p.symbol not in given}
        wanted = [[p] for p in absent.values() if p.required]
        if self.either and all(symbol in absent for symbol in self.either):
            wanted.append([absent[symbol] for symbol in self.either])
        return [" or ".join(f"{p.symbol} ({p.described()})" for p in group) for group in wanted]

    def usage(self) -> str:
        return " ".join(p.symbol if p.required else f"[{p.symbol}]" for p in self.parameters)


@dataclass(frozen=True)
class Calculation:
    """An evaluated formula, with its parameter values, results and warnings."""

    formula: Formula
    text: str
    values: dict[str, Value]
    figures: Figures
    warnings: list[str]


@dataclass(frozen=True)
class Topic:
    """The formulas of one `calc` subcommand."""

    name: str
    formulas: tuple[Formula, ...]

    def about(self, subject: str) -> list[Formula]:
        """Returns the formulas that apply to a class of emission, a formula name or an alias."""
        return [formula for formula in self.formulas if formula.applies_to(subject)]

    def calculate(self, subject: str, written: Mapping[str, object]) -> Calculation:
        """Evaluates the formula that the key `formula` names, or else the first that fits."""
        given = {symbol: value for symbol, value in written.items() if value is not None}
        warnings = []
        if (name := given.pop("formula", None)) is None:
            candidates = self.about(subject)
            if not candidates:
                raise self._unknown_subject(subject)
        else:
            candidates = [self._named(str(name), subject)]
            if not candidates[0].applies_to(subject):
                warnings.append(f"formula {name} is not stated for {subject}")
        formula = self._best_fit(candidates, subject, given)
        values: dict[str, Value] = {}
        for p in formula.parameters:
            if p.symbol in given:
                values[p.symbol] = p.read(given[p.symbol])
                warnings += p.unusual(values[p.symbol])
            elif p.default is not None:
                values[p.symbol] = p.default
        figures = formula.evaluate(*(values.get(p.symbol) for p in formula.parameters))
        if warning := figures.pop("warning", None):
            warnings.append(str(warning))
        text = str(figures.pop("formula", formula.text))
        return Calculation(formula, text, values, figures, warnings)

    def _named(self, name: str, subject: str) -> Formula:
        for formula in self.formulas:
            if formula.name == name.lower():
                return formula
        known = [formula.name for formula in self.about(subject) or self.formulas]
        raise InputError(f"there is no formula {name!r}; {nearest(name, known)}")

    def _unknown_subject(self, subject: str) -> InputError:
        if _is_class(subject):
            return InputError(
                f"no formula of `calc {self.name}` is stated for {subject.upper()}; "
                f"`bandwarden calc {self.name} --help` lists those that formula=NAME can apply"
            )
        names = {name for f in self.formulas for name in (f.name, *f.serves) if name.islower()}
        return InputError(f"`calc {self.name}` knows no {subject!r}; {nearest(subject, names)}")

    def _best_fit(
        self, candidates: Sequence[Formula], subject: str, given: Mapping[str, object]
    ) -> Formula:
        best = min(candidates, key=lambda f: (len(f.unknown(given)), len(f.missing(given))))
        if unknown := best.unknown(given):
            recased = [p.symbol for p in best.parameters if p.symbol.lower() == unknown[0].lower()]
            if recased:
                problem = f"takes no {unknown[0]}; did you mean {recased[0]}? Case matters"
            else:
                problem = f"takes no {unknown[0]}; it takes {best.usage() or 'no parameters'}"
        elif missing := best.missing(given):
            problem = f"needs {'; '.join(missing)}. Give each as SYMBOL=VALUE"
        else:
            return best
        others = "; ".join(f"{f.name} takes {f.usage()}" for f in candidates if f is not best)
        label = subject if subject.lower() == best.name else f"{subject} by formula {best.name}"
        raise InputError(f"{label} {problem}" + (f". Other formulas: {others}" if others else ""))


def nearest(written: str, known: Iterable[str]) -> str:
    """Returns a hint for an error message: the closest known name, or else all of them."""
    names = sorted(known)
    close = difflib.get_close_matches(written.lower(), names, n=1)
    return f"did you mean {close[0]}?" if close else f"choose from {', '.join(names)}"


def decibels(ratio: float) -> float | None:
    return 10 * math.log10(ratio) if ratio > 0 else None


def same_length(**lists: Sequence[float]) -> None:
    if len({len(values) for values in lists.values()}) > 1:
        counts = ", ".join(f"{symbol} has {len(values)}" for symbol, values in lists.items())
        raise InputError(f"give as many values in each list: {counts}")


def agreed(symbol: str, given: float | None, derived: float | None, source: str) -> float:
    """Returns a value that was given directly, derived from other parameters, or both.

    Raises `InputError` if the given and the derived value differ by more than 0.5%.
    """
    if derived is None:
        assert given is not None
        return given
    if given is not None and not math.isclose(given, derived, rel_tol=0.005):
        raise InputError(
            f"{symbol} = {given:g} contradicts {source}, which makes it {derived:g}: "
            "give only one of them"
        )
    return derived if given is None else given


def _is_class(subject: str) -> bool:
    try:
        check_emission_class(subject[:3].upper())
    except InputError:
        return False
    return len(subject) <= 5
