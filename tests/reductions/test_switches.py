"""A big-M is one whatever it multiplies."""

import numpy as np
import pytest
from hypothesis import given, settings
from kinds import make
from models import INF, problem, reference_optimum, seeds, solved
from truth import best_point, is_best

from scaleplug.arrays import tolerating_extremes
from scaleplug.reductions.switches import with_integer_switches


@pytest.mark.slow
@pytest.mark.parametrize("duals", [False, True])
@pytest.mark.parametrize(
    ("family", "seed"), [("paint_booths", 2), ("joint_permits", 0), ("shares_of_a_switch", 3)]
)
def test_a_continuous_switch(solver, family, seed, duals):
    case = make(family, seed)
    answer = solved(case.written, solver, duals=duals, confirm=False)
    assert answer.result.verified and is_best(case, best_point(case.sensible), answer.values)
    assert bool(answer.result.duals) == duals


@pytest.mark.slow
@pytest.mark.parametrize("seed", [24, 38])
def test_starts_beside_a_continuous_switch_are_no_noise(solver, seed):
    case = make("shares_of_a_switch", seed)
    answer = solved(case.written, solver, confirm=False)
    assert answer.result.verified and is_best(case, best_point(case.sensible), answer.values)


def test_a_general_integer(solver):
    """Two crews are needed anyway, and one of the plants: the second, at 450."""
    matrix = [[1, 1, 0, 0, 0], [1, 0, -1e12, 0, 0], [0, 1, 0, -1e12, 0], [0, 0, 0, 0, 1]]
    mip = problem(
        matrix, [2, 5, 700, 450, 1], ([30, -INF, -INF, 2], [INF, 0, 0, INF]), integer=[2, 3, 4]
    )
    result = solved(mip, solver).result
    assert result.verified and result.objective == pytest.approx(602) and len(result.big_m) == 2


@pytest.mark.slow
@settings(max_examples=300)
@given(seeds)
@tolerating_extremes
def test_making_switches_integer_loses_no_optimum(seed):
    """Variables: three binaries, two candidates that rows of small whole numbers set, an amount."""
    random = np.random.default_rng(seed)
    setting = np.zeros((5, 6))
    setting[:, :3] = random.integers(-1, 2, (5, 3))
    setting[range(5), random.integers(3, 5, 5)] = random.choice([-2, -1, -1, 1, 1], 5)
    users = np.hstack([np.zeros((2, 3)), random.choice([-2e4, 0, 2e4], (2, 2)), [[1e3], [-1e3]]])
    sides = np.append(random.integers(0, 3, 5), random.uniform(0, 2e4, 2))
    lower = np.where(np.arange(7) == random.integers(20), sides, -INF)
    cost = random.integers(-2, 3, 6) * random.integers(0, 2, 6)
    mip = problem(np.vstack([setting, users]), cost, (lower, sides), (0, [1] * 5 + [30]), range(3))
    if (reduced := with_integer_switches(mip, None)) is not None:
        assert reference_optimum(reduced.problem) == pytest.approx(reference_optimum(mip), abs=1e-5)
