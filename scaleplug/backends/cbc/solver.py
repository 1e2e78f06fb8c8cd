"""CBC, as a subprocess."""

import contextlib
import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from scaleplug.arrays import Mask
from scaleplug.backends.cbc import files
from scaleplug.backends.cbc.answer import read_solution
from scaleplug.backends.cbc.options import METHODS, adopted, is_action, is_one_of, words
from scaleplug.backends.cbc.program import find_cbc, help_text, scratch_folder, version_of
from scaleplug.backends.cbc.progress import with_progress
from scaleplug.backends.child.program import run
from scaleplug.backends.protocol import OWN_SHARE, TIGHT, Settings, require_linear_rows, unsupported
from scaleplug.names import LazyNames
from scaleplug.problem import Problem
from scaleplug.solution import Solution, Status

# CBC catches SIGINT, says this, and exits as if all were well.
CAUGHT_INTERRUPT = "Result - User ctrl-c"
TIGHTENING = ("boundPropLevel", "singletonBounds", "rowReductions")
# Some builds ignore their time limit on an LP. This long after it, the process is killed.
GRACE_SECONDS = 2.0
# CBC refuses a limit in seconds that is much longer.
LONGEST_LIMIT = 1e9
# What CBC's primal simplex charges for infeasibility. With larger costs a search can loop for ever.
INFEASIBILITY_WEIGHT = 1e10
INFEASIBILITY_OVER_COST = 1e4


class Cbc:
    name = "cbc"
    default_mip_gap = 0.0
    objective_resolution = 1e-7
    large_count = 1e5
    proves_bounds = counts_steps = True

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
        problem = _only_rows(problem, kept)
        with contextlib.ExitStack() as stack:
            try:
                folder = Path(stack.enter_context(scratch_folder()))
                command = self._command(folder, problem, settings)
            except OSError as error:
                return Solution(Status.ERROR, message=f"CBC's files cannot be written: {error}")
            solution = _solved(command, folder, problem, settings)
        return replace(
            solution,
            duals=_spread(solution.duals, kept, 0.0),
            basic=_spread(solution.basic, in_basis, True),
        )

    def _command(self, folder: Path, problem: Problem, settings: Settings) -> list[str]:
        """Write the files that it names."""
        files.write_model(folder / "model.mps", problem)
        command = [self._program, "model.mps", *self._parameters(problem, settings)]
        actions = [name for name in settings.options if is_action(name)]
        if settings.careful or settings.basic is not None:
            actions = []
        command += (f"-{name}" for name in actions)
        if problem.is_mip:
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
        return [*command, "-saveSolution", "numbers.bin", "-solution", "status.txt"]

    def _parameters(self, problem: Problem, settings: Settings) -> list[str]:
        # In its default of CPU time, CBC can call a search that ran out of time optimal.
        options: dict[str, object] = {"timeMode": "elapsed"}
        # By default, a better point must be better by an absolute 1e-5.
        options["increment"] = self.objective_resolution
        # The builds that tighten bounds first return duals of the tightened problem.
        if not problem.is_mip:
            known = help_text(self._program).replace("(", "")
            options |= {name: "off" for name in TIGHTENING if name in known}
        else:
            if not settings.preprocess:
                options["preprocess"] = "off"
            if (weight := INFEASIBILITY_OVER_COST * abs(problem.cost).max()) > INFEASIBILITY_WEIGHT:
                options["primalWeight"] = min(weight, 1e20)
        if settings.large_integers is not None:
            options["gomory"] = "off"  # Beside values in the billions, these cuts are invalid.
        given = {
            "seconds": _time_limits(settings)[0],
            "ratioGap": settings.mip_gap and _ratio_gap(settings.mip_gap),
            "increment": settings.increment,
            "allowableGap": settings.absolute_gap and min(settings.absolute_gap, 1e20),
            "cutoff": settings.cutoff if problem.is_mip else None,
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


def _solved(command: list[str], folder: Path, problem: Problem, settings: Settings) -> Solution:
    _, seconds = _time_limits(settings)
    echo = with_progress(settings.log, settings.progress) if settings.progress else settings.log
    ended = run(
        command,
        seconds,
        folder=folder,
        echo=echo,
        stop=settings.stop,
        answers_ctrl_c=True,
        is_live=settings.progress is not None,
    )
    if CAUGHT_INTERRUPT in ended.log and not settings.is_stopped:
        raise KeyboardInterrupt("CBC was interrupted.")
    if ended.exit_code and not ended.timed_out and (folder / "numbers.bin").exists():
        # Writing the status crashes once the bounds have shown a MIP infeasible, and takes the
        # end of the log with it.
        again = run(command[:-2], seconds, folder=folder)
        if "infeasible - tightenPrimalBounds" in again.log:
            return Solution(Status.INFEASIBLE, message="CBC: Infeasible")
    solution = read_solution(folder, problem, settings, ended)
    if solution.status == Status.TIME_LIMIT:
        return replace(solution, stalled=settings.is_budget_first)
    is_at_budget = solution.status == Status.OTHER_LIMIT and bool(_budgets(settings))
    return replace(solution, stalled=is_at_budget)


def _time_limits(settings: Settings) -> tuple[float, float] | tuple[None, None]:
    """CBC's own, and the one at which it is killed. It has no clock for a budget but this one."""
    seconds = settings.cpu_budget if settings.is_budget_first else settings.time_limit
    if seconds is None or seconds >= LONGEST_LIMIT:
        return None, None
    if settings.cpu_budget is not None:
        return OWN_SHARE * seconds, seconds
    return seconds, 1.1 * seconds + GRACE_SECONDS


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
