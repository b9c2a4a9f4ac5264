"""Rounding away the last bits of float arithmetic."""

from typing import cast

import polars as pl

from dtaflow.schemas.table import Table

RATIO_DECIMALS = 12
# Below this, a float holds every cent.
LARGEST_EXACT = 1e13


def tidy(value: pl.Expr, decimals: int) -> pl.Expr:
    """Round to `decimals`, or to fewer where a float has no room for more. There is no negative zero."""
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


def _is_whole(amounts: pl.Series) -> bool:
    """As most filed amounts are. Rounding would leave them as they stand."""
    if not amounts.dtype.is_float() or not (amounts.floor() == amounts).all():
        return False
    return cast(float, amounts.min()) > -LARGEST_EXACT and cast(float, amounts.max()) < LARGEST_EXACT


def for_publication(frame: pl.DataFrame, table: Table) -> pl.DataFrame:
    """Exactly the table's columns and types, rounded so that a rerun shows no change."""
    columns = []
    for name, meaning in table.columns.items():
        column = pl.col(name).cast(table.dtypes[name])
        rounds = table.decimals is not None and frame[name].count() > 0
        if rounds and meaning.unit == "amount":
            whole = _is_whole(frame[name])
            column = pl.when(column == 0).then(0.0).otherwise(column) if whole else tidy(column, table.decimals or 0)
        elif rounds and meaning.unit == "ratio":
            column = (
                pl.when(column.abs() <= 0.5 * 10.0**-RATIO_DECIMALS).then(0.0).otherwise(column.round(RATIO_DECIMALS))
            )
        columns.append(column.alias(name))
    return frame.lazy().select(columns).collect(engine="in-memory")
