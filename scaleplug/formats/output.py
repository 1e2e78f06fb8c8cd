"""Files that are written whole or not at all."""

import contextlib
import os
import secrets
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from scaleplug.errors import OptionError


def require_writable(source: Path | None, *targets: Path) -> None:
    """Refuse, before the work is done, what could not or must not be written after it."""
    if len({os.path.realpath(target) for target in targets}) < len(targets):
        raise OptionError("Two outputs have the same path.")
    for target in targets:
        if target.exists() and source and source.exists() and target.samefile(source):
            raise OptionError(f"{target} is the input, and will not be overwritten.")
        if target.exists() and not target.is_file():
            raise OptionError(f"{target} is not an ordinary file.")
        if not target.parent.is_dir():
            raise OptionError(f"There is no folder {target.parent}.")


@contextlib.contextmanager
def whole_file(target: Path) -> Iterator[BinaryIO]:
    """The target is replaced only once the block has ended without an error."""
    require_writable(None, target)
    target = Path(os.path.realpath(target))
    draft = target.with_name(f".scaleplug-{secrets.token_hex(8)}")
    try:
        with draft.open("xb") as file:
            yield file
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
