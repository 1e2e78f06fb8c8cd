"""Fields of a record that are worked out when they are first read."""

import threading
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from scaleplug.arrays import tolerating_extremes


class Pending:
    """Holds the place of some fields. `work` gives them by name, and succeeds at most once."""

    def __init__(self, work: Callable[[], Mapping[str, Any]]) -> None:
        self._work: Callable[[], Mapping[str, Any]] | None = tolerating_extremes(work)
        self._fields: Mapping[str, Any] = {}
        self._lock = threading.Lock()

    def fields(self) -> Mapping[str, Any]:
        with self._lock:
            if self._work is not None:
                self._fields, self._work = self._work(), None
        return self._fields


class OnDemand:
    """No reader sees a `Pending`, be it through an attribute, `vars`, a copy or a pickle."""

    def __getstate__(self) -> dict[str, Any]:
        return dict(vars(self))

    if not TYPE_CHECKING:  # A type checker would take any name for an attribute.

        def __getattribute__(self, name: str) -> Any:
            value = object.__getattribute__(self, name)
            if type(value) is Pending:
                object.__setattr__(self, name, value := value.fields()[name])
            elif name == "__dict__":
                for field in list(value):
                    getattr(self, field)
            return value
