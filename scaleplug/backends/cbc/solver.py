"""CBC, as a subprocess."""

import os
import re
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from scaleplug.arrays import Mask
from scaleplug.backends.cbc import files
from scaleplug.backends.cbc.options import METHODS, adopted, is_action, is_one_of, words
from scaleplug.backends.cbc.program import Run, find_cbc, help_text, run, version_of
from scaleplug.backends.protocol import TIGHT, Settings, require_linear_rows, unsupported
from scaleplug.names import LazyNames
from scaleplug.problem import Problem
from scaleplug.solution import Solution, Status

NODES, ITERATIONS = r"Enumerated nodes: +(\d+)", r" - (\d+) iterations"
STATUSES = (
    ("Optimal", Status.OPTIMAL),
    ("Infeasible", Status.INFEASIBLE),
    ("Integer infeasible", Status.INFEASIBLE),
    ("Unbounded", Status.UNBOUNDED),
    ("Stopped on time", Status.TIME_LIMIT),
    ("Stopped on iterations", Status.OTHER_LIMIT),
    ("Stopped on solution", Status.OTHER_LIMIT),
)
TIGHTENING = ("boundPropLevel", "singletonBounds", "rowReductions")
# Some builds ignore their time limit on an LP. This long after it, the process is killed.
GRACE_SECONDS = 2.0
# What CBC's primal simplex charges for infeasibility. With larger costs a search can loop for ever.
INFEASIBILITY_WEIGHT = 1e10
INFEASIBILITY_OVER_COST = 1e4


class Cbc:
    name = "cbc"
    default_mip_gap = 0.0
    objective_resolution = 1e-7
    large_count = 1e5
    proves_bounds = counts_steps = True
    tightens_ms = False  # Its preprocessing would, but that is off.

    def __init__(self, executable: str | os.PathLike[str] | None = None) -> None:
        self._program = find_cbc(executable)

    def version(self) -> tuple[int, ...]:
        return version_of(self._program)

    def adopt_options(self, settings: Settings) -> Settings:
        return adopted(settings, self._program)

    def require_support(self, problem: Problem) -> None:
        require_linear_rows(problem, "CBC")
        if problem.hessian is not None:
            name = problem.variable_names[problem.hessian.indices[0]]
            raise unsupported(f"The objective is quadratic in {name!r}", "CBC", "HiGHS can. ")

    def solve(self, problem: Problem, settings: Settings) -> Solution:
        kept = np.isfinite(problem.row_lower) | np.isfinite(problem.row_upper)
        in_basis = np.concatenate([np.ones(problem.shape[1], bool), kept])
        if settings.resume:
            settings = replace(settings, basic=settings.resume.basic)
        if settings.basic is not None:
            settings = replace(settings, basic=settings.basic[in_basis])
        with tempfile.TemporaryDirectory(prefix="scaleplug-") as folder:
            solution = self._solve_in(Path(folder), _only_rows(problem, kept), settings)
        return replace(
            solution,
            duals=_spread(solution.duals, kept, 0.0),
            basic=_spread(solution.basic, in_basis, True),
        )

    def _solve_in(self, folder: Path, problem: Problem, settings: Settings) -> Solution:
        files.write_model(folder / "model.mps", problem)
        command = [self._program, "model.mps", *self._parameters(problem, settings)]
        actions = [name for name in settings.options if is_action(name)]
        if settings.careful or settings.basic is not None:
            actions = []
        command += (f"-{name}" for name in actions)
        if problem.discrete.any():
            if settings.start is not None:
                files.write_start(folder / "start.txt", settings.start)
                command += ["-mipstart", "start.txt"]
            if settings.large_integers is not None and "prio(rityIn)" in help_text(self._program):
                files.write_priorities(
                    folder / "order.csv", problem.integer, settings.large_integers
                )
                command += ["-priorityIn", "order.csv"]
            command += ["-solve"]
        else:
            if settings.basic is not None:
                files.write_basis(folder / "start.bas", problem, settings.basic)
                command += ["-presolve", "off", "-basisIn", "start.bas"]
            (folder / "final.bas").touch()  # Some builds write only to a file that exists.
            if not (actions and is_one_of(actions[-1], METHODS)):
                command += ["-initialSolve"]
            # An LP has no integers to print, so the text solution is one line.
            command += ["-basisOut", "final.bas", "-printingOptions", "integer"]
        # The binary solution holds no status: that is the first line of the text solution.
        command += ["-saveSolution", "numbers.bin", "-solution", "status.txt"]
        limit = settings.time_limit
        timeout = None if limit is None else 1.1 * limit + GRACE_SECONDS
        finished = run(command, folder, timeout, settings.log)
        if finished.exit_code and not finished.timed_out and (folder / "numbers.bin").exists():
            # Writing the status crashes once the bounds have shown a MIP infeasible, and takes the
            # end of the log with it.
            again = run(command[:-2], folder, timeout, None)
            if "infeasible - tightenPrimalBounds" in again.log:
                return Solution(Status.INFEASIBLE, message="CBC: Infeasible")
        solution = _read(folder, problem, settings, finished)
        return replace(
            solution, stalled=solution.status == Status.OTHER_LIMIT and bool(_budgets(settings))
        )

    def _parameters(self, problem: Problem, settings: Settings) -> list[str]:
        # In its default of CPU time, CBC can call a search that ran out of time optimal.
        options: dict[str, object] = {"timeMode": "elapsed"}
        # By default, a better point must be better by an absolute 1e-5.
        options["increment"] = self.objective_resolution
        # The builds that tighten bounds first return duals of the tightened problem.
        if not problem.discrete.any():
            known = help_text(self._program).replace("(", "")
            options |= {name: "off" for name in TIGHTENING if name in known}
        else:
            options["preprocess"] = "off"  # It cuts off the optimum of some tiny integer programs.
            if (weight := INFEASIBILITY_OVER_COST * abs(problem.cost).max()) > INFEASIBILITY_WEIGHT:
                options["primalWeight"] = min(weight, 1e20)
        if (
            settings.large_integers is not None
        ):  # Beside values in the billions, these cuts are invalid.
            options["gomory"] = "off"
        given = {
            "seconds": settings.time_limit and min(settings.time_limit, 1e9),
            "ratioGap": settings.mip_gap and _ratio_gap(settings.mip_gap),
            "increment": settings.increment,
            "allowableGap": settings.absolute_gap and min(settings.absolute_gap, 1e20),
            "cutoff": settings.cutoff if problem.discrete.any() else None,
            "primalTolerance": settings.feasibility_tolerance,
            "integerTolerance": settings.integer_tolerance,
            "threads": settings.threads and int(settings.threads),
        }
        options |= {name: value for name, value in given.items() if value is not None}
        options |= _budgets(settings)
        options |= {**settings.objective_options, **settings.tolerances}
        options |= {name: value for name, value in settings.options.items() if not is_action(name)}
        if settings.careful:
            # CBC obeys the last of two spellings, so these must come after the user's.
            careful = {"presolve": "off", "preprocess": "off", "dualTolerance": TIGHT}
            careful["primalTolerance"] = settings.careful_tolerance
            options = {name: value for name, value in options.items() if name not in careful}
            options |= careful
        return [word for name, value in options.items() for word in words(name, value)]


def _budgets(settings: Settings) -> dict[str, int]:
    """None if the user has set such a limit, since CBC does not tell which one it reached."""
    if any(name.lower().startswith("max") for name in settings.options):
        return {}
    budgets = {"maxIterations": settings.iteration_budget, "maxNodes": settings.node_budget}
    return {name: min(budget, 2**31 - 1) for name, budget in budgets.items() if budget}


def _ratio_gap(mip_gap: float) -> float:
    """CBC's gap is a share of the larger of objective and bound, and ours of the objective."""
    return 1 - 1 / (1 + min(mip_gap, 1e6))


def _only_rows(problem: Problem, kept: Mask) -> Problem:
    if kept.all():
        return problem
    rows = np.flatnonzero(kept)
    return replace(
        problem,
        matrix=problem.matrix[rows],
        row_lower=problem.row_lower[rows],
        row_upper=problem.row_upper[rows],
        row_names=LazyNames(rows.size, lambda i: problem.row_names[rows[i]]),
    )


def _spread(values: np.ndarray | None, places: Mask, filler: float) -> np.ndarray | None:
    if values is None:
        return None
    spread = np.full(places.size, filler)
    spread[places] = values
    return spread


def _read(folder: Path, problem: Problem, settings: Settings, finished: Run) -> Solution:
    if finished.timed_out:
        return Solution(Status.TIME_LIMIT, message="CBC overran its time limit and was stopped")
    path = folder / "status.txt"
    headline = path.read_text(errors="replace").partition("\n")[0] if path.exists() else ""
    numbers = files.read_numbers(folder / "numbers.bin", problem.shape[1])
    status = next((status for text, status in STATUSES if headline.startswith(text)), Status.ERROR)
    if finished.exit_code or not headline or (numbers is None and status == Status.OPTIMAL):
        ending = f"exit code {finished.exit_code}" if finished.exit_code else "no whole solution"
        return Solution(Status.ERROR, message=f"CBC ended with {ending}")

    counted = re.findall(NODES if problem.discrete.any() else ITERATIONS, finished.log)
    message = f"CBC: {headline.partition(' - ')[0]}"
    solution = Solution(status, message=message, steps=int(counted[-1]) if counted else 0)
    if numbers is None or status in (Status.INFEASIBLE, Status.UNBOUNDED):
        return solution
    objective, duals, values = numbers
    if not problem.discrete.any():
        if duals.size != problem.shape[0]:
            return Solution(Status.ERROR, message="CBC returned duals for other rows")
        basic = files.read_basis(folder / "final.bas", problem.shape)
        return replace(solution, values=values, duals=duals, basic=basic)

    has_point = "no integer solution" not in headline
    bound = _bound(status, objective if has_point else np.inf, settings, finished.log)
    return replace(solution, values=values if has_point else None, bound=bound)


def _bound(status: Status, objective: float, settings: Settings, log: str) -> float | None:
    """The best of what the log prints, less its rounding, and what "optimal" vouches for."""
    bound = -np.inf
    if printed := re.search(r"^Lower bound: +(-?\d+\.?(\d*)(?:e([-+]?\d+))?)", log, re.MULTILINE):
        last_digit = 10.0 ** (int(printed[3] or 0) - len(printed[2]))
        # Stopped at the root, some builds print the objective for the bound.
        if not np.isclose(float(printed[1]), objective, 1e-5, last_digit):
            bound = float(printed[1]) - last_digit / 2
    if status == Status.OPTIMAL:
        gap = max(min(settings.mip_gap or 0, 1e6) * abs(objective), settings.absolute_gap or 0)
        bound = max(bound, objective - gap)
    bound = min(bound, objective - (settings.increment or 0))
    return bound if np.isfinite(bound) else None
