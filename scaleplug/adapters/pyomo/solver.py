"""`SolverFactory("scaleplug")` and `SolverFactory("scaleplug:cbc")`."""

import time
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.opt import (
    OptSolver,
    Solution,
    SolutionStatus,
    SolverFactory,
    SolverResults,
    SolverStatus,
    TerminationCondition,
)

from scaleplug.adapters.log_file import log_stream
from scaleplug.adapters.pyomo.answer import (
    ANSWER_SUFFIXES,
    solve_pyomo,
    suffix_values,
    write_pyomo,
)
from scaleplug.adapters.pyomo.reader import Reading
from scaleplug.backends import make_backend
from scaleplug.backends.protocol import Backend
from scaleplug.errors import OptionError, ScaleplugError
from scaleplug.names import distinct
from scaleplug.solution import LIMITS, Status
from scaleplug.solving.request import Request, with_mixed_options
from scaleplug.solving.result import Result, numbers_in, warn_if_unverified

# These are about the files that other interfaces write, and there are none here.
MOOT = {"solver_io", "io_options", "keepfiles", "symbolic_solver_labels", "file_determinism"}
MOOT |= {"report_timing", "validate", "skip_trivial_constraints", "manage_env"}

ENDINGS = {
    Status.OPTIMAL: (SolverStatus.ok, TerminationCondition.optimal),
    Status.INFEASIBLE: (SolverStatus.warning, TerminationCondition.infeasible),
    Status.UNBOUNDED: (SolverStatus.warning, TerminationCondition.unbounded),
    Status.TIME_LIMIT: (SolverStatus.aborted, TerminationCondition.maxTimeLimit),
    Status.OTHER_LIMIT: (SolverStatus.aborted, TerminationCondition.maxIterations),
    Status.ERROR: (SolverStatus.error, TerminationCondition.error),
}
UNVERIFIED = (SolverStatus.warning, TerminationCondition.other)


@SolverFactory.register("scaleplug", doc="Scale, solve with HiGHS or CBC, and check the answer.")
class ScaleplugSolver(OptSolver):
    """`options` takes the arguments of `scaleplug.solve` and the solver's own options alike.

    After a solve, `result` holds scaleplug's own result.
    """

    def __init__(self, **arguments: Any) -> None:
        # Pyomo would swallow an error here, so all is validated in `solve`.
        super().__init__(type="scaleplug", options=arguments.pop("options", None) or {})
        self._arguments = arguments
        self.result: Result | None = None

    def set_options(self, text: str) -> None:
        """Pyomo passes the part after the colon this way, but the constructor has it already."""
        if text != f"solver={self._arguments.get('solver')}":
            super().set_options(text)

    def set_executable(self, name: str | None = None, validate: bool = True) -> None:
        self._arguments["executable"] = name

    def available(self, exception_flag: bool = False) -> bool:
        try:
            self._backend()
        except ScaleplugError as error:
            if exception_flag:
                raise ApplicationError(str(error)) from error
            return False
        return True

    def version(self) -> tuple[int, ...]:
        """That of HiGHS or CBC."""
        return self._backend().version()

    def warm_start_capable(self) -> bool:
        return True

    def has_capability(self, capability: str) -> bool:
        extra = ("sos1", "sos2") if self._backend().name == "cbc" else ("quadratic_objective",)
        return capability in ("linear", "integer", *extra)

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        timelimit: float | None = None,
        warmstart: bool | None = None,
        load_solutions: bool = True,
        options: dict[str, Any] | None = None,
        options_string: str = "",
        solver_options: dict[str, Any] | None = None,
        suffixes: Iterable[str] = (),
        logfile: str | None = None,
        raise_exception_on_nonoptimal_result: bool = False,
        **arguments: Any,
    ) -> SolverResults:
        started, self.result = time.monotonic(), None
        for name in set(suffixes) - {*ANSWER_SUFFIXES, ".*"}:
            raise OptionError(f"Unknown suffix {name!r}. Use: {', '.join(ANSWER_SUFFIXES)}.")
        parsed = self._options_string_to_dict(options_string)
        given = self._merged({**parsed, **(solver_options or {}), **(options or {})}) | arguments
        given |= _not_none(time_limit=timelimit, warm_start=warmstart, duals=bool(suffixes) or None)
        with log_stream(tee, given.get("log"), logfile) as log:
            given = {name: value for name, value in given.items() if name not in MOOT}
            reading, result = solve_pyomo(model, Request.of(**given | {"log": log}))

        self.result = result
        results = _results(model, reading, result, time.monotonic() - started)
        if raise_exception_on_nonoptimal_result:
            pyo.assert_optimal_termination(results)
        if load_solutions:
            write_pyomo(model, reading, result)
            _note_solution(model, reading, result)
        elif numbers_in(result.values) is not None:
            _attach_solution(results, reading, result)
        warn_if_unverified(result)
        return results

    def _merged(self, more: dict[str, Any]) -> dict[str, Any]:
        return with_mixed_options(self._arguments, {**self.options, **more})

    def _backend(self) -> Backend:
        given = self._merged({})
        return make_backend(given.get("solver") or "highs", given.get("executable"))


def _not_none(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _results(model: Any, reading: Reading, result: Result, seconds: float) -> SolverResults:
    results, problem = SolverResults(), reading.problem
    ending = ENDINGS[result.status]
    if not result.verified and result.status not in (*LIMITS, Status.ERROR):
        ending = UNVERIFIED
    results.solver.name = f"scaleplug ({result.solver})"
    results.solver.status, results.solver.termination_condition = ending
    results.solver.message = "; ".join((str(result).partition("\n")[0], *result.faults))
    results.solver.termination_message = results.solver.message
    results.solver.time = results.solver.wallclock_time = seconds

    results.problem.name = model.name
    results.problem.sense = pyo.maximize if problem.maximize else pyo.minimize
    results.problem.number_of_constraints, results.problem.number_of_variables = problem.shape
    results.problem.number_of_integer_variables = int(problem.integer.sum())
    results.problem.number_of_continuous_variables = int((~problem.integer).sum())
    results.problem.number_of_nonzeros = problem.matrix.nnz
    results.problem.number_of_objectives = int(reading.objective is not None)
    ends = (result.best_bound, result.objective)
    lower, upper = ends[::-1] if problem.maximize else ends
    results.problem.lower_bound = -np.inf if lower is None else lower
    results.problem.upper_bound = np.inf if upper is None else upper
    return results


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


def _solution_status(result: Result) -> SolutionStatus:
    if result.status in LIMITS:
        return SolutionStatus.stoppedByLimit
    return SolutionStatus.optimal if result.verified else SolutionStatus.unsure


def _attach_solution(results: SolverResults, reading: Reading, result: Result) -> None:
    """Leave the answer in the results, for `model.solutions.load_from`."""
    solution, symbols = Solution(), SymbolMap()
    solution.status = _solution_status(result)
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
    results.solution.insert(solution)
    results._smap = symbols


def _note_solution(model: Any, reading: Reading, result: Result) -> None:
    """Fill `model.solutions` as a load would, for `store_to` and `select`."""
    from pyomo.core.base.PyomoModel import ModelSolution

    if not hasattr(model, "solutions"):
        return
    model.solutions.clear(clear_symbol_maps=False)
    if numbers_in(result.values) is None:
        return
    solution = ModelSolution()
    solution._metadata["status"] = _solution_status(result)
    parts = ("variable", "constraint"), (reading.variables, reading.constraints)
    for kind, components, entries in zip(*parts, _entries(reading, result), strict=True):
        solution._entry[kind] = {id(c): (c, e) for c, e in zip(components, entries, strict=True)}
    model.solutions.solutions.append(solution)
    model.solutions.index = 0
