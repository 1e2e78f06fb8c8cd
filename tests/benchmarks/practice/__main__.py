"""Right answers on models as practitioners write them, beside the plain solvers.

    PYTHONPATH=tests python tests/benchmarks/practice --solver cbc --seeds 8

Plain HiGHS is run from Pyomo and plain CBC from PuLP, and scaleplug from the same. The truth comes
from SciPy on the sensible form of each model.
"""

import argparse
import logging
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction

import numpy as np
import pulp
import pyomo.environ as pyo
import scipy.optimize as opt
from kinds import FAMILIES, make
from models import as_pulp, as_pyomo, terms_by_row

import scaleplug
from scaleplug.backends.cbc.program import find_cbc

TOLERANCE, MIP_GAP, SECONDS = 1e-6, 2e-4, 10
NO_OPTIMUM = {"barely_infeasible": "infeasible", "barely_unbounded": "unbounded"}


def by_highs(lp, gap, ours):
    """The claim that is presented as an answer, if any, and the values."""
    model = as_pyomo(lp)
    if lp.hessian is not None:
        half = lp.hessian.tocoo()
        squares = zip(half.row.tolist(), half.col.tolist(), half.data.tolist(), strict=True)
        model.goal.expr += sum(h / 2 * model.x[i] * model.x[j] for i, j, h in squares)
    options = {} if gap is None else {"mip_rel_gap": gap}
    solver = pyo.SolverFactory("scaleplug" if ours else "highs")
    results = solver.solve(model, load_solutions=False, timelimit=SECONDS, options=options)
    if (claim := str(results.solver.termination_condition)) == "optimal":
        model.solutions.load_from(results)
    return claim, [x.value or 0.0 for x in model.x.values()]


def by_cbc(lp, gap, ours):
    model, x = as_pulp(lp)
    solver = pulp.COIN_CMD(msg=False, path=find_cbc(None), timeLimit=SECONDS, gapRel=gap)
    model.solve(scaleplug.ScaledSolver(solver, duals=False) if ours else solver)
    claim = {1: "optimal", -1: "infeasible", -2: "unbounded"}.get(model.sol_status)
    return claim, [each.varValue or 0.0 for each in x]


def best_point(lp):
    rows, bounds = (lp.matrix, lp.row_lower, lp.row_upper), (lp.lower, lp.upper)
    if lp.hessian is None:
        model = {"constraints": rows, "bounds": bounds, "integrality": lp.integer}
        for presolve in True, False:
            options = {"mip_rel_gap": 1e-9, "presolve": presolve}
            if (x := opt.milp(lp.minimizing().cost, **model, options=options).x) is not None:
                break
        return np.where(lp.integer, x.round(), np.where(abs(x) < 1e-9, 0.0, x))
    dense, equal = lp.matrix.toarray(), lp.row_lower == lp.row_upper
    x = opt.minimize(
        lp.objective_at,
        by_highs(lp, None, ours=False)[1],
        jac=lambda x: lp.cost + lp.hessian @ x,
        method="SLSQP",
        bounds=opt.Bounds(*bounds),
        constraints=[
            opt.LinearConstraint(dense[some], lp.row_lower[some], lp.row_upper[some])
            for some in (equal, ~equal)
            if some.any()
        ],
        options={"ftol": 1e-12, "maxiter": 1000},
    ).x
    return np.where(abs(x) < 1e-9, 0.0, x)  # A written penalty would magnify its round-off.


def violation(case, x):
    """The worst miss of a written row or bound, in sensible units. An M widens no allowance."""
    lp, sensible = case.written, (x - case.origin) / case.columns
    sizes = case.rows * (1 + abs(case.sensible.matrix) @ abs(sensible * ~case.sensible.integer))
    misses = list(np.maximum(lp.lower - x, x - lp.upper) / case.columns / (1 + abs(sensible)))
    for i, terms in enumerate(terms_by_row(lp)[:-1]):
        activity = sum(Fraction(a) * Fraction(x[j]) for j, a in terms)
        for sign, side in (1, lp.row_upper[i]), (-1, lp.row_lower[i]):
            if np.isfinite(side):
                misses.append(float(sign * (activity - Fraction(side))) / sizes[i])
    return max(misses)


def is_best(case, best, values):
    lp, x = case.written, np.array(values)
    if (abs(x - x.round())[lp.integer] > 1e-5).any():
        return False
    x = np.where(lp.integer, x.round(), x)
    pairs = [[lp.objective_at(v) / case.objective for v in (x, case.origin + case.columns * best)]]
    pairs += [(part @ ((x - case.origin) / case.columns), part @ best) for part in case.parts]
    allowed = MIP_GAP if lp.integer.any() and not case.exact else TOLERANCE
    is_near = all(abs(found - aim) <= allowed * (1 + abs(aim)) for found, aim in pairs)
    return is_near and violation(case, x) <= TOLERANCE


def outcomes(job):
    """For the plain solver and for ours: right, wrong (but presented as right), or none."""
    name, seed, solver = job
    logging.getLogger("pyomo").setLevel(logging.CRITICAL)
    warnings.simplefilter("ignore")
    case, status, found = make(name, seed), NO_OPTIMUM.get(name, "optimal"), []
    if case.written.hessian is not None and solver == "cbc":
        return None
    best = best_point(case.sensible) if status == "optimal" else None
    for ours in False, True:
        solve = by_highs if solver == "highs" else by_cbc
        try:
            claim, values = solve(case.written, 0.0 if case.exact else None, ours)
        except (pulp.PulpSolverError, RuntimeError):
            claim = None
        is_right = claim == status and (best is None or is_best(case, best, values))
        is_claim = claim in ("optimal", "infeasible", "unbounded")
        found.append("right" if is_right else "wrong" if is_claim else "none")
    return tuple(found)


def table_row(name, pairs):
    counts = (Counter(side) for side in zip(*pairs, strict=True))
    cells = (f"{count['right']} ({count['wrong']})" for count in counts)
    losses = sum(plain == "right" != ours for plain, ours in pairs)
    return f"| {name} | {len(pairs)} | {' | '.join(cells)} | {losses} |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--solver", default="highs", choices=("highs", "cbc"))
    parser.add_argument("--only", nargs="+", default=list(FAMILIES), choices=FAMILIES)
    parser.add_argument("--seeds", type=int, default=8, help="how many")
    parser.add_argument("--first-seed", type=int, default=0)
    arguments, total = parser.parse_args(), []
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    print("| Family | Models | Plain: right (wrong) | scaleplug | Losses |\n|---|---|---|---|---|")
    with ProcessPoolExecutor(2) as pool:
        for family in arguments.only:
            jobs = [(family, seed, arguments.solver) for seed in seeds]
            if found := list(filter(None, pool.map(outcomes, jobs))):
                total += found
                print(table_row(family, found), flush=True)
    print(table_row("all", total))
