"""PDLP and an interior point with no crossover are held to the accuracy asked of them."""

from dataclasses import replace

import numpy as np
import pytest
from families import storage
from hypothesis import given
from models import INF, problem, random_units, reference_optimum, seeds, solved

from scaleplug.backends.highs.solver import Highs
from scaleplug.checking.interior import check_interior
from scaleplug.checking.tolerances import Tolerances
from scaleplug.solution import Solution, Status
from scaleplug.survey import take_survey

INTERIOR = {"solver": "ipm", "run_crossover": "off"}
LP = storage(1, 96)


@pytest.mark.parametrize("decades", [0, 6])
def test_no_simplex_follows_an_interior_point(decades):
    units = random_units(LP, 1, decades)
    result = solved(units.scale(LP), options=INTERIOR).result
    assert (result.verified, result.tolerance, len(result.attempts)) == (True, 1e-7, 1)
    assert result.objective / units.objective == pytest.approx(reference_optimum(LP), rel=1e-6)
    assert "tolerance 1e-07" in str(result)


def test_the_tolerance_is_the_one_asked_of_the_method_unless_given():
    options = {"solver": "pdlp", "kkt_tolerance": 1e-4}
    for given_tolerance, most in (None, 1e-4), (1e-9, 1e-9):
        result = solved(LP, options=options, check_tolerance=given_tolerance).result
        assert result.verified and result.tolerance <= most
        assert result.objective == pytest.approx(reference_optimum(LP), rel=10 * result.tolerance)
    assert solved(LP).result.tolerance == 1e-9


@pytest.mark.parametrize(("seconds", "budget"), [(0, 0.2), (100, 25)])
def test_where_simplex_is_dear_the_method_is_asked_for_more(monkeypatch, clock, seconds, budget):
    real = Highs.solve

    def solve(self, lp, settings):
        if settings.careful:
            assert budget <= settings.time_limit < budget + 5
            return Solution(Status.TIME_LIMIT)
        clock.skip(seconds)
        found = real(self, lp, settings)
        return replace(found, values=found.values * (1 + 30 * (settings.accuracy or 1e-7)))

    monkeypatch.setattr(Highs, "solve", solve)
    result = solved(LP, options=INTERIOR).result
    assert result.verified and result.attempts[-1].step == "ask for more accuracy"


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
def test_the_check_of_a_point_that_is_no_vertex(values, duals, fault, seed):
    lp = problem([[1, 0], [0, 2], [3, 2]], [-3, -5], (-INF, [4, 12, 18]))
    units = random_units(lp, seed)
    x, y = np.array(values) * units.variables, np.array(duals) * units.objective / units.rows
    lp = units.scale(lp)
    verdict = check_interior(
        lp, Solution(Status.OPTIMAL, x, y), Tolerances.of(take_survey(lp), 1e-7)
    )
    assert verdict.passed if fault is None else fault in verdict.faults[0]
