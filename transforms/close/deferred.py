"""The deferred tax roll-forward: each item beside last year's, and the movements between them."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR
from dtaflow.schemas.table import Frame
from dtaflow.schemas.workpapers import THROUGH
from dtaflow.transforms.admission.workpapers import EXPIRED, REVERSALS
from dtaflow.transforms.rules import enacted_at, in_force
from dtaflow.transforms.tax.law import CARRIES_FORWARD, IS_CREDIT

YEAR = pl.col("year")
ITEM = [*COMPANY_YEAR, "item"]
OPENING, CLOSING = pl.col("opening_difference"), pl.col("closing_difference")
MOVEMENTS = [*(f"through_{name}" for name in THROUGH), "expired", "rate_change"]
_DESCRIBED = ("kind", "character", "category", "through", "origin_year", "credit_type")


def next_year(rows: Frame) -> Frame:
    """Rows keyed by the year that they open."""
    return rows.with_columns(YEAR + 1)


def beside_last_year(items: pl.LazyFrame, workpapers: pl.LazyFrame) -> pl.LazyFrame:
    """For the company-years of `workpapers`, every item of that year or the last, described as it is now.

    An item that is gone has a `closing_difference` of zero. One that is new has no `opening_difference`.
    """
    amount = pl.col("amount")
    source = (
        pl.when("computed")
        .then(pl.lit("carried_forward"))
        .when("from_premiums")
        .then(pl.lit("premiums"))
        .when(pl.col("tax_basis").is_not_null())
        .then(pl.lit("bases"))
        .otherwise(pl.lit("amount"))
    )
    rows = items.select(
        *ITEM,
        *("kind", "character", "category", "brought_forward", *REVERSALS),
        through=pl.when(CARRIES_FORWARD).then(pl.lit("income")).otherwise("through"),
        origin_year="origin",
        credit_type=pl.when(IS_CREDIT).then("credit_type"),
        source=source,
        # A difference, a loss and a credit of one name are three items.
        nature=CARRIES_FORWARD.cast(pl.Int8) + IS_CREDIT.cast(pl.Int8),
        closing_difference=pl.when(EXPIRED).then(0.0).when(pl.col("kind") == "taxable").then(-amount).otherwise(amount),
    )
    before = next_year(rows).select(*ITEM, "nature", *_DESCRIBED, opening_difference=CLOSING)
    rows, before = (side.join(workpapers, on=COMPANY_YEAR, how="semi") for side in (rows, before))
    return (
        rows.join(before, on=[*ITEM, "nature"], how="full", coalesce=True, suffix="_before")
        .with_columns(CLOSING.fill_null(0), *(pl.coalesce(name, f"{name}_before") for name in _DESCRIBED))
        .drop(f"{name}_before" for name in _DESCRIBED)
    )


def roll_forward(items: pl.DataFrame, workpapers: pl.DataFrame, expired: pl.DataFrame) -> pl.DataFrame:
    """`mart.deferred_items`. Movements are at the year's own rate, and the rest is the change of rate."""
    keys = workpapers.lazy().select(COMPANY_YEAR)

    def on_income(rate: pl.Expr) -> pl.Expr:
        """A credit is tax already."""
        return pl.when(IS_CREDIT).then(1.0).otherwise(rate)

    opening_rate, closing_rate = pl.col("opening_rate"), pl.col("closing_rate")
    rate, through, lapsed = pl.col("rate"), pl.col("through"), pl.col("lapsed")
    remeasured, unrealized = pl.col("remeasured"), through == "unrealized"
    own = (CLOSING - OPENING + lapsed) * rate + remeasured * unrealized
    return (
        beside_last_year(items.lazy(), keys)
        # A blank is zero only where last year has a workpaper.
        .join(next_year(keys).with_columns(nil=0.0), on=COMPANY_YEAR, how="left")
        .join(expired.lazy().select(*ITEM, lapsed="expired"), on=ITEM, how="left")
        .with_columns(
            OPENING.fill_null(pl.col("nil")),
            lapsed=pl.when(CARRIES_FORWARD).then(lapsed).fill_null(pl.col("nil")),
            rate=on_income(in_force("corporate_rate", "rate", YEAR)),
            opening_rate=on_income(enacted_at("corporate_rate", "rate", YEAR - 1)),
            closing_rate=on_income(enacted_at("corporate_rate", "rate", YEAR)),
        )
        .with_columns(remeasured=CLOSING * (closing_rate - rate) + OPENING * (rate - opening_rate))
        .with_columns(
            *((own * (through == name)).alias(f"through_{name}") for name in THROUGH),
            opening=OPENING * opening_rate,
            expired=-lapsed * rate,
            rate_change=remeasured * ~unrealized,
            closing=CLOSING * closing_rate,
        )
        .sort(*ITEM, "nature")
        .with_columns(
            item=pl.when(pl.all_horizontal(pl.col(name) == pl.col(name).shift() for name in ITEM))
            .then(pl.format("{} ({})", "item", pl.col("kind").str.replace("_", " ")))
            .otherwise("item")
        )
        .collect()
    )
