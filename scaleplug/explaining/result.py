"""What a solve returns."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from scaleplug.arrays import Floats
from scaleplug.checking.verdict import Evidence
from scaleplug.errors import UnverifiedWarning
from scaleplug.explaining.accuracy import Accuracy
from scaleplug.explaining.causes import Limit, Move, conflict_lines, runaway_lines
from scaleplug.explaining.on_demand import OnDemand
from scaleplug.explaining.sensitivity import Intervals
from scaleplug.names import distinct
from scaleplug.plain import plain, printable
from scaleplug.ranges import Ranges, range_table
from scaleplug.solution import LIMITS, BigM, Status
from scaleplug.solving.runner import Attempt

FORMAT_VERSION = 1
SHOWN = 5
EVIDENCE = {
    "proof": "a proof, checked on your data",
    "two_solves": "two solves agree",
    "one_solve": "one solver's claim",
}


class Named(Mapping[str, float]):
    """Numbers by the user's names. The names are looked up only when they are asked for."""

    def __init__(self, names: Sequence[str], numbers: Floats | None) -> None:
        self._names, self._numbers = (names if numbers is not None else ()), numbers

    @cached_property
    def _by_name(self) -> dict[str, float]:
        numbers = () if self._numbers is None else self._numbers.tolist()
        return dict(zip(distinct(self._names), numbers, strict=True))

    def __getitem__(self, name: str) -> float:
        return self._by_name[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_name)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return repr(self._by_name) if len(self) <= 20 else f"<{len(self)} numbers by name>"


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(OnDemand):
    """The answer, in the model's own units and sense. A mapping is empty if there is no answer.

    The conflict, `runaway` and `big_m` are worked out when they are first read.
    """

    status: Status
    verified: bool
    objective: float | None
    best_bound: float | None
    values: Mapping[str, float]
    activities: Mapping[str, float]
    duals: Mapping[str, float]
    reduced_costs: Mapping[str, float]
    violation: float | None
    scaled_violation: float | None
    solver: str
    scaling: str
    row_factors: Mapping[str, float]
    variable_factors: Mapping[str, float]
    objective_factor: float
    ranges: Ranges
    scaled_ranges: Ranges
    attempts: tuple[Attempt, ...]
    faults: tuple[str, ...]
    notes: tuple[str, ...]
    conflict: tuple[str, ...]
    big_m: tuple[BigM, ...]
    accuracy: Accuracy | None
    # A result that the first release stored has the defaults from here on.
    evidence: Evidence | None = None
    tolerance: float | None = None
    conflict_limits: tuple[Limit, ...] = ()
    conflict_is_irreducible: bool | None = None
    runaway: tuple[Move, ...] = ()
    cost_ranges: Intervals = field(default_factory=dict)
    rhs_ranges: Intervals = field(default_factory=dict)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"cost_ranges": {}, "rhs_ranges": {}} | state)

    def to_dict(self) -> dict[str, Any]:
        """Plain lists, numbers and text, ready for `json.dumps`."""
        return {"format": "scaleplug-result", "version": FORMAT_VERSION, **plain(self)}

    def __repr__(self) -> str:
        return f"<Result {self.status}, objective={self.objective}, verified={self.verified}>"

    def __str__(self) -> str:
        lines = [headline(self), f"solver {self.solver}, scaling {self.scaling}"]
        if self.evidence:
            lines.append(f"evidence: {EVIDENCE[self.evidence]}; tolerance {self.tolerance:g}")
        lines += range_table(self.ranges, self.scaled_ranges)
        if self.violation is not None:
            figures = f"{self.violation:.1e} original, {self.scaled_violation:.1e} scaled"
            lines.append(f"largest violation {figures}")
        if self.accuracy:
            lines.append(str(self.accuracy))
        if len(self.attempts) > 1:
            lines.append("tried: " + ", then ".join(dict.fromkeys(a.step for a in self.attempts)))
        if self.conflict_limits:
            lines += conflict_lines(self.conflict_limits, bool(self.conflict_is_irreducible))
        elif self.conflict:
            lines.append("in conflict: " + ", ".join(_first(self.conflict, 2 * SHOWN)))
        if self.runaway:
            lines += runaway_lines(self.runaway)
        for label, items in ("fault", self.faults), ("big-M", self.big_m), ("note", self.notes):
            lines += (f"{label}: {item}" for item in _first(items, SHOWN))
        return "\n".join(map(printable, lines))


def headline(result: Result) -> str:
    head = f"{result.status}, {'verified' if result.verified else 'NOT VERIFIED'}"
    if result.objective is not None:
        head += f": objective {result.objective:.10g}"
    if result.best_bound is not None and result.best_bound != result.objective:
        head += f", best bound {result.best_bound:.10g}"
    return head


def numbers_in(named: Mapping[str, float]) -> Floats | None:
    """One of a result's mappings as an array, in the order of the problem; None if it is empty."""
    assert isinstance(named, Named)
    return named._numbers


def warn_if_unverified(result: Result, stacklevel: int = 2) -> None:
    """Stopping at a limit claims nothing, so its status says it all."""
    if not result.verified and result.status not in LIMITS:
        faults = "; ".join(result.faults)
        message = f'scaleplug could not verify the answer "{result.status}": {faults}.'
        warnings.warn(message, UnverifiedWarning, stacklevel=stacklevel + 1)


def _first(items: Sequence[object], count: int) -> list[str]:
    more = [f"and {len(items) - count} more"] if len(items) > count else []
    return [str(item) for item in items[:count]] + more
