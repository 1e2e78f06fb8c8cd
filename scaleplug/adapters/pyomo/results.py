"""A result in the form of Pyomo's `SolverResults` and `model.solutions`."""

from functools import cached_property
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.PyomoModel import ModelSolution
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.opt import Solution, SolutionStatus, SolverResults, SolverStatus, TerminationCondition

from scaleplug.adapters.pyomo.answer import suffix_values
from scaleplug.adapters.pyomo.reader import Reading
from scaleplug.explaining.result import Result, headline, numbers_in
from scaleplug.names import distinct
from scaleplug.solution import LIMITS, Status

ENDINGS = {
    Status.OPTIMAL: (SolverStatus.ok, TerminationCondition.optimal),
    Status.INFEASIBLE: (SolverStatus.warning, TerminationCondition.infeasible),
    Status.UNBOUNDED: (SolverStatus.warning, TerminationCondition.unbounded),
    Status.TIME_LIMIT: (SolverStatus.aborted, TerminationCondition.maxTimeLimit),
    Status.OTHER_LIMIT: (SolverStatus.aborted, TerminationCondition.maxIterations),
    Status.ERROR: (SolverStatus.error, TerminationCondition.error),
}
UNVERIFIED = (SolverStatus.warning, TerminationCondition.other)


def solver_results(model: Any, reading: Reading, result: Result, seconds: float) -> SolverResults:
    results, problem = SolverResults(), reading.problem
    ending = ENDINGS[result.status]
    if not result.verified and result.status not in (*LIMITS, Status.ERROR):
        ending = UNVERIFIED
    solver = results.solver.add()
    solver.name = f"scaleplug ({result.solver})"
    solver.status, solver.termination_condition = ending
    solver.message = solver.termination_message = "; ".join((headline(result), *result.faults))
    solver.time = solver.wallclock_time = seconds

    sizes, integers = results.problem.add(), int(problem.integer.sum())
    sizes.name = model.name
    sizes.sense = pyo.maximize if problem.maximize else pyo.minimize
    sizes.number_of_constraints, sizes.number_of_variables = problem.shape
    sizes.number_of_integer_variables = integers
    is_binary = problem.integer & (problem.lower >= 0) & (problem.upper <= 1)
    sizes.number_of_binary_variables = int(is_binary.sum())
    sizes.number_of_continuous_variables = problem.shape[1] - integers
    sizes.number_of_nonzeros = problem.matrix.nnz
    sizes.number_of_objectives = int(reading.objective is not None)
    ends = (result.best_bound, result.objective)
    lower, upper = ends[::-1] if problem.maximize else ends
    sizes.lower_bound = -np.inf if lower is None else lower
    sizes.upper_bound = np.inf if upper is None else upper
    return results


def attach_solution(results: SolverResults, reading: Reading, result: Result) -> None:
    """Leave the answer in the results, for `solutions.load_from` or a kernel's `load_solution`."""
    solution, symbols = Solution(), SymbolMap()
    solution.status, solution.gap = _solution_status(result), _gap(result)
    variables, constraints = _entries(reading, result)
    objectives = [] if reading.objective is None else [reading.objective]
    problem, taken = reading.problem, 0
    symbol_list = distinct(
        [*problem.variable_names, *problem.row_names, *(each.name for each in objectives)]
    )
    for table, components, entries in (
        (solution.variable, reading.variables, variables),
        (solution.constraint, reading.constraints, constraints),
        (solution.objective, objectives, [{"Value": result.objective}]),
    ):
        names, taken = symbol_list[taken : taken + len(components)], taken + len(components)
        symbols.addSymbols(list(zip(components, names, strict=True)))
        table.update(zip(names, entries, strict=False))
    for group in problem.sos:  # A kernel model refuses a value for a fixed variable.
        for column in group.members:
            if reading.variables[column].fixed:
                solution.variable.pop(symbol_list[column], None)
    results.solution.insert(solution)
    results._smap = symbols


def note_solution(model: Any, reading: Reading, result: Result) -> None:
    """Fill `model.solutions` as a load would, for `store_to` and `select`."""
    if not hasattr(model, "solutions"):
        return
    model.solutions.clear(clear_symbol_maps=False)
    if numbers_in(result.values) is not None:
        model.solutions.solutions.append(_LazySolution(reading, result))
        model.solutions.index = 0


class _LazySolution(ModelSolution):
    """Few users read the entries, so they are made on demand. A copy is a plain solution."""

    def __init__(self, reading: Reading, result: Result) -> None:
        super().__init__()
        self._metadata["status"], self._source = _solution_status(result), (reading, result)
        self._metadata["gap"] = _gap(result)
        del self._entry

    @cached_property
    def _entry(self) -> dict[str, dict]:
        reading, result = self._source
        found = ModelSolution()._entry
        parts = ("variable", "constraint"), (reading.variables, reading.constraints)
        for kind, components, entries in zip(*parts, _entries(reading, result), strict=True):
            found[kind] = {id(c): (c, e) for c, e in zip(components, entries, strict=True)}
        return found

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return ModelSolution, (), self.__getstate__()


def _entries(reading: Reading, result: Result) -> tuple[list[dict], list[dict]]:
    """What Pyomo's solution objects hold for each variable and each constraint."""
    point = numbers_in(result.values)
    assert point is not None
    variables = [{"Value": value} for value in point.tolist()]
    constraints: list[dict] = [{} for _ in reading.constraints]
    for name, _, values in suffix_values(reading, result):
        key, entries = name.capitalize(), variables if name == "rc" else constraints
        for entry, value in zip(entries, values.tolist(), strict=True):
            entry[key] = value
    return variables, constraints


def _gap(result: Result) -> float | None:
    """Absolute, as from Pyomo's `highs`."""
    if result.objective is None or result.best_bound is None:
        return None
    return abs(result.objective - result.best_bound)


def _solution_status(result: Result) -> SolutionStatus:
    if result.status in LIMITS:
        return SolutionStatus.stoppedByLimit
    return SolutionStatus.optimal if result.verified else SolutionStatus.unsure
