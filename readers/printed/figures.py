"""Defines printed lines and the figures read from them, and turns those figures into rows of `statements`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import polars as pl

from dtaflow.readers.layouts.sheet import Loaded
from dtaflow.schemas.catalog import INPUTS
from dtaflow.schemas.findings import no_findings
from dtaflow.schemas.sources import Heading, Reading, Source
from dtaflow.schemas.table import LINEAGE


@dataclass(frozen=True)
class Cell:
    """A word on a page or a cell of a sheet. A word's edges are in points. A cell's are its column and the next."""

    text: str
    left: float
    right: float
    letter: str | None = None


@dataclass(frozen=True)
class Line:
    """The words or cells on one line, from left to right, without dot leaders. Its `page` or `row` counts from 1."""

    cells: Sequence[Cell]
    page: int | None = None
    row: int | None = None

    @property
    def text(self) -> str:
        """Return the line's words, joined by spaces."""
        return " ".join(cell.text for cell in self.cells)

    @property
    def place(self) -> str:
        """Return the page or row, as messages show it."""
        return f"page {self.page}" if self.page else f"row {self.row}"


@dataclass(frozen=True)
class Figure:
    """A value for a column of `statements`, in dollars if it is an amount."""

    field: str
    year: int
    value: float | str
    heading: Heading
    unit: float = 1.0
    """The unit in which it was printed, in dollars: 1,000 for a note in thousands."""


@dataclass
class Printed:
    """The figures, warnings and readings collected from printed lines."""

    figures: list[Figure] = field(default_factory=list)
    warnings: list[tuple[str, str]] = field(default_factory=list)
    """The code and message of each warning."""
    readings: list[Reading] = field(default_factory=list)


def as_statements(
    printed: Printed, year: int, identity: Mapping[str, tuple[str, Heading]], sheet: str | None, ids: Iterator[int]
) -> list[Loaded]:
    """Return one row of `statements` for each year. Years other than `year` are marked as comparatives.

    If a field has several figures for a year, the first is used. `identity` holds `company_id` and any other columns
    that identify the company.
    """
    table, loaded = INPUTS["statements"], []
    for own_year in sorted({figure.year for figure in printed.figures}, reverse=True):
        figures = {figure.field: figure for figure in reversed(printed.figures) if figure.year == own_year}
        values = {name: value for name, (value, _) in identity.items()} | {n: f.value for n, f in figures.items()}
        headings = {name: heading for name, (_, heading) in identity.items()} | {"year": Heading("year")}
        headings |= {name: figure.heading for name, figure in figures.items()}
        source = Source(next(ids), sheet, table.name, headings, 1, tuple(printed.readings))
        row = values | {"year": own_year, "comparative_of": year if own_year != year else None}
        row |= {"source_id": source.source_id, "row": year - own_year + 1}
        row |= {"filed_unit": max(figure.unit for figure in figures.values())}
        loaded.append(Loaded(source, pl.DataFrame([row], schema={**table.dtypes, **LINEAGE}), no_findings()))
    return loaded
