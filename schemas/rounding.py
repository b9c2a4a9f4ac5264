"""Rounding away the last bits of float arithmetic."""

import polars as pl

from dtaflow.schemas.table import Table

RATIO_DECIMALS = 12


def tidy(value: pl.Expr, decimals: int) -> pl.Expr:
    """Round to `decimals`, or to fewer where a float has no room for more. There is no negative zero."""
    size = value.abs()
    return (
        pl.when(size <= 0.5 * 10.0**-decimals)
        .then(0.0)
        .when(size < 10.0 ** (15 - decimals))
        .then(value.round(decimals))
        .when(size < 1e9)
        .then(value.round(6))
        .otherwise(value.round(2))
    )


def for_publication(frame: pl.DataFrame, table: Table) -> pl.DataFrame:
    """Exactly the table's columns and types, rounded so that a rerun shows no change."""
    columns = []
    for name, meaning in table.columns.items():
        column = pl.col(name).cast(table.dtypes[name])
        if table.decimals is not None and meaning.unit == "amount":
            column = tidy(column, table.decimals)
        elif table.decimals is not None and meaning.unit == "ratio":
            column = (
                pl.when(column.abs() <= 0.5 * 10.0**-RATIO_DECIMALS).then(0.0).otherwise(column.round(RATIO_DECIMALS))
            )
        columns.append(column.alias(name))
    return frame.lazy().select(columns).collect(engine="in-memory")
