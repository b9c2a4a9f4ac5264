"""A report's tables, apart from how they are drawn: the terminal, the page and the workbook share them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import polars as pl

from dtaflow.reports import text

Style = Literal[
    "text",
    "words",
    "segment",
    "flag",
    "plain",
    "count",
    "money",
    "cents",
    "fractions",
    "millions",
    "dollars",
    "points",
    "percent",
    "fine_percent",
]
Row = dict[str, Any]
Columns = dict[str, tuple[str, Style]]
DECIMALS = {"money": 0, "cents": 2, "fractions": 6}
UNIT_STYLES: dict[str, Style] = {"amount": "money", "ratio": "fine_percent", "rate": "fine_percent"}


@dataclass(frozen=True)
class Cell:
    value: Any
    style: Style = "text"

    @property
    def is_number(self) -> bool:
        return self.style not in ("text", "words", "segment", "flag")

    def __str__(self) -> str:
        if self.value is None:
            return "" if self.style == "text" else text.UNKNOWN
        match self.style:
            case "words":
                return text.words(self.value)
            case "segment":
                return text.SEGMENT_NAMES[self.value]
            case "flag":
                return "yes" if self.value else "no"
            case "count":
                return f"{self.value:,}"
            case "money" | "cents" | "fractions":
                return text.money(self.value, DECIMALS[self.style])
            case "millions":
                return text.money(self.value / 1e6, 1)
            case "dollars":
                return text.dollars_in_words(self.value)
            case "points":
                return text.points(self.value)
            case "percent" | "fine_percent":
                return text.percent(self.value, 1 if self.style == "percent" else 2)
        return str(self.value)


@dataclass(frozen=True)
class Section:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    totals: frozenset[int] = field(default_factory=frozenset)
    """The rows to set in bold."""
    groups: Sequence[tuple[str, int]] = ()
    """Headings above the header, each with the number of columns that it spans."""
    own_words: str = ""
    """What the company is to write here itself."""
    lead: Sequence[str] = ()
    """Paragraphs to be read first."""
    tiles: Sequence[tuple[str, Cell]] = ()
    """A few figures to be seen first, each with its label."""
    legend: Sequence[tuple[str, str]] = ()
    """Headings, each with what it means."""
    searchable: bool = False
    """Whether the reader can sort and search the rows."""

    @property
    def numeric_columns(self) -> list[bool]:
        return [any(row[index].is_number for row in self.rows) for index in range(len(self.header))]


def from_frame(title: str, frame: pl.DataFrame, columns: Mapping[str, tuple[str, Style]], note: str = "") -> Section:
    """`columns` gives each one's heading and style."""
    rows = [[Cell(row[name], style) for name, (_, style) in columns.items()] for row in frame.iter_rows(named=True)]
    return Section(title, [heading for heading, _ in columns.values()], rows, note)
