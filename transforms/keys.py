"""Questions about a frame's key. Most files come in order and without repeats, which one pass can show."""

from collections.abc import Sequence

import polars as pl

# In rows sorted by company and year: the row above is the same company's year before. Null on the first row.
FOLLOWS = (pl.col("company_id") == pl.col("company_id").shift()) & (pl.col("year").diff() == 1)


def _ascends(rows: pl.DataFrame, key: Sequence[str], strictly: bool) -> bool:
    follows = pl.lit(not strictly)
    for name in reversed(key):
        this, before = pl.col(name).slice(1), pl.col(name).head(rows.height - 1)
        follows = (this > before) | ((this == before) & follows)
    return rows.height < 2 or bool(rows.select(follows.fill_null(False).all()).item())


def in_key_order(rows: pl.DataFrame, key: Sequence[str]) -> pl.DataFrame:
    """Sorted, without the copy that sorting makes where there is no need."""
    return rows if _ascends(rows, key, strictly=False) else rows.sort(key)


def repeated_keys(rows: pl.DataFrame, key: Sequence[str]) -> pl.DataFrame:
    """The rows whose key another row shares."""
    if _ascends(rows, key, strictly=True) or rows.select(pl.struct(key).hash().n_unique()).item() == rows.height:
        return rows.clear()
    return rows.filter(pl.len().over(key) > 1)
