"""RBC action levels and the trend tests."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR
from dtaflow.schemas.results import ACTION_LEVELS
from dtaflow.transforms.arithmetic import margin_over, pick, positive_part
from dtaflow.transforms.rules import in_force, rule_value

YEAR = pl.col("year")
# The columns that `action_level` reads, besides `year` and the TAC and ACL passed to it.
TREND_FIGURES = ("margin_1", "margin_3", "life_formula", "trend_tested_below", "high_combined_ratio")


def with_trend_figures(positions: pl.LazyFrame) -> pl.LazyFrame:
    """Return the positions with the `TREND_FIGURES`. The margins are TAC less ACL, one and three years before."""
    segment = pl.col("segment")
    # Fraternals file on the life formula.
    life_formula = (segment == "life") | (segment == "fraternal")
    tops = {name: in_force(f"trend_test.{name}", "below", YEAR) for name in ("life", "pc", "health")}
    limits = {name: rule_value(f"trend_test.{name}", "combined_ratio", YEAR) for name in ("pc", "health")}
    margin = pl.col("tac") - pl.col("acl")
    for years in (1, 3):
        earlier = positions.select("company_id", YEAR + years, margin.alias(f"margin_{years}"))
        positions = positions.join(earlier, on=COMPANY_YEAR, how="left", maintain_order="left")
    return positions.with_columns(
        life_formula=life_formula,
        trend_tested_below=pl.when(life_formula).then(tops.pop("life")).otherwise(pick(segment, tops)),
        high_combined_ratio=pl.col("combined_ratio").round(10) > pick(segment, limits),
    )


def action_level(tac: pl.Expr, acl: pl.Expr) -> pl.Expr:
    """Return the RBC action level at this TAC and ACL. A trend test that lacks its inputs is taken as passed."""
    cleared = sum(
        (
            (margin_over(tac, rule_value("action_level", name, YEAR), acl) >= 0).cast(pl.UInt8)
            for name in ACTION_LEVELS[:-1]
        ),
        start=pl.lit(0, pl.UInt8),
    )
    fails_trend = (in_trend_zone(tac, acl) & fails_trend_test(tac, acl)).fill_null(False)
    # ACTION_LEVELS runs from worst to best, so the number of thresholds cleared is the level's place in it.
    return pl.lit(pl.Series(ACTION_LEVELS)).gather(pl.when(acl >= 0.005).then(cleared - fails_trend.cast(pl.UInt8)))


def in_trend_zone(tac: pl.Expr, acl: pl.Expr) -> pl.Expr:
    """Return whether the RBC ratio is at or above Company Action Level, but low enough for a trend test to apply."""
    bottom, top = rule_value("action_level", "company_action", YEAR), pl.col("trend_tested_below")
    return (margin_over(tac, top, acl) < 0) & (margin_over(tac, bottom, acl) >= 0)


def fails_trend_test(tac: pl.Expr, acl: pl.Expr) -> pl.Expr:
    """Return whether the company fails its trend test (DTABG report, Appendix 6), or null if inputs are missing.

    The life test repeats the greater of last year's fall in margin and the three-year average fall, using whichever
    earlier years are loaded. The P&C and health tests look at the combined ratio.
    """
    margin = tac - acl
    fall = positive_part(pl.max_horizontal(pl.col("margin_1") - margin, (pl.col("margin_3") - margin) / 3))
    floor = rule_value("trend_test.life", "floor", YEAR)
    return pl.when("life_formula").then(margin_over(tac - fall, floor, acl) < 0).otherwise("high_combined_ratio")
