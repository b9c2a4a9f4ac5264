"""Read what a statement says was filed: its net DTA, whether its books are closed, and how it is rounded."""

from collections.abc import Sequence

import polars as pl

from dtaflow.schemas.workpapers import CHARACTERS
from dtaflow.transforms.arithmetic import positive_part

BOOKS_OPEN = pl.col("filed_net_dta").is_null()
_NET = pl.col("net_admitted_dta")
# A negative net_admitted_dta is already the net DTL, so net_dtl is not subtracted from it again.
STATED_NET = pl.when(_NET < 0).then(_NET).otherwise(_NET - pl.col("net_dtl").fill_null(0))
TOLERANCE = pl.col("tolerance") + 0.005
TIES = pl.col("difference_from_filed").abs() <= TOLERANCE
# A filed figure may differ by this many of its rounding units and still tie.
UNITS_ALLOWED = 3
_SPLIT_LINES = ("gross_dta", "valuation_allowance", "dtl", "carryback", "realizable", "future", "offset")
NOTE_AMOUNTS = (
    *(f"{line}_{character}" for line in _SPLIT_LINES for character in CHARACTERS),
    *("net_admitted_dta", "nonadmitted_dta", "net_dtl", "filed_surplus_limit"),
)


def total(line: str) -> pl.Expr:
    """Return a line of Note 9 in total: ordinary plus capital."""
    return pl.col(f"{line}_ordinary") + pl.col(f"{line}_capital")


def tolerance(rows: pl.DataFrame, amounts: Sequence[str] = NOTE_AMOUNTS) -> pl.Expr:
    """Return each row's allowance for rounding, which is three rounding units and at least $3.

    The rounding unit is the largest power of ten, up to the file's unit, that divides all of the row's `amounts`. So a
    file in thousands gets $3,000, or $300 if the row shows one decimal place.
    """
    unit, step = pl.col("filed_unit"), pl.lit(1.0)
    given = [name for name in amounts if rows[name].count()]
    largest_unit = rows.select(unit.max().fill_null(1)).item()
    for size in (10.0**power for power in range(1, 10) if 10**power <= largest_unit):
        whole = pl.all_horizontal(True, *((pl.col(name).round() % size == 0).fill_null(True) for name in given))
        step = pl.when((unit >= size) & whole).then(size).otherwise(step)
    return UNITS_ALLOWED * step


def with_filed_figures(cases: pl.LazyFrame) -> pl.LazyFrame:
    """Return the cases with `filed_net_dta`, which is null while the books are open.

    Where closed books give no net DTA, it is their net DTL or else is found by difference. Where line 2(b)1 is blank,
    the filed line 2(b) is used in its place.
    """
    liability, nonadmitted = pl.col("net_dtl"), pl.col("nonadmitted_dta")
    adjusted = [positive_part(pl.col(f"gross_dta_{c}") - pl.col(f"valuation_allowance_{c}")) for c in CHARACTERS]
    closed = nonadmitted.is_not_null() | pl.col("closed_by_amendment")
    closed_without_net = _NET.is_null() & closed & (pl.col("level") != "industry")
    by_difference = adjusted[0] + adjusted[1] - nonadmitted - total("dtl")
    stands_in = pl.col("realizable_ordinary").is_null() & pl.col("future_ordinary").is_not_null()
    return cases.with_columns(
        filed_net_dta=pl.when(closed_without_net)
        .then(pl.when(liability > 0).then(-liability).otherwise(by_difference))
        .otherwise(STATED_NET),
        filed_nonadmitted_dta=nonadmitted,
        net_by_difference=closed_without_net & (liability == 0) & by_difference.is_not_null(),
        realizable_stands_in=stands_in,
        realizable_ordinary=pl.coalesce("realizable_ordinary", "future_ordinary"),
        realizable_capital=pl.coalesce("realizable_capital", pl.when(stands_in).then("future_capital"), 0.0),
    )
