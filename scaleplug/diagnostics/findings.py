"""What is wrong with a model's numbers, who is to blame, and what to do about it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Literal

import numpy as np

from scaleplug.arrays import Floats, Indices, Mask, entry_rows, magnitudes
from scaleplug.checking.big_m import BIG
from scaleplug.diagnostics.advice import UnitChange
from scaleplug.fitting.entries import Entries
from scaleplug.fitting.least_squares import curtis_reid
from scaleplug.plain import stored
from scaleplug.problem import Problem
from scaleplug.ranges import range_of
from scaleplug.scaling.maximin import centred
from scaleplug.survey import Survey
from scaleplug.survey.convexity import convexifying_shift
from scaleplug.survey.placeholders import HUGE, is_huge_and_round, is_loose

Kind = Literal[
    "refused",
    "dropped",
    "big_m",
    "matrix_range",
    "cost_range",
    "discrete_units",
    "irreducible",
    "large_values",
    "small_values",
    "stand_in",
    "round_off",
    "close_costs",
    "close_values",
    "nonlinear",
]

WIDE = LARGE = 1e6
SMALL = 1e-6
CLOSE = 1e-5
MOST_CULPRITS = 10
MOST_CHANGES = 6
# From here on, the round-off of the largest cost reaches the solvers' tolerance beside the least.
HARMFUL_COST_SPAN = 1e12
# A round bound this far above both the huge and its natural size is no limit that anyone measured.
IDLE = 100
LET_US = "no change of units by family mends this; scaleplug scales each row and variable by itself"


@stored
@dataclass(frozen=True)
class Finding:
    """`culprits` are the worst few of `count`, as text with their names and numbers."""

    kind: Kind
    message: str
    culprits: tuple[str, ...]
    count: int
    remedy: str
    # Whether the plain solvers can give another answer for it. If not, it is a caution.
    changes_answer: bool = False


@dataclass(frozen=True)
class Inspection:
    """`advised` is the problem as it would be after the `changes`."""

    problem: Problem
    survey: Survey
    changes: Sequence[UnitChange]
    advised: Problem

    def findings(self) -> Iterator[Finding]:
        """What changes the answer comes first."""
        grave = chain(self._beyond_the_solvers(), self._big_ms(), self._unseen(), self._unclear())
        yield from (replace(finding, changes_answer=True) for finding in grave)
        yield from self._wide_ranges()
        yield from self._what_scaling_leaves()
        yield from self._sizes()
        yield from self._round_off()
        yield from self._rounded_curvature()
        yield from self._near_ties()

    @cached_property
    def least_ratio(self) -> float:
        """About the narrowest that any scaling can make the matrix, round-off aside."""
        logs = self._narrowest
        return float(2 ** np.ptp(logs)) if logs.size else 1.0

    @cached_property
    def _real(self) -> Indices:
        return np.flatnonzero(~self.survey.round_off.entries)

    @cached_property
    def _narrowest(self) -> Floats:
        return self._balanced(self.problem.is_discrete_at)

    def _balanced(self, held: Mask) -> Floats:
        entries = Entries.of(self.problem, quadratic=False).where(~self.survey.round_off.entries)
        start = curtis_reid(entries, np.zeros(held.size), held)
        return entries.scaled(centred(entries, start, held))

    @cached_property
    def _rows(self) -> Indices:
        return entry_rows(self.problem.matrix)

    @cached_property
    def _sides(self) -> Floats:
        """The lower bounds of all rows and variables, then the upper; 0 for none or a repeat."""
        lower, upper = self.problem.bounds
        sides = np.concatenate([np.where(lower == upper, 0, lower), upper])
        return np.where(np.isfinite(sides), sides, 0)

    def _entry(self, k: int) -> str:
        problem = self.problem
        name = problem.variable_names[problem.matrix.indices[k]]
        return f"{problem.matrix.data[k]:.3g} * {name} in {problem.row_names[self._rows[k]]}"

    def _cost(self, column: int) -> str:
        return f"{self.problem.variable_names[column]} costs {self.problem.cost[column]:.12g}"

    def _side(self, place: int) -> str:
        problem, (m, n) = self.problem, self.problem.shape
        is_upper, node = divmod(place, m + n)
        name = problem.row_names[node] if node < m else problem.variable_names[node - m]
        lower, upper = (
            (problem.row_lower, problem.row_upper) if node < m else (problem.lower, problem.upper)
        )
        index = node if node < m else node - m
        sign = "=" if lower[index] == upper[index] else "<=" if is_upper else ">="
        return f"{name} {sign} {self._sides[place]:.12g}"

    def _units(
        self, measure: Callable[[Problem], float], safe: float, otherwise: str = LET_US
    ) -> str:
        """The advice, if it brings this measure to where it is safe, and leaves a sound matrix."""
        if not self.changes or measure(self.advised) > safe:
            return otherwise
        span = _ratio(self.advised.matrix.data[self._real])
        if span > WIDE and span > 10 * self.least_ratio:
            return otherwise
        more = len(self.changes) - MOST_CHANGES
        text = "; ".join(map(str, self.changes[:MOST_CHANGES]))
        return text + (f"; and {more} more changes, listed in `advice`" if more > 0 else "")

    def _beyond_the_solvers(self) -> Iterator[Finding]:
        sizes, costs = abs(self.problem.matrix.data), abs(self.problem.cost)
        remedy = self._units(lambda p: magnitudes(p.matrix.data).max(initial=0), WIDE)
        message = "HiGHS refuses coefficients of 1e15 and more, and CBC fails past 1e20"
        yield from _found("refused", message, sizes >= 1e15, sizes, self._entry, remedy)
        remedy = self._units(
            lambda p: abs(p.cost).max(initial=0), HARMFUL_COST_SPAN, "use a smaller penalty"
        )
        message = "CBC fails on costs of 1e19 and more, and HiGHS takes 1e20 for infinite"
        yield from _found("refused", message, costs >= 1e19, costs, self._cost, remedy)
        message = "HiGHS drops coefficients of 1e-9 and less, and CBC those below about 1e-12"
        dropped = (sizes <= 1e-9) & ~self.survey.round_off.entries
        kept = "; or give HiGHS small_matrix_value=1e-12" * bool((sizes[dropped] > 1e-12).all())
        remedy = self._units(
            lambda p: 1 / abs(p.matrix.data[self._real]).min(initial=1), WIDE, LET_US + kept
        )
        yield from _found("dropped", message, dropped, -sizes, self._entry, remedy)

    def _big_ms(self) -> Iterator[Finding]:
        ratios = np.zeros(self.problem.matrix.nnz)
        ratios[self._real] = self.survey.m_ratios
        message = "big-M: an integer within the solver's tolerance of whole switches the row on"
        remedy = (
            "make M no larger than the rest of its row can be; no scaling cures this, but "
            "scaleplug.solve repairs it and names the value that would do"
        )
        yield from _found("big_m", message, ratios > BIG, ratios, self._entry, remedy)
        shares, names = self.survey.lost_shares, self.problem.row_names

        def loss(row: int) -> str:
            return f"{names[row]}, by up to {shares[row]:.2g} of the row"

        message = "a big-M in the right-hand side has rounded the data that were added to it"
        remedy = "use a smaller M; no solver can bring the lost digits back"
        yield from _found("big_m", message, shares > 0, shares, loss, remedy)

    def _wide_ranges(self) -> Iterator[Finding]:
        values = self.problem.matrix.data * ~self.survey.round_off.entries
        if _ratio(values) > WIDE:
            remedy = self._units(lambda p: _ratio(p.matrix.data[self._real]), WIDE)
            yield _wide("matrix_range", "matrix coefficients", values, self._entry, remedy)
        if _ratio(costs := self.survey.problem.cost) > WIDE:
            otherwise = "none is needed below a span of 1e12, as long as the answer is checked"
            if _ratio(costs) >= HARMFUL_COST_SPAN:
                otherwise = "lower the largest penalties, or optimise one goal after another"
            remedy = self._units(lambda p: _ratio(p.cost[costs != 0]), WIDE, otherwise)
            yield _wide("cost_range", "costs", costs, self._cost, remedy)

    def _what_scaling_leaves(self) -> Iterator[Finding]:
        if _ratio(self.problem.matrix.data) <= WIDE or self.least_ratio <= WIDE:
            return
        logs, problem = self._narrowest, self.problem
        extreme = np.zeros(problem.matrix.nnz)
        extreme[self._real] = abs(logs) * (abs(logs) > logs.max() - 0.1)
        message = f"no scaling brings the span of the matrix below about {self.least_ratio:.0e}"
        remedy = "check these coefficients: drop those that do not matter, or split their rows"
        yield from _found("irreducible", message, extreme > 0, extreme, self._entry, remedy)
        if problem.is_mip:
            freed = 2 ** np.ptp(self._balanced(np.zeros(sum(problem.shape), bool)))
            to_blame = (extreme > 0) & problem.discrete[problem.matrix.indices]
            message = (
                f"discrete variables are never scaled; if they were, {freed:.0e} would be left"
            )
            remedy = "count these variables in other units, or make them continuous"
            to_blame &= freed < self.least_ratio / 100
            yield from _found("discrete_units", message, to_blame, extreme, self._entry, remedy)

    @cached_property
    def _side_kinds(self) -> tuple[Mask, Mask, Mask]:
        """The bounds that stand for "none", the limits that are as good as zero, and the data."""
        sizes, natural = abs(self._sides), np.tile(self.survey.sizes, 2)
        loose = is_loose(self.problem).ravel()
        is_idle = (
            loose & is_huge_and_round(sizes) & (sizes >= IDLE * np.maximum(natural, 0.99 * HUGE))
        )
        placeholders = self.survey.placeholders.ravel() | is_idle
        data = (sizes > 0) & ~placeholders & ~self.survey.round_off.bounds.ravel()
        faint = data & loose & (sizes < SMALL * np.minimum(natural, 1))
        return placeholders, faint, data & ~faint

    def _unseen(self) -> Iterator[Finding]:
        sizes, data = abs(self._sides), self._side_kinds[2]
        remedy = self._units(lambda p: 1 / abs(p.bounds.ravel()[data]).min(initial=1), 1 / SMALL)
        message = "right-hand sides or bounds are below the solvers' tolerance of 1e-6"
        yield from _found(
            "small_values", message, data & (sizes < SMALL), -sizes, self._side, remedy
        )
        costs = abs(self.survey.problem.cost)
        remedy = self._units(lambda p: 1 / abs(p.cost[costs > 0]).min(initial=1), 1 / SMALL)
        message = "costs are below the solvers' tolerance of 1e-6"
        small = (costs > 0) & (costs < SMALL)
        yield from _found("small_values", message, small, -costs, self._cost, remedy)

    def _unclear(self) -> Iterator[Finding]:
        message = "coefficients fill their rows, and may be round-off or data in a small unit"
        remedy = 'say which, with round_off="zero" or round_off="keep"'
        unclear, sizes = self.survey.round_off.unclear[self._rows], abs(self.problem.matrix.data)
        yield from _found("round_off", message, unclear, sizes, self._entry, remedy)

    def _sizes(self) -> Iterator[Finding]:
        sizes, (placeholders, faint, data) = abs(self._sides), self._side_kinds
        remedy = self._units(lambda p: abs(p.bounds.ravel()[data]).max(initial=0), LARGE)
        message = "right-hand sides or bounds exceed 1e6"
        yield from _found(
            "large_values", message, data & (sizes > LARGE), sizes, self._side, remedy
        )
        message = "limits are noise beside the rest of the model, and solvers take them for zero"
        remedy = "none is needed, unless such amounts matter"
        yield from _found("small_values", message, faint, -sizes, self._side, remedy)
        message = 'bounds far beyond the rest of the model seem to stand for "none"'
        remedy = "if they do, leave these bounds out (None in Pyomo and PuLP)"
        yield from _found("stand_in", message, placeholders, sizes, self._side, remedy)

    def _round_off(self) -> Iterator[Finding]:
        message = "coefficients look like round-off where zero was meant"
        remedy = "round the data, or leave these terms out"
        sizes = abs(self.problem.matrix.data)
        round_off = self.survey.round_off
        unclear = round_off.unclear[entry_rows(self.problem.matrix)]
        yield from _found(
            "round_off", message, round_off.entries & ~unclear, sizes, self._entry, remedy
        )
        message = "right-hand sides or bounds look like round-off where zero was meant"
        found = self.survey.round_off.bounds.ravel() & (self._sides != 0)
        yield from _found(
            "round_off", message, found, abs(self._sides), self._side, "round the data"
        )
        message = "costs look like round-off where zero was meant"
        found, costs = self.survey.round_off.costs, abs(self.problem.cost)
        yield from _found("round_off", message, found, costs, self._cost, "round the data")
        message = "bounds cross by round-off where equal ones were meant"
        found = np.append(self.survey.round_off.crossed, np.zeros(sum(self.problem.shape), bool))
        yield from _found(
            "round_off", message, found, abs(self._sides), self._side, "round the data"
        )

    def _rounded_curvature(self) -> Iterator[Finding]:
        hessian = self.problem.minimizing().hessian
        if hessian is None or not (shift := convexifying_shift(hessian)):
            return
        squares, names = hessian.diagonal(), self.problem.variable_names
        message = f"the objective is convex only once its squares are raised by {shift:.1g}"
        remedy = "give the quadratic terms with more digits"
        yield from _found("round_off", message, squares > 0, squares, lambda j: names[j], remedy)

    def _near_ties(self) -> Iterator[Finding]:
        costs, sides = abs(self.problem.cost), abs(self._sides)
        message = "large costs differ only slightly, which troubles the dual simplex"
        remedy = "take out the part that they share, or make them equal"
        yield from _found("close_costs", message, _nearly_tied(costs), costs, self._cost, remedy)
        message = "large right-hand sides or bounds are close but not equal"
        remedy = "measure from their common level, or make them equal"
        yield from _found("close_values", message, _nearly_tied(sides), sides, self._side, remedy)


def _found(
    kind: Kind, message: str, guilty: Mask, blame: Floats, text: Callable[[int], str], remedy: str
) -> Iterator[Finding]:
    if (places := np.flatnonzero(guilty)).size:
        worst = places[np.argsort(-blame[places], kind="stable")[:MOST_CULPRITS]]
        yield Finding(kind, message, tuple(map(text, worst.tolist())), places.size, remedy)


def _wide(
    kind: Kind, what: str, values: Floats, text: Callable[[int], str], remedy: str
) -> Finding:
    places = np.flatnonzero(values)
    sizes = abs(values[places])
    ends = places[[np.argmax(sizes), np.argmin(sizes)]].tolist()
    message = f"{what} span a factor of {_ratio(values):.0e}, where 1e6 is the most that is safe"
    return Finding(kind, message, tuple(map(text, ends)), 2, remedy)


def _ratio(values: Floats) -> float:
    return span.ratio if (span := range_of(values)) else 1.0


def _nearly_tied(sizes: Floats) -> Mask:
    distinct = np.unique(sizes[sizes >= LARGE])
    close = np.diff(distinct) <= CLOSE * distinct[1:]
    return np.isin(sizes, np.concatenate([distinct[:-1][close], distinct[1:][close]]))
