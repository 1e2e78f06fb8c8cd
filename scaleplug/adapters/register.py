"""Putting scaleplug's names into the factories of Pyomo and PuLP, without loading either.

A modeller that is loaded already gets them at once. Any other gets them when it is imported.
"""

import contextlib
import sys
from collections.abc import Callable, Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any


def register() -> None:
    for package, factory, add in (
        ("pyomo", "pyomo.opt", _add_to_pyomo),
        ("pulp", "pulp", _add_to_pulp),
    ):
        if sys.modules.get(factory) is not None:
            add()
        else:
            sys.meta_path.insert(0, _Watcher(package, factory, add))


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
    pulp.apis._all_solvers.append(ScaledSolver)


class _Watcher:
    """Calls `add` once, when an import from the package has ended and has loaded its factory.

    The imports within that one are left alone, since the package is then only half there.
    """

    def __init__(self, package: str, factory: str, add: Callable[[], None]) -> None:
        self._package, self._factory, self._add = package, factory, add
        self._is_busy = False

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if self._is_busy or name.partition(".")[0] != self._package:
            return None
        others = (each for each in sys.meta_path if each is not self and hasattr(each, "find_spec"))
        spec = next(filter(None, (each.find_spec(name, path, target) for each in others)), None)
        if spec is not None and hasattr(spec.loader, "exec_module"):
            spec.loader = _Reporting(spec.loader, self._run)  # type: ignore[assignment]
        return spec

    def _run(self, loader: Any, module: ModuleType) -> None:
        was_busy, self._is_busy = self._is_busy, True
        try:
            loader.exec_module(module)
        finally:
            self._is_busy = was_busy
        if not was_busy and self._factory in sys.modules and self in sys.meta_path:
            sys.meta_path.remove(self)
            parent, _, child = module.__name__.rpartition(".")
            if parent:  # Python would do this next, and the imports of `add` rely on it.
                setattr(sys.modules[parent], child, sys.modules[module.__name__])
            self._add()


class _Reporting:
    """A loader that hands the running of its module over, and leaves no trace on it."""

    def __init__(self, loader: Any, run: Callable[[Any, ModuleType], None]) -> None:
        self._loader, self._run = loader, run

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ is not None
        module.__loader__ = module.__spec__.loader = self._loader
        self._run(self._loader, module)
