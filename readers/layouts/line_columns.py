"""Recognize a header that has accident years in one column and a line of business over each of the others."""

import re
from collections.abc import Sequence
from dataclasses import replace

from dtaflow.readers.layouts.captions import IGNORED
from dtaflow.readers.layouts.columns import Column
from dtaflow.readers.values.spellings import split_unit

NOT_UNPAID = re.compile(r"(?i)\b(?:paid|incurred|premiums?|factors?|discounted|salvage|ibnr|case|counts?|ultimate)\b")
_ALL_LINES = re.compile(r"(?i)\b(?:sub)?totals?\b|^all lines|^combined$")
_REMARKS = re.compile(r"(?i)^(?:notes?|comments?|remarks?|ref|check)$")


def with_lines_across(columns: Sequence[Column]) -> list[Column]:
    """Return the columns with each line of business named `unpaid`, if they are laid out so, and its total ignored."""
    names = [column.name for column in columns]
    if "accident_year" not in names or set(names) - {None, IGNORED, "accident_year", "company_id", "year"}:
        return list(columns)
    across = [c for c in columns[names.index("accident_year") :] if c.name is None and c.caption]
    lines = [c for c in across if not _ALL_LINES.search(c.caption) and not _REMARKS.match(c.caption)]
    # A triangle has ages or years across, and Part 1 of the schedule has premiums and payments.
    if any(NOT_UNPAID.search(c.caption) or re.search(r"(?i)^[\W\d]+(?:mo\w*)?$|\brate\b", c.caption) for c in lines):
        return list(columns)
    renamed = {c: replace(c, name=IGNORED) for c in across if lines and _ALL_LINES.search(c.caption)}
    renamed |= {c: replace(c, name="unpaid", line=split_unit(c.caption)[0].strip()) for c in lines}
    return [renamed.get(column, column) for column in columns]
