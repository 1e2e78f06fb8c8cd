"""The problem as arrays: what every modeller is read into and every solver is given."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, wraps
from typing import Self, TypeVar

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import (
    DERIVED,
    Floats,
    Indices,
    Mask,
    canonical,
    entry_rows,
    exact_residual,
    frozen,
    group_sum,
    rows_with,
    with_data,
)
from scaleplug.names import LazyNames

INFINITY = 1e20
# The M of a row that has none. No solver is given it, and all that follows from it is infinite too.
INFINITE_M = 2.0**200
NEARLY_INFINITE_M = 2.0**120

T = TypeVar("T")


@dataclass(frozen=True)
class QuadraticTerms:
    """Term k adds `value[k] * x[first[k]] * x[second[k]]` to row `row[k]`."""

    row: Indices = field(default_factory=lambda: np.zeros(0, int))
    first: Indices = field(default_factory=lambda: np.zeros(0, int))
    second: Indices = field(default_factory=lambda: np.zeros(0, int))
    value: Floats = field(default_factory=lambda: np.zeros(0))

    @classmethod
    def of(cls, terms: Sequence[tuple[int, int, int, float]]) -> Self:
        if not terms:
            return cls()
        table = np.array([term for term in terms if term[3]], dtype=float).reshape(-1, 4)
        row, first, second = table[:, :3].T.astype(int)
        return cls(row, first, second, table[:, 3])

    def hessian(self, count: int) -> sp.csr_array | None:
        """The symmetric matrix H for which `x @ H @ x / 2` is the sum of the terms."""
        if not self.value.size:
            return None
        half = sp.coo_array((self.value, (self.first, self.second)), shape=(count, count))
        hessian = canonical(half + half.T)
        return hessian if hessian.nnz else None


@dataclass(frozen=True)
class SpecialOrderedSet:
    """At most `order` members are not zero, and they are neighbours. Weights ascend."""

    name: str
    order: int
    members: tuple[int, ...]
    weights: tuple[float, ...]

    @classmethod
    def of(cls, name: str, order: int, weighted: Sequence[tuple[int, float]]) -> Self:
        ordered = sorted(weighted, key=lambda pair: pair[1])
        return cls(name, order, tuple(j for j, _ in ordered), tuple(w for _, w in ordered))


@dataclass(frozen=True)
class Indicator:
    """The row need hold only where the binary variable has this value."""

    row: int
    variable: int
    value: int


@dataclass(frozen=True)
class Problem:
    """Minimise or maximise `offset + cost @ x + x @ hessian @ x / 2` subject to

        row_lower <= matrix @ x + row_quadratics(x) <= row_upper
            lower <= x <= upper, or x = 0 where `semi`

    The matrix stores no zeros and no duplicates. The hessian is symmetric, or None.
    """

    matrix: sp.csr_array
    cost: Floats
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Mask
    semi: Mask
    row_names: Sequence[str]
    variable_names: Sequence[str]
    offset: float = 0.0
    maximize: bool = False
    hessian: sp.csr_array | None = None
    row_quadratics: QuadraticTerms = field(default_factory=QuadraticTerms)
    sos: tuple[SpecialOrderedSet, ...] = ()
    indicators: tuple[Indicator, ...] = ()
    # The constants that the user wrote beside the terms of each row, and that are now in its
    # bounds. Only ranges need them, so a reader may leave them out unless it is asked.
    row_constants: Floats | None = None

    @classmethod
    def linear(
        cls,
        matrix: sp.sparray,
        cost: Floats,
        rows: tuple[Floats, Floats],
        bounds: tuple[Floats, Floats],
    ) -> Self:
        """An LP to minimise, with generated names."""
        m, n = matrix.shape
        never = np.zeros(n, bool)
        names = LazyNames(m, "r{}".format), LazyNames(n, "x{}".format)
        return cls(canonical(matrix), cost, *rows, *bounds, never, never, *names)

    @property
    def shape(self) -> tuple[int, int]:
        return self.matrix.shape

    @cached_property
    def discrete(self) -> Mask:
        """The variables that are never scaled."""
        discrete = self.integer | self.semi
        for group in self.sos:
            discrete[list(group.members)] = True
        return frozen(discrete)

    @cached_property
    def is_mip(self) -> bool:
        return bool(self.discrete.any())

    @property
    def has_choices(self) -> bool:
        """Whether there is more to it than rows, bounds and integers."""
        return bool(self.sos or self.indicators or self.semi.any())

    @property
    def rows_with_infinite_m(self) -> Mask:
        matrix = self.matrix
        return rows_with(
            matrix, (abs(matrix.data) > NEARLY_INFINITE_M) & self.integer[matrix.indices]
        )

    @property
    def is_discrete_at(self) -> Mask:
        """The same for each index. An index counts the rows, and then the variables."""
        return np.concatenate([np.zeros(self.shape[0], bool), self.discrete])

    @property
    def is_constant_at(self) -> Mask:
        """The rows with no variable."""
        is_empty = np.diff(self.matrix.indptr) == 0
        is_empty[self.row_quadratics.row] = False
        return np.append(is_empty, np.zeros(self.shape[1], bool))

    @cached_property
    def bounds(self) -> Floats:
        """The lower bounds of the rows and then the variables; below them, the upper bounds."""
        both = np.concatenate([self.row_lower, self.lower, self.row_upper, self.upper])
        return frozen(both.reshape(2, -1))

    def forget_derived(self) -> None:
        """What is kept to save time is several times the size of the problem itself."""
        vars(self).pop("bounds", None)
        vars(self.matrix).pop(DERIVED, None)

    def with_bounds(self, bounds: Floats) -> Self:
        (row_lower, row_upper), (lower, upper) = np.hsplit(bounds, [self.shape[0]])
        return replace(self, row_lower=row_lower, row_upper=row_upper, lower=lower, upper=upper)

    def without_bounds(self, bounds: Mask) -> Self:
        """With these of `self.bounds` made infinite."""
        if not bounds.any():
            return self
        return self.with_bounds(np.where(bounds, [[-np.inf], [np.inf]], self.bounds))

    def name_at(self, index: int) -> str:
        m = self.shape[0]
        return self.row_names[index] if index < m else self.variable_names[index - m]

    def named(self, indices: Mask, most: int = 3) -> str:
        """The first few of these rows and variables, and how many more there are."""
        chosen = np.flatnonzero(indices).tolist()
        names = ", ".join(repr(self.name_at(index)) for index in chosen[:most])
        return names if len(chosen) <= most else f"{names} and {len(chosen) - most} more"

    def levels(self, values: Floats) -> Floats:
        """What `bounds` apply to: the activities, then the values."""
        return np.concatenate([self.matrix @ values, values])

    def row_excess(self, values: Floats) -> Floats:
        """By how much each row is violated; 0 if it holds."""
        activity = self.matrix @ values
        return np.maximum(self.row_lower - activity, activity - self.row_upper).clip(0)

    def range_of_terms(self, entries: Mask) -> Floats:
        """The least and the most that these stored entries add to each row, within the bounds."""
        rows, columns = entry_rows(self.matrix)[entries], self.matrix.indices[entries]
        ends = self.matrix.data[entries] * np.stack([self.lower[columns], self.upper[columns]])
        least, most = ends.min(axis=0), ends.max(axis=0)
        return np.stack([group_sum(rows, end, self.shape[0]) for end in (least, most)])

    def objective_at(self, values: Floats) -> float:
        curvature = 0.0 if self.hessian is None else values @ (self.hessian @ values) / 2
        return float(self.offset + self.cost @ values + curvature)

    def minimizing(self) -> Self:
        """The same problem, with the objective negated if it is maximised."""
        if not self.maximize:
            return self
        hessian = None if self.hessian is None else -self.hessian
        return replace(self, cost=-self.cost, offset=-self.offset, hessian=hessian, maximize=False)

    def shifted(self, origin: Floats) -> Self:
        """The same problem in the variables `x - origin`. Each new number is rounded only once."""
        cost = mean_slope = self.cost
        if self.hessian is not None:
            cost = exact_residual(self.cost, self.hessian, -origin)
            mean_slope = exact_residual(self.cost, self.hessian, -origin / 2)
        offset = exact_residual(np.array([self.offset]), sp.csr_array(mean_slope[None]), -origin)
        return replace(
            self,
            cost=cost,
            offset=float(offset[0]),
            row_lower=exact_residual(self.row_lower, self.matrix, origin),
            row_upper=exact_residual(self.row_upper, self.matrix, origin),
            lower=self.lower - origin,
            upper=self.upper - origin,
        )

    def without_objective(self) -> Self:
        return replace(self, cost=np.zeros_like(self.cost), offset=0.0, hessian=None)

    def without_rows(self, rows: Mask) -> Self:
        """The given rows stay in place, but are empty and bind nothing."""
        return replace(
            self,
            matrix=canonical(sp.diags_array((~rows).astype(float)) @ self.matrix),
            row_lower=np.where(rows, -np.inf, self.row_lower),
            row_upper=np.where(rows, np.inf, self.row_upper),
        )

    def widened(self, down: Floats, up: Floats) -> Self:
        """With each row's lower side moved down, and its upper side up, by this much."""
        return replace(self, row_lower=self.row_lower - down, row_upper=self.row_upper + up)

    def with_rows(self, rows: sp.sparray, lower: Floats, name: str) -> Self:
        """With `rows @ x >= lower` at the end."""
        m, names = self.shape[0], self.row_names
        return replace(
            self,
            matrix=canonical(sp.vstack([self.matrix, rows])),
            row_lower=np.append(self.row_lower, lower),
            row_upper=np.append(self.row_upper, np.full(lower.size, np.inf)),
            row_names=LazyNames(m + lower.size, lambda i: names[i] if i < m else name),
        )

    def without_entries(self, entries: Mask) -> Self:
        """Less these stored entries of the matrix."""
        if not entries.any():
            return self
        return replace(self, matrix=with_data(self.matrix, self.matrix.data * ~entries))

    def relaxed(self) -> Self:
        """The continuous relaxation."""
        never = np.zeros_like(self.integer)
        lower = np.where(self.semi, np.minimum(self.lower, 0), self.lower)
        upper = np.where(self.semi, np.maximum(self.upper, 0), self.upper)
        plain = replace(self, lower=lower, upper=upper, integer=never, semi=never, sos=())
        return plain.switched(None)

    def switched(self, values: Floats | None) -> Self:
        """With no indicators: a row that this point does not switch on, if any, binds nothing."""
        if not self.indicators:
            return self
        off = np.zeros(sum(self.shape), bool)
        for each in self.indicators:
            off[each.row] = values is None or round(values[each.variable]) != each.value
        return replace(self.without_bounds(np.stack([off, off])), indicators=())


def once_per_problem(work: Callable[[Problem], T]) -> Callable[[Problem], T]:
    """No problem is changed once it is made, so a small fact about it can be kept on it."""

    @wraps(work)
    def kept(problem: Problem) -> T:
        facts = vars(problem)
        if work.__name__ not in facts:
            facts[work.__name__] = work(problem)
        return facts[work.__name__]

    return kept
