"""RBC action levels and the trend tests."""

import polars as pl

from dtaflow.transforms.arithmetic import margin_over, pick, positive_part
from dtaflow.transforms.rules import fixed, in_force, rulebook

_LEVELS = ("mandatory_control", "authorized_control", "regulatory_action", "company_action")


def with_earlier_margins(positions: pl.LazyFrame) -> pl.LazyFrame:
    """Add TAC less ACL of one and of three years before. Rows must be sorted by company and year."""
    margin = pl.col("tac") - pl.col("acl")

    def earlier(years: int) -> pl.Expr:
        # With gaps in the years, the row wanted is at most that many rows up.
        return pl.coalesce(
            pl.when(
                (pl.col("company_id").shift(rows) == pl.col("company_id"))
                & (pl.col("year").shift(rows) == pl.col("year") - years)
            ).then(margin.shift(rows))
            for rows in range(1, years + 1)
        )

    return positions.with_columns(margin_1=earlier(1), margin_3=earlier(3))


def action_level(tac: pl.Expr, acl: pl.Expr) -> pl.Expr:
    """The level at this capital. Where the trend test applies but lacks its inputs, `none`."""
    fails_trend = in_trend_zone(tac, acl) & fails_trend_test(tac, acl)
    level = pl.when(fails_trend).then(pl.lit("company_action")).otherwise(pl.lit("none"))
    for name in reversed(_LEVELS):
        level = pl.when(margin_over(tac, fixed("action_level")[name], acl) < 0).then(pl.lit(name)).otherwise(level)
    return pl.when(tac.is_not_null() & (acl >= 0.005)).then(level)


def in_trend_zone(tac: pl.Expr, acl: pl.Expr) -> pl.Expr:
    top = _by_segment({s: in_force(f"trend_test.{s}", "below", pl.col("year")) for s in ("life", "pc", "health")})
    tops = {rule["below"] for name, rules in rulebook().items() if name.startswith("trend_test.") for rule in rules}
    below_top = pl.any_horizontal((top == ratio) & (margin_over(tac, ratio, acl) < 0) for ratio in sorted(tops))
    return below_top & (margin_over(tac, fixed("action_level")["company_action"], acl) >= 0)


def fails_trend_test(tac: pl.Expr, acl: pl.Expr) -> pl.Expr:
    """Null where the inputs are missing. The life test uses whichever earlier years exist."""
    margin = tac - acl
    fall = positive_part(pl.max_horizontal(pl.col("margin_1") - margin, (pl.col("margin_3") - margin) / 3))
    (floor,) = {rule["floor"] for rule in rulebook()["trend_test.life"]}
    combined = pl.col("combined_ratio").round(10)
    return _by_segment(
        {"life": margin_over(tac - fall, floor, acl) < 0}
        | {segment: combined > fixed(f"trend_test.{segment}")["combined_ratio"] for segment in ("pc", "health")}
    )


def _by_segment(options: dict[str, pl.Expr]) -> pl.Expr:
    # Fraternals file on the life formula.
    return pick(pl.col("segment"), options | {"fraternal": options["life"]})
