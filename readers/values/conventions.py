"""What a column's cells show about one another: the filer's sign, and whether a bare number is a percentage."""

from collections.abc import Sequence

import polars as pl

# Lines that a statement subtracts, and so may print in brackets. Those of one line share their sign.
DEDUCTIONS = (
    ("dtl_ordinary", "dtl_capital"),
    ("valuation_allowance_ordinary", "valuation_allowance_capital"),
    ("net_dtl",),
    ("nonadmitted_dta",),
)


def printed_negative(columns: Sequence[pl.Series]) -> bool:
    """Whether every figure is below zero, zeros and blanks aside."""
    return any((figures < 0).any() for figures in columns) and not any((figures > 0).any() for figures in columns)


def out_of_scale(figures: pl.Series, marked: pl.Series, captioned: bool) -> pl.Series:
    """Bare numbers that would match the column's `marked` percentages only if read the other way."""
    size, known = pl.col("size"), pl.col("size").filter(pl.col("marked") & (pl.col("size") > 0))
    if captioned:
        doubtful = (size * 100).is_between(known.min() / 2, known.max() * 2) & (size < known.min() / 20)
    else:
        doubtful = (size > 10) & (size > known.max() * 20)
    cells = pl.DataFrame({"size": figures.abs(), "marked": marked})
    return cells.select((doubtful & ~pl.col("marked")).fill_null(False)).to_series()
