"""The search of a MIP: solve, polish, judge; and if the gap is open, take the first remedy."""

from dataclasses import replace

from scaleplug.arrays import entry_rows
from scaleplug.mip.ask import ask_solver
from scaleplug.mip.judge import judged
from scaleplug.mip.known import Known
from scaleplug.mip.node import Node, Trial, Trouble
from scaleplug.mip.remedies import first_remedy
from scaleplug.solution import Status


def search(known: Known, root: Node) -> Known:
    """Work off the open nodes, from the root on."""
    known.open = [root]
    while not known.is_over:
        node = known.open.pop()
        if known.best.meets(node.bound):
            known.set_aside(node, node.bound)
            continue
        trial = ask_solver(known, node)
        _polish(known, trial)
        trial = judged(known, trial)
        if trial.trouble is None:
            known.set_aside(node, trial.bound)
        elif (nodes := first_remedy(known, trial)) is not None:
            known.open += nodes
        else:
            _give_up(known, trial)
    for node in known.open:
        is_closed = known.best.meets(node.bound)
        known.set_aside(node, node.bound, None if is_closed else _unfinished(known))
    return known


def _polish(known: Known, trial: Trial) -> None:
    """Offer the answer's point to the incumbent, which polishes it if it must."""
    node, answer = trial.node, trial.answer
    if answer is None or answer.values is None:
        return
    if node.is_relaxed and not trial.is_nearly_whole:
        return
    is_claim = answer.status == Status.OPTIMAL and not node.seeks_any_point
    if is_claim and answer.bound is not None:
        known.best.offer(answer.values, answer.bound)
        return
    feasible = known.best.offer(answer.values)
    if feasible is not None and node.ray is not None:
        known.best.unbounded = replace(
            answer, status=Status.UNBOUNDED, values=feasible, bound=None, primal_ray=node.ray
        )


def _give_up(known: Known, trial: Trial) -> None:
    """No remedy applies. A limit or an error of the solver ends the whole search."""
    assert trial.trouble is not None
    doubt, answer = trial.trouble.value, trial.answer
    if answer is not None and trial.trouble in (Trouble.STOPPED, Trouble.FAILED):
        doubt = answer.message or doubt
        known.ending = Status.ERROR if answer.stalled else answer.status
    known.set_aside(trial.node, trial.bound, doubt + _big_ms_left(known))


def _unfinished(known: Known) -> str:
    return f"the search for a better point was not finished{_big_ms_left(known)}"


def _big_ms_left(known: Known) -> str:
    """Words for the big-Ms that could not be made small; empty if there is none."""
    if (problem := known.big_ms.smallest) is None:
        return ""
    if not (big := known.big_ms.entries(problem)).any():
        return ""
    first = int(big.argmax())
    row, column = entry_rows(problem.matrix)[first], problem.matrix.indices[first]
    example = f"{problem.variable_names[column]!r} in {problem.row_names[row]!r}"
    return f": no small bound is proven for {big.sum()} of the big-Ms, such as that of {example}"
