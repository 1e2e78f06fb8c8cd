"""One MIP put to the solver, with a judgement of whether its bound deserves belief."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from scaleplug.arrays import entry_rows
from scaleplug.checking.verdict import Verdict
from scaleplug.problem import Problem
from scaleplug.scaling.choose import choose_factors
from scaleplug.scaling.factors import Factors
from scaleplug.scaling.flags import AUTO
from scaleplug.scaling.safety import UNSEEN
from scaleplug.solution import LIMITS, Solution, Status
from scaleplug.solving.attempts.plans import PLANS, as_surveyed, plainly
from scaleplug.solving.mip.restating import (
    SMALL_OBJECTIVE,
    is_noise,
    size_of_optimum,
    with_larger_objective,
    with_tame_penalties,
)
from scaleplug.solving.task import Outcome, Task
from scaleplug.survey.objective import UNSEEN_STEP

# Costs past this can make a solver call a model infeasible.
STEEP = 1e15
# Scaled natural sizes between these suit the solver's tolerances.
SUITABLE = (1e-3, 1e8)
# For an objective that turns out to be blurred at the optimum. None is taken twice.
RESTATEMENTS: dict[str, Callable[[Task, Solution, Factors], Task | None]] = {
    "lower the unpaid penalties": lambda task, answer, _: with_tame_penalties(task, answer),
    "magnify the objective": with_larger_objective,
}


def ask_solver(
    task: Task, purpose: str, restated_by: tuple[str, ...] = (), **settings: Any
) -> Outcome:
    """Go through the plans until the solver makes a claim that could be true.

    The verdict's fault, if any, says why the status and the bound cannot be relied on.
    """
    if (amounts := task.survey.amounts).any():
        settings["amounts"] = amounts
    for propose in PLANS if task.repair else PLANS[:1]:
        if (plan := propose(task, None)) is None or propose is plainly:
            continue
        name, own = (purpose, {}) if propose is as_surveyed else (plan.name, dict(plan.settings))
        given, factors = plan.problem, plan.factors
        solution = task.runner.solve(name, given, factors, **own | settings)
        if solution.status != Status.ERROR and not _misses_stand_ins(task.problem, given, solution):
            break
    if solution.status == Status.OPTIMAL and task.may_change_model:
        for name, restate in RESTATEMENTS.items():
            if name in restated_by or (restated := restate(task, solution, factors)) is None:
                continue
            again = settings | {"start": solution.values}
            claim, own_factors = ask_solver(restated, name, (*restated_by, name), **again)
            if found := _carried_back(task, restated, claim.solution, solution):
                return replace(claim, solution=found), own_factors
    return judged_claim(task, factors, solution), factors


def judged_claim(task: Task, factors: Factors, solution: Solution) -> Verdict:
    size = size_of_optimum(task, solution)
    steepest = abs(task.problem.cost / factors.variables).max(initial=0) * factors.objective
    if size is not None and size * factors.objective < SMALL_OBJECTIVE / 10:
        doubt = "the objective is too small for the solver's tolerances"
    elif solution.status == Status.INFEASIBLE and steepest > STEEP:
        doubt = "some costs are too large for the solver"
    elif (
        task.runner.gap * (size or 0) < task.survey.objective_step < UNSEEN_STEP / factors.objective
    ):
        doubt = "a step of the objective is too small for the solver's tolerances"
    elif _has_unseen_terms(task, factors):
        doubt = "some entries are too small for the solver"
    elif not _suits(task, factors):
        doubt = "the model's numbers are too far from 1 for the solver's tolerances"
    else:
        return Verdict(solution, evidence="one_solve")
    return Verdict(solution, (f"as scaled, {doubt}",))


def _carried_back(task: Task, restated: Task, found: Solution, first: Solution) -> Solution | None:
    """The restated task's answer, if it is one to this task too: it pays no lowered penalty."""
    lowered = restated.problem.cost != task.problem.cost
    values = first.values if found.values is None and found.status in LIMITS else found.values
    if found.status == Status.UNBOUNDED:  # Only the lower penalty may have made it so.
        return None
    if values is None or not is_noise(values, task.survey.variable_sizes)[lowered].all():
        return None
    return replace(found, values=np.where(lowered, 0.0, values))


def _misses_stand_ins(problem: Problem, given: Problem, solution: Solution) -> bool:
    if given is problem or solution.status in LIMITS:
        return False
    if solution.values is None or solution.status == Status.UNBOUNDED:
        return solution.status == Status.UNBOUNDED
    beyond = abs(problem.levels(solution.values)) > abs(problem.sides)
    return bool((beyond & np.isinf(given.sides)).any())


def _has_unseen_terms(task: Task, factors: Factors) -> bool:
    """Whether the solver drops an entry whose term matters at natural sizes."""
    matrix, survey = task.problem.matrix, task.survey
    unseen = abs(factors.scaled_entries(matrix)) <= UNSEEN
    terms = abs(matrix.data) * survey.variable_sizes[matrix.indices]
    matters = terms > task.tolerances.relative * survey.row_sizes[entry_rows(matrix)]
    return bool((unseen & matters).any())


def _suits(task: Task, factors: Factors) -> bool:
    """Whether the factors leave each row and variable at a workable size, or as auto would."""
    problem, (least, most) = task.problem, SUITABLE
    own = np.append(factors.rows, factors.variables)
    used = (
        np.append(
            np.diff(problem.matrix.indptr),
            np.bincount(problem.matrix.indices, minlength=problem.shape[1]),
        )
        > 0
    )
    sizes = task.survey.sizes * own
    if not (used & ((sizes < least) | (sizes > most))).any():
        return True
    auto = choose_factors(problem, AUTO, None, task.survey)
    automatic = np.append(auto.rows, auto.variables)
    unsuitable = ((own < automatic) & (sizes < least)) | ((own > automatic) & (sizes > most))
    return not (used & unsuitable).any()
