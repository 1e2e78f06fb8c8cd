"""Where the solver's log goes when a modeller asks for the screen, a file, or both."""

import contextlib
import os
import sys
from collections.abc import Iterator
from typing import Any, TextIO


@contextlib.contextmanager
def log_stream(to_screen: Any, path: str | os.PathLike[str] | None) -> Iterator[Any]:
    """A value for the `log` argument."""
    if not path:
        yield to_screen
        return
    with open(path, "w", encoding="utf-8") as file:
        yield _Both(file) if to_screen else file


class _Both:
    def __init__(self, file: TextIO) -> None:
        self._file = file

    def write(self, text: str) -> None:
        self._file.write(text)
        sys.stdout.write(text)
