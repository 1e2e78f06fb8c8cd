"""Warnings for what other readers take to mean something else."""

import warnings


class Doubts:
    """Keeps the first place of each cause, so that a large file gives few warnings."""

    def __init__(self) -> None:
        self._first: dict[str, tuple[int, str]] = {}

    def add(self, line: int, subject: str, cause: str) -> None:
        self._first.setdefault(cause, (int(line), subject[:40]))

    def warn(self) -> None:
        for cause, (line, subject) in self._first.items():
            warnings.warn(f"line {line}: {subject!r} {cause}.", stacklevel=3)


USER_CUTS = "starts rows that are taken as constraints, though CPLEX may leave them out"
