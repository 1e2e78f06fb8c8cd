"""The checker by itself: right answers pass and wrong ones fail, in any units."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from models import INF, problem, random_units, seeds

from scaleplug.arrays import exact_residual
from scaleplug.checking.certificates import check_infeasible, check_unbounded
from scaleplug.checking.discrete import fixed_lp
from scaleplug.checking.optimality import check_optimum, check_point
from scaleplug.checking.tolerances import Tolerances
from scaleplug.solution import Solution, Status

# The optimum is (2, 6), with duals (0, -1.5, -1).
PLANT = problem([[1, 0], [0, 2], [3, 2]], [-3, -5], (-INF, [4, 12, 18]))


def verdict(check, lp, seed, **vectors):
    """Judge an answer after it and its problem have been rewritten in random units."""
    units = random_units(lp, seed)
    inverse = type(units)(1 / units.rows, 1 / units.variables, 1 / units.objective)
    arrays = {name: np.array(vector, dtype=float) for name, vector in vectors.items()}
    lp = units.scale(lp)
    answer = inverse.unscale(Solution(Status.OPTIMAL, **arrays))
    return check(lp, answer, Tolerances.of(lp))


@given(seeds)
def test_the_optimum_passes(seed):
    assert verdict(check_optimum, PLANT, seed, values=[2, 6], duals=[0, -1.5, -1]).passed
    assert verdict(check_optimum, PLANT, seed, values=[2, 6], duals=[1e-17, -1.5, -1]).passed


@given(seeds)
@pytest.mark.parametrize(
    ("values", "duals", "fault"),
    [
        ([2 + 1e-6, 6], [0, -1.5, -1], "row 'r2' is violated"),
        ([2 - 1e-6, 6], [0, -1.5, -1], "moving"),
        ([2, 6], [0, 1.5, -1], "moving 'x1'"),
        ([2, 6], [0, -1.5, -1.00001], "moving"),
        ([4, 3], [4.5, 0, -2.5], "moving 'x0'"),
        ([4, 3], [0, -1.5, -1], "moving 'x1'"),
        ([0, 0], [0, 0, 0], "moving"),
    ],
)
def test_wrong_optima_fail(values, duals, fault, seed):
    assert fault in verdict(check_optimum, PLANT, seed, values=values, duals=duals).faults[0]


@given(seeds)
def test_a_qp_is_checked_by_its_gradient(seed):
    qp = problem([[1, 1]], 0, (2, INF), hessian=sp.csr_array(2 * np.eye(2)))
    assert verdict(check_optimum, qp, seed, values=[1, 1], duals=[2]).passed
    assert not verdict(check_optimum, qp, seed, values=[1.001, 0.999], duals=[2]).passed


@given(seeds)
def test_shipping_nothing_fails_however_small_the_demand(seed):
    lp = problem([[1, 1, 0], [0, 1, 1]], 1, ([1e-8, 100], INF))
    assert not verdict(check_point, lp, seed, values=[0, 0, 100]).passed


@given(seeds)
def test_a_missed_bound_is_clipped_before_it_is_multiplied(seed):
    lp = problem([[1e9, 1]], 1, (10, 10), (0, 1))
    assert not verdict(check_point, lp, seed, values=[-1e-8, 20]).passed


@given(seeds)
def test_noise_in_a_row_of_zeros_passes(seed):
    lp = problem([[1, -1, 0], [0, 1, 1]], 1, ([0, 5], [0, 5]))
    assert verdict(check_point, lp, seed, values=[3e-16, 0, 5]).passed


def test_values_lost_beside_a_stand_in_fail():
    """x = t - u should be 0.3, but doubles near 1e12 are 1e-4 apart."""
    lp = problem([[1, -1, 1], [0, 1, -1]], [1, 0, 0], ([0, 0.3], [0, INF]), (-1e12, 1e12))
    answer = Solution(Status.OPTIMAL, np.array([0.2999, 0.3 - 1e12, -1e12]), np.ones(2))
    assert not check_optimum(lp, answer, Tolerances.of(lp)).passed


def test_a_huge_flow_round_a_loop_excuses_no_miss():
    lp = problem([[1, -1, 1], [1, 1, 0]], [0, 0, 1], ([5, 1], [5, INF]))
    answer = Solution(Status.OPTIMAL, np.array([1e10, 1e10, 0]))
    assert not check_point(lp, answer, Tolerances.of(lp)).passed


@given(seeds)
def test_a_big_m_leak_fails(seed):
    def check(mip, answer, reference):
        return check_point(fixed_lp(mip, answer.values, reference), answer, reference)

    mip = problem([[1, 0], [1, -1e9]], 1, ([5, -INF], [INF, 0]), (0, [INF, 1]), [1])
    assert verdict(check, mip, seed, values=[5, 1]).passed
    assert not verdict(check, mip, seed, values=[5, 5e-9]).passed


@given(seeds)
def test_certificates_of_infeasibility(seed):
    lp = problem([[1, 1], [1, 2]], 1, ([10, -INF], [INF, 8]))
    assert verdict(check_infeasible, lp, seed, dual_ray=[1, -1]).passed
    for false in [-1, 1], [1, -0.999], [1, -2], [0, 0]:
        assert not verdict(check_infeasible, lp, seed, dual_ray=false).passed


@given(seeds)
def test_a_single_small_term_spoils_a_certificate(seed):
    lp = problem([[1, 1e-13]], 1, (2, INF), (0, [1, INF]))
    assert not verdict(check_infeasible, lp, seed, dual_ray=[1]).passed


@given(seeds)
def test_certificates_of_unboundedness(seed):
    lp = problem([[1, -1]], [-2, 1], (-INF, 3))
    assert verdict(check_unbounded, lp, seed, values=[0, 0], primal_ray=[1, 1]).passed
    assert not verdict(check_unbounded, lp, seed, values=[4, 0], primal_ray=[1, 1]).passed
    for false in [1, 0.99999], [1, 2], [-1, -1], [0, 0]:
        assert not verdict(check_unbounded, lp, seed, values=[0, 0], primal_ray=false).passed
    capped = replace(lp, upper=np.array([INF, 1e12]))
    assert not verdict(check_unbounded, capped, seed, values=[0, 0], primal_ray=[1, 1]).passed


@given(seeds)
def test_exact_residuals_agree_with_fractions(seed):
    random = np.random.default_rng(seed)
    matrix, x = random.normal(size=(3, 6)), random.normal(size=6) * 1e15
    rounded = matrix @ x
    exact = [
        float(Fraction(side) - sum(Fraction(a) * Fraction(b) for a, b in zip(row, x, strict=True)))
        for side, row in zip(rounded, matrix, strict=True)
    ]
    assert exact_residual(rounded, sp.csr_array(matrix), x) == pytest.approx(exact, abs=1e-13)


def test_noise_on_an_idle_arc_is_taken_off():
    lp = problem([[1, 1], [0, 1]], 1, ([500, 0], [500, 0]))
    judged = check_point(lp, Solution(Status.OPTIMAL, np.array([500, 4e-10])), Tolerances.of(lp))
    assert judged.passed and judged.solution.values[1] == 0


@pytest.mark.slow
@given(seeds)
@pytest.mark.parametrize(
    ("values", "duals", "fault"),
    [
        ([2 - 1e-8, 6 - 1e-8], [-1e-9, -1.5, -1], None),
        ([2 + 1e-4, 6], [0, -1.5, -1], "violated"),
        ([2, 6], [0, -1.5, -0.999], "moving"),
        ([2 - 1e-4, 6], [0, -1.5, -1], "gap"),
        ([2, 6], [-1e-3, -1.5, -1], "gap"),
    ],
)
def test_a_point_that_is_no_vertex(values, duals, fault, seed):
    def check(lp, answer, _):
        return check_optimum(lp, answer, Tolerances.interior(1e-7))

    judged = verdict(check, PLANT, seed, values=values, duals=duals)
    assert judged.passed if fault is None else fault in judged.faults[0]


@pytest.mark.parametrize("unit", [1, 1e-15, 1e-24])
@pytest.mark.parametrize("is_interior", [False, True])
def test_a_row_is_held_to_its_own_terms_however_small(unit, is_interior):
    lp = problem([[1, 1], [unit, -2 * unit]], 1, ([9, -INF], [9, 0]))
    tolerances = Tolerances.interior(1e-6) if is_interior else Tolerances.of(lp)
    for values, holds in ([6, 3], True), ([6.001, 2.999], False):
        answer = Solution(Status.OPTIMAL, np.array(values, float))
        assert check_point(lp, answer, tolerances).passed == holds


@pytest.mark.parametrize("bound", [1, 1e3, 1e9, INF])
def test_a_bound_that_the_answer_is_far_from_excuses_nothing(bound):
    lp = problem([[1, -1], [1, 0]], [0, -1], ([0, -INF], [0, 1e-6]), (0, bound))
    answer = Solution(Status.OPTIMAL, np.array([1e-6, 1.001e-6]), np.array([1.0, -1]))
    for tolerances in Tolerances.of(lp), Tolerances.interior(1e-7):
        assert "violated" in check_optimum(lp, answer, tolerances).faults[0]
