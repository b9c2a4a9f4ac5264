"""Schedules the reversal of each cell's discount, for the admissibility test.

`share_n` is the share of today's discount that is still there n year-ends from now.
"""

import polars as pl

from dtaflow.transforms.admission.workpapers import FUTURE
from dtaflow.transforms.differences.lines_of_business import IS_HEALTH
from dtaflow.transforms.differences.payment_patterns import present_value

# Factors that are rounded to four places can put the implied share of unpaid losses about this far out.
ROUNDING = 0.005
DISCOUNT, YEARS = 1 - pl.col("factor"), pl.col("reversal_years")


def with_reversals(cells: pl.DataFrame) -> pl.DataFrame:
    """Return the cells with their three reversals, each null if nothing schedules it, and their `run_off_basis`."""
    cells = cells.with_columns(share_0=pl.lit(1.0), implied_0=pl.lit(1.0))
    for ahead in FUTURE:
        before = pl.col(f"share_{ahead - 1}")
        shares = {
            "next_year": pl.when(IS_HEALTH | (before == 0)).then(0.0),
            "pattern": _share_by_pattern(ahead),
            "later_factors": _share_of_discount(pl.col(f"implied_{ahead}"), 1 - pl.col(f"given_{ahead}")),
            # Where the later factors stop short, the rest runs off evenly over the years that remain.
            "reversal_years": before * (1 - 1 / (YEARS - ahead + 1).clip(lower_bound=1)),
        }
        cells = cells.with_columns(_implied_unpaid(ahead).alias(f"implied_{ahead}"))
        cells = cells.with_columns(pl.coalesce(shares.values()).alias(f"share_{ahead}"))
        if ahead == 1:
            bases = (pl.when(share.is_not_null()).then(pl.lit(name)) for name, share in shares.items())
            cells = cells.with_columns(run_off_basis=pl.coalesce(bases))
    difference = pl.col("difference")
    return cells.with_columns(
        pl.when(difference == 0)
        .then(0.0)
        .otherwise(difference * (pl.col(f"share_{ahead - 1}") - pl.col(f"share_{ahead}")))
        .alias(f"reversal_{ahead}")
        for ahead in FUTURE
    )


def _share_of_discount(unpaid: pl.Expr, discount: pl.Expr) -> pl.Expr:
    """Return the share of today's discount that is left, from the share of losses still unpaid and their discount."""
    return pl.when(unpaid == 0).then(0.0).when(DISCOUNT > 0).then(unpaid * discount / DISCOUNT)


def _share_by_pattern(ahead: int) -> pl.Expr:
    left = pl.col("left_0")
    unpaid = pl.when(left > 0).then(pl.col(f"left_{ahead}") / left).when(left == 0).then(0.0)
    # A given factor may differ from the pattern's. Scaling keeps that gap from passing for next year's reversal.
    today, later = 1 - pl.col("estimate_0"), 1 - pl.col(f"estimate_{ahead}")
    scaled = pl.when(today > 0).then(later * DISCOUNT / today).otherwise(DISCOUNT)
    return _share_of_discount(unpaid, pl.coalesce(1 - pl.col(f"given_{ahead}"), scaled))


def _implied_unpaid(ahead: int) -> pl.Expr:
    """Return the share of today's losses that the given factors imply is still unpaid, or null if none is possible.

    A year's opening tax reserve, with interest, pays that year's losses at mid-year and leaves the closing one.
    """
    opening, closing = pl.col(f"given_{ahead - 1}"), pl.col(f"given_{ahead}")
    kept = (opening * present_value(-1) - present_value(-0.5)) / (closing - present_value(-0.5))
    possible = pl.when(kept.abs() < ROUNDING).then(0.0).when(kept.is_between(0, 1 + ROUNDING)).then(kept.clip(0, 1))
    return pl.col(f"implied_{ahead - 1}") * possible
