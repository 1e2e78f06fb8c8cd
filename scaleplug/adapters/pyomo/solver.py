"""`SolverFactory("scaleplug")` and `SolverFactory("scaleplug:cbc")`."""

import logging
import time
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import Bunch
from pyomo.common.errors import ApplicationError
from pyomo.core.kernel.block import IBlock
from pyomo.opt import OptSolver, SolverResults

from scaleplug.adapters.log_file import log_stream
from scaleplug.adapters.pyomo.answer import ANSWER_SUFFIXES, solve_pyomo, write_pyomo
from scaleplug.adapters.pyomo.config import arguments_in, loads, make_config, options_in, screen_in
from scaleplug.adapters.pyomo.persistent import PersistentMethods
from scaleplug.adapters.pyomo.results import attach_solution, note_solution, solver_results
from scaleplug.adapters.remembering import Remembering
from scaleplug.backends import make_backend
from scaleplug.backends.protocol import Backend
from scaleplug.errors import OptionError, ScaleplugError
from scaleplug.explaining.result import Result, numbers_in, warn_if_unverified
from scaleplug.solution import Status
from scaleplug.solving.request import Request, with_mixed_options

# These are about the files that other interfaces write, and there are none here.
MOOT = {"solver_io", "io_options", "keepfiles", "symbolic_solver_labels", "file_determinism"}
MOOT |= {"report_timing", "validate", "skip_trivial_constraints", "manage_env"}

PURPOSE = "Scale, solve with HiGHS or CBC, and check the answer."


class ScaleplugSolver(PersistentMethods, Remembering, OptSolver):
    """`options` takes the arguments of `scaleplug.solve` and the solver's own options alike.

    After a solve, `result` holds scaleplug's own result.
    """

    def __init__(self, **arguments: Any) -> None:
        # Pyomo would swallow an error here, so all is validated in `solve`.
        options = arguments.pop("options", None) or {}
        self._arguments = arguments
        super().__init__(type="scaleplug", doc=PURPOSE, options=options)
        self.result: Result | None = None

    # These are made on first use, which also serves a solver that the first release pickled.
    config = cached_property(lambda self: make_config(raises=False))
    highs_options = cached_property(lambda self: dict[str, Any]())
    cbc_options = cached_property(lambda self: dict[str, Any]())
    # For appsi's scripts.
    update_config = cached_property(lambda self: Bunch())

    @property
    def name(self) -> str:
        """Frameworks look in it for the solver whose options they are to set."""
        solver = self._merged({}).get("solver") or Request.solver
        return vars(self).get("_name") or f"scaleplug:{solver}".lower()

    @name.setter
    def name(self, name: str) -> None:
        self._name = None if name == "scaleplug" else name

    def set_options(self, text: str) -> None:
        """Pyomo passes the part after the colon this way, but the constructor has it already."""
        if text != f"solver={self._arguments.get('solver')}":
            super().set_options(text)

    def set_executable(self, name: str | None = None, validate: bool = True) -> None:
        self._arguments = self._arguments | {"executable": name}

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
        if capability == "quadratic_objective":
            return self._backend().name == "highs"
        return capability in ("linear", "integer", "sos1", "sos2")

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        timelimit: float | None = None,
        warmstart: bool | None = None,
        load_solutions: bool | None = None,
        options: dict[str, Any] | None = None,
        options_string: str = "",
        solver_options: dict[str, Any] | None = None,
        suffixes: Iterable[str] = (),
        logfile: str | None = None,
        raise_exception_on_nonoptimal_result: bool | None = None,
        **arguments: Any,
    ) -> SolverResults:
        started, self.result = time.monotonic(), None
        for name in set(suffixes) - {*ANSWER_SUFFIXES, ".*"}:
            raise OptionError(f"Unknown suffix {name!r}. Use: {', '.join(ANSWER_SUFFIXES)}.")
        parsed = self._options_string_to_dict(options_string)
        given = self._merged({**parsed, **(solver_options or {}), **(options or {})}) | arguments
        given |= _not_none(time_limit=timelimit, warm_start=warmstart, duals=bool(suffixes) or None)
        raises = raise_exception_on_nonoptimal_result
        if (config := vars(self).get("config")) is not None:
            tee, logfile = tee or screen_in(config), logfile or config.logfile
            load_solutions = loads(config) if load_solutions is None else load_solutions
            raises = config.raise_exception_on_nonoptimal_result if raises is None else raises
        with log_stream(tee, given.get("log"), logfile) as log, self._keeper.lent() as memory:
            given = {name: value for name, value in given.items() if name not in MOOT}
            request, parts = Request.of(**given | {"log": log}), self._parts(model, self._updates())
            reading, result = solve_pyomo(model, request, memory, parts)

        self._reading, self.result = reading, result
        results = solver_results(model, reading, result, time.monotonic() - started)
        if raises:
            pyo.assert_optimal_termination(results)
        is_kernel = isinstance(model, IBlock)
        if is_loaded := load_solutions is None or load_solutions:
            write_pyomo(model, reading, result)
            note_solution(model, reading, result)
            _log_if_no_optimum(model, result)
        # As with Pyomo's own solvers, the results of a kernel model always hold the solution.
        if (is_kernel or not is_loaded) and numbers_in(result.values) is not None:
            attach_solution(results, reading, result)
            if is_kernel:
                results.solution(0).symbol_map = results._smap
        warn_if_unverified(result)
        return results

    def _merged(self, more: dict[str, Any]) -> dict[str, Any]:
        """The later of these win: the constructor, `config`, the attributes, and the call."""
        arguments, options = self._arguments, {}
        if (config := vars(self).get("config")) is not None:
            arguments, options = arguments | arguments_in(config), dict(options_in(config))
        options |= {**self.highs_options, **self.cbc_options, **self.options, **more}
        return with_mixed_options(arguments, options)

    def _updates(self) -> dict[str, Any]:
        """The script's switches for automatic updates, in either interface's place for them."""
        switches = dict(vars(self).get("update_config", {}))
        if (config := vars(self).get("config")) is not None:
            switches |= config.auto_updates.value()
        return switches

    def _backend(self) -> Backend:
        given = self._merged({})
        return make_backend(given.get("solver") or "highs", given.get("executable"))


def _log_if_no_optimum(model: Any, result: Result) -> None:
    """A sweep that reads no status would otherwise take the last scenario's values for these."""
    if result.status == Status.OPTIMAL:
        return
    values = "a point that may not be optimal" if result.values else "the values that they had"
    message = "The solve of %r found no optimum: its status is %s. The variables hold %s."
    logging.getLogger("scaleplug").warning(message, model.name, result.status, values)


def _not_none(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}
