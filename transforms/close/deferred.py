"""The deferred tax roll-forward: each item's balance last year and this year, and the movements between them."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR
from dtaflow.schemas.table import Frame
from dtaflow.schemas.workpapers import THROUGH
from dtaflow.transforms.admission.workpapers import EXPIRED, REVERSALS
from dtaflow.transforms.rules import enacted_at, in_force
from dtaflow.transforms.tax.law import CARRIES_FORWARD, IS_CREDIT, IS_GIFT

YEAR = pl.col("year")
ITEM = [*COMPANY_YEAR, "item"]
OPENING, CLOSING = pl.col("opening_difference"), pl.col("closing_difference")
MOVEMENTS = [*(f"through_{name}" for name in THROUGH), "expired", "rate_change"]
_DESCRIBED = ("kind", "character", "category", "through", "origin_year", "credit_type")


def next_year(rows: Frame) -> Frame:
    """Return the rows with `year` raised by one, so that they join to the next year as its opening balances."""
    return rows.with_columns(YEAR + 1)


def with_opening_amounts(items: pl.LazyFrame, workpapers: pl.LazyFrame) -> pl.LazyFrame:
    """Return every item of this year or last, with both years' amounts, for the company-years in `workpapers`.

    This year's kind, character and category win over last year's. An item that is gone has a `closing_difference` of
    zero. A new item has a null `opening_difference`.
    """
    amount = pl.col("amount")
    source = (
        pl.when("computed")
        .then(pl.lit("carried_forward"))
        .when(pl.col("source") == "tax_dac")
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
        # A difference, a loss, a credit and a gift that share a name are kept as separate items.
        nature=CARRIES_FORWARD.cast(pl.Int8) + IS_CREDIT.cast(pl.Int8) + 2 * IS_GIFT.cast(pl.Int8),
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
    """Return `mart.deferred_items`. Movements are taxed at the year's own rate, and the rest is a change of rate."""
    keys = workpapers.lazy().select(COMPANY_YEAR)
    # A carryback can free a loss or credit too late to be used. It expires without being on either year's workpaper.
    listed = items.filter(CARRIES_FORWARD).select(ITEM)
    too_late = expired.filter(pl.col("expired") > 0).join(pl.concat([listed, next_year(listed)]), on=ITEM, how="anti")
    too_late = too_late.select(items.columns).with_columns(amount=0.0, computed=True)

    def item_rate(rate: pl.Expr) -> pl.Expr:
        """Return the rate that turns an item into tax. It is 1 for a credit, which is already an amount of tax."""
        return pl.when(IS_CREDIT).then(1.0).otherwise(rate)

    opening_rate, closing_rate = pl.col("opening_rate"), pl.col("closing_rate")
    rate, through, lapsed = pl.col("rate"), pl.col("through"), pl.col("lapsed")
    remeasured, unrealized = pl.col("remeasured"), through == "unrealized"
    own = (CLOSING - OPENING + lapsed) * rate + remeasured * unrealized
    return (
        with_opening_amounts(pl.concat([items, too_late]).lazy(), keys)
        # A missing opening amount is zero if last year has a workpaper. Otherwise it is unknown.
        .join(next_year(keys).with_columns(zero_if_known=0.0), on=COMPANY_YEAR, how="left")
        .join(expired.lazy().select(*ITEM, lapsed="expired"), on=ITEM, how="left")
        .with_columns(
            OPENING.fill_null(pl.col("zero_if_known")),
            lapsed=pl.when(CARRIES_FORWARD).then(lapsed).fill_null(pl.col("zero_if_known")),
            rate=item_rate(in_force("corporate_rate", "rate", YEAR)),
            opening_rate=item_rate(enacted_at("corporate_rate", "rate", YEAR - 1)),
            closing_rate=item_rate(enacted_at("corporate_rate", "rate", YEAR)),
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
