"""Splitting a part of the search on the integer that is most to blame."""

from dataclasses import dataclass

import numpy as np

from scaleplug.arrays import Floats, Mask, entry_rows, group_sum
from scaleplug.problem import Problem


@dataclass(frozen=True)
class Node:
    """A whole MIP for the solver, in which some integers have narrower bounds."""

    lower: Floats
    upper: Floats
    # No point in the node has a lower objective.
    bound: float = -np.inf
    is_root: bool = False
    # Whether a point has leaked, so that long rows are split and the tolerances are tight.
    is_exact: bool = False

    @property
    def purpose(self) -> str:
        if not self.is_root:
            return "branch on an integer"
        return "solve with exact integers" if self.is_exact else "solve"


def branch(
    node: Node, problem: Problem, huge: Mask, values: Floats | None, row_sizes: Floats
) -> list[Node]:
    """The parts below, above and at that integer's value; none if no integer is left to blame."""
    x = np.clip(0.0 if values is None else values, problem.lower, problem.upper)
    whole = np.where(problem.integer, np.rint(x), x)
    column = _culprit(problem, huge, x, whole, row_sizes)
    if column is None:
        return []
    value, parts = whole[column], []
    for low, high in (
        (node.lower[column], value - 1),
        (value + 1, node.upper[column]),
        (value, value),
    ):
        if low <= high:
            parts.append(
                Node(node.lower.copy(), node.upper.copy(), node.bound, False, node.is_exact)
            )
            parts[-1].lower[column], parts[-1].upper[column] = low, high
    return parts


def _culprit(
    problem: Problem, huge: Mask, x: Floats, whole: Floats, row_sizes: Floats
) -> int | None:
    """One whose huge M is in a violated row; else the worst leak; else one with a huge M."""
    matrix = problem.matrix
    rows, columns = entry_rows(matrix), matrix.indices
    excess = (problem.row_excess(whole) / row_sizes)[rows]
    leak = abs(matrix.data) / row_sizes[rows] * abs(x - whole)[columns]
    free = problem.integer & (problem.lower < problem.upper)
    for blame in huge * excess, leak, huge.astype(float):
        if (total := group_sum(columns, blame, x.size) * free).any():
            return int(np.argmax(total))
    return None
