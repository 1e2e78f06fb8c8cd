"""What is tried when a node stays open. `REMEDIES`, at the end, has them in order.

A remedy gets what is known and the trial that failed. It returns the nodes that take the place of
the trial's, or None if it does not apply.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from scaleplug.arrays import Floats
from scaleplug.checking.belief import Doubt, is_unpaid, objective_size, steep_penalties
from scaleplug.checking.certificates import relaxation
from scaleplug.checking.gap import error_of_counts
from scaleplug.checking.mip_sizes import sizes_at_answer
from scaleplug.checking.origin import origin_at_answer
from scaleplug.mip.ask import ask_solver
from scaleplug.mip.branch import split_at_fraction, split_at_leak, split_at_small_integer
from scaleplug.mip.known import Known
from scaleplug.mip.node import Node, Trial, Trouble
from scaleplug.scaling.flags import AUTO, Scaling
from scaleplug.scaling.objective import magnified_objective
from scaleplug.solving.attempts.certify import find_ray
from scaleplug.solving.loop import solve_lp
from scaleplug.solving.task import Task

# Any decent point will do for a cutoff, so the first search for one stops at this gap.
ROUGH_GAP = 0.5
# Each big-M takes an LP as large as the model. Past this many, or this work, branching is cheaper.
MOST_BOUNDING_LPS = 200
BOUNDING_WORK = 20.0
# A lowered penalty, at its variable's size, is this many times the objective.
LOWERED_TERM = 1e3
# Cuts and branching get this much work, or this many times what came before them.
PATIENCE_WORK = 20
PATIENCE_RATIO = 10

Nodes = list[Node] | None


def put_placeholders_back(known: Known, trial: Trial) -> Nodes:
    return trial.node.again("put placeholder bounds back", keeps_placeholders=True)


def move_the_origin(known: Known, trial: Trial) -> Nodes:
    """The search ends here, and starts again in the new variables."""
    run = trial.run
    if not known.may_move_origin or run is None or run.sample is None:
        return None
    origin = origin_at_answer(run.given, run.sample)[: known.problem.shape[1]]
    if not origin.any():
        return None
    known.new_origin = origin
    return [trial.node]


def see_new_big_ms(known: Known, trial: Trial) -> Nodes:
    """The answer's sizes show big-Ms that the survey's did not. The next solve tightens them."""
    sizes = _variable_sizes(known, trial)
    if not known.big_ms.learn_sizes(sizes, trial.problem) or not known.may_rewrite:
        return None
    known.big_ms.distrust_sizes()
    return trial.node.again("solve with smaller big-Ms")


def split_large_amounts(known: Known, trial: Trial) -> Nodes:
    """They look like big-Ms beside a small slack, but no bound makes them smaller."""
    has_amounts = known.big_ms.amounts(trial.problem).any()
    return make_integers_exact(known, trial) if has_amounts else None


def find_a_rough_point(known: Known, trial: Trial) -> Nodes:
    """Its objective bounds the variables, and so the big-Ms."""
    _find_a_point(known, trial.node, mip_gap=ROUGH_GAP)
    return [trial.node]


def bound_big_ms_by_lps(known: Known, trial: Trial) -> Nodes:
    if known.big_ms.entries(trial.problem).sum() > MOST_BOUNDING_LPS:
        return None
    known.big_ms.bound_by_lps(trial.problem, known.best.cutoff, BOUNDING_WORK)
    return [trial.node]


def find_any_point(known: Known, trial: Trial) -> Nodes:
    """The rough search gave none, and the solve with big-Ms may not finish."""
    return find_a_good_point(known, trial) if known.best.values is None else None


def find_a_good_point(known: Known, trial: Trial) -> Nodes:
    """It makes the big-Ms smaller still, and is the answer if the search does not finish."""
    before, node = known.best.objective, trial.node
    is_oversized = trial.trouble is Trouble.OVERSIZED_M
    is_whole_search = node.is_root and node.accepts_big_ms
    if not (is_oversized or is_whole_search) or find_any_point in node.tried:
        return None
    _find_a_point(known, node)
    return [node] if is_oversized or known.best.objective < before else None


def accept_big_ms(known: Known, trial: Trial) -> Nodes:
    start = trial.node.start if known.best.values is None else known.best.values
    return [replace(trial.node, accepts_big_ms=True, start=start)]


def scale_by_the_answer(known: Known, trial: Trial) -> Nodes:
    values = known.best.values if trial.values is None else trial.values
    if not known.task.may_change_model:
        return None
    if values is None:
        values = np.clip(0, trial.problem.lower, trial.problem.upper)
    return trial.node.again("scale by the answer", scaled_by=values, objective_factor=None)


def lower_unpaid_penalties(known: Known, trial: Trial) -> Nodes:
    """That can only lower the bound, so an answer that still pays none has solved the model."""
    if not known.task.may_change_model or (x := trial.values) is None:
        return None
    problem, sizes = trial.problem, _variable_sizes(known, trial)
    objective = objective_size(problem, np.where(is_unpaid(problem, x, sizes), 0.0, x), sizes)
    lowered = np.sign(problem.cost) * LOWERED_TERM * objective / sizes
    costs = np.where(steep_penalties(problem, x, sizes), lowered, problem.cost)
    return trial.node.again("lower the unpaid penalties", lower_costs=costs, start=x)


def magnify_the_objective(known: Known, trial: Trial) -> Nodes:
    task, run, x = known.task, trial.run, trial.values
    if not task.repair or task.scaling == Scaling.NONE or task.pins_objective:
        return None
    if run is None or x is None:
        return None
    factors = run.factors
    size = objective_size(trial.problem, x, _variable_sizes(known, trial))
    factor = magnified_objective(run.given, factors, size)
    if factor <= factors.objective:
        return None
    return trial.node.again("magnify the objective", objective_factor=factor, start=x)


def prove_infeasible_by_the_relaxation(known: Known, trial: Trial) -> Nodes:
    """Most infeasible MIPs are so without their integers, and then no search need be repeated."""
    return _proven_infeasible(known, trial, known.task)


def doubt_the_last_point(known: Known, trial: Trial) -> Nodes:
    """A search can run out of time among points that only the solver's tolerance lets pass."""
    task = known.task
    if not task.repair or known.best.rejected is None or task.clock.is_stopped:
        return None
    return _proven_infeasible(known, trial, task.on(task.clock.with_overtime()))


def skip_presolve(known: Known, trial: Trial) -> Nodes:
    if not known.task.repair or trial.node.is_relaxed:
        return None
    is_recheck = trial.trouble is Trouble.UNCONFIRMED
    step = "solve again without presolve"
    return trial.node.again(step, skips_presolve=True, was_called_infeasible=is_recheck)


def seek_a_ray_and_a_point(known: Known, trial: Trial) -> Nodes:
    """Together they prove the model unbounded. With no point, the node is infeasible."""
    relaxation = known.task.for_own_lp(trial.problem.relaxed())
    ray = find_ray(relaxation, relaxation.factors(AUTO))
    return trial.node.again("seek any point", seeks_any_point=True, ray=ray, is_relaxed=False)


def make_integers_exact(known: Known, trial: Trial) -> Nodes:
    if not known.task.repair or trial.node.is_exact:
        return None
    return trial.node.again("solve with exact integers", is_exact=True)


def tighten_tolerances(known: Known, trial: Trial) -> Nodes:
    """The judge believes a bound beside a larger big-M then."""
    is_tight = trial.run is None or trial.run.has_tight_tolerances
    return None if is_tight or not known.may_rewrite else make_integers_exact(known, trial)


def seek_a_point_one_step_better(known: Known, trial: Trial) -> Nodes:
    """Whether there is one is a question about a row, and a row can be made exact."""
    best, asked_before = known.best.objective, trial.node.better_than
    if not known.task.repair or best == math.inf or best == asked_before:
        return None
    return trial.node.again("seek a point one step better", better_than=best, is_exact=True)


def cut_and_branch(known: Known, trial: Trial) -> Nodes:
    """Cut off the choice that leaked, and split the node on the integer that is most to blame."""
    if not known.may_rewrite:
        return None
    _start_patience(known)
    has_new_cut = trial.values is not None and known.cuts.cut_off_infeasible(trial.values)
    if parts := split_at_leak(known, trial):
        return parts
    return [trial.node] if has_new_cut else None


def prove_by_the_relaxation(known: Known, trial: Trial) -> Nodes:
    """Beside large counts, one checked LP often closes the gap by itself."""
    has_large_counts = trial.values is not None and error_of_counts(trial.problem, trial.values) > 0
    if not has_large_counts or not known.task.repair or not trial.node.is_root:
        return None
    relaxed = _relaxed(trial.node)
    answer = (found := ask_solver(known, relaxed)).answer
    if answer is None or answer.values is None or answer.bound is None:
        return None
    if found.is_nearly_whole:
        known.best.offer(answer.values, answer.bound)
    return [replace(relaxed, bound=answer.bound)] if known.best.meets(answer.bound) else None


def fix_a_small_integer(known: Known, trial: Trial) -> Nodes:
    """The solver closes the parts without the best point. Only large counts are then left."""
    if not known.task.repair or known.best.is_near_enough(trial.bound):
        return None
    _start_patience(known)
    return split_at_small_integer(known, trial) or None


def search_by_relaxations(known: Known, trial: Trial) -> Nodes:
    """The solver's search cannot close the gap here, so checked LPs take its place."""
    may_search = known.may_rewrite or (known.task.repair and trial.trouble is Doubt.LARGE_COUNTS)
    if not may_search or trial.node.is_relaxed or known.best.is_near_enough(trial.bound):
        return None
    known.patience = (known.patience or known.task.clock).for_repair()
    return [_relaxed(trial.node)]


def branch_on_a_fraction(known: Known, trial: Trial) -> Nodes:
    return split_at_fraction(trial) or None


@dataclass(frozen=True)
class Remedy:
    apply: Callable[[Known, Trial], Nodes]
    cures: set[Trouble | Doubt]
    # Any other is tried only once on the way from the root to a node.
    repeats: bool = False


SCALE = {Doubt.SIZES, Doubt.DROPPED}
OBJECTIVE = {Doubt.SMALL_OBJECTIVE, Doubt.SMALL_STEP}
FALSE_CLAIM = {Trouble.REFUTED, Trouble.NO_RAY}

REMEDIES = (
    Remedy(put_placeholders_back, {Trouble.PLACEHOLDER}),
    Remedy(move_the_origin, {Doubt.BIG_M, Trouble.LEAK, Trouble.REFUTED, *SCALE, *OBJECTIVE}),
    Remedy(prove_by_the_relaxation, {Doubt.LARGE_COUNTS, Doubt.BIG_M}),
    Remedy(see_new_big_ms, {Doubt.BIG_M}, repeats=True),
    Remedy(split_large_amounts, {Trouble.OVERSIZED_M}),
    Remedy(find_a_rough_point, {Trouble.OVERSIZED_M}),
    Remedy(bound_big_ms_by_lps, {Trouble.OVERSIZED_M}),
    Remedy(find_any_point, {Trouble.OVERSIZED_M}),
    Remedy(accept_big_ms, {Trouble.OVERSIZED_M}),
    Remedy(find_a_good_point, {Trouble.ROWS_LEFT_OUT, Trouble.LEAK, Doubt.BIG_M}),
    Remedy(scale_by_the_answer, {*SCALE}),
    Remedy(lower_unpaid_penalties, {Doubt.STEEP_PENALTY}),
    Remedy(magnify_the_objective, {*OBJECTIVE}, repeats=True),
    Remedy(prove_infeasible_by_the_relaxation, {Trouble.UNCONFIRMED}),
    Remedy(doubt_the_last_point, {Trouble.STOPPED}),
    Remedy(skip_presolve, {Trouble.UNCONFIRMED, Trouble.FAILED, Trouble.REFUTED}),
    Remedy(seek_a_ray_and_a_point, {Trouble.UNBOUNDED}),
    Remedy(seek_a_point_one_step_better, {Doubt.LAST_STEP}, repeats=True),
    Remedy(make_integers_exact, {Trouble.LEAK, Doubt.LAST_STEP}),
    Remedy(tighten_tolerances, {Doubt.BIG_M}),
    Remedy(cut_and_branch, {Trouble.LEAK, Trouble.ROWS_LEFT_OUT, Doubt.LAST_STEP}, repeats=True),
    Remedy(fix_a_small_integer, {Doubt.LARGE_COUNTS}, repeats=True),
    Remedy(search_by_relaxations, {*Doubt, *FALSE_CLAIM, Trouble.LEAK, Trouble.ROWS_LEFT_OUT}),
    Remedy(branch_on_a_fraction, {Trouble.FRACTIONAL}, repeats=True),
)


def first_remedy(known: Known, trial: Trial) -> Nodes:
    """The nodes of the first remedy that applies; None if none does."""
    trial = replace(trial, node=replace(trial.node, bound=trial.bound, was_called_infeasible=False))
    for remedy in REMEDIES:
        is_used_up = remedy.apply in trial.node.tried and not remedy.repeats
        if trial.trouble not in remedy.cures or is_used_up:
            continue
        if (nodes := remedy.apply(known, trial)) is not None:
            return [replace(node, tried=trial.node.tried | {remedy.apply}) for node in nodes]
    return None


def _proven_infeasible(known: Known, trial: Trial, task: Task) -> Nodes:
    if not trial.node.is_root or known.best.values is not None or known.relaxation is not None:
        return None
    lp = relaxation(known.problem).without_rows(known.problem.rows_with_infinite_m)
    known.relaxation, _ = solve_lp(task.for_own_lp(lp), "solve the relaxation")
    return [] if known.certificate is not None else None


def _find_a_point(known: Known, node: Node, **settings: float) -> None:
    """Any point that passes the check will do, whatever the solver claims about it."""
    step = "find a point with smaller big-Ms"
    seeking = replace(node, step=step, work=None, accepts_big_ms=True, restricts_big_ms=True)
    if (values := ask_solver(known, seeking, **settings).values) is not None:
        known.best.offer(values, bound=-math.inf)


def _variable_sizes(known: Known, trial: Trial) -> Floats:
    """Those of the model's own variables, as the judge has measured them."""
    run = trial.run
    assert run is not None
    return sizes_at_answer(run.given, run.sample)[run.given.shape[0] :][: known.problem.shape[1]]


def _relaxed(node: Node) -> Node:
    """It inherits no bound, so that none in a proof is a solver's."""
    return Node(
        node.lower, node.upper, is_root=node.is_root, step="solve the relaxation", is_relaxed=True
    )


def _start_patience(known: Known) -> None:
    clock = known.task.clock
    if known.patience is None:
        known.patience = clock.limited(max(PATIENCE_WORK, PATIENCE_RATIO * clock.work))
