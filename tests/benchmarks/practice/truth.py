"""The right answer to a family's model, from SciPy on its sensible form."""

from fractions import Fraction

import numpy as np
import pyomo.environ as pyo
import scipy.optimize as opt
import scipy.sparse as sp
from models import as_pyomo, terms_by_row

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


def best_point(lp):
    # SciPy 1.13 takes only 32-bit indices, which a matrix made anew has.
    matrix = sp.csc_matrix((lp.matrix.data, lp.matrix.nonzero()), lp.shape)
    rows, bounds = (matrix, lp.row_lower, lp.row_upper), (lp.lower, lp.upper)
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
