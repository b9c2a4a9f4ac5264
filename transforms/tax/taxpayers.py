"""Turns a frame of companies and their filed returns into the arrays that the tax engine takes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from dtaflow.transforms.arithmetic import Array
from dtaflow.transforms.rules import in_force
from dtaflow.transforms.tax.engine import FILED, FILED_YEARS, NEGLIGIBLE, USES, Taxpayers, file_returns
from dtaflow.transforms.tax.law import CAPITAL, SHARE_BEFORE_CHANGE, carryforward_terms, operating_loss_rule

YEAR = pl.col("year")


def by_year(rows: pl.DataFrame, stem: str, span: Sequence[int]) -> Array:
    """Return the columns `{stem}_{k}` as an array with a row for each `k` in `span`. Null becomes NaN."""
    return np.stack([rows[f"{stem}_{k}"].cast(pl.Float64).to_numpy() for k in span])


def taxpayers(companies: pl.DataFrame, returns: pl.Series, last_filed: pl.Expr, rate: pl.Expr) -> Taxpayers:
    """Return the engine's inputs for a projection that starts after the calendar year `last_filed`.

    `returns` has each company's list of filed returns, as `filed_returns.as_lists` gives it. The law is that of the
    first projected year, as it was known at the end of the company's `year`.
    """

    def rule(name: str, value: str) -> pl.Expr:
        return in_force(name, value, last_filed + 1, known_at=YEAR).cast(pl.Float64)

    def loss_rule(value: str) -> pl.Expr:
        return operating_loss_rule(value, last_filed + 1, known_at=YEAR).cast(pl.Float64)

    change_year = pl.coalesce("ownership_change_year", YEAR) - last_filed
    terms = companies.select(
        rate=rate,
        back=loss_rule("back"),
        forward=loss_rule("forward").fill_null(np.inf),
        income_limit=loss_rule("income_limit"),
        capital_back=rule(CAPITAL, "back"),
        capital_forward=rule(CAPITAL, "forward").fill_null(np.inf),
        business_credit_back=rule("credit.general_business", "back"),
        business_credit_share=rule("credit.business_limit", "share"),
        business_credit_threshold=rule("credit.business_limit", "above"),
        refund_limit=pl.col("parent_refund_limit").fill_null(np.inf),
        change_year=pl.when(pl.col("section_382_limit").is_not_null()).then(change_year).otherwise(-np.inf),
        # A filed year of change is taken as it was filed, and one with no date is left unlimited.
        share_before_change=pl.when(change_year >= 1).then(SHARE_BEFORE_CHANGE).fill_null(1),
        section_382_limit=pl.col("section_382_limit").fill_null(0),
        section_382_unused=pl.col("section_382_unused").fill_null(0),
    )
    rates = companies.select(in_force("corporate_rate", "rate", last_filed + k).alias(f"rate_{k}") for k in FILED_YEARS)
    filed = (
        companies.select("year", "tax_status", last_filed=last_filed, returns=returns)
        .with_row_index("company")
        .drop_nulls("returns")
        .explode("returns")
        .unnest("returns")
        .with_columns(first=pl.col("tax_year") - pl.col("last_filed"))
        .filter(pl.col("first").is_in(FILED_YEARS))
    )

    def filed_array(name: str) -> Array:
        values = np.zeros((FILED, companies.height))
        values[filed["first"].to_numpy() - FILED_YEARS[0], filed["company"].to_numpy()] = filed[name].to_numpy()
        return values

    payers = Taxpayers(
        filed_ordinary=filed_array("ordinary_income"),
        filed_gains=filed_array("capital_gain"),
        filed_uses=_uses(filed),
        filed_rate=by_year(rates, "rate", FILED_YEARS),
        filed_tax=filed_array("tax"),
        filed_paid=filed_array("tax"),
        filed_is_known=filed_array("is_known"),
        **{column.name: column.cast(pl.Float64).to_numpy() for column in terms},
    )
    return _within_the_law(payers)


def _uses(filed: pl.DataFrame) -> pl.DataFrame:
    """Return each loss and credit that the filed returns used, with its years numbered as the engine numbers them."""
    return (
        filed.filter(pl.col("uses").list.len() > 0)
        .explode("uses")
        .unnest("uses")
        .with_columns(**carryforward_terms())
        .with_columns(
            origin=pl.col("origin") - pl.col("last_filed"),
            # A return that used an expired amount is taken as it was filed.
            last=(pl.col("last_year") - pl.col("last_filed")).clip(pl.col("first")).cast(pl.Float64).fill_null(np.inf),
        )
        .select(USES.names())
        .cast(USES)
    )


def _within_the_law(payers: Taxpayers) -> Taxpayers:
    """Return the filed returns in a form that the engine reproduces, so that only a carryback changes them.

    A return may disagree with the law or with the tax paid, where the user gave either. Whatever it used beyond the
    limits is dropped. Tax paid above its own is taken as tax on more ordinary income.
    """
    tax = np.maximum(payers.filed_ordinary + payers.filed_gains, 0) * payers.filed_rate
    uses = payers.filed_uses
    if uses.height:
        held = uses.with_columns(last="first")
        as_filed = replace(payers, filed_uses=held, filed_is_known=0 * payers.filed_is_known)
        returns = file_returns(as_filed, tax[:0], tax[:0])
        tax = returns.tax
        uses = uses.with_columns(amount=returns.used(uses.height))
    excess = payers.filed_paid - tax
    raised = np.maximum(payers.filed_ordinary, -payers.filed_gains) + excess / payers.filed_rate
    return replace(
        payers,
        filed_ordinary=np.where(excess > NEGLIGIBLE, raised, payers.filed_ordinary),
        filed_uses=uses,
        filed_tax=np.where(excess > NEGLIGIBLE, payers.filed_paid, tax),
    )
