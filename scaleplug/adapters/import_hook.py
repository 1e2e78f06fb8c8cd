"""Doing something once a modeller is loaded, without loading it."""

import contextlib
import sys
import threading
from collections.abc import Callable, Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# For each modeller, the module that holds its solvers.
FACTORIES = {"pyomo": "pyomo.opt", "pulp": "pulp"}


def when_loaded(package: str, purpose: str, action: Callable[[], None]) -> None:
    """Act now if the package is loaded, and else at the end of its import.

    An earlier action for the same purpose is dropped, even that of a scaleplug since reloaded.
    """
    cancel(package, purpose)
    if sys.modules.get(FACTORIES[package]) is not None:
        action()
    else:
        sys.meta_path.insert(0, _Watcher(package, purpose, action))


def cancel(package: str, purpose: str) -> None:
    for finder in list(sys.meta_path):
        if getattr(finder, "scaleplug_waits_for", None) == (package, purpose):
            _removed(finder)


def _removed(finder: Any) -> bool:
    """True for just one caller, however many threads ask."""
    with contextlib.suppress(ValueError):
        sys.meta_path.remove(finder)
        return True
    return False


class _Progress(threading.local):
    is_finding = False
    is_importing = False


class _Watcher:
    """Acts once, when an import from the package has ended and has loaded its factory.

    The imports within that one are left alone, since the package is then only half there.
    """

    def __init__(self, package: str, purpose: str, action: Callable[[], None]) -> None:
        self.scaleplug_waits_for = package, purpose
        self._package, self._action, self._thread = package, action, _Progress()

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        """Another hook may ask all others as this one does, and then this one has no answer."""
        thread = self._thread
        if thread.is_finding or thread.is_importing or name.partition(".")[0] != self._package:
            return None
        thread.is_finding = True
        try:
            finders = [each for each in sys.meta_path if hasattr(each, "find_spec")]
            spec = next(
                filter(None, (each.find_spec(name, path, target) for each in finders)), None
            )
        finally:
            thread.is_finding = False
        if spec is not None and hasattr(spec.loader, "exec_module"):
            spec.loader = _Reporting(spec.loader, self._run)  # type: ignore[assignment]
        return spec

    def _run(self, loader: Any, module: ModuleType) -> None:
        was_importing, self._thread.is_importing = self._thread.is_importing, True
        try:
            loader.exec_module(module)
        finally:
            self._thread.is_importing = was_importing
        if not was_importing and FACTORIES[self._package] in sys.modules and _removed(self):
            parent, _, child = module.__name__.rpartition(".")
            if parent:  # Python would do this next, and the imports of the action rely on it.
                setattr(sys.modules[parent], child, sys.modules[module.__name__])
            self._action()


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
