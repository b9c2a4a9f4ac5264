"""Parse a table's text cells into typed columns. A cell that cannot be read becomes an error, never a silent null."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from dtaflow.readers.grid import DecimalMark, Grid
from dtaflow.readers.layouts.body import Body
from dtaflow.readers.layouts.columns import FIGURES, Column, TableWarning
from dtaflow.readers.layouts.figure_cells import parse_figures
from dtaflow.readers.layouts.word_cells import parse_ids, parse_words
from dtaflow.readers.values.ids import COMPANY_IDS
from dtaflow.readers.values.labels import PLAINLY_A_TOTAL
from dtaflow.schemas.table import Input


@dataclass(frozen=True)
class ParsedCells:
    """Hold a table's typed values, its unreadable cells and its warnings."""

    values: dict[int, pl.Series]
    """By the column's index. Amounts are still in the file's units."""
    problems: pl.DataFrame
    warnings: list[TableWarning]
    total_labels: pl.Series
    """By row, any "Total" that stands where a year or a count should: `total_label` for `leave_out_totals`."""


def parse_cells(
    grid: Grid, body: Body, columns: Sequence[Column], table: Input, mark: DecimalMark | None
) -> ParsedCells:
    """Return the typed values of the columns. `mark` is the decimal mark, if the user gave one."""
    meanings = {column.index: table.columns.get(column.name or "") for column in columns}
    figures = [c for c in columns if (meaning := meanings[c.index]) and meaning.unit in FIGURES]
    values, bad_figures, warnings = parse_figures(grid, body, figures, table, mark)
    problems = [bad_figures]
    labels = pl.repeat(None, body.cells.height, dtype=pl.String, eager=True).alias("total_label")
    for column in (column for column in columns if column not in figures):
        cells, meaning = body.cells.select("row", text=str(column.index)), meanings[column.index]
        if meaning and column.name in COMPANY_IDS:
            values[column.index], bad = parse_ids(cells, column, meaning, table)
        else:
            values[column.index], bad = parse_words(cells, column, meaning)
            if bad.height:
                labels = labels.zip_with(~cells["text"].str.contains(PLAINLY_A_TOTAL).fill_null(False), cells["text"])
        problems.append(bad.select(pl.lit(column.index, pl.Int64).alias("column"), "row", "message"))
    return ParsedCells(values, pl.concat(problems), warnings, labels)
