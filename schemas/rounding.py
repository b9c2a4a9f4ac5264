"""Rounding away the last bits of float arithmetic."""

import polars as pl

from dtaflow.schemas.table import Table

RATIO_DECIMALS = 12


def tidy(value: pl.Expr, decimals: int) -> pl.Expr:
    """Return the value rounded to `decimals`, or to fewer where a float has no room for more. Zero has no sign."""
    size = value.abs()
    rounded = (
        pl.when(size <= 0.5 * 10.0**-decimals)
        .then(0.0)
        .when(size < 10.0 ** (15 - decimals))
        .then(value.round(decimals))
    )
    if decimals > 6:
        rounded = rounded.when(size < 1e9).then(value.round(6))
    return rounded.otherwise(value.round(2))


def for_publication(frame: pl.DataFrame, table: Table) -> pl.DataFrame:
    """Return exactly the table's columns and types, rounded so that a rerun shows no change."""
    columns = []
    for name, meaning in table.columns.items():
        column = pl.col(name).cast(table.dtypes[name])
        rounds = table.decimals is not None and frame[name].count() > 0
        if rounds and meaning.unit == "amount":
            column = tidy(column, table.decimals or 0)
        elif rounds and meaning.unit == "ratio":
            column = (
                pl.when(column.abs() <= 0.5 * 10.0**-RATIO_DECIMALS).then(0.0).otherwise(column.round(RATIO_DECIMALS))
            )
        columns.append(column.alias(name))
    return frame.lazy().select(columns).collect(engine="in-memory")
