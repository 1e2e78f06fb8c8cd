"""The names of rows and variables."""

import re
import zlib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, lru_cache
from itertools import islice
from typing import Any

BRACKETS = re.compile(r"\[[^\]]*\]")
# Such as the `P07954` of `prot_P07954`, whose letter makes no family.
CODED = re.compile(r"(\D+_)[A-Z]{1,2}\d.*", re.DOTALL)
# Such as `variables(flow)(7)`, where the first parentheses hold the real name.
WRAPPED = re.compile(r"([^(]+\(\D[^()]*\))\(.*", re.DOTALL)
# Up to the first digit or parenthesis; failing that, up to the first underscore.
STEM = re.compile(r"(.+?)[\d(].*|(_*[^_]+_).+", re.DOTALL)
# How many names are compressed together, and how many such packs are kept open.
PACK, OPEN_PACKS = 256, 64


class LazyNames(Sequence[str]):
    """Names made on demand, since building them all can take longer than the solve.

    `name_at` must not depend on the model, which may have changed or gone by then.
    """

    def __init__(self, count: int, name_at: Callable[[int], str]) -> None:
        self._count, self._name_at = count, name_at

    @cached_property
    def _all(self) -> list[str]:
        return list(map(self._name_at, range(self._count)))

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, index: Any) -> Any:
        return self._name_at(range(self._count)[index])

    def __iter__(self) -> Iterator[str]:
        return iter(self._all)

    def __reduce__(self) -> tuple[type, tuple[list[str]]]:
        return list, (self._all,)


def packed(names: Iterable[str]) -> LazyNames:
    """Names with no line break in them, compressed. As strings they outweigh a model's matrix."""
    packs, count, unread = [], 0, iter(names)
    while some := list(islice(unread, PACK)):
        packs.append(zlib.compress("\n".join(some).encode(), 1))
        count += len(some)

    @lru_cache(OPEN_PACKS)
    def opened(pack: int) -> list[str]:
        return zlib.decompress(packs[pack]).decode().split("\n")

    return LazyNames(count, lambda place: opened(place // PACK)[place % PACK])


def distinct(names: Iterable[str]) -> list[str]:
    """The first of several alike keeps its name, and the others become `x#2`, `x#3` and so on."""
    names = list(names)
    taken = set(names)
    if len(taken) == len(names):
        return names
    counts: dict[str, int] = {}
    for place, name in enumerate(names):
        count = counts.get(name, 0) + 1
        while count > 1 and f"{name}#{count}" in taken:
            count += 1
        counts[name] = count
        if count > 1:
            names[place] = f"{name}#{count}"
    return names


def family_labels(names: Sequence[str]) -> list[str]:
    """For each name, its family as the modeller wrote it: `balance[*]`, `flow_*`, or the name."""
    patterns = [_pattern(name) for name in names]
    counts = Counter(patterns)
    return [p if counts[p] > 1 else name for name, p in zip(names, patterns, strict=True)]


def _pattern(name: str) -> str:
    if "[" in name:
        return BRACKETS.sub("[*]", name)
    stem = CODED.fullmatch(name) or WRAPPED.fullmatch(name) or STEM.fullmatch(name)
    return (stem[1] or stem[2]) + "*" if stem else name
