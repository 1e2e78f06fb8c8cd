"""The command line."""

import sys
from collections.abc import Sequence


def main(argv: Sequence[str] | None = None) -> int:
    from scaleplug.cli.commands import carry_out

    return carry_out(sys.argv[1:] if argv is None else argv)
