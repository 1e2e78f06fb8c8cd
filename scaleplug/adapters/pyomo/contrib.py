"""The solver in the factory of `pyomo.contrib.solver`, as that stands from Pyomo 6.9.2 on."""

import datetime
import io
import time
from collections.abc import Iterable
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.contrib.solver.common import solution_loader, util
from pyomo.contrib.solver.common.base import Availability, SolverBase
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition

from scaleplug.adapters.log_file import log_stream
from scaleplug.adapters.pyomo.answer import solve_pyomo, write_pyomo, write_suffixes
from scaleplug.adapters.pyomo.config import arguments_in, loads, make_config, options_in, screen_in
from scaleplug.adapters.pyomo.persistent import PersistentMethods, chosen
from scaleplug.adapters.pyomo.reader import Reading
from scaleplug.adapters.remembering import Remembering
from scaleplug.backends import make_backend
from scaleplug.backends.protocol import SOLVERS, Backend
from scaleplug.errors import ScaleplugError
from scaleplug.explaining.result import Result, numbers_in, warn_if_unverified
from scaleplug.solution import LIMITS, Status
from scaleplug.solving.request import Request, with_mixed_options

ENDINGS = {
    Status.OPTIMAL: TerminationCondition.convergenceCriteriaSatisfied,
    Status.INFEASIBLE: TerminationCondition.provenInfeasible,
    Status.UNBOUNDED: TerminationCondition.unbounded,
    Status.TIME_LIMIT: TerminationCondition.maxTimeLimit,
    Status.OTHER_LIMIT: TerminationCondition.iterationLimit,
    Status.ERROR: TerminationCondition.error,
}
# Pyomo 6.10 renamed it.
LoaderBase: Any = vars(solution_loader).get("SolutionLoader") or solution_loader.SolutionLoaderBase


class ContribSolver(PersistentMethods, Remembering, SolverBase):
    """After a solve, `result` holds scaleplug's own result."""

    CONFIG = make_config(raises=True)

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self.config.solver = self.config.solver or self.name.partition(":")[2] or None
        self.result: Result | None = None

    def available(self) -> Availability:
        try:
            _backend(self.config)
        except ScaleplugError:
            return Availability.NotFound
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        """That of HiGHS or CBC."""
        return _backend(self.config).version()

    def solve(self, model: Any, **settings: Any) -> Results:
        results, started, self.result = Results(), time.monotonic(), None
        results.timing_info.start_timestamp = datetime.datetime.now(datetime.UTC)
        config = self.config(value=settings, preserve_implicit=True) if settings else self.config
        given, kept_log = _arguments(config), io.StringIO()
        screen = screen_in(config)
        streams = [*(screen if isinstance(screen, list | tuple) else [screen]), kept_log]
        with (
            log_stream(streams, given.get("log"), config.logfile) as log,
            self._keeper.lent() as memory,
        ):
            parts = self._parts(model, config.auto_updates.value())
            reading, result = solve_pyomo(model, Request.of(**given | {"log": log}), memory, parts)

        self._reading, self.result, results.solver_log = reading, result, kept_log.getvalue()
        results.termination_condition, results.solution_status = _ending(result)
        results.incumbent_objective, results.objective_bound = result.objective, result.best_bound
        results.solver_name, results.solver_config = f"scaleplug:{result.solver}", config
        results.solver_version = _backend(config).version()
        results.solution_loader = loader = Loader(model, reading, result)
        results.timing_info.wall_time = time.monotonic() - started
        warn_if_unverified(result)
        is_optimal = results.solution_status == SolutionStatus.optimal
        if config.raise_exception_on_nonoptimal_result and not is_optimal:
            raise util.NoOptimalSolutionError
        if loads(config):
            if not loader.get_number_of_solutions():
                raise util.NoFeasibleSolutionError
            write_pyomo(model, reading, result)
        return results


class Loader(LoaderBase):
    def __init__(self, model: Any, reading: Reading, result: Result) -> None:
        self._pyomo_model, self._reading, self._result = model, reading, result

    def get_number_of_solutions(self) -> int:
        return int(numbers_in(self._result.values) is not None)

    def get_vars(self, vars_to_load: Iterable[Any] | None = None) -> ComponentMap:
        variables, values = self._reading.variables, self._result.values
        return _chosen(variables, values, vars_to_load, util.NoSolutionError)

    get_primals = get_vars

    def get_duals(self, cons_to_load: Iterable[Any] | None = None) -> dict[Any, float]:
        rows, duals = self._reading.constraints, self._result.duals
        return dict(_chosen(rows, duals, cons_to_load, util.NoDualsError).items())

    def get_reduced_costs(self, vars_to_load: Iterable[Any] | None = None) -> ComponentMap:
        variables, costs = self._reading.variables, self._result.reduced_costs
        return _chosen(variables, costs, vars_to_load, util.NoReducedCostsError)

    def load_import_suffixes(self) -> None:
        write_suffixes(self._pyomo_model, self._reading, self._result)


def register() -> None:
    """Each call also takes the name "scaleplug" in the older factory, so that comes afterwards."""
    for name in ("scaleplug", *(f"scaleplug:{solver}" for solver in SOLVERS)):
        named = type(ContribSolver.__name__, (ContribSolver,), {})
        SolverFactory.register(name, "scaleplug", "Scale, solve and check.")(named)


def _arguments(config: Any) -> dict[str, Any]:
    return with_mixed_options(arguments_in(config), options_in(config))


def _backend(config: Any) -> Backend:
    given = _arguments(config)
    return make_backend(given.get("solver") or Request.solver, given.get("executable"))


def _ending(result: Result) -> tuple[TerminationCondition, SolutionStatus]:
    has_point = numbers_in(result.values) is not None
    if result.verified or result.status in LIMITS:
        found = SolutionStatus.optimal if result.verified else SolutionStatus.feasible
        return ENDINGS[result.status], found if has_point else SolutionStatus.noSolution
    unknown = getattr(SolutionStatus, "unknown", SolutionStatus.infeasible)
    ending = (
        ENDINGS[result.status] if result.status == Status.ERROR else TerminationCondition.unknown
    )
    return ending, unknown if has_point else SolutionStatus.noSolution


def _chosen(
    components: list[Any], named: Any, wanted: Iterable[Any] | None, missing: type[Exception]
) -> ComponentMap:
    if (numbers := numbers_in(named)) is None:
        raise missing
    return chosen(components, numbers, wanted)
