"""Checks that compare the columns of one input row."""

import polars as pl

from dtaflow.schemas.findings import Check, dollars
from dtaflow.schemas.workpapers import CHARACTERS, FORECASTS
from dtaflow.transforms.admission.filed import STATED_NET
from dtaflow.transforms.close.items import NORMALIZED_AMOUNT, item_checks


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
    return [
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
    return [
        *(Check("value_not_used", future & (pl.col(f"tax_paid_{c}") > 0), f"tax_paid_{c}", paid) for c in CHARACTERS),
        *(
            Check("value_not_used", ~future & no_tax_paid & (pl.col(name) != 0), name, forecast)
            for names in FORECASTS.values()
            for name in names
        ),
        *(
            Check("value_not_used", ~future & (pl.col(name) != 0), name, strategy)
            for name in ("strategy_income", "strategy_gain")
        ),
    ]
