"""The LP relaxation shows trouble before a search is spent on it."""

import math

import pytest
from kinds import make
from models import INF, problem, solved
from spoiling import SPOILS
from truth import best_point, is_best

from scaleplug.mip import preview

PREVIEW = "preview the relaxation"


def steps_of(answer):
    return [attempt.step for attempt in answer.result.attempts]


def test_big_ms_that_wrong_sizes_hide_cost_no_search(monkeypatch):
    case = make("lot_sizing", 0)
    SPOILS["sizes_too_large"](monkeypatch)
    monkeypatch.setattr(preview, "LEAST_PREVIEWED", math.inf)
    assert "solve with smaller big-Ms" in steps_of(solved(case.written))

    monkeypatch.setattr(preview, "LEAST_PREVIEWED", 0)
    answer = solved(case.written)
    assert steps_of(answer)[0] == PREVIEW and "solve with smaller big-Ms" not in steps_of(answer)
    assert answer.result.verified and is_best(case, best_point(case.sensible), answer.values)


def test_a_well_scaled_model_is_not_previewed(monkeypatch):
    monkeypatch.setattr(preview, "LEAST_PREVIEWED", 0)
    answer = solved(problem([[2, 3]], [3, 4], (7, INF), integer=[0, 1]))
    assert PREVIEW not in steps_of(answer) and answer.result.objective == pytest.approx(10)
