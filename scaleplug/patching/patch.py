"""`patch_solvers`: which patch is in force, and what it asks of a solve."""

import contextlib
import importlib
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial, wraps
from typing import Any, Self

from scaleplug.adapters.import_hook import FACTORIES, cancel, when_loaded
from scaleplug.backends import make_backend
from scaleplug.backends.options import without_unknown_options
from scaleplug.explaining.result import Result, warn_if_unverified
from scaleplug.patching.caller import calling_line
from scaleplug.patching.tally import Tally
from scaleplug.solving.request import Request

PURPOSE = "patch"
# What a program may have set through its solver's own options, and another solver can take too.
PORTABLE = ("time_limit", "mip_gap", "absolute_gap")

_lock = threading.RLock()
# The newest is in force.
_patches: list["Patch"] = []
# For each replaced method: its class, its name, and what the class itself had under that name.
_replaced: list[tuple[type, str, Any]] = []


class Patch:
    """In force from when it is made until `undo`, or the end of its `with` block."""

    def __init__(self, arguments: Mapping[str, Any], only_checks: bool = False) -> None:
        self.arguments = {name: value for name, value in arguments.items() if value is not None}
        self.only_checks, self.tally = only_checks, Tally()
        self._told: set[str] = set()
        self._held = threading.local()
        request = Request.of(**self.arguments)
        if "solver" in self.arguments:
            request.backend_and_settings(None)
        with _lock:
            _patches.append(self)
            is_first = len(_patches) == 1
        for package in FACTORIES if is_first else ():
            when_loaded(package, PURPOSE, partial(_install, package))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.undo()

    def undo(self) -> None:
        """Give the solvers back, unless another patch is still in force."""
        with _lock:
            if self in _patches:
                _patches.remove(self)
            if _patches:
                return
            for package in FACTORIES:
                cancel(package, PURPOSE)
            while _replaced:
                owner, name, own = _replaced.pop()
                if own is None:
                    delattr(owner, name)
                else:
                    setattr(owner, name, own)

    def request(self, stock: Request) -> Request:
        """What the program asks of its stock solver, with the patch's arguments over that."""
        backend = make_backend(stock.solver, stock.executable)
        options, remarks = without_unknown_options(backend, stock.options or {})
        stock = replace(stock, options=options)
        for remark in remarks:
            self.warn_once(f"{remark} It was passed over, as the stock solver does.")
        if str(self.arguments.get("solver", stock.solver)).lower() != stock.solver:
            _, settings = stock.backend_and_settings(backend)
            portable = {name: getattr(settings, name) for name in PORTABLE}
            stock = replace(stock, options={}, executable=None, **portable)
            if dropped := [*settings.options, *settings.objective_options, *settings.tolerances]:
                self.warn_once(
                    f"These options are for {stock.solver}, and were not used: {dropped}."
                )
        options = {**(stock.options or {}), **self.arguments.get("options", {})}
        return Request.of(**vars(stock) | self.arguments | {"options": options})

    def note(self, result: Result) -> None:
        line, depth = calling_line()
        self.tally.add_solve(line, result)
        warn_if_unverified(result, depth)

    def note_stock_solve(self, reason: str) -> None:
        self.tally.add_stock_solve(calling_line()[0], reason)
        self.warn_once(f"scaleplug left a solve to the stock solver, unchecked. {reason}")

    @contextlib.contextmanager
    def warnings_held(self) -> Iterator[None]:
        """Until the end of the block, for a stock solver that captures all output."""
        self._held.messages = messages = list[str]()
        try:
            yield
        finally:
            del self._held.messages
            for message in messages:
                self.warn_once(message)

    def warn_once(self, message: str) -> None:
        if hasattr(self._held, "messages"):
            self._held.messages.append(message)
        elif message not in self._told:
            self._told.add(message)
            warnings.warn(message, stacklevel=calling_line()[1])


def replace_method(owner: type, name: str, patched: Callable[..., Any]) -> None:
    """`patched` gets the patch in force, the stock method, and then the method's own arguments.

    It is the class that changes, so solver objects that exist already are patched too.
    """
    stock = getattr(owner, name)

    @wraps(stock)
    def method(*arguments: Any, **keywords: Any) -> Any:
        for patch in _patches[-1:]:
            return patched(patch, stock, *arguments, **keywords)
        return stock(*arguments, **keywords)

    with _lock:
        if _patches and not any(each[:2] == (owner, name) for each in _replaced):
            _replaced.append((owner, name, vars(owner).get(name)))
            setattr(owner, name, method)


def _install(package: str) -> None:
    for owner, name, patched in importlib.import_module(f"scaleplug.patching.{package}").methods():
        replace_method(owner, name, patched)
