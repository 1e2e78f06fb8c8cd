"""PDLP and an interior point with no crossover are held to the accuracy asked of them."""

from dataclasses import replace

import pytest
from families import pathways, storage
from models import INF, random_units, reference_optimum, solved

from scaleplug.backends.highs.solver import Highs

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


@pytest.mark.parametrize(
    ("options", "tolerance"), [(INTERIOR, 1e-9), ({"solver": "pdlp", "kkt_tolerance": 1e-6}, 1e-6)]
)
def test_a_point_that_misses_is_finished_by_the_method_itself(monkeypatch, options, tolerance):
    real = Highs.solve

    def solve(self, lp, settings):
        found = real(self, lp, settings)
        return found if settings.goes_further else replace(found, values=found.values * 1.0001)

    monkeypatch.setattr(Highs, "solve", solve)
    result = solved(LP, options=options).result
    assert result.verified and result.tolerance == tolerance
    assert result.objective == pytest.approx(reference_optimum(LP), rel=10 * tolerance)
    assert [attempt.step for attempt in result.attempts] == ["solve", "finish the interior point"]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("options", [None, INTERIOR])
def test_values_far_below_their_bounds(seed, options):
    """The same model with no bounds gives the truth."""
    lp = pathways(seed)
    best = reference_optimum(replace(lp, row_upper=lp.row_upper * 1e7, upper=lp.upper * INF)) / 1e7
    result = solved(lp, options=options).result
    assert result.verified and result.objective == pytest.approx(best, rel=1e-6, abs=0)
