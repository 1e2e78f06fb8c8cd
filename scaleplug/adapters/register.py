"""Putting scaleplug's names into the factories of Pyomo and PuLP, without loading either.

A modeller that is loaded already gets them at once. Any other gets them when it is imported.
"""

import contextlib

from scaleplug.adapters.import_hook import when_loaded


def register() -> None:
    when_loaded("pyomo", "register", _add_to_pyomo)
    when_loaded("pulp", "register", _add_to_pulp)


def _add_to_pyomo() -> None:
    from pyomo.opt import SolverFactory

    from scaleplug.adapters.pyomo import transformation  # noqa: F401
    from scaleplug.adapters.pyomo.solver import PURPOSE, ScaleplugSolver

    # That interface is missing before Pyomo 6.9.2 and still changes, which must not stop the rest.
    with contextlib.suppress(ImportError, AttributeError):
        from scaleplug.adapters.pyomo import contrib

        contrib.register()
    SolverFactory.register("scaleplug", doc=PURPOSE)(ScaleplugSolver)


def _add_to_pulp() -> None:
    import pulp

    from scaleplug.adapters.pulp.solver import ScaledSolver

    # Before PuLP 4, which has `addSolver` for it, this list is the only way in.
    solvers = pulp.apis._all_solvers
    solvers[:] = [*(each for each in solvers if each.name != ScaledSolver.name), ScaledSolver]
