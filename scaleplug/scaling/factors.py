"""Factors, with scaling and its inverse side by side. Everywhere, scaled = factor * original."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import Floats, Mask, entry_rows, with_data
from scaleplug.problem import Problem
from scaleplug.solution import Solution


@dataclass(frozen=True)
class Factors:
    """Computed factors come from whole exponents of two, so both directions are exact."""

    rows: Floats
    variables: Floats
    objective: float = 1.0
    # How they were chosen, in words for the user.
    description: str = ""

    @classmethod
    def ones(cls, problem: Problem, description: str = "") -> Self:
        ones = cls(np.ones(problem.shape[0]), np.ones(problem.shape[1]), 1.0, description)
        vars(ones)["are_ones"] = True
        return ones

    @classmethod
    def from_exponents(cls, exponents: Floats, row_count: int, objective: float = 0) -> Self:
        """`exponents` holds those of the rows, then those of the variables."""
        powers = np.ldexp(1.0, np.rint(exponents).astype(np.int32))
        return cls(powers[:row_count], powers[row_count:], 2.0 ** round(objective))

    @cached_property
    def are_ones(self) -> bool:
        return bool(self.objective == 1 and (self.rows == 1).all() and (self.variables == 1).all())

    def then(self, other: "Factors") -> "Factors":
        return Factors(
            self.rows * other.rows,
            self.variables * other.variables,
            self.objective * other.objective,
        )

    def first(self, row_count: int, variable_count: int) -> Self:
        """Without those of the rows and variables that a reduction has added."""
        if (row_count, variable_count) == (self.rows.size, self.variables.size):
            return self
        return replace(self, rows=self.rows[:row_count], variables=self.variables[:variable_count])

    def scaled_entries(self, matrix: sp.csr_array) -> Floats:
        if self.are_ones:
            return matrix.data
        return matrix.data * (self.rows[entry_rows(matrix)] / self.variables[matrix.indices])

    def scale(self, problem: Problem) -> Problem:
        if self.are_ones:
            return problem
        r, v, w = self.rows, self.variables, self.objective
        matrix, hessian, terms = problem.matrix, problem.hessian, problem.row_quadratics
        if hessian is not None:
            ratio = w / v[entry_rows(hessian)] / v[hessian.indices]
            hessian = with_data(hessian, hessian.data * ratio)
        term_ratio = r[terms.row] / v[terms.first] / v[terms.second]
        return replace(
            problem,
            matrix=with_data(matrix, self.scaled_entries(matrix)),
            cost=problem.cost * (w / v),
            offset=problem.offset * w,
            row_lower=problem.row_lower * r,
            row_upper=problem.row_upper * r,
            lower=problem.lower * v,
            upper=problem.upper * v,
            hessian=hessian,
            row_quadratics=replace(terms, value=terms.value * term_ratio),
        )

    def unscale(self, solution: Solution) -> Solution:
        if self.are_ones:
            return solution
        r, v, w = self.rows, self.variables, self.objective
        return replace(
            solution,
            values=_times(solution.values, 1 / v),
            duals=_times(solution.duals, r / w),
            dual_tails=_times(solution.dual_tails, r / w),
            bound=None if solution.bound is None else solution.bound / w,
            dual_ray=_times(solution.dual_ray, r),
            primal_ray=_times(solution.primal_ray, 1 / v),
        )


@dataclass(frozen=True)
class Pins:
    """The user's own factors. `held` marks the rows, then the variables, that have one."""

    factors: Factors
    held: Mask
    holds_objective: bool

    @classmethod
    def none(cls, problem: Problem) -> Self:
        return cls(Factors.ones(problem), np.zeros(sum(problem.shape), bool), False)

    def widened(self, problem: Problem) -> Self:
        """For a problem with further rows and variables, which are not pinned."""
        old, m = self.factors, self.factors.rows.size
        rows, variables = (0, problem.shape[0] - m), (0, problem.shape[1] - old.variables.size)
        factors = Factors(
            np.pad(old.rows, rows, constant_values=1),
            np.pad(old.variables, variables, constant_values=1),
            old.objective,
        )
        held = np.append(np.pad(self.held[:m], rows), np.pad(self.held[m:], variables))
        return replace(self, factors=factors, held=held)

    def holding(self, variables: Mask) -> Self:
        """With these variables pinned at 1 as well."""
        factors = replace(self.factors, variables=np.where(variables, 1.0, self.factors.variables))
        held = self.held | np.concatenate([np.zeros(factors.rows.size, bool), variables])
        return replace(self, factors=factors, held=held)


def _times(values: Floats | None, factors: Floats) -> Floats | None:
    return None if values is None else values * factors
