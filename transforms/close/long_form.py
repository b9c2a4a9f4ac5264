"""Turns one wide row for each company-year into one row for each line of a report."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR


def as_lines(wide: pl.DataFrame, labels: pl.DataFrame, values: Mapping[str, Sequence[pl.Expr]]) -> pl.DataFrame:
    """Return a row for each row of `wide` and each line, in that order, with the line's `position`.

    `labels` has a row for each line. `values` maps each output column to its expressions, one for each line.
    """
    columns = {
        name: wide.with_columns(value.cast(pl.Float64).alias(f"line {n}") for n, value in enumerate(expressions))
        .select(r"^line \d+$")
        .to_numpy(order="c")
        .ravel()
        for name, expressions in values.items()
    }
    return pl.concat(
        [
            wide.select(COMPANY_YEAR)[np.arange(wide.height, dtype=np.uint32).repeat(labels.height)],
            labels.with_row_index("position", 1)[np.tile(np.arange(labels.height, dtype=np.uint32), wide.height)],
            pl.DataFrame(columns, nan_to_null=True),
        ],
        how="horizontal",
    )
