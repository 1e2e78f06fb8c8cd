"""CBC, as a subprocess."""

import os
import re
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from scaleplug.arrays import Mask
from scaleplug.backends.cbc import files
from scaleplug.backends.cbc.program import Run, find_cbc, help_text, run, version_of
from scaleplug.backends.protocol import Settings, adopted, require_linear_rows, unsupported
from scaleplug.errors import OptionError
from scaleplug.problem import LazyNames, Problem
from scaleplug.solution import Solution, Status

# CBC takes any long enough start of an option's name: (whole name, shortest start, setting).
SETTINGS = (
    ("seconds", 3, "time_limit"),
    ("ratiogap", 5, "mip_gap"),
    ("allowablegap", 5, "absolute_gap"),
    ("cutoff", 4, "cutoff"),
    ("threads", 6, "threads"),
)
STATUSES = (
    ("Optimal", Status.OPTIMAL),
    ("Infeasible", Status.INFEASIBLE),
    ("Integer infeasible", Status.INFEASIBLE),
    ("Unbounded", Status.UNBOUNDED),
    ("Stopped on time", Status.TIME_LIMIT),
    ("Stopped on iterations", Status.OTHER_LIMIT),
    ("Stopped on solution", Status.OTHER_LIMIT),
)
COMPLAINT = re.compile(
    r"^.*(No match for|Short match for|Ambiguous|Multiple matches|Unrecognized param|Unknown param"
    r"|was provided for|illegal for|Possible options for|[Ii]nvalid value).*$",
    re.MULTILINE,
)
TIGHTENING = ("boundPropLevel", "singletonBounds", "rowReductions")
# Some builds ignore their time limit on an LP. This long after it, the process is killed.
GRACE_SECONDS = 2.0


class Cbc:
    name = "cbc"
    default_mip_gap = 0.0

    def __init__(self, executable: str | os.PathLike[str] | None = None) -> None:
        self._program = find_cbc(executable)

    def version(self) -> tuple[int, ...]:
        return version_of(self._program)

    def adopt_options(self, settings: Settings) -> Settings:
        options = {str(name).lstrip("-"): value for name, value in settings.options.items()}
        settings = adopted(replace(settings, options=options), _setting_of)
        for name, value in settings.options.items():
            # A misspelt option is skipped or ends the run, depending on the build.
            with tempfile.TemporaryDirectory(prefix="scaleplug-") as folder:
                trial = run([self._program, *_words(name, value), "-quit"], Path(folder), 30, None)
            if complaint := COMPLAINT.search(trial.log):
                raise OptionError(f"CBC refuses the option {name}={value!r}: {complaint[0]}")
        return settings

    def require_support(self, problem: Problem) -> None:
        require_linear_rows(problem, "CBC")
        if problem.hessian is not None:
            name = problem.variable_names[problem.hessian.indices[0]]
            raise unsupported(f"The objective is quadratic in {name!r}", "CBC", "HiGHS can. ")

    def solve(self, problem: Problem, settings: Settings) -> Solution:
        kept = np.isfinite(problem.row_lower) | np.isfinite(problem.row_upper)
        in_basis = np.concatenate([np.ones(problem.shape[1], bool), kept])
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
        if problem.discrete.any():
            if settings.start is not None:
                files.write_start(folder / "start.txt", settings.start)
                command += ["-mipstart", "start.txt"]
            command += ["-solve"]
        else:
            if settings.basic is not None:
                files.write_basis(folder / "start.bas", problem, settings.basic)
                command += ["-presolve", "off", "-basisIn", "start.bas"]
            (folder / "final.bas").touch()  # Some builds write only to a file that exists.
            command += ["-initialSolve", "-basisOut", "final.bas"]
        # The binary solution holds no status: that is the first line of the text solution.
        command += ["-saveSolution", "numbers.bin", "-solution", "status.txt"]
        limit = settings.time_limit
        timeout = None if limit is None else 1.1 * limit + GRACE_SECONDS
        return _read(folder, problem, settings, run(command, folder, timeout, settings.log))

    def _parameters(self, problem: Problem, settings: Settings) -> list[str]:
        # In its default of CPU time, CBC can call a search that ran out of time optimal.
        options: dict[str, object] = {"timeMode": "elapsed"}
        # By default, a better point must be better by an absolute 1e-5.
        options["increment"] = 1e-7
        # The builds that tighten bounds first return duals of the tightened problem.
        if not problem.discrete.any():
            known = help_text(self._program).replace("(", "")
            options |= {name: "off" for name in TIGHTENING if name in known}
        elif abs(problem.matrix.data).min(initial=1) <= 1e-9:
            options["preprocess"] = "off"  # With such entries it can cut off the optimum.
        given = {
            "seconds": settings.time_limit and min(settings.time_limit, 1e9),
            "ratioGap": settings.mip_gap,
            "allowableGap": settings.absolute_gap,
            "cutoff": settings.cutoff if problem.discrete.any() else None,
            "primalTolerance": settings.feasibility_tolerance,
            "integerTolerance": settings.integer_tolerance,
            "threads": settings.threads,
        }
        options |= {name: value for name, value in given.items() if value is not None}
        options |= settings.options
        if settings.careful:
            options |= {"presolve": "off", "preprocess": "off"}
            options |= {"primalTolerance": 1e-9, "dualTolerance": 1e-9}
        return [word for name, value in options.items() for word in _words(name, value)]


def _setting_of(option: str) -> str | None:
    for name, shortest, setting in SETTINGS:
        if len(option) >= shortest and name.startswith(option.lower()):
            return setting
    return None


def _words(name: str, value: object) -> list[str]:
    if isinstance(value, bool):
        value = "on" if value else "off"
    return [f"-{name}"] if value is None or value == "" else [f"-{name}", str(value)]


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

    solution = Solution(status, message=f"CBC: {headline.partition(' - ')[0]}")
    if numbers is None or status in (Status.INFEASIBLE, Status.UNBOUNDED):
        return solution
    objective, duals, values = numbers
    if not problem.discrete.any():
        if duals.size != problem.shape[0]:
            return Solution(Status.ERROR, message="CBC returned duals for other rows")
        basic = files.read_basis(folder / "final.bas", problem.shape)
        return replace(solution, values=values, duals=duals, basic=basic)

    printed = re.search(r"^Lower bound: +(-?[\d.]+(?:e[-+]?\d+)?)", finished.log, re.MULTILINE)
    bound = float(printed[1]) if printed else None
    if status == Status.OPTIMAL:
        # The printed bound has few digits, and "optimal" vouches for the gap.
        gap = max((settings.mip_gap or 0) * abs(objective), settings.absolute_gap or 0)
        bound = objective if bound is None else min(max(bound, objective - gap), objective)
    elif bound is not None and objective - bound <= 1e-5 * abs(objective):
        bound = None  # Stopped at the root, some builds print the objective for the bound.
    has_point = "no integer solution" not in headline
    return replace(solution, values=values if has_point else None, bound=bound)
