"""Guesses only propose. With any one of them spoiled, no verified answer is false."""

import functools

import pyomo.version
import pytest
from kinds import FAMILIES, make
from models import solved
from spoiling import SPOILS
from truth import NO_OPTIMUM, best_point, is_best

from scaleplug.mip import remedies
from scaleplug.solving import clock

# One of each kind of trouble is quick enough for every run.
QUICK = ("facility_location", "operating_theatre", "blending")


@functools.cache
def case_and_truth(family):
    case = make(family, 0)
    if case.written.hessian is not None and pyomo.version.version_info < (6, 9):
        pytest.skip("the truth of a QP needs Pyomo's newer interface to HiGHS")
    return case, None if family in NO_OPTIMUM else best_point(case.sensible)


@pytest.mark.parametrize("spoil", SPOILS)
@pytest.mark.parametrize(
    "family",
    [name if name in QUICK else pytest.param(name, marks=pytest.mark.slow) for name in FAMILIES],
)
def test_a_verified_answer_is_still_true(monkeypatch, family, spoil):
    case, best = case_and_truth(family)
    SPOILS[spoil](monkeypatch)
    # A hopeless search may as well end early.
    monkeypatch.setattr(remedies, "PATIENCE_WORK", 0.3)
    monkeypatch.setattr(clock, "REPAIR_WORK", 0.3)
    answer = solved(case.written, time_limit=1, mip_gap=0 if case.exact else None)
    if answer.result.verified:
        assert answer.result.status == NO_OPTIMUM.get(family, "optimal")
        assert best is None or is_best(case, best, answer.values)
    else:
        assert answer.result.faults


@pytest.mark.slow
@pytest.mark.parametrize("spoil", SPOILS)
def test_each_spoil_changes_how_a_model_is_solved(monkeypatch, spoil):
    def steps():
        results = (solved(make(name, 0).written).result for name in families)
        return [([a.step for a in r.attempts], dict(r.row_factors), r.notes) for r in results]

    families = "hydro_cascade", "diet", "paint_booths", "job_shop_epoch"
    before = steps()
    SPOILS[spoil](monkeypatch)
    monkeypatch.setattr(remedies, "PATIENCE_WORK", 0.05)
    monkeypatch.setattr(remedies, "PATIENCE_RATIO", 0)
    monkeypatch.setattr(clock, "REPAIR_WORK", 0.05)
    assert steps() != before
