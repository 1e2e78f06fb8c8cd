"""What CBC has answered, from its files and its log."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from scaleplug.backends.cbc import files
from scaleplug.backends.child.program import Ended
from scaleplug.backends.protocol import Settings
from scaleplug.problem import Problem
from scaleplug.solution import Solution, Status

NODES = r"Enumerated nodes: +(\d+)"
ITERATIONS = r"(?: - (?=\d+ iterations)|Iters: +)(\d+)"
CPU_SECONDS = r"Total time \(CPU seconds\): +([\d.]+)"
STATUSES = (
    ("Optimal", Status.OPTIMAL),
    ("Infeasible", Status.INFEASIBLE),
    ("Integer infeasible", Status.INFEASIBLE),
    ("Unbounded", Status.UNBOUNDED),
    ("Stopped on time", Status.TIME_LIMIT),
    ("Stopped on iterations", Status.OTHER_LIMIT),
    ("Stopped on solution", Status.OTHER_LIMIT),
)


def read_solution(folder: Path, problem: Problem, settings: Settings, ended: Ended) -> Solution:
    if ended.timed_out:
        return Solution(Status.TIME_LIMIT, message="CBC overran its time limit and was stopped")
    path = folder / "status.txt"
    headline = path.read_text(errors="replace").partition("\n")[0] if path.exists() else ""
    numbers = files.read_numbers(folder / "numbers.bin", problem.shape[1])
    status = next((status for text, status in STATUSES if headline.startswith(text)), Status.ERROR)
    if ended.failure or not headline or (numbers is None and status == Status.OPTIMAL):
        failure = ended.failure or "ended with no whole solution"
        return Solution(Status.ERROR, message=f"CBC {failure}")

    counted = re.findall(NODES if problem.is_mip else ITERATIONS, ended.log)
    message = f"CBC: {headline.partition(' - ')[0]}"
    solution = Solution(status, message=message, steps=int(counted[-1]) if counted else 0)
    if timed := re.search(CPU_SECONDS, ended.log):
        solution = replace(solution, cpu_seconds=float(timed[1]))
    if numbers is None or status in (Status.INFEASIBLE, Status.UNBOUNDED):
        return solution
    objective, duals, values = numbers
    if not problem.is_mip:
        if duals.size != problem.shape[0]:
            return Solution(Status.ERROR, message="CBC returned duals for other rows")
        basic = files.read_basis(folder / "final.bas", problem.shape)
        return replace(solution, values=values, duals=duals, basic=basic)

    has_point = "no integer solution" not in headline
    bound = _bound(status, objective if has_point else np.inf, settings, ended.log)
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
