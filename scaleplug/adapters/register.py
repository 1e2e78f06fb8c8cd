"""Putting scaleplug's names into the factories of Pyomo and PuLP."""

import contextlib

import pulp
from pyomo.opt import SolverFactory

from scaleplug.adapters.pulp.solver import ScaledSolver
from scaleplug.adapters.pyomo import transformation  # noqa: F401
from scaleplug.adapters.pyomo.solver import PURPOSE, ScaleplugSolver


def register() -> None:
    # That interface is missing before Pyomo 6.9.2 and still changes, which must not stop the rest.
    with contextlib.suppress(ImportError, AttributeError):
        from scaleplug.adapters.pyomo import contrib

        contrib.register()
    SolverFactory.register("scaleplug", doc=PURPOSE)(ScaleplugSolver)
    # Before PuLP 4, which has `addSolver` for it, this list is the only way in.
    pulp.apis._all_solvers.append(ScaledSolver)
