"""A result in a few lines of text."""

import textwrap

from transitfit3.log import counted
from transitfit3.report.labels import written
from transitfit3.report.tables import Summary, blocks, status


def digest(summary: Summary) -> str:
    """The headline values, and whether to trust them."""
    lines = [summary["name"], *textwrap.wrap(status(summary), 100)]
    for block in blocks(summary, brief=True):
        rows = [
            [str(name), *(written(v) if v else "" for v in values)] for name, values in block.rows
        ]
        header = [["", *block.columns]] if len(block.columns) > 1 else []
        lines += ["", block.title, *(f"  {line}" for line in aligned(header + rows))]
        lines += [f"  {line}" for line in textwrap.wrap(block.remark, 98)]
    if warnings := summary["warnings"]:
        lines += ["", f"Read the {counted(len(warnings), 'warning')} before using these numbers."]
    return "\n".join(lines)


def aligned(rows: list[list[str]]) -> list[str]:
    """Cells padded into columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["   ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
