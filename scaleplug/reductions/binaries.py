"""Sets, semi-continuous variables and indicators, as binaries and linear rows.

The new rows and variables come last, so a point is mapped back by dropping them. Each has the name
of what it stands for. Where no bound is given, the M is `INFINITE_M`: a big-M like any other.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import Floats, Indices, canonical
from scaleplug.names import LazyNames
from scaleplug.problem import INFINITE_M, Indicator, Problem, SpecialOrderedSet
from scaleplug.reductions.reduced import Reduced, first_variables

Terms = list[tuple[int, float]]


def with_binaries(problem: Problem, start: Floats | None) -> Reduced | None:
    """A plain MIP with the same points."""
    if not problem.has_choices or not problem.is_mip:
        return None
    wider = _Wider(problem, start)
    for j in np.flatnonzero(problem.semi).tolist():
        _semi_continuous(wider, j, problem.lower[j], problem.upper[j])
    for indicator in problem.indicators:
        _indicator(wider, problem, indicator)
    for group in problem.sos:
        if len(group.members) <= group.order and len(set(group.members)) == len(group.members):
            continue
        if group.order == 2 and (total := wider.total_of(group.members)) is not None:
            _increments(wider, group, *total)
        else:
            _windows(wider, group)
    wider_start = None if start is None else np.array(wider.start)
    return Reduced(wider.problem(), wider_start, partial(first_variables, problem.shape[1]))


def _semi_continuous(wider: "_Wider", j: int, lower: float, upper: float) -> None:
    """`lower * on <= x <= upper * on`"""
    if lower > upper:
        wider.lower[j] = wider.upper[j] = 0.0
    elif lower > 0 or upper < 0:
        name = wider.names[j]
        on = wider.variable(name, abs(wider.start[j]) > min(abs(lower), abs(upper)) / 2)
        wider.at_most(name, [(j, 1.0), (on, -min(upper, INFINITE_M))])
        wider.at_most(name, [(j, -1.0), (on, max(lower, -INFINITE_M))])


def _indicator(wider: "_Wider", problem: Problem, indicator: Indicator) -> None:
    """`row <= rhs + M * off`, with `off` the binary or its complement: no M rounds `rhs`."""
    row, off = indicator.row, indicator.variable
    if indicator.value:
        name = wider.names[off]
        off = wider.variable(name, 1 - wider.start[off])
        wider.at_most(name, [(indicator.variable, 1.0), (off, 1.0)], 1.0, is_equal=True)
    columns, values = wider.entries(row)
    for sign, side in (1, problem.row_upper[row]), (-1, problem.row_lower[row]):
        if np.isfinite(side):
            terms = [*zip(columns.tolist(), (sign * values).tolist(), strict=True)]
            wider.at_most(problem.row_names[row], [*terms, (off, -INFINITE_M)], sign * side)


def _windows(wider: "_Wider", group: SpecialOrderedSet) -> None:
    """A binary for each run of neighbours, one of which is chosen. The others' members are zero."""
    members, order = group.members, min(group.order, len(group.members))
    used = np.convolve([abs(wider.start[j]) for j in members], np.ones(order), "valid")
    chosen = np.where(np.isnan(used), np.nan, np.arange(used.size) == used.argmax())
    windows = [wider.variable(wider.names[members[k]], chosen[k]) for k in range(used.size)]
    wider.at_most(group.name, [(window, 1.0) for window in windows], 1.0, is_equal=True)
    for k, j in enumerate(members):
        own = windows[max(k - order + 1, 0) : k + 1]
        for sign, reach in (1.0, wider.upper[j]), (-1.0, -wider.lower[j]):
            if reach > 0:
                terms = [(window, -min(reach, INFINITE_M)) for window in own]
                wider.at_most(group.name, [(j, sign), *terms])


def _increments(
    wider: "_Wider", group: SpecialOrderedSet, weights: Floats, total: float, is_met: bool
) -> None:
    """For an SOS2 whose members share a total, as those of a piecewise curve do.

    At each inner member, a binary says whether all before it are zero, or all after it. With
    `rest[k]` as the sum from member `k` on, that is `rest[k + 1] <= total * past[k]` and
    `rest[0] - rest[k] <= total * (1 - past[k])`: the incremental form, whose relaxation is tight.
    """
    members, name = group.members, group.name
    sums = np.cumsum((weights * [wider.start[j] for j in members])[::-1])[::-1]
    rest = [wider.variable(name, value, total, is_binary=False) for value in sums]
    for k, j in enumerate(members):
        later = [(each, -1.0) for each in rest[k + 1 : k + 2]]
        wider.at_most(name, [(rest[k], 1.0), (j, -weights[k]), *later], is_equal=True)
    if is_met:  # The binaries then keep the members from being negative, so presolve can drop them.
        wider.lower[rest[0]] = total
        wider.implied += [j for j in members if wider.lower[j] == 0]
    for k in range(1, len(members) - 1):
        past = wider.variable(wider.names[members[k]], np.sign(sums[k + 1]))
        wider.at_most(name, [(rest[k + 1], 1.0), (past, -total)])
        wider.at_most(name, [(rest[0], 1.0), (rest[k], -1.0), (past, total)], total)


class _Wider:
    """The relaxation of a problem, to which rows and variables are added."""

    def __init__(self, problem: Problem, start: Floats | None) -> None:
        self._base = base = replace(problem.relaxed(), integer=problem.integer)
        self._by_column = sp.csc_array(base.matrix)
        self.lower, self.upper = base.lower.tolist(), base.upper.tolist()
        self.names, self._integer = list(base.variable_names), base.integer.tolist()
        self.start = [np.nan] * len(self.names) if start is None else start.tolist()
        # The variables whose lower bounds follow from the new rows.
        self.implied: list[int] = []
        self._rows: list[tuple[str, Terms, float, float]] = []

    def variable(self, name: str, start: float, upper: float = 1.0, is_binary: bool = True) -> int:
        self.lower.append(0.0)
        self.upper.append(upper)
        self.names.append(name)
        self._integer.append(is_binary)
        self.start.append(float(start))
        return len(self.names) - 1

    def at_most(self, name: str, terms: Terms, side: float = 0.0, is_equal: bool = False) -> None:
        self._rows.append((name, terms, side if is_equal else -np.inf, side))

    def entries(self, row: int) -> tuple[Indices, Floats]:
        matrix = self._base.matrix
        span = slice(*matrix.indptr[row : row + 2])
        return matrix.indices[span], matrix.data[span]

    def total_of(self, members: tuple[int, ...]) -> tuple[Floats, float, bool] | None:
        """The weights, total and equality of a row on just these members, none negative."""
        base, columns, ranks = self._base, self._by_column, np.argsort(np.argsort(members))
        if min(self.lower[j] for j in members) < 0:
            return None
        found = []
        for row in columns.indices[slice(*columns.indptr[members[0] : members[0] + 2])].tolist():
            indices, values = self.entries(row)
            if indices.size == len(members) and np.array_equal(indices[ranks], members):
                sign = np.sign(values[0])
                total = base.row_upper[row] if sign > 0 else -base.row_lower[row]
                if (sign * values > 0).all() and 0 < total < np.inf:
                    found.append(
                        (
                            sign * values[ranks],
                            float(total),
                            base.row_lower[row] == base.row_upper[row],
                        )
                    )
        return min(found, key=lambda each: each[0].max() / each[0].min(), default=None)

    def problem(self) -> Problem:
        base, rows, n = self._base, self._rows, len(self.names)
        m, more = base.shape[0], n - base.shape[1]
        terms = np.array([term for row in rows for term in row[1]], float).reshape(-1, 2)
        starts = np.cumsum([0, *(len(row[1]) for row in rows)])
        added = sp.csr_array((terms[:, 1], terms[:, 0].astype(int), starts), (len(rows), n))
        own = sp.csr_array((base.matrix.data, base.matrix.indices, base.matrix.indptr), (m, n))
        hessian = base.hessian
        if hessian is not None:
            hessian = canonical(sp.block_diag([hessian, sp.csr_array((more, more))]))
        return replace(
            base,
            matrix=canonical(sp.vstack([own, added])),
            cost=np.append(base.cost, np.zeros(more)),
            row_lower=np.append(base.row_lower, [row[2] for row in rows]),
            row_upper=np.append(base.row_upper, [row[3] for row in rows]),
            lower=np.where(np.isin(np.arange(n), self.implied), -np.inf, self.lower),
            upper=np.array(self.upper),
            integer=np.array(self._integer, bool),
            semi=np.zeros(n, bool),
            row_names=LazyNames(
                m + len(rows), lambda i: base.row_names[i] if i < m else rows[i - m][0]
            ),
            variable_names=self.names,
            hessian=hessian,
        )
