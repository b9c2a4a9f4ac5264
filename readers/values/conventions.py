"""Infer a filer's conventions from a whole column: the sign of deductions, and whether bare numbers are percentages."""

from collections.abc import Sequence

import polars as pl

# Lines that a statement subtracts, and so may print in brackets. The columns of one line share their sign.
DEDUCTIONS = (
    ("dtl_ordinary", "dtl_capital"),
    ("valuation_allowance_ordinary", "valuation_allowance_capital"),
    ("net_dtl",),
    ("nonadmitted_dta",),
)


def printed_negative(columns: Sequence[pl.Series]) -> bool:
    """Return whether the columns have a negative figure and no positive one."""
    return any((figures < 0).any() for figures in columns) and not any((figures > 0).any() for figures in columns)


def out_of_scale(figures: pl.Series, marked: pl.Series, captioned: bool) -> pl.Series:
    """Return which numbers without a percent sign look 100 times too large or small beside the `marked` percentages.

    `captioned` says that the column's caption calls its figures percentages.
    """
    size, known = pl.col("size"), pl.col("size").filter(pl.col("marked") & (pl.col("size") > 0))
    if captioned:
        doubtful = (size * 100).is_between(known.min() / 2, known.max() * 2) & (size < known.min() / 20)
    else:
        doubtful = (size > 10) & (size > known.max() * 20)
    cells = pl.DataFrame({"size": figures.abs(), "marked": marked})
    return cells.select((doubtful & ~pl.col("marked")).fill_null(False)).to_series()
