"""Return to provision: what a filed return changes in the next year's close. It never changes its own year's."""

from dataclasses import dataclass

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR, INPUTS
from dtaflow.schemas.workpapers import CHARACTERS
from dtaflow.transforms.arithmetic import exact_sum, pick
from dtaflow.transforms.close.deferred import CLOSING, ITEM, OPENING, next_year, with_opening_amounts
from dtaflow.transforms.rules import rule_value
from dtaflow.transforms.tax.law import CARRIES_FORWARD, IS_CREDIT

YEAR, DIFFERENCE, RATE = pl.col("year"), pl.col("difference"), pl.col("tax_rate")
IS_TEMPORARY = pl.col("kind") == "temporary"
REST = "Limits and carryforwards"
# What a year's filed return hands to the next close: its tax, and the rise in the differences, losses and credits.
TRUE_UPS = pl.Schema(
    {"company_id": pl.String, "year": pl.Int64}
    | dict.fromkeys(("true_up", "true_up_differences", "true_up_losses", "true_up_credits"), pl.Float64)
)


@dataclass(frozen=True)
class FiledReturns:
    """The filed returns of the years that can be closed."""

    items: pl.DataFrame
    """Each listed item's `provision`, its amount as `filed`, and the `difference`."""
    adjustments: pl.DataFrame
    """Those years' adjustments as they were filed."""


def compare_with_provision(filed: pl.DataFrame, items: pl.DataFrame, adjustments: pl.DataFrame) -> FiledReturns:
    """Return each item of the `filed` returns beside what the provision had for it."""
    years = filed.select(COMPANY_YEAR).unique()
    moved = with_opening_amounts(items.lazy().filter(~CARRIES_FORWARD), years.lazy())
    rises = moved.select(*ITEM, rise=CLOSING - OPENING.fill_null(0)).collect()
    # A return corrects the next year's opening balance, so that year provides for only the rest of the item's rise.
    follows = pl.all_horizontal(pl.col(name) == pl.col(name).shift() for name in ("company_id", "item")) & (
        YEAR.diff() == 1
    )
    temporary = (
        filed.filter(IS_TEMPORARY)
        .join(rises, on=ITEM, how="left")
        .sort("company_id", "item", "year")
        .with_columns(run=(~follows.fill_null(False)).cum_sum())
        .with_columns(difference=(pl.col("amount") - pl.col("rise").fill_null(0)).cum_sum().over("run"))
    )
    others, provided = filed.filter(~IS_TEMPORARY), adjustments.join(years, on=COMPANY_YEAR, how="semi")
    compared = others.join(provided.select(*ITEM, provided="amount"), on=ITEM, how="left").with_columns(
        difference=pl.col("amount") - pl.col("provided").fill_null(0)
    )
    rows = pl.concat([temporary, compared], how="diagonal").with_columns(
        pl.col("character").fill_null("ordinary"), filed="amount", provision=pl.col("amount") - DIFFERENCE
    )
    as_filed = [provided.join(others, on=ITEM, how="anti"), INPUTS["adjustments"].complete(others)]
    return FiledReturns(rows, pl.concat(as_filed, how="diagonal"))


def with_temporary(years: pl.DataFrame, items: pl.DataFrame, sign: int) -> pl.DataFrame:
    """Return the years with the temporary `difference`s of these items added to their income, or taken off."""
    totals = (
        items.filter(IS_TEMPORARY)
        .group_by(COMPANY_YEAR)
        .agg(exact_sum(DIFFERENCE * (pl.col("character") == c)).alias(f"more_{c}") for c in CHARACTERS)
    )
    incomes = {"ordinary": "ordinary_income", "capital": "capital_gain"}
    return (
        years.join(totals, on=COMPANY_YEAR, how="left", maintain_order="left")
        .with_columns(
            pl.col(f"temporary_{c}", income) + sign * pl.col(f"more_{c}").fill_null(0) for c, income in incomes.items()
        )
        .drop("^more_.*$")
    )


def true_ups(
    provision: pl.DataFrame, filed: pl.DataFrame, items: pl.DataFrame, booked: pl.DataFrame, as_filed: pl.DataFrame
) -> pl.DataFrame:
    """Return `TRUE_UPS`, from the years as provided and as filed, and the carryforwards that each of the two left."""
    tax, amount = pl.col("current_tax") - pl.col("prior_year") - pl.col("foreign_tax"), pl.col("amount")
    parts = [items.filter(IS_TEMPORARY).select(*COMPANY_YEAR, true_up_differences=DIFFERENCE)]
    for sign, years, carried in ((1, filed, as_filed), (-1, provision, booked)):
        parts += [
            years.select(*COMPANY_YEAR, true_up=sign * tax),
            carried.select(
                *COMPANY_YEAR, true_up_losses=sign * amount * ~IS_CREDIT, true_up_credits=sign * amount * IS_CREDIT
            ),
        ]
    totals = pl.concat(parts, how="diagonal").join(filed, on=COMPANY_YEAR, how="semi").group_by(COMPANY_YEAR)
    return totals.agg(exact_sum(pl.col(name), 9) for name in TRUE_UPS.names()[2:])


def with_true_ups(years: pl.DataFrame, earlier: pl.DataFrame) -> pl.DataFrame:
    """Return the years with last year's true-up, added to any that was typed in `prior_year`."""
    return years.join(next_year(earlier), on=COMPANY_YEAR, how="left", maintain_order="left").with_columns(
        typed_prior_year="prior_year", prior_year=pl.col("prior_year") + pl.col("true_up").fill_null(0)
    )


def true_up_table(items: pl.DataFrame, totals: pl.DataFrame, years: pl.DataFrame) -> pl.DataFrame:
    """Return `mart.true_up`. Each item is taxed as if no limit applied, and one more row holds what that leaves."""
    kept, ownership = 1 - pl.col("exempt_share_taxed"), pl.col("ownership").fill_null("portfolio")
    deducted = {name: rule_value("dividends", name, YEAR) * kept for name in ("portfolio", "twenty_percent")}
    tax_on = {"temporary": RATE, "permanent": RATE, "tax_exempt": -RATE * kept, "credit": pl.lit(-1.0)}
    tax_on["dividends"] = -RATE * pick(ownership, deducted | {"affiliate": rule_value("dividends", "affiliate", YEAR)})
    rates = years.select(*COMPANY_YEAR, "tax_rate", "exempt_share_taxed")
    rows = (
        items.join(totals, on=COMPANY_YEAR, how="semi")
        .join(rates, on=COMPANY_YEAR)
        .with_columns(
            current_tax=DIFFERENCE * pick(pl.col("kind"), tax_on).fill_null(0),
            deferred_tax=DIFFERENCE * RATE * IS_TEMPORARY,
        )
    )
    rest = (
        totals.join(rates, on=COMPANY_YEAR)
        .join(rows.group_by(COMPANY_YEAR).agg(explained=exact_sum(pl.col("current_tax"), 9)), on=COMPANY_YEAR)
        .select(
            *COMPANY_YEAR,
            item=pl.lit(REST),
            current_tax=pl.col("true_up") - pl.col("explained"),
            deferred_tax=RATE * pl.col("true_up_losses") + pl.col("true_up_credits"),
        )
        .filter(pl.any_horizontal(pl.col("current_tax", "deferred_tax").abs() >= 0.005))
    )
    return pl.concat([rows, rest], how="diagonal").sort(ITEM)
