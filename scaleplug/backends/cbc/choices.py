"""Sets and semi-continuous variables, in the one form that CBC solves reliably.

That form is a set whose members are distinct and have a lower bound of zero. On other sets CBC can
abort. On semi-continuous variables it can abort too, or call a wrong point optimal. The new rows
and variables come last, and hold no big M.
"""

from dataclasses import dataclass, field, replace

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import Floats
from scaleplug.backends.protocol import Settings
from scaleplug.names import LazyNames
from scaleplug.problem import Problem, SpecialOrderedSet
from scaleplug.solution import Solution, Status

# CBC gives this upper bound to a member that has none. If the relaxation reaches it, the search
# loses the digits that it needs, and its verdict is worth nothing.
MEMBER_CAP = 1e15


def as_plain_sets(problem: Problem, settings: Settings) -> tuple[Problem, Settings]:
    """The same problem in that form, and the settings to match."""
    n, relaxed = problem.shape[1], problem.relaxed()
    is_empty = problem.semi & (problem.lower > problem.upper)
    lower, upper = (np.where(is_empty, 0.0, each) for each in (relaxed.lower, relaxed.upper))
    given = np.full(n, np.nan) if settings.start is None else settings.start.clip(lower, upper)
    added = _Additions(lower, upper, given)
    sets = [replace(group, members=added.plain(group.members)) for group in problem.sos]
    nearest = np.clip(0.0, problem.lower, problem.upper)
    for j in np.flatnonzero(problem.semi & ~is_empty & (nearest != 0)).tolist():
        members = *added.plain((j,)), added.shortfall(j, nearest[j])
        sets.append(SpecialOrderedSet("", 1, members, (1.0, 2.0)))

    never, zeros = np.zeros(len(added.most), bool), np.zeros(len(added.most))
    columns, coefficients, own, sides = np.array(added.rows).reshape(-1, 4).T
    rows, count = np.arange(sides.size), n + never.size
    places = np.tile(rows, 2), np.append(columns, own).astype(int)
    links = sp.coo_array((np.append(coefficients, np.ones(rows.size)), places), (rows.size, count))
    wider = replace(
        problem,
        matrix=sp.hstack([problem.matrix, sp.csr_array((problem.shape[0], never.size))], "csr"),
        cost=np.append(problem.cost, zeros),
        lower=np.append(lower, zeros),
        upper=np.append(upper, added.most),
        integer=np.append(problem.integer, never),
        semi=np.zeros(count, bool),
        variable_names=LazyNames(count, "x{}".format),
        sos=tuple(sets),
    )
    start = None if settings.start is None else _within(sets, np.append(given, added.starts))
    amounts = None if settings.amounts is None else np.append(settings.amounts, never)
    settings = replace(settings, start=start, amounts=amounts, basic=None)
    return wider.with_rows(links, sides, "link"), settings


def as_answer_to(problem: Problem, solution: Solution) -> Solution:
    """Without the new variables. If no choice was left, CBC has solved an LP and gave no bound."""
    if solution.values is None:
        return solution
    values, bound = solution.values[: problem.shape[1]], solution.bound
    if solution.duals is not None and solution.status == Status.OPTIMAL:
        bound = problem.objective_at(values)
    return replace(solution, values=values, bound=bound, duals=None, basic=None)


def has_endless_member(problem: Problem) -> bool:
    return any(np.isinf(problem.upper[list(group.members)]).any() for group in problem.sos)


def doubted(solution: Solution) -> Solution:
    """What is left of a search whose relaxation is unbounded: at most its point."""
    if solution.values is not None and (solution.values >= MEMBER_CAP / 2).any():
        return Solution(Status.UNBOUNDED, message="CBC: Unbounded")
    if solution.status not in (Status.OPTIMAL, Status.INFEASIBLE):
        return replace(solution, bound=None)
    message = "CBC cannot search sets whose relaxation is unbounded. Give their members bounds"
    return Solution(Status.ERROR, solution.values, message=message)


def _within(sets: list[SpecialOrderedSet], start: Floats) -> Floats:
    """With no values for the members of a set that the start breaks, since CBC would abort."""
    kept = start.copy()
    for group in sets:
        members = list(group.members)
        used = np.flatnonzero(start[members] > 0)
        if used.size and used[-1] - used[0] >= group.order:
            kept[members] = np.nan
    return kept


@dataclass
class _Additions:
    """New variables with a lower bound of zero, each tied to an old one."""

    lower: Floats
    upper: Floats
    start: Floats
    most: list[float] = field(default_factory=list)
    starts: list[float] = field(default_factory=list)
    # The row (j, a, k, b) is `a * x[j] + x[k] >= b`.
    rows: list[tuple[int, float, int, float]] = field(default_factory=list)

    def plain(self, members: tuple[int, ...]) -> tuple[int, ...]:
        """With its magnitude in place of each member that CBC cannot take."""
        plain: dict[int, None] = {}
        for j in members:
            plain[j if self.lower[j] == 0 and j not in plain else self._magnitude(j)] = None
        return tuple(plain)

    def shortfall(self, j: int, nearest: float) -> int:
        """It can be zero only if `x[j]` is at `nearest`, or further from zero."""
        new = self._new(abs(nearest), np.maximum(abs(nearest) - abs(self.start[j]), 0))
        self.rows.append((j, np.sign(nearest), new, abs(nearest)))
        return new

    def _magnitude(self, j: int) -> int:
        """It can be zero only if `x[j]` is."""
        new = self._new(max(-self.lower[j], self.upper[j]), abs(self.start[j]))
        self.rows += [(j, -1.0, new, 0.0), (j, 1.0, new, 0.0)]
        return new

    def _new(self, most: float, start: float) -> int:
        self.most.append(most)
        self.starts.append(start)
        return self.lower.size + len(self.most) - 1
