"""A model file as text, however it was saved."""

import bz2
import codecs
import gzip
import lzma
import math
import os
import re
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any

from scaleplug.errors import ModelError

# Once unpacked. That is some 25 million nonzeros.
SIZE_LIMIT = 2**30
ORDINARY_SIZE = 2**25
CHUNK = 2**18
# The formats allow 255 characters, and the longest names that modellers write are not far beyond.
LONGEST_NAME = 10_000

# By the first bytes of a packed file: the name of its kind, and what opens it.
PACKINGS: dict[bytes, tuple[str, Any]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    b"\xfd7zXZ\x00": ("xz", lzma.open),
    **{b"BZh%d" % level: ("bzip2", bz2.open) for level in range(1, 10)},
}
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Marks of no width, which come along with text from a web page or from joined files.
INVISIBLE = re.compile("[\u00ad\u200b-\u200f\u2060\ufeff]")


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
    except OSError as error:
        raise ModelError(f"cannot be read ({error.strerror or error})") from None
    text = _decoded(content).rstrip("\x1a\x00")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if not text.isascii():
        text = INVISIBLE.sub("", text)
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise LineError(
            line, "this is binary data, not the text of a model (gzip, bzip2 and xz are unpacked)"
        )
    return text


def unpacked_name(name: str) -> str:
    return re.sub(r"\.(gz|bz2|xz)$", "", name, flags=re.IGNORECASE)


def require_short(*name_lists: Iterable[str]) -> None:
    for names in name_lists:
        if len(name := max(names, key=len, default="")) > LONGEST_NAME:
            raise ModelError(
                f"the name that starts {name[:40]!r} is past the limit of "
                f"{LONGEST_NAME:,} characters"
            )


def _read_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        _require_within_limit(size := os.fstat(file.fileno()).st_size)
        start = file.peek(6)
        for mark, (kind, unpack) in PACKINGS.items():
            if start.startswith(mark):
                try:
                    return _unpacked(file, unpack)
                except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
                    raise ModelError(f"the {kind} data is cut off or damaged ({error})") from None
        return _read_up_to_limit(file, size)


def _unpacked(file: IO[bytes], unpack: Any) -> bytes:
    """What is large is first unpacked into nothing, so a file past the limit takes no memory."""
    if file.seekable():
        with unpack(file) as unpacked:
            if len(content := unpacked.read(ORDINARY_SIZE)) < ORDINARY_SIZE:
                _require_within_limit(len(content))
                return content
            while unpacked.read(CHUNK):
                _require_within_limit(unpacked.tell())
        file.seek(0)
    with unpack(file) as unpacked:
        return _read_up_to_limit(unpacked)


def _read_up_to_limit(file: IO[bytes], expected: int = 0) -> bytes:
    """A size that is known saves the copy that joins the chunks."""
    chunks, size = [], 0
    while chunk := file.read(max(expected - size, CHUNK)):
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
        return content.decode(wide or "utf-8-sig")
    except UnicodeDecodeError as error:
        if wide is None:
            return content.removeprefix(codecs.BOM_UTF8).decode("latin-1")
        line = content[: error.start].decode(wide, "replace").count("\n") + 1
        raise LineError(line, f"the {wide.upper()} text is cut off or damaged") from None


class BadLine(Exception):
    """What is wrong with the line that is being read."""


def number(word: str, may_be_infinite: bool = False) -> float:
    try:
        value = float(word)
    except ValueError:
        try:
            value = float(with_e(word))
        except ValueError:
            has_decimal_comma = "," in word and re.fullmatch(r"[-+\d.,eEdD]*+", word)
            hint = ": use a decimal point" if has_decimal_comma else ""
            raise BadLine(f"{word[:40]!r} is not a number{hint}") from None
    if "_" in word or not (math.isfinite(value) or (may_be_infinite and value == value)):
        raise BadLine(f"{word[:40]!r} is not a finite number")
    return value


def with_e(word: str) -> str:
    return word.lower().replace("d", "e").replace("\N{MINUS SIGN}", "-")
