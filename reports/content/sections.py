"""A report's tables, apart from how they are drawn: the terminal, the page and the workbook share them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import polars as pl

from dtaflow.reports import text
from dtaflow.reports.content.findings import place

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
    "percent",
    "fine_percent",
]
Row = dict[str, Any]
Columns = dict[str, tuple[str, Style]]
MOST_FINDINGS = 10
DECIMALS = {"money": 0, "cents": 2, "fractions": 6}
WHERE = pl.concat_str(
    "file", pl.format("sheet {}", "sheet"), pl.format("row {}", "row"), separator=", ", ignore_nulls=True
)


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

    @property
    def numeric_columns(self) -> list[bool]:
        return [any(row[index].is_number for row in self.rows) for index in range(len(self.header))]


def from_frame(title: str, frame: pl.DataFrame, columns: Mapping[str, tuple[str, Style]], note: str = "") -> Section:
    """`columns` gives each one's heading and style."""
    rows = [[Cell(row[name], style) for name, (_, style) in columns.items()] for row in frame.iter_rows(named=True)]
    return Section(title, [heading for heading, _ in columns.values()], rows, note)


def findings_section(findings: pl.DataFrame, most: int | None = MOST_FINDINGS) -> Section:
    shown = findings.filter(pl.int_range(pl.len()).over("severity", "code") < most) if most else findings
    rows = [
        [
            Cell(row["severity"]),
            Cell(row["code"], "words"),
            Cell(row["run_id"], "plain"),
            Cell(place(row)),
            Cell(row["message"]),
        ]
        for row in shown.iter_rows(named=True)
    ]
    note = (
        "There are none for this year."
        if findings.is_empty()
        else "Errors of earlier runs are listed while those runs stand, even if mended since."
    )
    if shown.height < findings.height:
        note = f"The first {most} of each kind, out of {findings.height:,}; audit.findings has all. {note}"
    return Section("Findings", ["Severity", "Kind", "Run", "Where", "What"], rows, note)


def rules_section(rules: pl.DataFrame) -> Section:
    columns: Columns = {
        "meaning": ("Rule", "text"),
        "from_year": ("From", "plain"),
        "source": ("Source", "text"),
        "status": ("Status", "text"),
    }
    note = "Sourced: read in a paper or the statute. Secondary: read in a summary of it. Assumed: our reading."
    return from_frame("Rules", rules, columns, note)


def provenance(run: Row) -> str:
    return f"From run {run['run_id']} of {run['started_at']:%Y-%m-%d %H:%M} UTC, by dtaflow {run['version']}."


def charge_note(run: Row) -> str:
    where = "whole to ACL" if run["charge_basis"] == "acl" else "to C-0, so half reaches ACL"
    return f"The DTABG's charge is a proposal, here added {where}. The NAIC's is already in a filed ACL."
