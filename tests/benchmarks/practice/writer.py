"""Small seeded models of the kinds that practitioners write, each in two forms.

The sensible form has units that keep numbers near 1, tight Ms and moderate penalties, so any solver
gets it right. The written form has physical units, big-Ms, huge penalties, placeholder bounds and
round-off. An optimal point of the first is, once converted, an optimal point of the second.

Each family is described once, and the description is run twice on the same random numbers.
"""

import copy
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from models import INF, problem
from numpy.random import Generator

from scaleplug.problem import Problem

# A number, a Linear, or an array of either.
Terms = Any


@dataclass(frozen=True)
class Case:
    """Written x = origin + columns * sensible x. Rows and the objective have only a factor."""

    sensible: Problem
    written: Problem
    origin: np.ndarray
    columns: np.ndarray
    rows: np.ndarray
    objective: float
    # Sensible cost vectors that must each come out right, however small their weight.
    parts: tuple[np.ndarray, ...]
    # Whether a MIP is solved to a gap of 0, so that the best point and no other is right.
    exact: bool


class Linear:
    """A constant plus multiples of variables."""

    def __init__(self, terms: dict[int, float], constant: float = 0.0) -> None:
        self.terms, self.constant = terms, constant

    def __add__(self, other: Terms) -> "Linear":
        if isinstance(other, np.ndarray):
            return NotImplemented
        if not isinstance(other, Linear):
            return Linear(self.terms, self.constant + other)
        terms = self.terms | {j: self.terms.get(j, 0.0) + a for j, a in other.terms.items()}
        return Linear(terms, self.constant + other.constant)

    def __mul__(self, factor: Terms) -> "Linear":
        if isinstance(factor, np.ndarray):
            return NotImplemented
        return Linear({j: a * factor for j, a in self.terms.items()}, self.constant * factor)

    def __neg__(self) -> "Linear":
        return self * -1.0

    def __sub__(self, other: Terms) -> "Linear":
        return self + -other

    def __rsub__(self, other: Terms) -> "Linear":
        return -self + other

    __radd__, __rmul__ = __add__, __mul__

    def dense(self, size: int) -> np.ndarray:
        vector = np.zeros(size)
        vector[list(self.terms)] = list(self.terms.values())
        return vector


class Writer:
    """Collects one form of a model: the written one if `lazy`, and else the sensible one."""

    def __init__(self, lazy: bool, rng: Generator) -> None:
        self.lazy = lazy
        self.lazy_m, self.lazy_penalty = 10.0 ** rng.integers(6, 13, 2)
        self.variables: list[tuple[float, ...]] = []  # lower, upper, integer, unit, origin
        self.rows: list[tuple[Linear, float, float, float]] = []  # body, lower, upper, unit
        self.goal, self.goal_unit, self.maximizing = Linear({}), 1.0, False
        self.parts: tuple[Linear, ...] = ()
        self.exact = False
        self.curvatures: list[tuple[list[int], np.ndarray]] = []

    def pick(self, sensible: Terms, written: Terms) -> Terms:
        return written if self.lazy else sensible

    def unit(self, factor: float) -> float:
        """How many of this form's units make one sensible unit."""
        return self.pick(1.0, float(factor))

    def big(self, tight: float) -> float:
        """An M: the one that is needed, or a round number well above it."""
        return self.pick(tight, max(self.lazy_m, 10 ** np.ceil(np.log10(tight) + 1)))

    def penalty(self, enough: float) -> float:
        return self.pick(enough, max(self.lazy_penalty, enough))

    def noisy(self, values: np.ndarray) -> np.ndarray:
        """Computed data, which only the sensible form clears of round-off."""
        return self.pick(np.where(abs(values) < 1e-9, 0.0, values), values)

    def var(
        self,
        shape: int | tuple[int, ...],
        unit: Terms = 1.0,
        lower: Terms = 0.0,
        upper: Terms = INF,
        integer: bool = False,
        origin: float = 0.0,
    ) -> np.ndarray:
        made = np.empty(shape, object)
        fields = [np.broadcast_to(f, shape) for f in (lower, upper, integer, unit, origin)]
        for index in np.ndindex(made.shape):
            made[index] = Linear({len(self.variables): 1.0})
            self.variables.append(tuple(float(field[index]) for field in fields))
        return made

    def binary(self, shape: int | tuple[int, ...]) -> np.ndarray:
        return self.var(shape, upper=1.0, integer=True)

    def at_most(self, left: Terms, right: Terms, unit: Terms = 1.0) -> None:
        self._add_rows(left - right, -INF, 0.0, unit)

    def at_least(self, left: Terms, right: Terms, unit: Terms = 1.0) -> None:
        self._add_rows(left - right, 0.0, INF, unit)

    def equal(self, left: Terms, right: Terms, unit: Terms = 1.0) -> None:
        self._add_rows(left - right, 0.0, 0.0, unit)

    def minimize(self, goal: Linear, unit: float = 1.0, parts: tuple[Linear, ...] = ()) -> None:
        self.goal, self.goal_unit, self.parts = goal, unit, parts

    def maximize(self, goal: Linear, unit: float = 1.0, parts: tuple[Linear, ...] = ()) -> None:
        self.goal, self.goal_unit, self.parts, self.maximizing = goal, unit, parts, True

    def add_square(self, variables: np.ndarray, weights: np.ndarray) -> None:
        """Add variables @ weights @ variables to the objective."""
        self.curvatures.append(([next(iter(v.terms)) for v in variables], 2 * weights))

    def model(self) -> Problem:
        n = len(self.variables)
        lower, upper, integer, _, _ = np.array(self.variables).T
        bodies, row_lower, row_upper, _ = zip(*self.rows, strict=True)
        terms = np.array([(i, *t) for i, body in enumerate(bodies) for t in body.terms.items()])
        matrix = sp.csr_array((terms[:, 2], tuple(terms[:, :2].T.astype(int))), (len(bodies), n))
        sides = np.array(row_lower), np.array(row_upper)
        fields = matrix, self.goal.dense(n), sides, (lower, upper), np.flatnonzero(integer)
        hessian = np.zeros((n, n) if self.curvatures else (0, 0))
        for columns, block in self.curvatures:
            hessian[np.ix_(columns, columns)] += (block + block.T) / 2
        curved = sp.csr_array(hessian) if self.curvatures else None
        return problem(*fields, maximize=self.maximizing, hessian=curved)

    def _add_rows(self, bodies: Terms, lower: float, upper: float, unit: Terms) -> None:
        for body, size in np.broadcast(np.asarray(bodies, object), unit):
            self.rows.append((body, lower - body.constant, upper - body.constant, float(size)))


Family = Callable[[Generator], Case]
FAMILIES: dict[str, Family] = {}


def family(describe: Callable[[Generator, Writer], None]) -> Family:
    """Turn a description into a function from a generator to both forms, and register it."""

    def write(rng: Generator, lazy: bool) -> Writer:
        writer = Writer(lazy, rng)
        describe(rng, writer)
        return writer

    def generate(rng: Generator) -> Case:
        sensible, written = write(copy.deepcopy(rng), False), write(rng, True)
        *_, columns, origin = np.array(written.variables).T
        rows = np.array([row[-1] for row in written.rows])
        parts = tuple(part.dense(columns.size) for part in sensible.parts)
        models = sensible.model(), written.model()
        return Case(*models, origin, columns, rows, written.goal_unit, parts, written.exact)

    FAMILIES[describe.__name__] = generate
    return generate


def make(name: str, seed: int) -> Case:
    return FAMILIES[name](np.random.default_rng([zlib.crc32(name.encode()), seed]))


def previous(series: np.ndarray, first: Terms = 0.0) -> np.ndarray:
    """The series one period earlier, along its last axis."""
    earlier = np.roll(series, 1, axis=-1)
    earlier[..., 0] = first
    return earlier


def daylight(hours: np.ndarray) -> np.ndarray:
    """A half sine, which is 1e-16 and not 0 at dusk."""
    return np.maximum(np.sin(np.pi * (hours - 6) / 12), 0)
