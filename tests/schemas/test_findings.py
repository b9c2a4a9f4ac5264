"""Amounts in messages."""

import polars as pl

from dtaflow.schemas.findings import dollars


def test_dollars_are_whole_and_grouped_in_threes():
    amounts = [0.0, -0.4, 7.0, 999.6, -1234.0, 100_000.0, 12_345_678.9, -1e14, None, float("nan")]
    shown = ["0", "0", "7", "1,000", "-1,234", "100,000", "12,345,679", "-100,000,000,000,000", None, None]
    assert pl.select(dollars(pl.lit(pl.Series(amounts)))).to_series().to_list() == shown
