"""Turns a frame of companies into the arrays that the tax engine takes."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from dtaflow.transforms.arithmetic import Array
from dtaflow.transforms.rules import in_force
from dtaflow.transforms.tax.engine import Taxpayers
from dtaflow.transforms.tax.law import CAPITAL, operating_loss_rule


def by_year(rows: pl.DataFrame, stem: str, span: Sequence[int]) -> Array:
    """Return the columns `{stem}_{k}` as an array with a row for each `k` in `span`. Null becomes NaN."""
    return np.stack([rows[f"{stem}_{k}"].cast(pl.Float64).to_numpy() for k in span])


def taxpayers(companies: pl.DataFrame, paid: pl.DataFrame, filed: Sequence[int], rate: pl.Expr) -> Taxpayers:
    """Return the engine's inputs for a projection that starts after the `filed` years.

    `filed` holds offsets from each company's `year`, and `paid` has those years' tax as `paid_ordinary_k` and
    `paid_capital_k`. A filed year's income is its tax divided by its rate. The law is that of the first projected year,
    as it was known at the end of `year`.
    """
    year = pl.col("year")
    first_year, limited = year + filed[-1] + 1, pl.col("section_382_limit").is_not_null()

    def rule(value: str) -> pl.Expr:
        return operating_loss_rule(value, first_year, known_at=year).cast(pl.Float64)

    change_year = pl.coalesce("ownership_change_year", year) - first_year + 1
    terms = companies.select(
        rate=rate,
        back=rule("back"),
        forward=rule("forward").fill_null(np.inf),
        income_limit=rule("income_limit"),
        capital_back=in_force(CAPITAL, "back", first_year, known_at=year),
        capital_forward=in_force(CAPITAL, "forward", first_year, known_at=year).cast(pl.Float64).fill_null(np.inf),
        business_credit_share=in_force("credit.business_limit", "share", first_year, known_at=year),
        business_credit_threshold=in_force("credit.business_limit", "above", first_year, known_at=year),
        refund_limit=pl.col("parent_refund_limit").fill_null(np.inf),
        change_year=pl.when(limited).then(change_year).otherwise(-np.inf),
        section_382_limit=pl.col("section_382_limit").fill_null(0),
    )
    rates = companies.select(in_force("corporate_rate", "rate", year + k).alias(f"rate_{k}") for k in filed)
    filed_rate, gains = by_year(rates, "rate", filed), by_year(paid, "paid_capital", filed)
    return Taxpayers(
        filed_income=(by_year(paid, "paid_ordinary", filed) + gains) / filed_rate,
        filed_gains=gains / filed_rate,
        filed_rate=filed_rate,
        **{column.name: column.cast(pl.Float64).to_numpy() for column in terms},
    )
