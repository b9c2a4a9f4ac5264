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
    "dollars",
    "points",
    "percent",
    "fine_percent",
]
Row = dict[str, Any]
Columns = dict[str, tuple[str, Style]]
MOST_FINDINGS, MOST_NAMES, MOST_PLACES = 10, 8, 3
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
            case "dollars":
                return _in_words(self.value)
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


def _in_words(dollars: float) -> str:
    sign = "-" if dollars <= -0.5 else ""
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if abs(dollars) >= size * 0.99995:
            return f"{sign}${text.money(abs(dollars) / size, 2 if word == 'billion' else 1)} {word}"
    return f"{sign}${text.money(abs(dollars))}"


def from_frame(title: str, frame: pl.DataFrame, columns: Mapping[str, tuple[str, Style]], note: str = "") -> Section:
    """`columns` gives each one's heading and style."""
    rows = [[Cell(row[name], style) for name, (_, style) in columns.items()] for row in frame.iter_rows(named=True)]
    return Section(title, [heading for heading, _ in columns.values()], rows, note)


def listed(names: Sequence[str], most: int) -> str:
    """Names in a sentence. Semicolons part them if any holds a comma."""
    shown = [*names[:most], *([f"{len(names) - most:,} more"] if len(names) > most else [])]
    comma = "; " if any("," in name for name in names[:most]) else ", "
    return " and ".join(filter(None, [comma.join(shown[:-1]), *shown[-1:]]))


def findings_section(
    findings: pl.DataFrame, most: int | None = MOST_FINDINGS, companies: pl.DataFrame | None = None
) -> Section:
    """One row for each cause, and at most `most` of a kind. `companies` gives a company_name for each company_id."""
    message = pl.col("message")
    # Across companies, messages that differ only in their figures have one cause.
    several = findings["company_id"].drop_nulls().n_unique() > 1
    cause = message.str.replace_all(r"\B'[^']*'|[-(]?\$?\d[\d,.]*\)?", "#") if several else message
    causes = (
        _named(findings, companies)
        .group_by("severity", "code", cause.alias("cause"), maintain_order=True)
        .agg(
            count=pl.len(),
            varies=message.n_unique() > 1,
            first=pl.struct(pl.all()).first(),
            few=pl.struct(pl.all()).head(MOST_PLACES),
            names=pl.coalesce("subject", "name", WHERE).replace("", None).drop_nulls().unique(maintain_order=True),
        )
        .sort("severity", pl.col("code") != "filed_mismatch", -pl.col("count").cast(pl.Int64), maintain_order=True)
    )
    shown = causes.filter(pl.int_range(pl.len()).over("severity", "code") < most) if most else causes
    rows = []
    for row in shown.iter_rows(named=True):
        first = row["first"]
        if row["count"] <= MOST_PLACES or not several:
            places = list(dict.fromkeys(filter(None, map(_place_by_name, row["few"]))))
            rest = row["count"] - len(row["few"])
            where = "; ".join(places) + (f" and {rest:,} more" if rest and places else "")
        else:
            where = listed(row["names"], MOST_NAMES)
        example = f"For example, {first['name'] or place(first) or 'the first'}: " if row["varies"] else ""
        kind = [Cell(row["severity"]), Cell(row["code"], "words"), Cell(row["count"], "count")]
        rows.append([*kind, Cell(example + first["message"]), Cell(where)])
    notes = ["There are none for this year."] if findings.is_empty() else []
    if shown.height < causes.height:
        notes.append(f"These are the {most} most common causes of each kind.")
    if shown["count"].sum() > shown.height or shown.height < causes.height:
        notes.append(f"{findings.height:,} findings, grouped by cause. The table audit.findings lists each one.")
    if (findings["severity"] == "error").any():
        notes.append("An error from an earlier run is listed until that run is withdrawn, even if it was fixed since.")
    return Section("Findings", ["Severity", "Kind", "Count", "What", "Where"], rows, " ".join(notes))


def every_finding(findings: pl.DataFrame, most: int, companies: pl.DataFrame | None = None) -> Section:
    """One row for each finding, for a workbook."""
    shown = _named(findings, companies).filter(pl.int_range(pl.len()).over("severity", "code") < most)
    rows = [
        [
            *(Cell(row["severity"]), Cell(row["code"], "words"), Cell(row["run_id"], "plain")),
            *(Cell(row["name"]), Cell(place(row)), Cell(row["message"])),
        ]
        for row in shown.iter_rows(named=True)
    ]
    cut = f"The first {most:,} of each kind; the table audit.findings has all." if len(rows) < findings.height else ""
    return Section("Each finding", ["Severity", "Kind", "Run", "Company", "Where", "What"], rows, cut, searchable=True)


def _named(findings: pl.DataFrame, companies: pl.DataFrame | None) -> pl.DataFrame:
    if companies is None:
        return findings.with_columns(name="company_id")
    names = companies.select("company_id", name="company_name").unique("company_id")
    joined = findings.join(names, on="company_id", how="left", maintain_order="left")
    return joined.with_columns(name=pl.coalesce("name", "company_id"))


def _place_by_name(finding: Row) -> str:
    return place(finding | {"company_id": finding["name"]})


def rules_section(rules: pl.DataFrame) -> Section:
    columns: Columns = {
        "meaning": ("Rule", "text"),
        "from_year": ("From", "plain"),
        "source": ("Source", "text"),
        "status": ("Status", "text"),
    }
    note = "Sourced: read in a paper or the statute. Secondary: read in a summary of it. Assumed: an assumption."
    return from_frame("Rules", rules, columns, note)


def provenance(run: Row) -> str:
    return f"From run {run['run_id']} of {run['started_at']:%Y-%m-%d %H:%M} UTC, by dtaflow {run['version']}."


def charge_note(run: Row) -> str:
    where = "in full to ACL" if run["charge_basis"] == "acl" else "to the C-0 risk component, so half reaches ACL"
    return (
        "The NAIC's charge is in force, and is already in a filed ACL. The DTABG's is a 2010 proposal by the American "
        f"Academy of Actuaries' Deferred Tax Asset Bridge Group, and is not in force. Here it is added {where}."
    )
