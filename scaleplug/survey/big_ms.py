"""Finding big Ms: integer coefficients that dwarf the rest of their row, which no scaling cures."""

import numpy as np

from scaleplug.arrays import Floats, entry_rows, group_max, group_min
from scaleplug.problem import Problem

# An integer within 1e-6 of whole lets M / 1e6 through: from here, a tenth of the row's size.
BIG = 1e5
# Coefficients this near to the size of their row are a part of it, and raise it.
NEAR = 100


def m_ratios(problem: Problem, variable_sizes: Floats) -> Floats:
    """For each stored entry of an integer that is not fixed, its size over its row's; else 0."""
    matrix, m = problem.matrix, problem.shape[0]
    if not (is_switch := problem.integer & (problem.lower < problem.upper)).any():
        return np.zeros(matrix.nnz)
    rows, columns = entry_rows(matrix), matrix.indices
    switch = is_switch[columns]
    reach = np.maximum(abs(problem.lower), abs(problem.upper))
    # An integer that is an amount, such as whole cents, counts like a continuous variable.
    partners = (~problem.integer | (variable_sizes > 1))[columns]
    terms = abs(matrix.data) * np.where(partners, np.minimum(variable_sizes, reach)[columns], 1)
    size = group_max(rows[partners], terms[partners], m, empty=0.0)
    size = np.where(size > 0, size, group_min(rows[switch], terms[switch], m))
    for _ in range(8):
        near = switch & (terms <= NEAR * size[rows])
        size = np.maximum(size, group_max(rows[near], terms[near], m))
    return np.where(switch, abs(matrix.data) / size[rows], 0.0)
