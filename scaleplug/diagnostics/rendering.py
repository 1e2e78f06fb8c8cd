"""A report for a terminal and for a notebook. Both stay about a screen long."""

import html
import textwrap
from collections.abc import Iterator

from scaleplug.diagnostics.contents import Contents
from scaleplug.plain import printable, shortened

WIDTH = 100
FAMILIES = 5
CULPRITS = 3
LONGEST_NAME = 40

Table = list[list[str]]


def as_text(report: Contents) -> str:
    lines = [_headline(report)]
    for title, findings in _sections(report):
        lines += ["", title]
        for number, (message, culprits, remedy) in findings:
            lines += _wrapped(f"{number}. {message}", "") + _wrapped(culprits, "   ")
            lines += _wrapped(f"Remedy: {remedy}", "   ")
    if report.findings:
        for table in _range_table(report), _family_table(report):
            lines += ["", *_aligned(table)]
    return "\n".join(map(printable, lines))


def as_html(report: Contents) -> str:
    parts = [f"<p>{html.escape(_headline(report))}</p>"]
    item = '<li value="{}"><b>{}</b><br><code>{}</code><br>Remedy: {}</li>'
    for title, findings in _sections(report):
        items = (item.format(number, *map(html.escape, texts)) for number, texts in findings)
        parts += [f"<p>{title}</p><ol>", *items, "</ol>"]
    if report.findings:
        parts += map(_html_table, (_range_table(report), _family_table(report)))
    # These classes keep a notebook from reading `$` in a name as mathematics.
    return '<div class="tex2jax_ignore mathjax_ignore">' + "".join(parts) + "</div>"


def _sections(report: Contents) -> Iterator[tuple[str, list[tuple[int, tuple[str, str, str]]]]]:
    numbered = list(enumerate(_findings(report), start=1))
    grave = sum(finding.changes_answer for finding in report.findings)
    if grave:
        yield "What can change the answer:", numbered[:grave]
    if numbered[grave:]:
        yield (
            "Cautions:" if grave else "Nothing is known to change the answer. Cautions:",
            numbered[grave:],
        )


def _headline(report: Contents) -> str:
    size = f"{report.rows:,} rows, {report.variables:,} variables, {report.nonzeros:,} nonzeros"
    if not report.findings:
        return f"Well scaled: {size}, and nothing to mend."
    count = len(report.findings)
    return f"{count} finding{'s' * (count > 1)} in {size}. Scaling: {report.scaling}."


def _range_table(report: Contents) -> Table:
    columns = {"original": report.ranges, "scaled": report.scaled_ranges}
    if report.advice:
        columns["with the remedy"] = report.advised_ranges
    return [["", *columns]] + [
        [kind, *(str(getattr(ranges, kind)) for ranges in columns.values())]
        for kind, span in vars(report.ranges).items()
        if span
    ]


def _family_table(report: Contents) -> Table:
    return [["worst families", "", "original", "scaled"]] + [
        [shortened(each.family, LONGEST_NAME), each.kind, str(each.original), str(each.scaled)]
        for each in report.families[:FAMILIES]
    ]


def _findings(report: Contents) -> Iterator[tuple[str, str, str]]:
    given: dict[str, int] = {}
    for number, finding in enumerate(report.findings, start=1):
        culprits = [shortened(text, 3 * LONGEST_NAME) for text in finding.culprits[:CULPRITS]]
        if finding.count > CULPRITS:
            culprits.append(f"and {finding.count - CULPRITS:,} more")
        first = given.setdefault(finding.remedy, number)
        remedy = (
            finding.remedy
            if first == number or len(finding.remedy) < WIDTH / 2
            else f"as for {first}"
        )
        yield (
            f"{finding.message[0].upper()}{finding.message[1:]}:",
            "; ".join(culprits),
            f"{remedy}.",
        )


def _aligned(table: Table) -> list[str]:
    widths = [max(map(len, column)) + 2 for column in zip(*table, strict=True)]
    return ["".join(map(str.ljust, row, widths)).rstrip() for row in table]


def _wrapped(text: str, indent: str) -> list[str]:
    return textwrap.wrap(
        text, WIDTH, initial_indent=indent, subsequent_indent="   ", break_on_hyphens=False
    )


def _html_table(table: Table) -> str:
    rows = (
        "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row)
        for tag, row in zip(["th"] + ["td"] * len(table), table, strict=False)
    )
    return "<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"
