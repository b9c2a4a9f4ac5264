"""The deductions that taxable income limits: charitable gifts (IRC 170) and dividends received (IRC 243 and 246)."""

import numpy as np
import polars as pl

from dtaflow.transforms.arithmetic import Array, positive_part, sum_by_company
from dtaflow.transforms.rules import rule_value
from dtaflow.transforms.tax.carryforwards import CarryforwardBalances, into_pools
from dtaflow.transforms.tax.engine import FILED, Returns
from dtaflow.transforms.tax.law import CHARITABLE

YEAR = pl.col("year")


def limited_deductions(years: pl.DataFrame, carried: pl.DataFrame, before: Returns) -> tuple[pl.DataFrame, Array]:
    """Return `years` with the two deductions in their ordinary income, and the amount used of each row of `carried`.

    `before` has the year's return without either deduction. Gifts come first.
    """
    years = years.with_columns(gift_base=before.income[FILED], net_gain=before.gains[FILED])
    years, used = _with_gifts(years, carried)
    return _with_dividends(years).drop("net_gain"), used


def _with_gifts(years: pl.DataFrame, carried: pl.DataFrame) -> tuple[pl.DataFrame, Array]:
    """Add back the gifts over the limit or under the floor, and deduct earlier years' in the room that is left."""
    gifts, base = pl.col("gifts"), pl.col("gift_base")
    limit, floor = (base * rule_value("charitable", name, YEAR) for name in ("limit", "floor"))
    added_back = gifts - positive_part(pl.min_horizontal(gifts, limit) - floor)
    # What falls under the floor carries forward only from a year that is over the limit.
    years = years.with_columns(gifts_added_back=added_back, new_charitable=added_back * (gifts > limit))
    rows = carried.with_columns(pl.col("amount") * (pl.col("pool") == CHARITABLE), first=1)
    balance, used = CarryforwardBalances(into_pools(rows).get(CHARITABLE, []), years.height), np.zeros(carried.height)
    computed_use = balance.use(1, years.select(positive_part(limit - gifts)).to_series().to_numpy())
    for vintage, own in zip(balance.vintages, balance.used, strict=True):
        used[vintage.rows] = own
    left = sum_by_company(
        rows, (pl.col("amount") - pl.Series(used)) * (pl.col("last") > 1).fill_null(True), years.height
    )
    computed = pl.Series(left) + pl.col("new_charitable")
    # As with losses, a balance that the workpaper lists stands, and the difference goes into taxable income.
    deducted = pl.Series(computed_use) + (computed - pl.col("listed_charitable")).fill_null(0)
    return years.with_columns(
        pl.col("ordinary_income") - gifts + pl.col("gifts_added_back") - deducted,
        computed_charitable=computed,
        gift_carryforwards_used=deducted,
        gifts_lost=pl.col("gifts_added_back") - pl.col("new_charitable"),
    ), used


def _with_dividends(years: pl.DataFrame) -> pl.DataFrame:
    """Deduct the dividends received, within the limit of IRC 246(b) and after proration."""
    income, kept = pl.col("ordinary_income") + pl.col("net_gain"), 1 - pl.col("exempt_share_taxed").fill_null(0)
    # A life company prorates before the limit (IRC 805(a)(4)). A nonlife one prorates after it (assumed).
    is_life = pl.col("tax_status") == "life"
    before_limit, after_limit = pl.when(is_life).then(kept).otherwise(1), pl.when(is_life).then(1).otherwise(kept)
    rate = {name: rule_value("dividends", name, YEAR) for name in ("portfolio", "twenty_percent", "affiliate")}
    affiliate = rate["affiliate"] * pl.col("dividends_affiliate")
    whole = {name: rate[name] * pl.col(f"dividends_{name}") * before_limit for name in ("twenty_percent", "portfolio")}
    limited_income = {"twenty_percent": income - affiliate}
    limited_income["portfolio"] = positive_part(income - affiliate - pl.col("dividends_twenty_percent"))
    makes_a_loss = income - affiliate - whole["twenty_percent"] - whole["portfolio"] < 0
    deductions = {
        f"deduction_{name}": after_limit
        * pl.when(makes_a_loss).then(amount).otherwise(pl.min_horizontal(amount, rate[name] * limited_income[name]))
        for name, amount in whole.items()
    }
    return (
        years.with_columns(**deductions, deduction_affiliate=affiliate)
        .with_columns(dividends_deduction=pl.sum_horizontal(*deductions, "deduction_affiliate"))
        .with_columns(pl.col("ordinary_income") - pl.col("dividends_deduction"))
    )
