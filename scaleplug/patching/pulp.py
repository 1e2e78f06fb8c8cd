"""PuLP's CBC and HiGHS solvers under a patch."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import replace
from operator import attrgetter
from typing import Any

import numpy as np
import pulp

from scaleplug.adapters.log_file import log_stream
from scaleplug.adapters.pulp.model import IS_PULP_4, read_pulp
from scaleplug.adapters.pulp.solver import ScaledSolver
from scaleplug.arrays import places_in
from scaleplug.errors import ModelError, ScaleplugError
from scaleplug.explaining.least_miss import point_that_misses_least
from scaleplug.patching.checks import Answer, note_check
from scaleplug.patching.highs_proxy import HighsProxy, Shown, nearest_to_zero
from scaleplug.patching.patch import Patch
from scaleplug.pipeline import solve_problem
from scaleplug.problem import Problem
from scaleplug.solving.request import Request

Stock = Callable[..., Any]


def methods() -> Iterator[tuple[type, str, Stock]]:
    yield pulp.COIN_CMD, "actualSolve", _solve_as_program
    yield pulp.HiGHS_CMD, "actualSolve", _solve_as_program
    if hasattr(getattr(pulp, "HiGHS", None), "callSolver"):  # From PuLP 2.8 on.
        yield pulp.HiGHS, "callSolver", _call_highs
        yield pulp.HiGHS, "actualSolve", _solve_in_process


class _Patched(ScaledSolver):
    """It answers in the stock solver's name."""

    def __init__(self, patch: Patch, stock: pulp.LpSolver) -> None:
        super().__init__(stock, pulpStatus=True)
        self._patch, self.name = patch, stock.name
        self.buildStats = getattr(stock, "buildStats", None)

    def _request_to_solve(self, log: Any) -> Request:
        return self._patch.request(self._request(log))

    def _report(self) -> None:
        assert self.result is not None
        self._patch.note(self.result)


def _solve_as_program(patch: Patch, stock: Stock, solver: Any, lp: Any, **keywords: Any) -> Any:
    if patch.only_checks:
        return _checked(patch, solver, lp, stock(solver, lp, **keywords))
    if not solver.available():  # The stock solver says so in its own way.
        return stock(solver, lp, **keywords)
    try:
        names = [variable.name for variable in lp.variables()]
        if len(set(names)) < len(names):
            raise ModelError("Two variables have the same name, which its files cannot hold.")
        return _Patched(patch, solver).actualSolve(lp)
    except ScaleplugError as error:
        patch.note_stock_solve(str(error))
    return stock(solver, lp, **keywords)


def _solve_in_process(patch: Patch, stock: Stock, solver: Any, lp: Any, **keywords: Any) -> Any:
    returned = stock(solver, lp, **keywords)
    return _checked(patch, solver, lp, returned) if patch.only_checks else returned


def _call_highs(patch: Patch, stock: Stock, solver: Any, lp: Any, **keywords: Any) -> Any:
    if not patch.only_checks:
        lp.solverModel = proxy = HighsProxy.around(lp.solverModel)
        proxy.solve_next_by(functools.partial(_shown, patch, solver, lp))
    return stock(solver, lp, **keywords)


def _shown(patch: Patch, solver: Any, lp: Any) -> Shown | None:
    try:
        with log_stream(solver.msg, None, None) as log:
            request = _Patched(patch, solver)._request_to_solve(log)
            reading = read_pulp(lp)
            start = reading.values() if request.warm_start else None
            result = solve_problem(reading.problem, replace(request, duals=False), start=start)
    except ScaleplugError as error:
        patch.note_stock_solve(str(error))
        return None
    patch.note(result)

    problem, variables = reading.problem, lp.variables()
    key = attrgetter("id") if IS_PULP_4 else id
    columns = places_in([*map(key, reading.variables)], [*map(key, variables)])
    idle = np.zeros(columns.size)
    for column in np.flatnonzero(columns < 0):
        idle[column] = nearest_to_zero(variables[column].lowBound, variables[column].upBound)
    is_mip, rows = problem.is_mip and not request.relax, np.arange(problem.shape[0])
    shown = Shown(result, is_mip, columns, rows, idle, *_objective_in(lp.solverModel, problem))
    if result.values:
        return shown
    point = point_that_misses_least(problem, request, result)
    return replace(shown, fallback=(point, problem.matrix @ point))


def _objective_in(highs: Any, problem: Problem) -> tuple[float, float]:
    """Its sign, and the constant left out. PuLP's versions differ in what they tell HiGHS."""
    is_negated = problem.maximize and highs.getObjectiveSense()[1].name == "kMinimize"
    sign = -1.0 if is_negated else 1.0
    return sign, problem.offset - sign * highs.getObjectiveOffset()[1]


def _checked(patch: Patch, solver: Any, lp: Any, returned: Any) -> Any:
    def read() -> Answer:
        reading = read_pulp(lp)
        problem = reading.problem if solver.mip else reading.problem.relaxed()
        return problem, reading.values(), reading.duals() if is_optimal else None

    if IS_PULP_4:
        has_point, is_optimal = returned.has_solution, returned.status == pulp.LpSolveStatus.Optimal
    else:
        has_point = returned == pulp.LpStatusOptimal
        is_optimal = lp.sol_status == pulp.LpSolutionOptimal
    note_check(patch, read if has_point else None)
    return returned
