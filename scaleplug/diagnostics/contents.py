"""What a report says. `rendering` shows it, and `Report` adds the methods that users call."""

from dataclasses import dataclass

from scaleplug.diagnostics.advice import UnitChange
from scaleplug.diagnostics.findings import Finding
from scaleplug.ranges import FamilyRange, Ranges


@dataclass(frozen=True, kw_only=True, repr=False)
class Contents:
    rows: int
    variables: int
    nonzeros: int
    scaling: str
    ranges: Ranges
    scaled_ranges: Ranges
    # The ranges once all of `advice` is followed.
    advised_ranges: Ranges
    # About the least ratio of largest to smallest entry that any scaling reaches, if looked for.
    least_ratio: float | None
    families: tuple[FamilyRange, ...]
    findings: tuple[Finding, ...]
    advice: tuple[UnitChange, ...]
