"""Leave out the rows that the user has listed or struck through."""

from dataclasses import replace

import polars as pl

from dtaflow.readers.grid import Grid
from dtaflow.readers.layouts.body import Body
from dtaflow.readers.layouts.columns import FIGURES, TableWarning
from dtaflow.readers.layouts.header import Header
from dtaflow.readers.ledger.lines import row_list


def without_ignored_rows(grid: Grid, header: Header, body: Body, listed: str | None) -> tuple[Body, list[TableWarning]]:
    """Return the body without those rows, and a warning that names them. `listed` is the option `ignore_rows`."""
    if grid.transposed or listed == "none":
        return body, []
    spans = [list(map(int, span.split("-"))) for span in listed.split(",")] if listed else []
    named = pl.any_horizontal(False, *(pl.col("row").is_between(min(span), max(span)) for span in spans))
    marks = body.cells.select("row", named=named, struck=_struck_through(grid, header, body) & ~named)
    warnings = [
        TableWarning("row_ignored", f"Left out {why}: {row_list(marks.filter(name)['row'])}.", advice=advice)
        for name, why, advice in (
            ("named", "as you asked", "{ignore_rows} applies to every table of the run."),
            ("struck", "as struck through", "To read every row, give {ignore_rows=none}."),
        )
        if marks[name].any()
    ]
    if not warnings:
        return body, []
    kept = ~(marks["named"] | marks["struck"])
    numeric = None if body.numeric is None else body.numeric.filter(kept)
    return replace(body, cells=body.cells.filter(kept), numeric=numeric), warnings


def _struck_through(grid: Grid, header: Header, body: Body) -> pl.Expr:
    """Return whether a row's item is struck through, or else all of its figures are."""
    if not any(look.struck for look in grid.looks):
        return pl.lit(False)

    def struck(index: int) -> pl.Expr:
        return pl.when(pl.col(str(index)).is_not_null()).then(grid.appearance(index)["struck"][body.cells["row"] - 1])

    figures = [struck(column.index) for column in header.holding(*FIGURES)]
    items = [struck(column.index).fill_null(False) for column in header.columns if column.name == "item"]
    return pl.any_horizontal(pl.min_horizontal(*figures, pl.lit(None, pl.Boolean)).fill_null(False), *items)
