"""Define the cells and sections that reports are made of. The terminal, the page and the workbook all show these."""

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
    """Hold one value and the style in which to show it."""

    value: Any
    style: Style = "text"

    @property
    def is_number(self) -> bool:
        """Return whether the cell's style is numeric, even if its value is unknown."""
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
    """Hold one titled part of a report: a table, some text, or both."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    totals: frozenset[int] = field(default_factory=frozenset)
    """The rows to set in bold."""
    groups: Sequence[tuple[str, int]] = ()
    """Headings above the header, each with the number of columns that it spans."""
    placeholder: str = ""
    """A placeholder that says what the company must write here itself."""
    lead: Sequence[str] = ()
    """Paragraphs shown above the table."""
    tiles: Sequence[tuple[str, Cell]] = ()
    """Headline figures shown at the top, each with its label."""
    legend: Sequence[tuple[str, str]] = ()
    """Headings, each with what it means."""
    searchable: bool = False
    """Whether the reader can sort and search the rows."""

    @property
    def numeric_columns(self) -> list[bool]:
        """Return, for each column, whether any of its cells is numeric."""
        return [any(row[index].is_number for row in self.rows) for index in range(len(self.header))]


def from_frame(title: str, frame: pl.DataFrame, columns: Mapping[str, tuple[str, Style]], note: str = "") -> Section:
    """Return a frame's rows as a section. `columns` maps each column to show to its heading and style."""
    rows = [[Cell(row[name], style) for name, (_, style) in columns.items()] for row in frame.iter_rows(named=True)]
    return Section(title, [heading for heading, _ in columns.values()], rows, note)


@dataclass(frozen=True)
class YearLine:
    """Describe one line of a table that has a column for each tax year."""

    label: str
    value: pl.Expr | None = None
    role: Literal["item", "optional", "total", "heading"] = "item"
    """An optional line is left out if it is zero in every year. A heading has no value."""
    style: Style | None = None
    """The style of a line that is not an amount."""


def across_years(title: str, years: pl.DataFrame, lines: Sequence[YearLine], money: Style, note: str) -> Section:
    """Return a section with a row for each line, and a column for each `tax_year` of the frame."""
    rows: list[list[Cell]] = []
    totals = set()
    for line in lines:
        if line.value is None:
            rows.append([Cell(line.label), *[Cell(None)] * years.height])
            continue
        values = years.with_columns(shown=line.value)["shown"]
        if line.role == "optional" and not any(is_shown(value, money) for value in values):
            continue
        if line.role == "total":
            totals.add(len(rows))
        label = line.label if line.role == "total" or line.style else f"  {line.label}"
        rows.append([Cell(label), *(Cell(value, line.style or money) for value in values)])
    return Section(title, ["", *map(str, years["tax_year"])], rows, note, frozenset(totals))


def is_shown(amount: float | None, money: Style) -> bool:
    """Return whether an amount prints as anything but zero. An unknown amount does."""
    return amount is None or bool(text.rounded(amount, DECIMALS[money]))
