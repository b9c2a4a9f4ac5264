"""Checks that compare the columns of one input row."""

import polars as pl

from dtaflow.schemas.findings import Check, dollars
from dtaflow.schemas.workpapers import CHARACTERS, FORECASTS
from dtaflow.transforms.admission.filed import STATED_NET
from dtaflow.transforms.arithmetic import positive_part
from dtaflow.transforms.close.items import NORMALIZED_AMOUNT, item_checks
from dtaflow.transforms.tax.law import CHANGE_DATE


def _or_zero(*names: str) -> pl.Expr:
    return pl.sum_horizontal(pl.col(name).fill_null(0) for name in names)


def statement_checks() -> list[Check]:
    """Return the checks of a row of statements."""
    held = pl.col("dta_in_surplus")
    closed = pl.any_horizontal(pl.col("net_admitted_dta", "nonadmitted_dta").is_not_null())
    message = (
        "The row also gives a filed DTA, so surplus and TAC are taken to hold that, and dta_in_surplus was not used. "
        "If the books are open, clear net_admitted_dta and nonadmitted_dta."
    )
    beside_it = "dta_in_surplus was used instead of net_dtl. If the books are closed, give net_admitted_dta as 0."
    later = "comparative_of is the year of a later statement. Correct it, or clear it for the year's own figures."
    is_dated = pl.col("ownership_change_date").is_not_null()
    bad_date = "Give a date such as 6/30/2025, and give its year as ownership_change_year."
    return [
        Check(
            "invalid_value",
            is_dated & CHANGE_DATE.dt.year().ne_missing(pl.col("ownership_change_year"))
            | (is_dated & CHANGE_DATE.is_null()),
            "ownership_change_date",
            bad_date,
            "error",
        ),
        Check("invalid_value", pl.col("comparative_of") <= pl.col("year"), "comparative_of", later, "error"),
        Check("value_not_used", closed & (held != 0) & held.ne_missing(STATED_NET), "dta_in_surplus", message),
        Check("value_not_used", ~closed & (pl.col("net_dtl") > 0) & (held != -pl.col("net_dtl")), "net_dtl", beside_it),
    ]


def difference_checks() -> list[Check]:
    """Return the checks of a row of differences."""
    reversals, amount = _or_zero("reversal_1", "reversal_2", "reversal_3"), NORMALIZED_AMOUNT
    return [
        *item_checks(),
        Check(
            "reversals_exceed_amount",
            reversals > amount + 1.5 * pl.col("filed_unit"),
            "amount",
            pl.format(
                "The reversals add up to {}, more than the amount of {}. Correct one or the other.",
                dollars(reversals),
                dollars(amount),
            ),
            "error",
        ),
        Check(
            "invalid_value",
            pl.col("origin_year") > pl.col("year"),
            "origin_year",
            pl.format("origin_year is {}, after the year-end. Give the year in which it arose.", "origin_year"),
            "error",
        ),
    ]


def tax_year_checks() -> list[Check]:
    """Return the checks of a row of tax_years."""
    future = pl.col("tax_year") > pl.col("year")
    paid = "This tax year is after the year-end, so its tax paid was not used. Give a forecast instead."
    forecast = "This tax year is not after the year-end, so its income was not used. Give its tax paid instead."
    strategy = "This tax year is not after the year-end, so its strategy was not used. Move it to a later year."
    no_tax_paid = pl.col("tax_paid_ordinary").is_null() & pl.col("tax_paid_capital").is_null()
    has_return, needs_income = pl.col("return_income").is_not_null(), "A return needs return_income. Give it, or 0."
    of_return = pl.any_horizontal(pl.col("^return_.*$").is_not_null())
    before_losses = positive_part(pl.col("return_income") + pl.col("return_gain").fill_null(0))
    too_many = "This is more than the return's income and gain. Give only the part of the loss that this year used."
    return [
        Check("invalid_value", of_return & ~has_return, "return_income", needs_income, "error"),
        Check(
            "invalid_value",
            pl.col("return_losses_used") > before_losses + 1.5 * pl.col("filed_unit"),
            "return_losses_used",
            too_many,
            "error",
        ),
        Check(
            "value_not_used",
            future & has_return,
            "return_income",
            "This tax year is after the year-end, so its return was not used. Give a forecast instead.",
        ),
        *(Check("value_not_used", future & (pl.col(f"tax_paid_{c}") > 0), f"tax_paid_{c}", paid) for c in CHARACTERS),
        *(
            Check("value_not_used", ~future & no_tax_paid & ~has_return & (pl.col(name) != 0), name, forecast)
            for names in FORECASTS.values()
            for name in names
        ),
        *(
            Check("value_not_used", ~future & (pl.col(name) != 0), name, strategy)
            for name in ("strategy_income", "strategy_gain")
        ),
    ]
