"""The oracle that audits all other tests objects to each kind of false answer."""

from dataclasses import replace

import numpy as np
import pytest
from models import INF, knapsacks, problem, solved, with_arrays, worked_example
from oracle import audit


def test_it_passes_true_answers_and_only_looks_at_verified_ones():
    result = with_arrays(solved(worked_example()).result)
    assert not audit(worked_example(), result)
    assert not audit(worked_example(), replace(result, verified=False, values=np.ones(2)))


@pytest.mark.parametrize(
    ("change", "objection"),
    [
        ({"values": np.array([-1e-300, 50])}, "outside its bounds"),
        ({"values": np.array([0, 50.000001]), "objective": 350.000007}, "row 2 is violated"),
        ({"values": np.array([0, 49.99999]), "objective": 349.99993}, "duals leave a gap"),
        ({"objective": 350.00001}, "not that of the values"),
        ({"duals": np.array([0, 0, -7e-6])}, "wrong sign"),
        ({"duals": np.array([0, 0, 6.9999e-6])}, "duals leave a gap"),
    ],
)
def test_an_lp(change, objection):
    result = replace(with_arrays(solved(worked_example()).result), **change)
    assert objection in audit(worked_example(), result)[0]


def test_the_gap_of_a_mip():
    mip = knapsacks(1, 2, 12)
    result = with_arrays(solved(mip, mip_gap=0).result)
    loose = replace(result, best_bound=result.objective - 2)
    assert not audit(mip, loose, 1e-3) and "not told" in audit(mip, loose, 1e-4)[0]
    told = replace(loose, notes=("the gap reached is 2",))
    assert "more than doubles force" in audit(mip, told, 1e-4)[0]
    assert "wrong side" in audit(mip, replace(result, best_bound=result.objective + 1))[0]


def test_a_big_m_excuses_no_miss():
    mip = problem([[1, 1e12]], [-1, -9], (-INF, 1e12 + 3), (0, [5, 1]), [1])
    result = with_arrays(solved(mip).result)
    assert "violated" in audit(mip, replace(result, values=np.array([3.1, 1])))[0]
    assert "not whole" in audit(mip, replace(result, values=np.array([3, 1 - 1e-9])))[0]
