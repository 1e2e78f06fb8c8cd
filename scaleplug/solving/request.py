"""What the user asks of a solve, validated before anything is touched."""

import difflib
import math
import numbers
import os
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Literal, Self, TextIO

from scaleplug.backends import OPTION_TABLES, make_backend
from scaleplug.backends.protocol import SOLVERS, Backend, Settings
from scaleplug.errors import OptionError
from scaleplug.plain import write_to_screen
from scaleplug.problem import INFINITY
from scaleplug.scaling.flags import AUTO, Choice, parse_scaling
from scaleplug.survey.round_off.record import READINGS, Reading

Confirm = bool | Literal["auto"]

# The least and the most that each number may be.
NUMBERS = {
    "time_limit": (0, math.inf),
    "mip_gap": (0, math.inf),
    "absolute_gap": (0, math.inf),
    "feasibility_tolerance": (1e-10, 0.1),
    "check_tolerance": (1e-12, 1e-4),
    "tolerance": (1e-12, 1e-2),
    "infinity": (1, math.inf),
    "threads": (0, 1024),
    "increment": (0, math.inf),
    "integer_tolerance": (1e-20, 0.5),
}


@dataclass(frozen=True)
class Request:
    """The arguments of `scaleplug.solve`, which documents them."""

    solver: str = "highs"
    scaling: Choice = AUTO
    time_limit: float | None = None
    mip_gap: float | None = None
    absolute_gap: float | None = None
    feasibility_tolerance: float | None = None
    check_tolerance: float | None = None
    infinity: float = INFINITY
    threads: int | None = None
    warm_start: bool = False
    relax: bool = False
    duals: bool = False
    repair: bool = True
    confirm: Confirm = "auto"
    accuracy: bool = False
    sensitivity: bool = False
    log: bool | TextIO = False
    options: Mapping[str, Any] | None = None
    executable: str | os.PathLike[str] | None = None
    round_off: Reading = "auto"

    @classmethod
    def of(cls, **given: Any) -> Self:
        """None stands for the default."""
        for name in given.keys() - ARGUMENTS:
            close = difflib.get_close_matches(name, ARGUMENTS, 1)
            hint = f"Did you mean {close[0]!r}?" if close else "A solver's own go in `options`."
            raise OptionError(f"Unknown argument {name!r}. {hint}")
        given = {name: value for name, value in given.items() if value is not None}
        for name in given.keys() & NUMBERS:
            given[name] = checked_number(name, given[name])
        if not isinstance(given.get("options", {}), Mapping):
            raise OptionError(f"`options` must map names to values, not be {given['options']!r}.")
        if (confirm := given.get("confirm", "auto")) != "auto":
            if confirm not in (True, False):
                raise OptionError(f'`confirm` must be "auto", True or False, not {confirm!r}.')
            given["confirm"] = bool(confirm)
        given["scaling"] = parse_scaling(given.get("scaling", AUTO))
        given["round_off"] = checked_reading(given.get("round_off"))
        return cls(**given)

    def backend_and_settings(self, backend: Backend | None) -> tuple[Backend, Settings]:
        backend = backend or make_backend(self.solver, self.executable)
        settings = backend.adopt_options(
            Settings(
                time_limit=self.time_limit,
                mip_gap=self.mip_gap,
                absolute_gap=self.absolute_gap,
                feasibility_tolerance=self.feasibility_tolerance,
                threads=self.threads,
                infinity=None if self.infinity == INFINITY else self.infinity,
                log=getattr(self.log, "write", write_to_screen) if self.log else None,
                options=dict(self.options or {}),
            )
        )
        for name in NUMBERS if self.options else ():
            if (adopted := getattr(settings, name, None)) is not None:
                checked_number(name, adopted)
        return backend, settings


ARGUMENTS = frozenset(field.name for field in fields(Request))
# Those of Gurobi, CPLEX, GLPK and AMPL, which stay in a model's settings when its solver changes.
OTHER_SPELLINGS = {"mipgap": "mip_gap"} | dict.fromkeys(
    ("timelimit", "timelim", "tmlim"), "time_limit"
)


def with_mixed_options(arguments: Mapping[str, Any], mixed: Mapping[str, Any]) -> dict[str, Any]:
    """Add a modeller's one dictionary, which holds our arguments and the solver's options alike.

    The name of an argument means that argument, unless the solver's table claims it.
    """
    mixed = {OTHER_SPELLINGS.get(str(name).lower(), name): value for name, value in mixed.items()}
    named = str(mixed.get("solver")).lower()
    solver = named if named in SOLVERS else str(arguments.get("solver") or Request.solver).lower()
    table = OPTION_TABLES.get(solver)
    ours = {
        name: value
        for name, value in mixed.items()
        if name in ARGUMENTS and not (table and table.claims(name, value))
    }
    merged = {**arguments, **ours}
    theirs = {name: value for name, value in mixed.items() if name not in ours}
    return merged | {"options": {**(merged.get("options") or {}), **theirs}}


def checked_reading(value: Any) -> Reading:
    for reading in READINGS:
        if value is None or (isinstance(value, str) and value == reading):
            return reading
    raise OptionError(f'`round_off` must be "auto", "keep" or "zero", not {value!r}.')


def checked_number(name: str, value: Any) -> float:
    least, most = NUMBERS[name]
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or not least <= value <= most or (name == "threads" and value % 1):
        raise OptionError(f"`{name}` must be a number from {least:g} to {most:g}, not {value!r}.")
    return int(value) if name == "threads" else float(value)
