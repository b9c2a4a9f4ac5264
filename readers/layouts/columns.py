"""Describe a column of a user's table, and a warning about it."""

from dataclasses import dataclass

from dtaflow.readers.values.spellings import Period

FIGURES = ("amount", "ratio", "rate")
"""The kinds of column that hold a figure, and not a key or a label."""


@dataclass(frozen=True)
class TableWarning:
    """Hold a warning about a table, or about the column with this `caption`, until it becomes a finding."""

    code: str
    message: str
    caption: str | None = None
    advice: str | None = None


@dataclass(frozen=True)
class Column:
    """Describe one column: its position, its caption, and the input column, period and unit in its header."""

    index: int
    caption: str
    name: str | None
    """The input's column; None if the caption is unknown, and empty if the user's map ignores it."""
    period: Period | None = None
    scale: float | None = None
    scale_from: str = ""
    """The cell that gave `scale`, if it is not the caption's own."""
    rival_unit: tuple[float, str] | None = None
    """A unit other than `scale` that may be meant for this column, and the header cell that names it."""
    line: str | None = None
    """The line of business whose unpaid losses it holds, where lines run across the sheet."""
