"""Pyomo's `highs`, `appsi_highs` and `cbc` under a patch."""

import contextlib
import logging
import time
from collections.abc import Callable, Iterator
from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.appsi.solvers.highs import Highs as AppsiHighs
from pyomo.core.base.block import BlockData
from pyomo.core.kernel.block import IBlock
from pyomo.opt import SolverResults, TerminationCondition
from pyomo.solvers.plugins.solvers.CBCplugin import CBCSHELL

from scaleplug.adapters.log_file import log_stream
from scaleplug.adapters.pyomo.answer import ANSWER_SUFFIXES, duals_on, import_suffixes
from scaleplug.adapters.pyomo.reader import Reading, read_pyomo
from scaleplug.adapters.pyomo.results import attach_solution, solver_results
from scaleplug.adapters.pyomo.solver import MOOT
from scaleplug.arrays import Indices
from scaleplug.errors import OptionError, ScaleplugError
from scaleplug.explaining.result import Result
from scaleplug.patching.checks import Answer, note_check
from scaleplug.patching.highs_proxy import FEASIBLE, HighsProxy, Shown, nearest_to_zero
from scaleplug.patching.patch import Patch
from scaleplug.pipeline import solve_problem
from scaleplug.solution import LIMITS
from scaleplug.solving.request import Request

Stock = Callable[..., Any]

CBC_KEYWORDS = {"tee", "timelimit", "warmstart", "load_solutions", "logfile", "suffixes"}
CBC_KEYWORDS |= {"options", "options_string", "output_fixed_variable_bounds", *MOOT}


def methods() -> Iterator[tuple[type, str, Stock]]:
    yield CBCSHELL, "solve", _solve_cbc
    yield AppsiHighs, "_solve", _solve_highs
    with contextlib.suppress(ImportError):  # From Pyomo 6.9 on.
        from pyomo.contrib.solver.solvers.highs import Highs

        yield Highs, "_solve", _solve_highs


def _solve_highs(patch: Patch, stock: Stock, solver: Any, *arguments: Any) -> Any:
    """The interface has brought its own record of the model up to date, and is about to run HiGHS.

    It captures all output meanwhile, so warnings wait until it has returned.
    """
    if patch.only_checks:
        try:
            return stock(solver, *arguments)
        finally:
            _check_highs(patch, solver)

    solver._solver_model = proxy = HighsProxy.around(solver._solver_model)
    refusals: list[str] = []

    def solve() -> Shown | None:
        try:
            return _shown(patch, solver, proxy)
        except ScaleplugError as error:
            refusals.append(str(error))
            return None

    proxy.solve_next_by(solve)
    try:
        with patch.warnings_held():
            return stock(solver, *arguments)
    finally:
        if proxy.shown is not None:
            patch.note(proxy.shown.result)
        for reason in refusals:
            patch.note_stock_solve(reason)


def _shown(patch: Patch, solver: Any, proxy: HighsProxy) -> Shown:
    if any(each.callbacks for each in proxy.real.callbacks if not _only_hears_ctrl_c(each)):
        raise OptionError("A callback would see the scaled model.")
    config = getattr(solver, "_active_config", solver.config)
    is_warm = any(getattr(config, name, False) for name in ("warmstart", "warmstart_discrete_vars"))
    request = patch.request(Request("highs", warm_start=is_warm, options=dict(proxy.options)))
    reading = _read_as_recorded(solver, proxy.memory.reading)
    proxy.memory.turn_to(reading.constraints, reading.variables, reading.table)
    start = reading.values() if request.warm_start else None
    result = solve_problem(reading.problem, request, start=start, memory=proxy.memory)

    columns, rows = _places(solver, reading)
    idle = np.zeros(columns.size)
    for key, column in solver._pyomo_var_to_solver_var_map.items():
        if columns[column] < 0:
            variable = solver._vars[key][0]
            idle[column] = variable.value if variable.fixed else nearest_to_zero(*variable.bounds)
    return Shown(result, reading.problem.is_mip and not request.relax, columns, rows, idle)


def _only_hears_ctrl_c(event: Any) -> bool:
    """The interface itself has HiGHS listen for that."""
    return all(getattr(each, "__module__", "").startswith("highspy") for each in event.callbacks)


def _read_as_recorded(solver: Any, earlier: Any = None) -> Reading:
    """The rows and objective that the interface holds, which a program can set by hand."""
    objectives = [] if solver._objective is None else [solver._objective]
    reading = read_pyomo(solver._model, earlier, (list(solver._active_constraints), objectives, []))
    reading.require_polynomial()
    return reading


def _places(solver: Any, reading: Reading) -> tuple[Indices, Indices]:
    """For each of the interface's columns and rows, the place in the reading; else -1."""
    found = []
    for theirs, keys in (
        (solver._pyomo_var_to_solver_var_map, map(id, reading.variables)),
        (solver._pyomo_con_to_solver_con_map, reading.constraints),
    ):
        places = np.full(len(theirs) + 1, -1)
        for place, key in enumerate(keys):
            places[theirs.get(key, -1)] = place
        found.append(places[:-1])
    return found[0], found[1]


def _check_highs(patch: Patch, solver: Any) -> None:
    def read() -> Answer:
        reading, found = _read_as_recorded(solver), highs.getSolution()
        (m, n), (columns, rows) = reading.problem.shape, _places(solver, reading)
        values, duals = np.full(n + 1, np.nan), np.zeros(m + 1)
        values[columns] = found.col_value
        is_optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        if not (is_optimal and found.dual_valid and len(found.row_dual) == rows.size):
            return reading.problem, values[:-1], None
        duals[rows] = found.row_dual
        return reading.problem, values[:-1], duals[:-1]

    highs = solver._solver_model
    has_point = highs.getInfo().primal_solution_status == FEASIBLE
    is_unbounded = highs.getModelStatus() == highspy.HighsModelStatus.kUnbounded
    note_check(patch, read if has_point and not is_unbounded else None)


def _solve_cbc(patch: Patch, stock: Stock, solver: Any, *models: Any, **keywords: Any) -> Any:
    is_model = len(models) == 1 and isinstance(models[0], BlockData | IBlock)
    if patch.only_checks:
        results = stock(solver, *models, **keywords)
        if is_model:
            _check_cbc(patch, models[0], results)
        return results
    if not solver.available(exception_flag=False):  # The stock solver says so in its own way.
        return stock(solver, *models, **keywords)
    started = time.monotonic()
    try:
        if not is_model:
            raise OptionError("It was given a file, and not a model.")
        reading, result = _solved_for_cbc(patch, solver, models[0], keywords)
    except ScaleplugError as error:
        patch.note_stock_solve(str(error))
    else:
        patch.note(result)
        results = solver_results(models[0], reading, result, time.monotonic() - started)
        return _as_from_cbc(
            results, models[0], reading, result, keywords.get("load_solutions", True)
        )
    return stock(solver, *models, **keywords)


def _solved_for_cbc(
    patch: Patch, solver: Any, model: Any, keywords: dict[str, Any]
) -> tuple[Reading, Result]:
    for name in sorted(keywords.keys() - CBC_KEYWORDS):
        raise OptionError(f"The argument {name!r} is about CBC's own files.")
    if solver._callback:
        raise OptionError("A callback would see the scaled model.")
    suffixes = {*keywords.get("suffixes", ()), *import_suffixes(model)}
    options = {**solver.options, **(keywords.get("options") or {})}
    options |= solver._options_string_to_dict(keywords.get("options_string", ""))
    options.pop("solver", None)
    with log_stream(keywords.get("tee"), None, keywords.get("logfile")) as log:
        stock = Request.of(
            solver="cbc",
            executable=solver.executable(),
            time_limit=keywords.get("timelimit") or None,
            warm_start=keywords.get("warmstart"),
            duals=bool(suffixes & {*ANSWER_SUFFIXES, ".*"}),
            options=options,
            log=log,
        )
        request, reading = patch.request(stock), read_pyomo(model)
        reading.require_polynomial()
        start = reading.values() if request.warm_start else None
        return reading, solve_problem(reading.problem, request, start=start)


def _as_from_cbc(
    results: SolverResults, model: Any, reading: Reading, result: Result, loads: bool
) -> SolverResults:
    """Pyomo's own code loads the answer, and so warns and raises as it does for CBC."""
    if result.objective is not None:
        attach_solution(results, reading, result)
    elif result.status in LIMITS and reading.problem.is_mip:
        results.solver.termination_condition = TerminationCondition.intermediateNonInteger
        results.solver.status = pyo.SolverStatus.warning
    if isinstance(model, IBlock):
        for solution in results.solution:
            solution.symbol_map = results._smap
            if loads:
                model.load_solution(solution)
        if loads and result.objective is None:
            logging.getLogger("pyomo.opt").error("No solution is available")
    elif loads:
        model.solutions.load_from(results)
        results._smap_id = None
        results.solution.clear()
    return results


def _check_cbc(patch: Patch, model: Any, results: SolverResults) -> None:
    def read() -> Answer:
        reading = read_pyomo(model)
        reading.require_polynomial()
        if is_loaded:
            return (
                reading.problem,
                reading.values(),
                duals_on(model, reading) if is_optimal else None,
            )
        solution = results.solution(0)
        symbols = (results._smap or solution.symbol_map).byObject
        entries = (solution.variable.get(symbols.get(id(v)), {}) for v in reading.variables)
        return reading.problem, np.array([each.get("Value", 0.0) for each in entries]), None

    ending, is_loaded = results.solver.termination_condition, not len(results.solution)
    is_optimal = ending == TerminationCondition.optimal
    is_stopped = results.solver.status == pyo.SolverStatus.aborted
    has_point = is_stopped and ending != TerminationCondition.intermediateNonInteger
    note_check(patch, read if is_optimal or has_point else None)
