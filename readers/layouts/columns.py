"""What one column of a table holds."""

from dataclasses import dataclass

from dtaflow.readers.values.spellings import Period

FIGURES = ("amount", "ratio", "rate")
"""The kinds of column that hold a measure, as against a key or a label."""


Caution = tuple[str, str | None, str]
"""A warning's code, the caption of its column if it has one, and its message."""


@dataclass(frozen=True)
class Column:
    index: int
    caption: str
    name: str | None
    """The input's column; None if the caption is unknown, and empty if the user's map ignores it."""
    period: Period | None = None
    scale: float | None = None
    scale_from: str = ""
    """The cell that gave `scale`, if it is not the caption's own."""
    rival_unit: tuple[float, str] | None = None
    """Another unit than `scale` that may be meant for it, and the header cell that names that unit."""
