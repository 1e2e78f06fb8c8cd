"""Where the solver's log goes when a modeller asks for the screen, a stream, a file, or several."""

import contextlib
import os
import sys
from collections.abc import Iterator
from typing import Any, TextIO

from scaleplug.errors import OptionError


@contextlib.contextmanager
def log_stream(to_screen: Any, log: Any, path: str | os.PathLike[str] | None) -> Iterator[Any]:
    """A value for the `log` argument. A call that fails before the solver runs spares the file."""
    streams = [log] if hasattr(log, "write") else []
    if (to_screen or (log and not streams)) and log is not sys.stdout:
        streams.append(sys.stdout)
    if path and (os.path.isdir(path) or not os.path.isdir(os.path.dirname(path) or ".")):
        raise OptionError(f"The log file {os.fspath(path)!r} cannot be written.")
    with contextlib.ExitStack() as files:
        fan = _Fan(streams, path, files)
        yield fan if streams or path else False
        fan.write("")  # A solve with no log must not leave that of an earlier one.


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
