"""The year's total tax and the movements in surplus, from workpapers or from filed totals."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR
from dtaflow.transforms.admission.filed import total
from dtaflow.transforms.arithmetic import exact_sum, positive_part
from dtaflow.transforms.close.deferred import MOVEMENTS
from dtaflow.transforms.close.income import IS_TAXPAYER
from dtaflow.transforms.keys import FOLLOWS

HAS_WORKPAPER = pl.col("paper").is_not_null()
ASKS_FOR_CLOSE = pl.any_horizontal(
    pl.col("pretax_income", "filed_current_tax", "filed_unrealized_tax", "filed_change_in_deferred").is_not_null()
)
USES_FILED_CHANGE = (pl.col("basis") == "note9") & pl.col("filed_change_in_deferred").is_not_null()
BALANCES = ("gross_dta", "allowance", "dtl", "nonadmitted", "net_admitted")


def share_of_income(amount: pl.Expr) -> pl.Expr:
    """Return `amount` as a share of book income, or null where book income is zero."""
    return pl.when(pl.col("book_income").abs() >= 0.005).then(amount / pl.col("book_income"))


def allowance_on(character: str) -> pl.Expr:
    """Return the booked allowance of one character, capped at its gross DTA."""
    return pl.min_horizontal(f"valuation_allowance_{character}", f"gross_dta_{character}")


def balances(positions: pl.DataFrame) -> pl.DataFrame:
    """Return each taxpayer's year-end deferred tax balances, and their changes from the year before.

    If the nonadmitted DTA was not filed, it is inferred from the filed net admitted DTA, or else taken from the test.
    """
    gross, net_before_test = pl.col("gross_dta"), pl.col("gross_dta") - pl.col("allowance") - pl.col("dtl")
    return (
        positions.lazy()
        .filter(IS_TAXPAYER)
        .select(
            *COMPANY_YEAR,
            *("paper", "closed", "pretax_income", "realized_gains", "current_tax_in_surplus", "tax_status"),
            *("filed_net_dta", "filed_nonadmitted_dta", "nonadmitted_dta", "tolerance", "comparative_of"),
            filed_current_tax="current_tax",
            filed_unrealized_tax="unrealized_tax",
            filed_change_in_deferred="change_in_deferred",
            book_income=pl.col("pretax_income") + pl.col("realized_gains"),
            gross_dta=total("gross_dta"),
            allowance=allowance_on("ordinary") + allowance_on("capital"),
            dtl=total("dtl"),
        )
        .with_columns(
            nonadmitted=pl.coalesce(
                "filed_nonadmitted_dta", positive_part(net_before_test - pl.col("filed_net_dta")), "nonadmitted_dta"
            )
        )
        .with_columns(
            net_admitted=net_before_test - pl.col("nonadmitted"),
            two_years=(FOLLOWS & gross.diff().is_not_null()).fill_null(False),
            two_workpapers=(FOLLOWS & HAS_WORKPAPER & HAS_WORKPAPER.shift()).fill_null(False),
        )
        .with_columns(pl.when("two_years").then(pl.col(name).diff()).alias(f"change_in_{name}") for name in BALANCES)
        .collect(engine="in-memory")
    )


def tax_provision(years: pl.DataFrame, current: pl.DataFrame, deferred: pl.DataFrame) -> pl.DataFrame:
    """Return `mart.tax_provision`, except for `unexplained`. `years` comes from `balances`.

    A company-year gets a row if last year's balances are known, or if it gives pretax income or one of its taxes.
    On the `note9` basis a filed change in deferred tax is used, since it holds write-ins that no balance shows.
    """
    moved = deferred.lazy().group_by(COMPANY_YEAR).agg(exact_sum(pl.col(name), 9) for name in MOVEMENTS)
    computed = current.lazy().select(
        *COMPANY_YEAR, "tax_rate", "taxable_income", "current_tax", "capital_gains_tax", "refund", "carried_back"
    )
    filed = pl.col("filed_unrealized_tax")
    by_items = pl.col("two_workpapers") & filed.is_null()
    nothing_filed = filed.is_null() & pl.col("filed_change_in_deferred").is_null()
    on_workpaper = pl.col("closed") | by_items | (HAS_WORKPAPER & ~pl.col("two_years") & nothing_filed)
    rise = pl.col("change_in_gross_dta") - pl.col("change_in_allowance") - pl.col("change_in_dtl")
    return (
        years.lazy()
        .filter(pl.col("two_years") | (ASKS_FOR_CLOSE & pl.col("gross_dta").is_not_null()))
        .join(moved, on=COMPANY_YEAR, how="left", maintain_order="left")
        .join(computed, on=COMPANY_YEAR, how="left", maintain_order="left")
        .with_columns(
            basis=pl.when(on_workpaper).then(pl.lit("workpaper")).otherwise(pl.lit("note9")),
            current_tax=pl.coalesce("current_tax", "filed_current_tax"),
            unrealized_tax=pl.when(pl.col("closed") | by_items).then(-pl.col("through_unrealized")).otherwise(filed),
        )
        .with_columns(change_from_balances=rise + pl.col("unrealized_tax"))
        .with_columns(
            change_in_deferred=pl.when(USES_FILED_CHANGE)
            .then("filed_change_in_deferred")
            .otherwise("change_from_balances")
        )
        .with_columns(
            deferred_gap=pl.col("change_in_deferred") - pl.col("change_from_balances"),
            total_tax=pl.col("current_tax") - pl.col("change_in_deferred"),
        )
        .with_columns(effective_rate=share_of_income(pl.col("total_tax")))
        .collect(engine="in-memory")
    )
