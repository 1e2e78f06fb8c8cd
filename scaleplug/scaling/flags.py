"""The bitmask."""

import numbers
from enum import IntFlag
from typing import Final, Literal

from scaleplug.errors import OptionError

AUTO: Final = "auto"


class Scaling(IntFlag):
    """How to scale. Combine the flags with `|`, or add their values."""

    NONE = 0
    ROWS = 1
    COLUMNS = 2
    ROWS_AGAIN = 4
    MAXIMIN = 8
    CURTIS_REID = 16
    MAX_ELEMENT = 32
    OBJECTIVE = 128
    EXCLUDE_QUADRATIC = 256
    BEFORE_PRESOLVE = 512
    NO_ROWS_UP = 1024
    NO_COLUMNS_DOWN = 2048
    RHS = 8192


Choice = Scaling | Literal["auto"]


def parse_scaling(value: object) -> Choice:
    """Take "auto", a flag, an int, or text such as "163" or "curtis_reid|objective"."""
    bits = _bits_in(value) if isinstance(value, str) else value
    if isinstance(bits, str) and bits == AUTO:
        return AUTO
    whole = isinstance(bits, numbers.Integral) and not isinstance(bits, bool)
    if whole and not (number := int(bits)) & ~sum(Scaling):  # type: ignore[call-overload]
        return Scaling(number)
    valid = ", ".join(f"{flag.value} {name}" for name, flag in Scaling.__members__.items())
    raise OptionError(f'Unknown scaling {value!r}. Use "auto", or a sum of: {valid}.')


def describe(flags: Scaling) -> str:
    return f"{flags.value} ({flags.name})"


def _bits_in(text: str) -> int | str | None:
    words = text.upper().replace("-", "_").translate(str.maketrans("|,+", "   ")).split()
    if words == ["AUTO"]:
        return AUTO
    bits = 0
    for word in words:
        if not word.isdecimal() and word not in Scaling.__members__:
            return None
        bits |= int(word) if word.isdecimal() else Scaling[word].value
    return bits if words else None
