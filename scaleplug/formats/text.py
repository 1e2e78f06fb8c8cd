"""A model file as text, however it was saved."""

import codecs
import gzip
import os
import re
import zlib
from pathlib import Path
from typing import IO

from scaleplug.errors import ModelError

# Once unpacked. That is some 25 million nonzeros.
SIZE_LIMIT = 2**30
CHUNK = 2**18

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class LineError(ModelError):
    """A fault at one line of a file. `read_model` adds the file's name."""

    def __init__(self, line: int, message: str) -> None:
        super().__init__(line, message)
        self.line, self.message = line, message

    def __str__(self) -> str:
        return f"line {self.line}: {self.message}"


def read_text(path: str | os.PathLike[str]) -> str:
    """Unpacked and decoded, with "\\n" at the end of each line."""
    try:
        content = _read_bytes(Path(path))
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise ModelError(f"the gzip data is cut off or damaged ({error})") from None
    except OSError as error:
        raise ModelError(f"cannot be read ({error.strerror or error})") from None
    text = _decoded(content).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\x00")
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise LineError(
            line, "this is binary data, not the text of a model (only gzip is unpacked)"
        )
    return text


def _read_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        _require_within_limit(os.fstat(file.fileno()).st_size)
        if file.peek(2)[:2] != b"\x1f\x8b":
            return _read_up_to_limit(file)
        if file.seekable():
            _measure_unpacked(file)
        with gzip.open(file) as unpacked:
            return _read_up_to_limit(unpacked)


def _measure_unpacked(file: IO[bytes]) -> None:
    """Unpacking into nothing is quick, and a file past the limit then takes no memory."""
    with gzip.open(file) as unpacked:
        while unpacked.read(CHUNK):
            _require_within_limit(unpacked.tell())
    file.seek(0)


def _read_up_to_limit(file: IO[bytes] | gzip.GzipFile) -> bytes:
    chunks, size = [], 0
    while chunk := file.read(CHUNK):
        chunks.append(chunk)
        size += len(chunk)
        _require_within_limit(size)
    return b"".join(chunks)


def _require_within_limit(size: int) -> None:
    if size > SIZE_LIMIT:
        raise ModelError(
            f"the file is larger than the limit of {SIZE_LIMIT / 2**30:g} GiB unpacked"
        )


def _decoded(content: bytes) -> str:
    wide = next((name for mark, name in MARKS if content.startswith(mark)), None)
    if wide is None and re.match(rb"([^\x00]\x00){4}|(\x00[^\x00]){4}", content):
        wide = "utf-16-le" if content[0] else "utf-16-be"
    try:
        return content.decode(wide or "utf-8-sig").lstrip("\ufeff")
    except UnicodeDecodeError as error:
        if wide is None:
            return content.removeprefix(codecs.BOM_UTF8).decode("latin-1")
        line = content[: error.start].decode(wide, "replace").count("\n") + 1
        raise LineError(line, f"the {wide.upper()} text is cut off or damaged") from None
