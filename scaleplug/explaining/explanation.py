"""The fields of a result that take work of their own: conflicts, rays, ranges and accuracy.

Ranges and accuracy are made at once if they were asked for. The rest waits until it is read.
"""

from functools import partial
from typing import Any

from scaleplug.checking.certificates import plain_contradictions, relaxation
from scaleplug.checking.verdict import Verdict
from scaleplug.explaining.accuracy import Accuracy, accuracy_of
from scaleplug.explaining.causes import Limit, conflict_names, limits_in, moves_in
from scaleplug.explaining.on_demand import Pending
from scaleplug.explaining.sensitivity import sensitivity_of
from scaleplug.problem import Problem
from scaleplug.scaling.factors import Factors
from scaleplug.solution import Status
from scaleplug.solving.irreducible import reduced
from scaleplug.solving.task import Task

# Fields of a `Result`, by name.
Fields = dict[str, Any]


def explained(task: Task, verdict: Verdict, factors: Factors, given: Problem) -> Fields:
    fields: Fields = {"conflict": (), "big_m": (), "accuracy": None} | _cause(task, verdict)
    if (advise := verdict.advise_on_big_ms) is not None:
        fields["big_m"] = Pending(lambda: {"big_m": advise()})
    if task.request.sensitivity:
        fields["cost_ranges"], fields["rhs_ranges"] = sensitivity_of(task, verdict, given)
    if task.request.accuracy:
        fields["accuracy"] = _accuracy(task, verdict, factors)
    return fields


def _cause(task: Task, verdict: Verdict) -> Fields:
    """Why there is no optimum, if that is so. The search gets the time that the solve has left."""
    status, seconds = verdict.solution.status, task.clock.seconds_left
    if status == Status.INFEASIBLE and (culprits := plain_contradictions(task.problem)):
        return {"conflict": culprits, "conflict_is_irreducible": len(culprits) == 1}
    if verdict.passed and status == Status.UNBOUNDED:
        return {"runaway": Pending(partial(_runaway, task, verdict, seconds))}
    if not verdict.passed or status != Status.INFEASIBLE:
        return {}
    if verdict.solution.dual_ray is None:
        if not task.repair:
            return {}
        sets = "the sets, semi-continuous variables and indicators"
        cause = sets if task.problem.has_choices else "the integers being whole"
        task.runner.notes.append(f"the conflict rests on {cause}")
    pending = Pending(partial(_conflict, task, verdict, seconds))
    return dict.fromkeys(("conflict", "conflict_limits", "conflict_is_irreducible"), pending)


def _runaway(task: Task, verdict: Verdict, seconds: float) -> Fields:
    ray = reduced(task.resumed(seconds), verdict).solution.primal_ray
    assert ray is not None
    return {"runaway": moves_in(task.problem, ray)}


def _conflict(task: Task, verdict: Verdict, seconds: float) -> Fields:
    task = task.resumed(seconds)
    limits, is_irreducible = _limits_in_conflict(task, reduced(task, verdict))
    return {
        "conflict": conflict_names(limits),
        "conflict_limits": limits,
        "conflict_is_irreducible": is_irreducible,
    }


def _limits_in_conflict(task: Task, verdict: Verdict) -> tuple[tuple[Limit, ...], bool]:
    """The members, and whether each is known to be needed."""
    problem, ray = task.problem, verdict.solution.dual_ray
    if ray is None:
        from scaleplug.explaining.integer_conflict import whole_conflict

        return whole_conflict(task)
    if verdict.is_irreducible and problem.discrete[problem.matrix[ray != 0].indices].any():
        from scaleplug.explaining.integer_conflict import conflict_among_integers

        return conflict_among_integers(task, ray)
    limits = limits_in(relaxation(problem), ray, task.survey.row_sizes, verdict.is_irreducible)
    return limits, verdict.is_irreducible


def _accuracy(task: Task, verdict: Verdict, factors: Factors) -> Accuracy | None:
    found, figures = verdict.solution, None
    has_point = found.values is not None and found.status != Status.UNBOUNDED
    if has_point and found.basic is not None and not task.problem.is_mip:
        assert found.values is not None
        figures = accuracy_of(task.problem, factors, found.values, found.basic)
    if figures is None:
        task.runner.notes.append(
            "there is no accuracy figure, as that needs the optimal basis of an LP"
        )
    return figures
