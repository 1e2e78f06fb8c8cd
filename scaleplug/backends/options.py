"""What becomes of a solver's own options, given that it sees a scaled minimisation.

Each solver declares one `OptionTable`. An option with no rule in it is passed on as it is.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from scaleplug.backends.protocol import Backend, Settings
from scaleplug.errors import OptionError, UnknownOption


@dataclass(frozen=True)
class Becomes:
    """The option says the same as this field of `Settings`, which the pipeline converts."""

    setting: str


@dataclass(frozen=True)
class InObjectiveUnits:
    """A difference between objective values: passed on times the objective's factor."""


@dataclass(frozen=True)
class Tolerance:
    """It applies to the scaled problem, and is capped for a MIP: see `Settings.for_search`."""


@dataclass(frozen=True)
class Action:
    """A command that takes no value, and is run before the solve or as the solve."""


@dataclass(frozen=True)
class Unused:
    """Harmless, but with nothing to act on. A note in the result gives the reason."""

    reason: str


@dataclass(frozen=True)
class Refused:
    """An error, except for the values that `harmless` accepts."""

    reason: str
    harmless: Callable[[Any], bool] = lambda value: False


Rule = Becomes | InObjectiveUnits | Tolerance | Action | Unused | Refused

SCALED_FILE = "the file would be about the scaled model; `scaleplug scale` writes that model"
SECOND_SCALING = "it would scale the scaled model again; `scaling` chooses the factors"


@dataclass(frozen=True)
class OptionTable:
    solver: str
    rule_of: Callable[[str], Rule | None]
    # For each option that has the name of an argument of scaleplug's, the values that mean the
    # solver's option where a modeller has one dictionary for both.
    shared: Mapping[str, Callable[[Any], bool]]

    def claims(self, name: str, value: Any) -> bool:
        return name in self.shared and self.shared[name](value)

    def applied(self, settings: Settings) -> Settings:
        """The settings with each rule carried out. `options` keeps what is passed on as it is."""
        passed: dict[str, Any] = {}
        for name, given in settings.options.items():
            value = given.item() if isinstance(given, np.generic) else given
            match self.rule_of(name):
                case Refused(reason, harmless) if not harmless(value):
                    raise OptionError(
                        f"The {self.solver} option {name}={value!r} cannot be used: {reason}."
                    )
                case Unused(reason):
                    settings = settings.noting(f"the option {name!r} was not used: {reason}")
                case Becomes(setting):
                    settings = _with_setting(settings, setting, name, value)
                case InObjectiveUnits():
                    amounts = {**settings.objective_options, name: _number(name, value)}
                    settings = replace(settings, objective_options=amounts)
                case Tolerance():
                    tolerances = {**settings.tolerances, name: _number(name, value)}
                    settings = replace(settings, tolerances=tolerances)
                case _:
                    passed[name] = value
        return replace(settings, options=passed)


def without_unknown_options(
    backend: Backend, options: Mapping[str, Any]
) -> tuple[dict[str, Any], list[str]]:
    """The options that the solver would act on, and why it would pass over each of the others."""
    kept, remarks = {}, []
    for name, value in options.items():
        try:
            backend.adopt_options(Settings(options={name: value}))
            kept[name] = value
        except UnknownOption as error:
            remarks.append(str(error).rstrip(". ") + ".")
    return kept, remarks


def is_off(value: Any) -> bool:
    return str(value).lower() in ("", "0", "0.0", "false", "off", "f")


def within(least: float, most: float) -> Callable[[Any], bool]:
    def accepts(value: Any) -> bool:
        try:
            return least <= float(value) <= most
        except (TypeError, ValueError):
            return False

    return accepts


def _with_setting(settings: Settings, setting: str, option: str, value: Any) -> Settings:
    """What is set already wins: an argument over an option, or the first of two spellings."""
    number, present = _number(option, value), getattr(settings, setting)
    if present is None:
        changes: dict[str, Any] = {setting: number}
        return replace(settings, **changes)
    if present == number:
        return settings
    return settings.noting(f"the option {option!r} was not used: {setting} is {present:g} already")


def _number(option: str, value: Any) -> float:
    if not within(-np.inf, np.inf)(value):
        raise UnknownOption(f"The option {option!r} needs a number, not {value!r}.")
    return float(value)
