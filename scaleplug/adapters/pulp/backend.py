"""Any other PuLP solver as a backend: it solves a scaled copy of the problem."""

import copy
import math
import time
from dataclasses import replace
from typing import Any

import numpy as np
import pulp

from scaleplug.adapters.pulp.model import IS_PULP_4, named_rows
from scaleplug.backends.highs.solver import Highs
from scaleplug.backends.protocol import Settings
from scaleplug.errors import OptionError, SolverNotFoundError
from scaleplug.problem import Problem
from scaleplug.solution import Solution, Status

# PuLP's status codes. Before PuLP 4 there are only the first three.
STATUSES = {1: Status.OPTIMAL, -1: Status.INFEASIBLE, -2: Status.UNBOUNDED, -7: Status.OPTIMAL}
STATUSES |= {-4: Status.TIME_LIMIT} | dict.fromkeys((-5, -6, -8, -9, -10, -11), Status.OTHER_LIMIT)


class PulpBackend:
    """What PuLP cannot get from the solver, HiGHS supplies: missing duals, and solves from a basis
    or with tight tolerances."""

    default_mip_gap = 1e-4
    objective_resolution = 1e-6
    large_count = 1e5
    # Its options may hold a gap that we cannot read.
    proves_bounds = False
    counts_steps = False

    def __init__(self, solver: pulp.LpSolver, msg: bool) -> None:
        if not solver.available():
            raise SolverNotFoundError(f"PuLP's {solver.name} is not available.")
        self._solver, self._msg, self.name = solver, msg, solver.name

    def version(self) -> tuple[int, ...]:
        return (0,)

    def adopt_options(self, settings: Settings) -> Settings:
        for name in settings.options:
            raise OptionError(f"Give the option {name!r} to the {self.name} object itself.")
        return replace(settings, has_own_method=True)

    def require_support(self, problem: Problem) -> None:
        """PuLP's models are linear, and their sets come as binaries."""

    def solve(self, problem: Problem, settings: Settings) -> Solution:
        if settings.careful or settings.basic is not None:
            return Highs().solve(problem, settings)
        lp, variables, rows = _copy_of(problem, settings.start)
        started = time.monotonic()
        try:
            status, has_point = _outcome(lp, lp.solve(self._configured(settings)))
        except pulp.PulpSolverError as error:
            return Solution(Status.ERROR, message=f"{self.name} failed: {error}")
        left = (settings.time_limit or math.inf) - (time.monotonic() - started)
        if left <= 0:  # Several of PuLP's solvers call that optimal.
            status = Status.TIME_LIMIT
        solution = Solution(status, message=f"{self.name}: {status}")
        if not has_point:
            return solution

        # A variable that is in no row and has no cost never reaches the solver.
        values = np.array([variable.varValue or 0.0 for variable in variables])
        values = values.clip(problem.lower, problem.upper)
        solution = replace(solution, values=values)
        if status != Status.OPTIMAL:
            return solution
        if problem.is_mip:
            return replace(solution, bound=problem.objective_at(values))
        prices = {name: row.pi for name, row in zip(*named_rows(lp), strict=True)}
        if None not in prices.values():
            duals = [sum(prices[name] for name in names) for names in rows]
            return replace(solution, duals=np.array(duals, dtype=float))
        limit = None if left == math.inf else left
        priced = Highs().solve(problem, Settings(time_limit=limit))
        return replace(solution, duals=priced.duals, basic=priced.basic)

    def _configured(self, settings: Settings) -> pulp.LpSolver:
        solver = copy.copy(self._solver)
        solver.msg, solver.mip, solver.optionsDict = self._msg, True, dict(solver.optionsDict)
        if settings.time_limit is not None:
            solver.timeLimit = math.ceil(settings.time_limit)  # GLPK takes whole seconds only.
        for name, value in (
            ("gapRel", settings.mip_gap),
            ("gapAbs", settings.absolute_gap),
            ("threads", settings.threads),
        ):
            if value is not None:
                solver.optionsDict[name] = value
                if hasattr(solver, name):
                    setattr(solver, name, value)
        if "warmStart" in solver.optionsDict:
            solver.optionsDict["warmStart"] = settings.start is not None
        return solver


def _outcome(lp: pulp.LpProblem, returned: Any) -> tuple[Status, bool]:
    if IS_PULP_4:
        return STATUSES.get(returned.status, Status.ERROR), returned.has_solution
    if lp.sol_status == pulp.LpSolutionIntegerFeasible:
        return Status.OTHER_LIMIT, True
    return STATUSES.get(returned, Status.ERROR), returned == pulp.LpStatusOptimal


def _copy_of(
    problem: Problem, start: np.ndarray | None
) -> tuple[pulp.LpProblem, list[Any], list[list[str]]]:
    """The copy, its variables, and for each row the names of the constraints that stand for it."""
    lp = pulp.LpProblem("scaled", pulp.LpMinimize)
    new_variable = getattr(lp, "add_variable", pulp.LpVariable)
    variables = [
        new_variable(f"x{j}", _finite(low), _finite(high), "Integer" if whole else "Continuous")
        for j, (low, high, whole) in enumerate(
            zip(problem.lower, problem.upper, problem.integer, strict=True)
        )
    ]
    for j in np.flatnonzero(np.isfinite(start)) if start is not None else ():
        variables[j].varValue = float(start[j])  # type: ignore[index]
    lp += _sum(list(zip(variables, problem.cost.tolist(), strict=True)))
    matrix, rows = problem.matrix, []
    for i, (low, high) in enumerate(
        zip(problem.row_lower.tolist(), problem.row_upper.tolist(), strict=True)
    ):
        span = slice(*matrix.indptr[i : i + 2])
        terms = [
            (variables[j], a)
            for j, a in zip(matrix.indices[span], matrix.data[span].tolist(), strict=True)
        ]
        names = []
        for kind, side in [("e", low)] if low == high else [("g", low), ("l", high)]:
            if terms and math.isfinite(side):
                body = _sum(terms)
                names.append(f"r{i}{kind}")
                lp += (
                    body == side if kind == "e" else body >= side if kind == "g" else body <= side,
                    names[-1],
                )
        rows.append(names)
    return lp, variables, rows


def _sum(terms: list[tuple[Any, float]]) -> Any:
    return pulp.lpSum(value * variable for variable, value in terms)


def _finite(bound: float) -> float | None:
    return float(bound) if math.isfinite(bound) else None
