"""Handing a problem to HiGHS: whole, or as the changes to the one that it solved last."""

from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import Floats, Mask, has_same_pattern
from scaleplug.problem import Problem

REFUSED = highspy.HighsStatus.kError
BY_ROW, MINIMIZE, TRIANGULAR = 2, 1, 1


@dataclass(frozen=True)
class Loaded:
    """An LP that HiGHS has solved. It still holds the factorised basis and the pricing weights."""

    highs: highspy.Highs
    problem: Problem
    options: dict[str, Any]

    def changed_to(self, problem: Problem, options: dict[str, Any]) -> highspy.Highs | None:
        """None if more than costs, bounds and the time limit differ."""
        highs, old = self.highs, self.problem
        if (
            options | {"time_limit": None} != self.options | {"time_limit": None}
            or not has_same_pattern(old.matrix, problem.matrix)
            or not np.array_equal(old.matrix.data, problem.matrix.data)
        ):
            return None
        rows = _changed((old.row_lower, old.row_upper), (problem.row_lower, problem.row_upper))
        bounds = _changed((old.lower, old.upper), (problem.lower, problem.upper))
        statuses = (
            highs.changeRowsBounds(*rows),
            highs.changeColsBounds(*bounds),
            highs.changeColsCost(*_changed((old.cost,), (problem.cost,))),
            highs.changeObjectiveOffset(problem.offset),
            # Its clock runs on from one solve to the next.
            highs.setOptionValue(
                "time_limit", highs.getRunTime() + options.get("time_limit", np.inf)
            ),
        )
        return None if REFUSED in statuses else highs


def _changed(old: tuple[Floats, ...], new: tuple[Floats, ...]) -> tuple[Any, ...]:
    places = np.flatnonzero((old[0] != new[0]) | (old[-1] != new[-1])).astype(np.int32)
    return places.size, places, *(each[places] for each in new)


def load(highs: highspy.Highs, problem: Problem) -> bool:
    (m, n), matrix = problem.shape, problem.matrix
    kinds = problem.integer.astype(np.int32)
    status = highs.passModel(
        *(n, m, matrix.nnz, BY_ROW, MINIMIZE, problem.offset, problem.cost),
        *(problem.lower, problem.upper, problem.row_lower, problem.row_upper),
        *(matrix.indptr, matrix.indices, matrix.data, kinds),
    )
    if status != REFUSED and problem.hessian is not None:
        half = sp.csc_array(sp.tril(problem.hessian))
        status = highs.passHessian(n, half.nnz, TRIANGULAR, half.indptr, half.indices, half.data)
    return bool(status != REFUSED)


def warm_start(
    highs: highspy.Highs, problem: Problem, start: Floats | None, basic: Mask | None
) -> None:
    """A start that HiGHS turns down costs only time, so its verdict is not needed."""
    if start is not None and problem.is_mip:
        given = np.flatnonzero(np.isfinite(start))
        values = np.clip(start, problem.relaxed().lower, problem.upper)[given]
        highs.setSolution(given.size, given.astype(np.int32), values)
    if basic is not None and problem.hessian is None:
        set_basis(highs, problem, basic, 0.0)


def set_basis(highs: highspy.Highs, problem: Problem, basic: Mask, near: Floats | float) -> None:
    """Each variable, then row, that is not basic sits at its bound nearest to `near`."""
    lower = np.concatenate([problem.lower, problem.row_lower])
    upper = np.concatenate([problem.upper, problem.row_upper])
    kinds = highspy.HighsBasisStatus
    choices = np.array([kinds.kBasic, kinds.kUpper, kinds.kLower, kinds.kZero], dtype=object)
    cases = [basic, abs(upper - near) < abs(lower - near), np.isfinite(lower)]
    statuses = choices[np.select(cases, [0, 1, 2], 3)].tolist()
    basis, n = highspy.HighsBasis(), problem.shape[1]
    basis.col_status, basis.row_status = statuses[:n], statuses[n:]
    highs.setBasis(basis)
