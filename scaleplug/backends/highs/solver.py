"""HiGHS, in this process, from arrays."""

import functools
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import highspy
import numpy as np

from scaleplug.arrays import Floats, Mask, entry_rows, group_max
from scaleplug.backends.highs.loading import REFUSED, Loaded, load, warm_start
from scaleplug.backends.highs.options import SIMPLEX, adopted, set_option
from scaleplug.backends.highs.worker import Worker, failure, run_at_once
from scaleplug.backends.protocol import TIGHT, Settings, require_linear_rows, unsupported
from scaleplug.backends.room import release_freed_memory
from scaleplug.problem import INFINITY, Problem
from scaleplug.ranges import ranges_of
from scaleplug.solution import LIMITS, Solution, Status
from scaleplug.survey.convexity import nonconvex_variable

# Without the modelling layer of `highspy.Highs`, which takes as long to set up as a small solve.
BareHighs: Any = getattr(highspy, "_Highs", highspy.Highs)

FEASIBLE, SERIAL_DUAL = 2, 1
TIGHTEST, DEFAULT_TOLERANCE = 1e-10, 1e-7
# PDLP has no crossover, so it goes on to this share of its tolerance.
FURTHER = 0.01
# HiGHS accepts a big-M of up to 1e15, but from about 2e14 on it kills the process on some models.
FATAL_BIG_M = 1e14
# So many pairs of coefficients in the same row take presolve as long as a new process would.
MOST_PAIRS_IN_ROWS = 1e7
# Coefficients, rows and variables together. Such an LP takes some milliseconds.
MOST_WITHOUT_THREAD = 3000
# Presolve, LPs and heuristics hear only the clock. It ends them at this many times a CPU budget.
CLOCK_OVER_BUDGET = 2

STATUSES = {
    "kOptimal": Status.OPTIMAL,
    "kInfeasible": Status.INFEASIBLE,
    "kUnbounded": Status.UNBOUNDED,
    # The pipeline tells the two apart, as it asks for a certificate of either.
    "kUnboundedOrInfeasible": Status.UNBOUNDED,
    "kTimeLimit": Status.TIME_LIMIT,
    "kIterationLimit": Status.OTHER_LIMIT,
    "kSolutionLimit": Status.OTHER_LIMIT,
    "kObjectiveBound": Status.OTHER_LIMIT,
    "kObjectiveTarget": Status.OTHER_LIMIT,
    "kMemoryLimit": Status.OTHER_LIMIT,
    "kInterrupt": Status.OTHER_LIMIT,
}
BUDGETED = ("kIterationLimit", "kSolutionLimit")


class _Spare(threading.local):
    """Each thread's own instance for tiny LPs, since making one takes as long as the solve."""

    def __init__(self) -> None:
        self._highs = BareHighs()

    def cleared(self) -> highspy.Highs:
        self._highs.clear()
        return self._highs


_spare = _Spare()


class Highs:
    name = "highs"
    default_mip_gap = 1e-4
    objective_resolution = 1e-6
    large_count = 1e8
    proves_bounds = counts_steps = True

    def version(self) -> tuple[int, ...]:
        return tuple(map(int, highspy.Highs().version().split(".")))

    def adopt_options(self, settings: Settings) -> Settings:
        return adopted(settings)

    def require_support(self, problem: Problem) -> None:
        require_linear_rows(problem, "HiGHS")
        names = problem.variable_names
        if problem.hessian is None:
            return
        for column in np.flatnonzero(problem.discrete)[:1]:
            what = f"{names[column]!r} is discrete and the objective is quadratic"
            raise unsupported(what, "HiGHS")
        if (culprit := nonconvex_variable(problem.hessian)) is not None:
            raise unsupported(f"The objective curves the wrong way in {names[culprit]!r}", "HiGHS")

    def solve(self, problem: Problem, settings: Settings) -> Solution:
        if _may_crash(problem):
            return Solution(Status.ERROR, message="a big-M is so large that HiGHS might crash")
        has_end = settings.is_budget_first or settings.time_limit is not None
        if settings.cpu_budget is not None and has_end and _is_slow_to_stop(problem):
            from scaleplug.backends.child.function import solve_apart

            return solve_apart("HiGHS", self._solve_here, problem, settings)
        return self._solve_here(problem, settings)

    def _solve_here(self, problem: Problem, settings: Settings) -> Solution:
        is_mip = problem.is_mip
        cutoff = settings.cutoff if is_mip else None
        options = _options(problem, settings)
        resume, kept = settings.resume, None
        if resume and isinstance(resume.state, Loaded):
            kept, resume.state = resume.state.changed_to(problem, options), None
        is_tiny = _is_tiny(problem, settings, options)
        # An instance's clock runs on, so one that has been used will not do for a time limit.
        is_borrowed = is_tiny and resume is None and settings.time_limit is None
        highs = kept or (_spare.cleared() if is_borrowed else BareHighs())
        worker = None if is_tiny else Worker(highs, settings, is_mip)
        if kept is None:
            _configure(highs, options, settings)
            if not load(highs, problem):
                return Solution(Status.ERROR, message="HiGHS refused the model's numbers")
            warm_start(highs, problem, settings.start, resume.basic if resume else settings.basic)
        if worker is None:
            solution = _run_at_once(highs, problem)
        else:
            solution = worker.run(
                lambda: _answer(highs, problem, highs.run()), lambda: release_freed_memory(problem)
            )
        if resume and solution.status == Status.OPTIMAL and "log_file" not in options:
            resume.state = Loaded(highs, problem, options)
        if solution.basic is None and problem.hessian is None and not problem.is_mip:
            solution = replace(solution, accuracy=_accuracy_asked(options))
        if solution.status in LIMITS:
            is_at_budget = bool(_budgets(settings)) and highs.getModelStatus().name in BUDGETED
            solution = replace(solution, stalled=is_at_budget or settings.is_budget_first)
        return solution if cutoff is None else _cut_off(problem, solution, cutoff)


def _is_tiny(problem: Problem, settings: Settings, options: dict[str, Any]) -> bool:
    """Whether it is an LP for the simplex method that is over before Ctrl-C could matter."""
    is_simplex = options.get("threads") == 1 and not settings.options and problem.hessian is None
    is_quiet_lp = is_simplex and settings.log is None and not problem.is_mip
    return is_quiet_lp and problem.matrix.nnz + sum(problem.shape) <= MOST_WITHOUT_THREAD


def _configure(highs: highspy.Highs, options: dict[str, Any], settings: Settings) -> None:
    """Only the user's options may need their types converted."""
    highs.setOptionValue("output_flag", False)
    for name, value in options.items():
        if name in settings.options or highs.setOptionValue(name, value) == REFUSED:
            set_option(highs, name, value)


def _is_slow_to_stop(problem: Problem) -> bool:
    """Presolve looks at no clock within a row, and its work there grows with the square."""
    lengths = np.diff(problem.matrix.indptr).astype(float)
    return bool(lengths @ lengths > MOST_PAIRS_IN_ROWS)


def _may_crash(problem: Problem) -> bool:
    if not problem.is_mip:
        return False
    matrix, m = problem.matrix, problem.shape[0]
    rows, sizes, of_integer = entry_rows(matrix), abs(matrix.data), problem.integer[matrix.indices]
    big_ms = group_max(rows[of_integer], sizes[of_integer], m, empty=0.0)
    beside = group_max(rows[~of_integer], sizes[~of_integer], m)
    return bool(((beside > 0) & (big_ms >= FATAL_BIG_M * np.minimum(beside, 1))).any())


def _options(problem: Problem, settings: Settings) -> dict[str, Any]:
    is_mip = problem.is_mip
    tolerance = settings.feasibility_tolerance
    options: dict[str, Any] = {
        "log_to_console": settings.log is not None and _listening_needs_console(),
        "output_flag": settings.log is not None or "log_file" in settings.options,
        "time_limit": settings.time_limit,
        "mip_rel_gap": settings.mip_gap,
        "mip_abs_gap": settings.absolute_gap,
        "objective_target": settings.target if is_mip else None,
        "threads": settings.threads,
        "primal_feasibility_tolerance": tolerance and max(tolerance, TIGHTEST),
    }
    if settings.cpu_budget is not None and settings.is_budget_first:
        latest = CLOCK_OVER_BUDGET * settings.cpu_budget
        options["time_limit"] = min(latest, settings.time_limit or np.inf)
    if problem.hessian is None and not is_mip and not settings.options and not settings.threads:
        options["threads"] = 1  # Simplex uses one, and starting more outlasts a small solve.
    if limits := [limit for limit in (tolerance, settings.integer_tolerance) if limit]:
        options["mip_feasibility_tolerance"] = max(min(limits), TIGHTEST)
    options |= {**_budgets(settings), **settings.options, **settings.tolerances}
    options = _wider_limits(problem) | {k: v for k, v in options.items() if v is not None}
    if problem.hessian is None and not is_mip and (settings.careful or settings.basic is not None):
        # The parallel dual simplex can cycle on an infeasible LP.
        options |= {"solver": "simplex", "simplex_strategy": SERIAL_DUAL, "parallel": "off"}
    if settings.goes_further and (accuracy := _accuracy_asked(options)):
        is_pdlp = str(options["solver"]).endswith("pdlp")
        further = {"kkt_tolerance": max(FURTHER * accuracy, TIGHTEST)}
        options |= further if is_pdlp else {"run_crossover": "on"}
    if settings.careful:
        options["presolve"] = "off"
        options["primal_feasibility_tolerance"] = settings.careful_tolerance
        options["dual_feasibility_tolerance"] = TIGHT
    return options


def _wider_limits(problem: Problem) -> dict[str, float]:
    """Only those that are needed, since the MIP search uses the first as its epsilon."""
    ranges, limits = ranges_of(problem), {}
    if ranges.matrix and ranges.matrix.smallest <= 1e-9:
        entries = abs(problem.matrix.data)
        if ((entries > 1e-12) & (entries <= 1e-9)).any():
            limits["small_matrix_value"] = 1e-12
    if any(each and each.largest >= INFINITY for each in (ranges.rhs, ranges.bounds)):
        limits["infinite_bound"] = np.inf
    if ranges.costs and ranges.costs.largest >= INFINITY:
        limits["infinite_cost"] = np.inf
    return limits


def _accuracy_asked(options: dict[str, Any]) -> float | None:
    """The loosest tolerance of a method that ends with no basis; None for any other method."""
    method = str(options.get("solver"))
    is_interior = method in ("ipm", "ipx", "hipo") and options.get("run_crossover", "on") != "on"
    if not is_interior and not method.endswith("pdlp"):
        return None
    if "kkt_tolerance" in options:
        return float(options["kkt_tolerance"])
    own = "ipm_optimality_tolerance" if is_interior else "pdlp_optimality_tolerance"
    names = own, "primal_feasibility_tolerance", "dual_feasibility_tolerance"
    return max(float(options.get(name, DEFAULT_TOLERANCE)) for name in names)


def _budgets(settings: Settings) -> dict[str, int]:
    """None if the user has set such a limit, since HiGHS does not tell which one it reached."""
    if any(name.endswith("iteration_limit") or "_max_" in name for name in settings.options):
        return {}
    budgets = {
        "simplex_iteration_limit": settings.iteration_budget,
        "qp_iteration_limit": settings.iteration_budget,
        "mip_max_nodes": settings.node_budget,
    }
    return {name: min(budget, 2**31 - 1) for name, budget in budgets.items() if budget}


@functools.cache
def _listening_needs_console() -> bool:
    """Older versions call the log callback only in place of the console."""
    highs, heard = highspy.Highs(), []
    highs.setOptionValue("log_to_console", False)
    highs.cbLogging.subscribe(lambda event: heard.append(event.message))
    highs.setOptionValue("presolve", "to provoke a complaint")
    return not heard


def _run_at_once(highs: highspy.Highs, problem: Problem) -> Solution:
    try:
        return _answer(highs, problem, run_at_once(highs))
    except Exception as error:
        return failure(error)


def _answer(highs: highspy.Highs, problem: Problem, outcome: highspy.HighsStatus) -> Solution:
    failed = outcome == REFUSED
    state, info, found = highs.getModelStatus(), highs.getInfo(), highs.getSolution()
    status = Status.ERROR if failed else STATUSES.get(state.name, Status.ERROR)
    message = f"HiGHS: {highs.modelStatusToString(state)}"
    answer = functools.partial(Solution, status, message=message, steps=_steps(problem, info))
    if problem.is_mip:
        has_point = found.value_valid and info.primal_solution_status == FEASIBLE
        values = _finite(found.col_value) if has_point or status == Status.OPTIMAL else None
        bound = None if failed else info.mip_dual_bound
        return answer(values, bound=bound, cpu_seconds=time.thread_time())

    if status == Status.INFEASIBLE:
        return answer(dual_ray=_ray(highs.getDualRayExist, highs.getDualRay))
    may_have_ray = status != Status.OPTIMAL
    # An answer that HiGHS itself doubts is still a start for refinement.
    return answer(
        values=_finite(found.col_value) if found.value_valid else None,
        duals=_finite(found.row_dual) if found.dual_valid else None,
        basic=_basic(highs, problem, info) if info.basis_validity and not failed else None,
        primal_ray=_ray(highs.getPrimalRayExist, highs.getPrimalRay) if may_have_ray else None,
    )


def _steps(problem: Problem, info: Any) -> int:
    """A method with no basis counts as the least that simplex would need."""
    if problem.is_mip:
        return max(int(info.mip_node_count), 0)
    is_interior = max(info.ipm_iteration_count, info.pdlp_iteration_count) > 0
    iterations = max(info.simplex_iteration_count, 0) + max(info.qp_iteration_count, 0)
    return int(iterations + is_interior * problem.shape[0])


def _finite(values: list[float]) -> Floats | None:
    array = np.fromiter(values, float, len(values))
    return array if np.isfinite(array).all() else None


def _ray(exists: Callable[[], Any], get: Callable[[], Any]) -> Floats | None:
    """Only a ray that is there already: asking for another would start a solve of its own."""
    if not exists()[1]:
        return None
    status, found, ray = get()
    return _finite(ray) if found and status != REFUSED else None


def _basic(highs: highspy.Highs, problem: Problem, info: Any) -> Mask | None:
    m, n = problem.shape
    if problem.hessian is not None:
        return None
    method = highs.getOptionValue("solver")[1]
    other_steps = max(info.ipm_iteration_count, info.pdlp_iteration_count)
    if method not in SIMPLEX or other_steps > 0:
        # The way below is 20 times faster, but kills the process unless simplex has run.
        basis = highs.getBasis()
        codes = np.fromiter(map(int, basis.col_status + basis.row_status), int, n + m)
        return codes == int(highspy.HighsBasisStatus.kBasic)
    status, codes = highs.getBasicVariables()
    if status == REFUSED:
        return None
    basic = np.zeros(n + m, bool)
    basic[np.where(codes >= 0, codes, n - 1 - codes)] = True
    return basic


def _cut_off(problem: Problem, solution: Solution, cutoff: float) -> Solution:
    """Without a point that is worse than the cutoff. HiGHS itself has no cutoff for MIPs."""
    if solution.values is not None and problem.objective_at(solution.values) <= cutoff:
        return solution
    if solution.bound is not None and solution.bound > cutoff:
        return Solution(Status.INFEASIBLE, message="HiGHS: no point is better than the cutoff")
    status = Status.OTHER_LIMIT if solution.status == Status.OPTIMAL else solution.status
    return replace(solution, status=status, values=None)
