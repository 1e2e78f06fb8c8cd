"""Small models of the kinds of trouble that users report, with answers from exact arithmetic."""

import json
from pathlib import Path

import numpy as np
import pytest
from models import INF, as_pulp, as_pyomo, problem, random_units, solved

import scaleplug

CASES = sorted(Path(__file__).with_name("cases").glob("*.json"))


def read(path):
    case = json.loads(path.read_text())
    variables, rows = case["variables"], case["constraints"].values()

    def sides(items):
        return [
            [missing if item[key] is None else item[key] for item in items]
            for key, missing in (("lower", -INF), ("upper", INF))
        ]

    lp = problem(
        [[row["terms"].get(name, 0) for name in variables] for row in rows],
        [variable["cost"] for variable in variables.values()],
        sides(rows),
        sides(variables.values()),
        np.flatnonzero([variable["integer"] for variable in variables.values()]),
        maximize=case["sense"] == "max",
        row_names=list(case["constraints"]),
        variable_names=list(variables),
    )
    return lp, case["expect"]


def assert_expected(result, expect, factor=1):
    assert (result.status, result.verified) == (expect["status"], True)
    if "objective" in expect:
        assert result.objective / factor == pytest.approx(expect["objective"], rel=1e-7, abs=0)


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
class TestCase:
    def test_values_and_duals(self, solver, path):
        lp, expect = read(path)
        result = solved(lp, solver).result
        assert_expected(result, expect)
        for key in "values", "duals":
            known = expect.get(key, {})
            floor = 1e-12 * max(map(abs, known.values()), default=0)
            found = {name: getattr(result, key)[name] for name in known}
            assert found == pytest.approx(known, rel=1e-7, abs=floor)

    @pytest.mark.slow
    def test_through_the_modellers(self, solver, path):
        lp, expect = read(path)
        for model in as_pyomo(lp), as_pulp(lp)[0]:
            assert_expected(scaleplug.solve(model, solver), expect)

    @pytest.mark.slow
    @pytest.mark.parametrize("seed", range(3))
    def test_in_other_units(self, solver, path, seed):
        lp, expect = read(path)
        units = random_units(lp, seed, 3)
        result = solved(units.scale(lp), solver, mip_gap=0, infinity=INF).result
        assert_expected(result, expect, units.objective)

    @pytest.mark.slow
    def test_with_no_help_it_is_right_or_says_so(self, solver, path):
        lp, expect = read(path)
        result = solved(lp, solver, scaling=0, repair=False).result
        if result.verified:
            assert_expected(result, expect)
        else:
            assert result.faults
