"""Our records as JSON-ready data, and users' names as harmless text."""

import dataclasses
import math
import sys
from collections.abc import Mapping
from typing import Any, TypeVar

Record = TypeVar("Record", bound=type)


def stored(record: Record) -> Record:
    """Have it pickled under the package's name, so that its module is free to move."""
    record.__module__ = "scaleplug"
    return record


def plain(value: Any) -> Any:
    """Dicts, lists, text and finite numbers. JSON has no infinity, so that becomes None."""
    if isinstance(value, str):
        return str(value)
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if dataclasses.is_dataclass(value):
        value = vars(value)
    elif hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, Mapping):
        return {name: plain(item) for name, item in value.items()}
    return [plain(item) for item in value] if isinstance(value, list | tuple) else value


def printable(line: str) -> str:
    """With control characters spelt out, so that a name cannot steer a terminal."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in line)


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most // 2]}...{text[3 - most // 2 :]}"


def write_to_screen(text: str) -> None:
    """A windowed program has no console. A character that the console lacks is no error either."""
    if (screen := sys.stdout) is not None:
        encoding = getattr(screen, "encoding", None) or "utf-8"
        screen.write(text.encode(encoding, "backslashreplace").decode(encoding))
