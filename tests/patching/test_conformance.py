"""A slice of Pyomo's and PuLP's own tests. `tests/benchmarks/conformance.py` runs them all."""

import pytest
from conformance import outcomes

SLICES = {
    "highs": "duals or infeasible or mutable or remove or fixed",
    "appsi_highs": "duals or infeasible or param_changes or remove",
    "cbc": "cbc_lp and (LP_duals or infeasible1 or MILP_simple or SOS1)",
    "pulp": "dual or infeasible or integer or unbounded or sequential",
}


@pytest.mark.slow
@pytest.mark.parametrize("suite", SLICES)
def test_what_passes_stock_passes_patched(suite):
    stock, patched = (outcomes(suite, mode, SLICES[suite]) for mode in ("stock", "patched"))
    if not (passing := [name for name, fault in stock.items() if fault is None]):
        pytest.skip("this version or machine has none of these tests")
    assert {name: patched[name] for name in passing if patched[name] is not None} == {}
