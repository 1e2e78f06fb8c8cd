"""All that explains an answer and takes work of its own: conflicts, rays, ranges and accuracy."""

from dataclasses import dataclass, field, replace

from scaleplug.checking.certificates import plain_contradictions, relaxation
from scaleplug.checking.verdict import Verdict
from scaleplug.explaining.accuracy import Accuracy, accuracy_of
from scaleplug.explaining.causes import Limit, Move, conflict_names, limits_in, moves_in
from scaleplug.explaining.sensitivity import Intervals, sensitivity_of
from scaleplug.problem import Problem
from scaleplug.scaling.factors import Factors
from scaleplug.solution import Status
from scaleplug.solving.irreducible import reduced
from scaleplug.solving.task import Task


@dataclass(frozen=True)
class Explanation:
    """The fields of a `Result` with the same names."""

    conflict: tuple[str, ...] = ()
    conflict_limits: tuple[Limit, ...] = ()
    conflict_is_irreducible: bool | None = None
    runaway: tuple[Move, ...] = ()
    cost_ranges: Intervals = field(default_factory=dict)
    rhs_ranges: Intervals = field(default_factory=dict)
    accuracy: Accuracy | None = None


def explained(task: Task, verdict: Verdict, factors: Factors, given: Problem) -> Explanation:
    explanation = _cause(task, verdict)
    if task.request.sensitivity:
        costs, rhs = sensitivity_of(task, verdict, given)
        explanation = replace(explanation, cost_ranges=costs, rhs_ranges=rhs)
    if task.request.accuracy:
        explanation = replace(explanation, accuracy=_accuracy(task, verdict, factors))
    return explanation


def _cause(task: Task, verdict: Verdict) -> Explanation:
    """Why there is no optimum, if that is so."""
    status = verdict.solution.status
    if status == Status.INFEASIBLE and (culprits := plain_contradictions(task.problem)):
        return Explanation(culprits, conflict_is_irreducible=len(culprits) == 1)
    if verdict.passed and status == Status.INFEASIBLE:
        return _conflict(task, reduced(task, verdict))
    if verdict.passed and status == Status.UNBOUNDED:
        ray = reduced(task, verdict).solution.primal_ray
        assert ray is not None
        return Explanation(runaway=moves_in(task.problem, ray))
    return Explanation()


def _conflict(task: Task, verdict: Verdict) -> Explanation:
    problem, ray = task.problem, verdict.solution.dual_ray
    if ray is None and not task.repair:
        return Explanation()
    if ray is None:
        from scaleplug.explaining.integer_conflict import whole_conflict

        limits, is_irreducible = whole_conflict(task)
        held = "the sets, semi-continuous variables and indicators" if problem.has_choices else None
        task.runner.notes.append(f"the conflict rests on {held or 'the integers being whole'}")
    elif verdict.is_irreducible and problem.discrete[problem.matrix[ray != 0].indices].any():
        from scaleplug.explaining.integer_conflict import conflict_among_integers

        limits, is_irreducible = conflict_among_integers(task, ray)
    else:
        is_irreducible = verdict.is_irreducible
        limits = limits_in(relaxation(problem), ray, task.survey.row_sizes, is_irreducible)
    return Explanation(conflict_names(limits), limits, is_irreducible)


def _accuracy(task: Task, verdict: Verdict, factors: Factors) -> Accuracy | None:
    found, figures = verdict.solution, None
    has_point = found.values is not None and found.status != Status.UNBOUNDED
    if has_point and found.basic is not None and not task.problem.discrete.any():
        assert found.values is not None
        figures = accuracy_of(task.problem, factors, found.values, found.basic)
    if figures is None:
        task.runner.notes.append(
            "there is no accuracy figure, as that needs the optimal basis of an LP"
        )
    return figures
