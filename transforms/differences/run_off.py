"""Scheduling the reversals of an item that is made of many contracts or lots."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR
from dtaflow.schemas.findings import Check, dollars, run_checks
from dtaflow.transforms.admission.workpapers import FUTURE
from dtaflow.transforms.arithmetic import exact_sum, known_sum
from dtaflow.transforms.close.deferred import ITEM

AMOUNT, YEARS = pl.col("amount"), pl.col("years")


def run_off_evenly(parts: pl.DataFrame) -> pl.DataFrame:
    """Return each `item` with its signed amount and reversals. Each part's `amount` runs off evenly over its `years`.

    The reversals are null where no part has `years`.
    """
    totals = parts.group_by(ITEM, maintain_order=True).agg(
        pl.col("source_id", "row").first(),
        amount=exact_sum(AMOUNT),
        **{f"by_{k}": known_sum(AMOUNT * (k / YEARS).clip(upper_bound=1)) for k in FUTURE},
    )
    return totals.select(*ITEM, "source_id", "row", "amount", **lasting_reversals())


def lasting_reversals() -> dict[str, pl.Expr]:
    """Return each year's reversal of an item's `amount`, from `by_1` and so on: what has reversed by that year."""

    def reversed_by(k: int) -> pl.Expr:
        # Parts may have opposite signs. Only what stays reversed counts, and never more than the net amount.
        lasting = pl.min_horizontal(AMOUNT.sign() * pl.col(f"by_{later}") for later in FUTURE if later >= k)
        return AMOUNT.sign() * lasting.clip(0, AMOUNT.abs()) if k else pl.lit(0.0)

    return {f"reversal_{k}": reversed_by(k) - reversed_by(k - 1) for k in FUTURE}


def check_scheduled(parts: pl.DataFrame, input_name: str, noun: str) -> pl.DataFrame:
    """Return one warning for each company-year with deductible parts that lack `reversal_years`, at the first."""
    unscheduled = (
        parts.filter(YEARS.is_null(), AMOUNT >= 0.005)
        .group_by(COMPANY_YEAR, maintain_order=True)
        .agg(pl.col("source_id", "row").first(), amount=exact_sum(AMOUNT), rows=pl.len())
    )
    text = (
        f"reversal_years is blank on {{}} of this year's rows, so nothing is scheduled to reverse for {noun} of {{}}. "
        "That DTA can be admitted only against DTLs. Give the years over which it runs off."
    )
    message = pl.format(text, dollars(pl.col("rows")), dollars(AMOUNT))
    return run_checks(unscheduled, input_name, [Check("nothing_scheduled", pl.lit(True), "reversal_years", message)])
