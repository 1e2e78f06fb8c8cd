"""One tiny coefficient in a row with integers: round-off, or a big-M that was divided through."""

import sys
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from kinds import make
from models import INF, problem, solved
from truth import best_point, is_best

from scaleplug.arrays import canonical

CANCELLED, SCATTERED = 0.1 + 0.2 - 0.3, np.pi * 1e-17


def assert_verified(lp, solver, expected):
    result = solved(lp, solver).result
    assert result.verified and result.objective == pytest.approx(expected, rel=2e-4)
    return result


def one_of_two(tiny, least=-INF, demand=500):
    """Two plants exclude each other. The first is worth 7, and a sale of the whole demand 50."""
    matrix = [[1, 1, tiny, 0], [0, 0, 1, 1]]
    rows, bounds = ([least, demand], [1, demand]), (0, [1, 1, INF, INF])
    return problem(matrix, [7, 5, 50 / demand, 0], rows, bounds, [0, 1], maximize=True)


@pytest.mark.parametrize("least", [-INF, 1])
@pytest.mark.parametrize("noise", [CANCELLED, SCATTERED, 300.3 - (100.1 + 200.2)])
def test_round_off_does_not_shut_a_variable(solver, noise, least):
    result = assert_verified(one_of_two(noise, least), solver, 57)
    assert "round-off" in result.notes[0]


@pytest.mark.parametrize("noise", [2.0**-23, SCATTERED * 1e9])
def test_in_a_row_of_billions_round_off_is_larger(solver, noise):
    """A loan pays for a plant, and a third project breaks even. A fourth competes with all."""
    matrix, rows = [[1e9, -1e9, noise, 0], [0, 1, 1, 1], [1, 0, 0, 1]], (-INF, [0, 2, 1])
    lp = problem(matrix, [9, -2, 4, 1], rows, (0, 1), range(4), maximize=True)
    assert_verified(lp, solver, 11)


def test_weights_that_the_solvers_see_are_data_beside_any_big_m(solver):
    """`w * k <= M * (1 - b1 - b2)` allows the five loads only with no plant."""
    matrix, bounds = [[1e15, 1e15, np.pi]], (0, [1, 1, 5])
    lp = problem(matrix, [7, 5, 10], (-INF, 1e15), bounds, [0, 1, 2], maximize=True)
    assert_verified(lp, solver, 50)


@pytest.mark.parametrize(
    ("family", "seed", "row", "column"),
    [
        ("vehicle_route", 0, 2, 1),  # Taken for data, it leaves no route.
        ("operating_modes", 0, 0, 3),  # It makes the real bounds look like round-off.
        ("unit_commitment", 0, 110, 81),  # It multiplies a binary.
        ("tank_blending", 103, 2, 8),  # It stands beside a big-M.
    ],
)
def test_the_answer_is_that_of_the_clean_model(solver, family, seed, row, column):
    case = make(family, seed)
    noise = sp.csr_array(([CANCELLED], ([row], [column])), shape=case.written.shape)
    found = solved(replace(case.written, matrix=canonical(case.written.matrix + noise)), solver)
    assert found.result.verified and is_best(case, best_point(case.sensible), found.values)


@pytest.mark.parametrize("tiny", [1 / 3e15, 3.7 / 1e15])
def test_a_typed_big_m_is_data(solver, tiny):
    """`x <= M * (1 - b1 - b2)` allows the sale only with no plant."""
    assert_verified(one_of_two(tiny), solver, 50)


@pytest.mark.parametrize("tiny", [1 / sys.maxsize, np.pi / 1e15])
def test_a_row_that_says_nothing_else_is_a_big_m(solver, tiny):
    """`x <= M * (1 - b1)` allows the sale only with the second plant."""
    matrix = [[1, 0, tiny], [1, 1, 0]]
    lp = problem(matrix, [7, 5, 0.1], (-INF, 1), (0, [1, 1, 500]), [0, 1], maximize=True)
    assert_verified(lp, solver, 55)


def test_a_coefficient_for_each_joule_is_data(solver):
    """Each ship carries 3.1e15 J and costs 1. Without the cargo's term no ship would be allowed."""
    capacity = np.pi * 1e15
    matrix = [[1 / capacity, 0, -1], [1, 1, 0]]
    rows = [0, 3.5 * capacity], [0, 3.5 * capacity]
    lp = problem(matrix, [0, 2 / capacity, 1], rows, integer=[2])
    assert_verified(lp, solver, 4)


def test_so_is_one_that_alone_gives_its_variable_a_size(solver):
    """Up to four ships, and nothing else, limit the cargo that is sold."""
    capacity = np.pi * 1e15
    matrix, bounds = [[1 / capacity, 0, -1], [1, -1, 0]], (0, [INF, INF, 4])
    lp = problem(matrix, [0, 3 / capacity, -1], (0, 0), bounds, [2], maximize=True)
    assert_verified(lp, solver, 8)
