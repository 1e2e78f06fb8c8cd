"""`ScaledSolver`: scaleplug as a PuLP solver."""

import copy
import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import pulp

from scaleplug.adapters.log_file import log_stream
from scaleplug.adapters.pulp.backend import PulpBackend
from scaleplug.adapters.pulp.model import IS_PULP_4, solve_pulp, status_of_pulp_4
from scaleplug.adapters.remembering import Remembering
from scaleplug.backends import OPTION_TABLES, make_backend
from scaleplug.backends.options import Action, without_unknown_options
from scaleplug.errors import OptionError, ScaleplugError
from scaleplug.explaining.result import Result, warn_if_unverified
from scaleplug.solution import LIMITS
from scaleplug.solving.request import ARGUMENTS, Request

# PuLP's names for the arguments of `scaleplug.solve`.
OUR_NAMES = {
    "timeLimit": "time_limit",
    "gapRel": "mip_gap",
    "gapAbs": "absolute_gap",
    "warmStart": "warm_start",
    "path": "executable",
}
# PuLP's names for the options of HiGHS.
HIGHS_NAMES = {
    "maxNodes": "mip_max_nodes",
    "maxSolutions": "mip_max_improving_sols",
    "maxIterations": "simplex_iteration_limit",
}


class ScaledSolver(Remembering, pulp.LpSolver):
    """Scale, solve and check: `problem.solve(ScaledSolver("cbc"))`.

    `solver` is "highs", "cbc", or a PuLP solver object, whose settings are kept. The keywords are
    those of PuLP's solvers (`msg`, `timeLimit`, `gapRel`, `gapAbs`, `threads`, `warmStart`, `mip`,
    `options`, `path`, `logPath`) and of `scaleplug.solve`; any other is an option of the solver.
    With `pulpStatus=True`, a limit with a point in hand has status 1, and variables get numbers
    even where there is no answer, as from PuLP's own solvers.
    After a solve, `result` holds scaleplug's own result.
    """

    __module__ = "scaleplug"  # The name under which it is pickled.
    name = "ScaledSolver"
    # Those that came with a wrapped solver, which would pass over any that it does not know.
    _wrapped_options = frozenset[str]()

    def __init__(self, solver: str | pulp.LpSolver = "highs", **keywords: Any) -> None:
        self._foreign: pulp.LpSolver | None = None
        # In PuLP's dictionaries, "solver" names this class.
        solver = keywords.pop("backend", solver)
        if isinstance(solver, Mapping):
            solver = pulp.getSolverFromDict(dict(solver))
        settings: dict[str, Any] = {"msg": False}
        if isinstance(solver, ScaledSolver):
            raise OptionError("A ScaledSolver cannot wrap another.")
        if isinstance(solver, pulp.LpSolver):
            known = _backend_name(solver)
            self._foreign = None if known else solver
            settings, solver = _settings_of(solver, known), known or "highs"
        self._solver = solver
        options = _as_mapping(settings.pop("options", None), solver)
        own = _as_mapping(keywords.pop("options", None), solver)
        self._wrapped_options = frozenset({*options, *settings} - {*own, *keywords})
        options |= own
        given = {name: value for name, value in keywords.items() if value is not None}
        super().__init__(options=options, **settings | given)
        self.result: Result | None = None
        self._request(log=False)

    def available(self) -> bool:
        if self._foreign is not None:
            return bool(self._foreign.available())
        try:
            make_backend(self._solver, self._request(log=False).executable)
        except ScaleplugError:
            return False
        return True

    def copy(self) -> "ScaledSolver":
        twin = copy.copy(self)
        twin.options, twin.optionsDict = copy.copy(self.options), dict(self.optionsDict)
        return twin

    def toDict(self) -> dict[str, Any]:
        """For `pulp.getSolverFromDict`, and for `toJson`."""
        backend = self._solver if self._foreign is None else self._foreign.toDict()
        data = super().toDict() | {"backend": backend}
        return {k: os.fspath(v) if isinstance(v, os.PathLike) else v for k, v in data.items()}

    to_dict = toDict

    def actualSolve(self, lp: pulp.LpProblem, **ignored: Any) -> Any:
        """Takes `use_mps` and the like, which only choose the file that PuLP would write."""
        self.result = None
        started = pulp.apis.core.clocks() if IS_PULP_4 else None
        backend = None if self._foreign is None else PulpBackend(self._foreign, self.msg)
        stream = self.optionsDict.get("log")
        to_screen = backend is None and self.msg and not stream
        path = self.optionsDict.get("logPath")
        with log_stream(to_screen, stream, path) as log, self._keeper.lent() as memory:
            request = self._request_to_solve(log)
            leaves_numbers = bool(self.optionsDict.get("pulpStatus"))
            self.result = result = solve_pulp(lp, request, backend, memory, leaves_numbers)
        self._report()
        if not IS_PULP_4:
            if self.optionsDict.get("pulpStatus") and result.status in LIMITS and result.values:
                lp.assignStatus(pulp.LpStatusOptimal, pulp.LpSolutionIntegerFeasible)
            return lp.status
        status, found = status_of_pulp_4(result), result.objective is not None
        return self.buildStats(lp, status, found, start=started, best_bound=result.best_bound)

    def actualResolve(self, lp: pulp.LpProblem, **ignored: Any) -> Any:
        return self.actualSolve(lp)

    def _report(self) -> None:
        assert self.result is not None
        warn_if_unverified(self.result, stacklevel=3)

    def _request_to_solve(self, log: Any) -> Request:
        request = self._request(log)
        options = request.options or {}
        wrapped = {name: options[name] for name in options if name in self._wrapped_options}
        if not wrapped:
            return request
        kept, remarks = without_unknown_options(
            make_backend(self._solver, request.executable), wrapped
        )
        for remark in remarks:
            warnings.warn(f"{remark} It was passed over, as the wrapped solver does.", stacklevel=4)
        known = {
            name: value for name, value in options.items() if name in kept or name not in wrapped
        }
        return replace(request, options=known)

    def _request(self, log: Any) -> Request:
        # PuLP's CBC gives a MIP's duals unasked, and scripts read them.
        ours: dict[str, Any] = {"duals": True, "relax": not self.mip}
        options: dict[str, Any] = {}
        for name, value in {"timeLimit": self.timeLimit, **self.optionsDict}.items():
            name = OUR_NAMES.get(name, name)
            if name in ARGUMENTS:
                ours[name] = value
            elif name not in ("logPath", "keepFiles", "pulpStatus"):
                options |= _solver_options(str(self._solver).lower(), name, value)
        options |= _as_mapping(self.options, self._solver)
        return Request.of(**ours | {"solver": self._solver, "log": log, "options": options})


def _backend_name(solver: pulp.LpSolver) -> str | None:
    if isinstance(solver, pulp.COIN_CMD):
        return "cbc"
    in_process = getattr(pulp, "HiGHS", ())  # From PuLP 2.8 on.
    return "highs" if isinstance(solver, (in_process, pulp.HiGHS_CMD)) else None


def _settings_of(solver: pulp.LpSolver, backend: str | None) -> dict[str, Any]:
    """A solver that we do not replace keeps its options, but for those that we must know."""
    if getattr(solver, "callbackTuple", None):
        raise OptionError(
            "`callbackTuple` cannot be kept: the callback would see the scaled model."
        )
    settings = dict(solver.optionsDict)
    for name in "gapRel", "gapAbs", "threads":
        settings.setdefault(name, getattr(solver, name, None))
    if backend is None:
        settings = {name: settings.get(name) for name in ("gapRel", "gapAbs", "warmStart")}
    else:
        table = OPTION_TABLES[backend]
        own = [name for name, value in settings.items() if table.claims(name, value)]
        options = {name: settings.pop(name) for name in own}
        settings["options"] = options | _as_mapping(solver.options, backend)
    if backend == "cbc" and solver.path != solver.defaultPath():
        settings["path"] = solver.path
    return settings | {"mip": solver.mip, "msg": solver.msg, "timeLimit": solver.timeLimit}


def _solver_options(solver: str, name: str, value: Any) -> dict[str, Any]:
    if solver == "highs":
        value = ("on" if value else "off") if name == "presolve" and value in (0, 1) else value
        return {HIGHS_NAMES.get(name, name): value}
    if name == "cuts" and value in (0, 1):
        return dict.fromkeys(("gomory", "knapsack", "probing"), "on") if value else {"cuts": "off"}
    if name == "presolve" and value in (0, 1):
        return {name: bool(value)}
    return {} if (name, value) == ("timeMode", "elapsed") else {name: value}


def _as_mapping(options: Mapping[str, Any] | Iterable[str] | None, solver: str) -> dict[str, Any]:
    """PuLP's options are a list: `["maxNodes 100", "presolve=off", "barrier", "sec", "9"]`."""
    if options is None or isinstance(options, Mapping):
        return dict(options or {})
    texts = [options] if isinstance(options, str) else options
    items = [str(text).replace("=", " ").split() for text in texts]
    # A word that starts an item of several is a name, and never the value of the word before.
    words = [(word, k == 0 and len(item) > 1) for item in items for k, word in enumerate(item)]
    table = OPTION_TABLES.get(str(solver).lower())
    found: dict[str, Any] = {}
    while words:
        name = words.pop(0)[0].lstrip("-")
        is_action = table is not None and isinstance(table.rule_of(name), Action)
        has_value = bool(words) and not is_action and not words[0][1]
        found[name] = words.pop(0)[0] if has_value else None
    return found
