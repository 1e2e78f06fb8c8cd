"""Thousands of big-Ms, of which some are just over the limit and some just under it."""

import functools

import pytest
import writer
from large import home_stores
from models import solved
from truth import best_point, is_best

from scaleplug.mip import big_ms

pytestmark = pytest.mark.slow


@pytest.fixture
def steps_to_the_optimum(monkeypatch):
    monkeypatch.setattr(writer, "FAMILIES", {})
    writer.family(functools.update_wrapper(functools.partial(home_stores, 1), home_stores))

    def steps():
        case = writer.make("home_stores", 0)
        answer = solved(case.written, time_limit=150)
        assert answer.result.verified and is_best(case, best_point(case.sensible), answer.values)
        return [attempt.step for attempt in answer.result.attempts]

    return steps


def test_all_are_tightened_once_an_answer_has_shown_some(steps_to_the_optimum):
    searches = [step for step in steps_to_the_optimum() if step != "fix the integers"]
    assert searches in (["solve"], ["solve", "solve with smaller big-Ms"])


def test_those_that_are_missed_get_tight_tolerances(steps_to_the_optimum, monkeypatch):
    monkeypatch.setattr(big_ms, "SIZE_ERROR", 1)
    steps = steps_to_the_optimum()
    assert "solve with exact integers" in steps and "branch on a fraction" not in steps
