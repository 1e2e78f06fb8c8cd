"""Solving an LP with the help of what is remembered of the last one."""

from scaleplug.checking.certificates import plain_contradictions
from scaleplug.problem import Problem
from scaleplug.scaling.auto import with_objective_factor
from scaleplug.scaling.flags import AUTO
from scaleplug.solution import LIMITS
from scaleplug.solving.attempts.plans import as_surveyed
from scaleplug.solving.loop import settled, stopped
from scaleplug.solving.memory import Memory
from scaleplug.solving.task import Outcome, Solve, Task
from scaleplug.survey import Survey, take_survey
from scaleplug.survey.reuse import carried_over
from scaleplug.survey.round_off.record import Reading

# A basis that takes this much more work than the last solve from nothing is a poor start.
EXTRA_WORK = 1.0


def remembered_or_new_survey(written: Problem, reading: Reading, memory: Memory) -> Survey:
    last = memory.survey if memory.resume.basic is not None else None
    carried = carried_over(last, written) if last and last.reading == reading else None
    return carried or take_survey(written, reading)


def solve_remembering(task: Task, memory: Memory, solve: Solve) -> tuple[Task, Outcome]:
    """From the last basis if that gives an answer that passes; else by `solve`, surveyed afresh."""
    outcome = _from_last_basis(task, memory)
    if outcome and task.survey.is_carried_over:
        return task, outcome
    if outcome is None:
        if task.survey.is_carried_over:
            survey = take_survey(task.survey.written, task.survey.reading)
            task = Task.of(task.runner, task.request, survey, task.pins, task.start)
        memory.resume.state = None
        outcome = solve(task)
        memory.cold_work = task.clock.first_solve_work
    memory.survey, memory.factors = task.survey, None if task.pins else task.chosen.get(AUTO)
    return task, outcome


def _from_last_basis(task: Task, memory: Memory) -> Outcome | None:
    """None if there is no basis, or no answer that passes."""
    problem, runner = task.problem, task.runner
    is_lp = problem.hessian is None and not problem.is_mip
    has_start = memory.resume.basic is not None and not runner.settings.has_own_method
    if not is_lp or not has_start or plain_contradictions(problem):
        return None
    if task.survey.is_carried_over and memory.factors and task.pins is None:
        task.chosen[AUTO] = with_objective_factor(problem, memory.factors)
    plan = as_surveyed(task)
    budget = memory.cold_work + EXTRA_WORK
    solution = runner.solve(
        "solve from the last basis", plan.problem, plan.factors, budget, resume=memory.resume
    )
    if solution.status in LIMITS:
        return None if solution.stalled else (stopped(task, solution), plan.factors)
    verdict = settled(task, plan, solution)
    return (verdict, plan.factors) if verdict.passed else None
