"""Where the solver's log goes when a modeller asks for the screen, a stream, a file, or several."""

import contextlib
import logging
import os
import sys
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any, TextIO

from scaleplug.errors import OptionError
from scaleplug.plain import write_to_screen

SCREEN = SimpleNamespace(write=write_to_screen)


@contextlib.contextmanager
def log_stream(to_screen: Any, log: Any, path: str | os.PathLike[str] | None) -> Iterator[Any]:
    """A value for the `log` argument. A call that fails before the solver runs spares the file.

    `to_screen` and `log` may each be a truth value, a stream or a logger; the first also a list.
    """
    if not (to_screen or log or path):
        yield False
        return
    wanted = [*(to_screen if isinstance(to_screen, list | tuple) else [to_screen]), log]
    streams = list({id(each): each for each in map(_stream, filter(None, wanted))}.values())
    if path and (os.path.isdir(path) or not os.path.isdir(os.path.dirname(path) or ".")):
        raise OptionError(f"The log file {os.fspath(path)!r} cannot be written.")
    with contextlib.ExitStack() as files:
        fan = _Fan(streams, path, files)
        yield fan if streams or path else False
        fan.write("")  # A solve with no log must not leave that of an earlier one.


def _stream(target: Any) -> Any:
    if isinstance(target, logging.Logger):
        return SimpleNamespace(write=lambda t: target.info(t.rstrip()) if t.strip() else None)
    return target if hasattr(target, "write") and target is not sys.stdout else SCREEN


class _Fan:
    def __init__(
        self,
        streams: list[TextIO],
        path: str | os.PathLike[str] | None,
        files: contextlib.ExitStack,
    ) -> None:
        self._streams, self._path, self._files = list(streams), path, files

    def write(self, text: str) -> None:
        if self._path:
            file = open(self._path, "w", encoding="utf-8")  # noqa: SIM115
            self._streams.append(self._files.enter_context(file))
            self._path = None
        for stream in self._streams:
            stream.write(text)
