"""Showing our answer to a modeller's own interface as if its `highspy.Highs` had found it.

The interface then reads it with its own code, and so keeps its statuses, signs and exceptions.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from scaleplug.arrays import Floats, Indices
from scaleplug.explaining.result import Result, numbers_in
from scaleplug.solution import LIMITS, Status
from scaleplug.solving.memory import Memory

STATUSES = {
    Status.OPTIMAL: highspy.HighsModelStatus.kOptimal,
    Status.INFEASIBLE: highspy.HighsModelStatus.kInfeasible,
    Status.UNBOUNDED: highspy.HighsModelStatus.kUnbounded,
    Status.TIME_LIMIT: highspy.HighsModelStatus.kTimeLimit,
    Status.OTHER_LIMIT: highspy.HighsModelStatus.kIterationLimit,
    Status.ERROR: highspy.HighsModelStatus.kSolveError,
}
NO_POINT, FEASIBLE = 0, 2
ITERATIONS = ("simplex", "ipm", "crossover", "pdlp", "qp")


@dataclass(frozen=True)
class Shown:
    """A result, in the order of the interface's own columns and rows."""

    result: Result
    is_mip: bool
    # For each of its columns and rows, the place in our problem; -1 if we have none.
    columns: Indices
    rows: Indices
    # The value of each column that we do not have.
    idle_values: Floats
    # -1 if the interface gave HiGHS the negative of the objective.
    sign: float = 1.0
    # The constant that the interface kept from HiGHS.
    left_out: float = 0.0
    # Values and activities to show where the result has none.
    fallback: tuple[Floats, Floats] | tuple[None, None] = (None, None)

    def status(self) -> Any:
        result = self.result
        is_unverified_claim = not result.verified and result.status not in (*LIMITS, Status.ERROR)
        return highspy.HighsModelStatus.kUnknown if is_unverified_claim else STATUSES[result.status]

    def solution(self) -> Any:
        result, solution = self.result, highspy.HighsSolution()
        values, activities = numbers_in(result.values), numbers_in(result.activities)
        solution.value_valid = values is not None
        if values is None:
            values, activities = self.fallback
        solution.col_value = np.where(self.columns < 0, self.idle_values, _at(values, self.columns))
        solution.row_value = _at(activities, self.rows)
        solution.dual_valid = bool(result.verified and result.values and not self.is_mip)
        solution.col_dual = self.sign * _at(numbers_in(result.reduced_costs), self.columns) + 0.0
        solution.row_dual = self.sign * _at(numbers_in(result.duals), self.rows) + 0.0
        return solution

    def info(self) -> Any:
        """Iterations and nodes are not counted."""
        result, info = self.result, highspy.HighsInfo()
        for method in ITERATIONS:
            setattr(info, f"{method}_iteration_count", 0)
        objective = self._as_highs_has_it(result.objective, math.inf)
        bound = self._as_highs_has_it(result.best_bound, -math.inf)
        info.valid, info.mip_node_count = True, 0 if self.is_mip else -1
        info.objective_function_value, info.mip_dual_bound = objective, bound
        info.primal_solution_status = NO_POINT if result.objective is None else FEASIBLE
        info.dual_solution_status = FEASIBLE if result.duals and not self.is_mip else NO_POINT
        is_open = not math.isfinite(objective - bound) or (objective == 0 and bound != 0)
        info.mip_gap = math.inf if is_open else abs(objective - bound) / (abs(objective) or 1)
        return info

    def _as_highs_has_it(self, level: float | None, none: float) -> float:
        return none if level is None else self.sign * (level - self.left_out)


def nearest_to_zero(lower: float | None, upper: float | None) -> float:
    return float(
        np.clip(0, -np.inf if lower is None else lower, np.inf if upper is None else upper)
    )


def _at(numbers: Floats | None, places: Indices) -> Floats:
    return np.zeros(places.size) if numbers is None else np.append(numbers, 0.0)[places]


class HighsProxy:
    """Passes everything on to the real object, but for one `run` and the questions after it."""

    def __init__(self, real: Any) -> None:
        vars(self).update(real=real, options={}, memory=Memory(), _solve=None, shown=None)

    real: Any
    # Those that the real object has accepted.
    options: dict[str, Any]
    memory: Memory
    shown: Shown | None

    @classmethod
    def around(cls, highs: Any) -> "HighsProxy":
        return highs if isinstance(highs, cls) else cls(highs)

    def solve_next_by(self, solve: Callable[[], Shown | None]) -> None:
        """If `solve` gives None, the real object runs after all."""
        vars(self)["_solve"] = solve

    def run(self) -> Any:
        solve = self._solve
        vars(self).update(_solve=None, shown=None)
        vars(self)["shown"] = solve and solve()
        return self.real.run() if self.shown is None else highspy.HighsStatus.kOk

    def setOptionValue(self, name: str, value: Any) -> Any:
        status = self.real.setOptionValue(name, value)
        if status != highspy.HighsStatus.kError:
            self.options[name] = value
        return status

    def getModelStatus(self) -> Any:
        return self.shown.status() if self.shown else self.real.getModelStatus()

    def getSolution(self) -> Any:
        return self.shown.solution() if self.shown else self.real.getSolution()

    def getInfo(self) -> Any:
        return self.shown.info() if self.shown else self.real.getInfo()

    def getObjectiveValue(self) -> float:
        return float(self.getInfo().objective_function_value)

    def getRunTime(self) -> float:
        if self.shown is None:
            return float(self.real.getRunTime())
        return sum(attempt.seconds for attempt in self.shown.result.attempts)

    def __getattr__(self, name: str) -> Any:
        if "real" not in vars(self):  # As when it is copied.
            raise AttributeError(name)
        return getattr(self.real, name)

    def __setattr__(self, name: str, value: Any) -> None:
        setattr(self.real, name, value)
