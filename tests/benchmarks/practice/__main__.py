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

import pulp
from kinds import FAMILIES, make
from models import as_pulp
from rewrites import REWRITES
from truth import NO_OPTIMUM, SECONDS, best_point, by_highs, is_best

import scaleplug
from scaleplug.backends.cbc.program import find_cbc


def by_cbc(lp, gap, ours):
    model, x = as_pulp(lp)
    solver = pulp.COIN_CMD(msg=False, path=find_cbc(None), timeLimit=SECONDS, gapRel=gap)
    model.solve(scaleplug.ScaledSolver(solver, duals=False) if ours else solver)
    claim = {1: "optimal", -1: "infeasible", -2: "unbounded"}.get(model.sol_status)
    return claim, [each.varValue or 0.0 for each in x]


def outcomes(job):
    """For the plain solver and for ours: right, wrong (but presented as right), or none."""
    name, seed, solver, rewrite = job
    logging.getLogger("pyomo").setLevel(logging.CRITICAL)
    warnings.simplefilter("ignore")
    case, status, found = make(name, seed), NO_OPTIMUM.get(name, "optimal"), []
    if case.written.hessian is not None and solver == "cbc":
        return None
    if rewrite and not case.written.is_mip:
        return None
    model = REWRITES[rewrite](case.written) if rewrite else case.written
    best = best_point(case.sensible) if status == "optimal" else None
    for ours in False, True:
        solve = by_highs if solver == "highs" else by_cbc
        try:
            claim, values = solve(model, 0.0 if case.exact else None, ours)
        except (pulp.PulpSolverError, RuntimeError):
            claim = None
        is_right = claim == status and (best is None or is_best(case, best, values[: best.size]))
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
    parser.add_argument("--rewrite", choices=REWRITES, help="the MIPs alone, written another way")
    arguments, total = parser.parse_args(), []
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    print("| Family | Models | Plain: right (wrong) | scaleplug | Losses |\n|---|---|---|---|---|")
    with ProcessPoolExecutor(2) as pool:
        for family in arguments.only:
            jobs = [(family, seed, arguments.solver, arguments.rewrite) for seed in seeds]
            if found := list(filter(None, pool.map(outcomes, jobs))):
                total += found
                print(table_row(family, found), flush=True)
    print(table_row("all", total))
