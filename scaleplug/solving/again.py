"""Solving an LP with the help of what is remembered of the last one."""

from scaleplug.checking.certificates import plain_contradictions
from scaleplug.checking.verdict import Verdict
from scaleplug.scaling.auto import with_objective_factor
from scaleplug.scaling.factors import Factors
from scaleplug.scaling.flags import AUTO
from scaleplug.solving.lp import resume_lp
from scaleplug.solving.memory import Memory
from scaleplug.solving.task import Task

# A basis that takes this much longer than the last solve from nothing is a poor start.
LEEWAY_SECONDS = 1.0


def solve_again(task: Task, memory: Memory, is_carried: bool) -> tuple[Verdict, Factors] | None:
    """None if there is no basis, or no answer that passes. `is_carried` is about the survey."""
    problem, runner = task.problem, task.runner
    is_lp = problem.hessian is None and not problem.discrete.any()
    has_start = memory.resume.basic is not None and not runner.settings.has_own_method
    if not is_lp or not has_start or plain_contradictions(problem):
        return None
    if is_carried and memory.factors and task.pins is None:
        task.chosen[AUTO] = with_objective_factor(problem, memory.factors)
    seconds = min(memory.cold_seconds + LEEWAY_SECONDS, runner.half_of_the_time_left)
    return resume_lp(task, memory.resume, seconds)
