"""Questions about a frame's key."""

from collections.abc import Sequence

import polars as pl

# In rows sorted by company and year: whether the row above is the same company's year before. Null on the first row.
FOLLOWS = (pl.col("company_id") == pl.col("company_id").shift()) & (pl.col("year").diff() == 1)


def in_key_order(rows: pl.DataFrame, key: Sequence[str]) -> pl.DataFrame:
    """Return the rows sorted by their key. Rows that are already in order are not copied."""
    keys = rows.select(key)
    return rows if keys.equals(keys.sort(key)) else rows.sort(key, maintain_order=True)


def repeated_keys(rows: pl.DataFrame, key: Sequence[str]) -> pl.DataFrame:
    """Return the rows whose key another row shares."""
    return rows.filter(rows.select(key).is_duplicated())
