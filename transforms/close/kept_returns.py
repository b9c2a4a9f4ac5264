"""The tax returns that a close keeps for later years, and those that each year-end's admissibility test can reach."""

import numpy as np
import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR
from dtaflow.transforms.arithmetic import exact_sum
from dtaflow.transforms.tax.engine import FILED_YEARS, NEGLIGIBLE, Taxpayers
from dtaflow.transforms.tax.filed_returns import RETURN, RETURNS, TAX_RATE
from dtaflow.transforms.tax.law import CAPITAL, OPERATING

YEAR = pl.col("year")
BEFORE = [f"{name}_before" for name in ("capital_gain", "losses_used", "credits_used", "tax")]


def kept_returns(
    years: pl.DataFrame, earlier: pl.DataFrame, before: Taxpayers, after: Taxpayers, used_this_year: pl.DataFrame
) -> pl.DataFrame:
    """Return this year's return, and the `earlier` ones as its carrybacks left them, with their figures `BEFORE`."""
    keys = years.select(*COMPANY_YEAR, "company")
    rows = earlier.join(keys, on=COMPANY_YEAR)
    at = (rows["tax_year"] - rows["year"] + 1 - FILED_YEARS[0]).to_numpy(), rows["company"].to_numpy().astype(np.intp)
    totals_before = with_amounts_used(_as_lists(before.filed_uses, keys)).select(
        *RETURN, losses_used_before="losses_used", credits_used_before="credits_used"
    )
    reworked = (
        rows.drop("uses")
        .with_columns(
            ordinary_income=after.filed_ordinary[at],
            capital_gain=after.filed_gains[at],
            tax=after.filed_paid[at],
            capital_gain_before=before.filed_gains[at],
            tax_before=before.filed_paid[at],
        )
        .with_columns(was_reworked=pl.col("was_reworked") | (pl.col("tax") < pl.col("tax_before")))
        .join(totals_before, on=RETURN, how="left")
        .with_columns(pl.col(BEFORE).fill_null(0))
    )
    own = years.select(
        *COMPANY_YEAR,
        "ordinary_income",
        tax_year=YEAR,
        source=pl.lit("close"),
        capital_gain="net_capital_gain",
        tax="tax_on_return",
        is_known=True,
        was_reworked=False,
    )
    used = pl.concat([after.filed_uses, used_this_year.with_columns(first=1)], how="diagonal_relaxed")
    returns = pl.concat([reworked, own], how="diagonal").join(_as_lists(used, keys), on=RETURN, how="left")
    return returns.select(*RETURNS, *BEFORE).cast(RETURNS)


def _as_lists(uses: pl.DataFrame, keys: pl.DataFrame) -> pl.DataFrame:
    """Return the list of each return's `uses`, with the engine's years turned into calendar years."""
    calendar = {
        "tax_year": YEAR - 1 + pl.col("first").cast(pl.Int64),
        "origin": YEAR - 1 + pl.col("origin").cast(pl.Float64),
    }
    return (
        uses.select("company", "pool", "origin", "first", "amount")
        .filter(pl.col("pool") != CAPITAL, pl.col("amount") > NEGLIGIBLE)
        .join(keys, on="company")
        .with_columns(**calendar)
        .group_by(*RETURN, "pool", "origin")
        .agg(exact_sum(pl.col("amount"), 9))
        .sort(*RETURN, "pool", "origin")
        .group_by(RETURN)
        .agg(uses=pl.struct("pool", "origin", "amount"))
    )


def with_amounts_used(returns: pl.DataFrame) -> pl.DataFrame:
    """Return the returns with the totals `losses_used` and `credits_used`."""
    use = pl.element().struct

    def total(chosen: pl.Expr) -> pl.Expr:
        return pl.col("uses").list.eval(use["amount"] * chosen).list.sum().fill_null(0)

    return returns.with_columns(
        losses_used=total(use["pool"] == OPERATING), credits_used=total(use["pool"] != OPERATING)
    )


def tax_returns(returns: pl.DataFrame) -> pl.DataFrame:
    """Return `mart.tax_returns`."""
    rows = with_amounts_used(returns).with_columns(tax_rate=TAX_RATE, refund=pl.col("tax_before") - pl.col("tax"))
    return rows.sort(RETURN)
