"""Text cells into typed columns. A cell that cannot be read becomes an error, never a silent null."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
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

WORD_COLUMNS_AT_A_TIME = 2


@dataclass(frozen=True)
class Parsed:
    values: dict[int, pl.Series]
    """By the column's index. Amounts are still in the file's units."""
    problems: pl.DataFrame
    warnings: list[TableWarning]
    total_labels: pl.Series
    """By row, any "Total" that stands where a year or a count should: `total_label` for `leave_out_totals`."""


def parse_cells(grid: Grid, body: Body, columns: Sequence[Column], table: Input, mark: DecimalMark | None) -> Parsed:
    meanings = {column.index: table.columns.get(column.name or "") for column in columns}
    figures = [c for c in columns if (meaning := meanings[c.index]) and meaning.unit in FIGURES]
    words = [column for column in columns if column not in figures]

    def parse(column: Column) -> tuple[pl.Series, pl.DataFrame]:
        cells, meaning = body.cells.select("row", text=str(column.index)), meanings[column.index]
        if meaning and column.name in COMPANY_IDS:
            return parse_ids(cells, column, meaning, table)
        return parse_words(cells, column, meaning)

    # Polars gives a lone column of text only one core.
    with ThreadPoolExecutor(WORD_COLUMNS_AT_A_TIME) as threads:
        parsed_words = threads.map(parse, words)
        values, bad_figures, warnings = parse_figures(grid, body, figures, table, mark)
    problems = [bad_figures]
    labels = pl.repeat(None, body.cells.height, dtype=pl.String, eager=True).alias("total_label")
    for column, (own, bad) in zip(words, parsed_words, strict=True):
        values[column.index], text = own, body.cells[str(column.index)]
        if bad.height and not (meanings[column.index] and column.name in COMPANY_IDS):
            labels = labels.zip_with(~text.str.contains(PLAINLY_A_TOTAL).fill_null(False), text)
        problems.append(bad.select(pl.lit(column.index, pl.Int64).alias("column"), "row", "message"))
    return Parsed(values, pl.concat(problems), warnings, labels)
