"""The current tax payable, rolled forward from the close's current tax and the payments made."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR, MART
from dtaflow.schemas.findings import Check, combine, dollars, run_checks
from dtaflow.schemas.table import Frames
from dtaflow.transforms.arithmetic import exact_sum
from dtaflow.transforms.close.posting import ROUNDING
from dtaflow.transforms.close.posting_accounts import tax_accounts
from dtaflow.transforms.outcome import Outcome

YEAR, TAX_YEAR, AMOUNT = pl.col("year"), pl.col("tax_year"), pl.col("amount")
TYPED, BROUGHT_FORWARD = pl.col("opening_tax_payable"), pl.col("brought_forward")
INCURRED, PAID = pl.col("incurred"), pl.col("paid")


def tax_payable(inputs: Frames, closed: pl.DataFrame) -> Outcome:
    """Return `mart.tax_payable` and its findings. A company's rows start with its first payment or opening payable."""
    payments, statements = inputs["tax_payments"], inputs["statements"]
    if payments.is_empty() and not statements["opening_tax_payable"].count():
        return Outcome()
    for_earlier_years = pl.when(TAX_YEAR.null_count() == 0).then(exact_sum(AMOUNT * (TAX_YEAR < YEAR)))
    paid = payments.group_by(COMPANY_YEAR).agg(paid=exact_sum(AMOUNT), paid_for_earlier_years=for_earlier_years)
    is_given = TYPED.is_not_null() | PAID.is_not_null()
    years = (
        statements.select(*COMPANY_YEAR, TYPED, "source_id", "row", "filed_unit")
        .join(closed.select(*COMPANY_YEAR, incurred="current_tax"), on=COMPANY_YEAR, how="left")
        .join(paid, on=COMPANY_YEAR, how="left")
        .sort(COMPANY_YEAR)
        .filter(is_given.cum_sum().over("company_id") > 0, is_given | INCURRED.is_not_null())
        .pipe(_roll_forward)
    )
    findings = [run_checks(years, "statements", _year_checks()), _check_payments(payments, statements)]
    return Outcome({"tax_payable": years.select(list(MART["tax_payable"].columns))}, combine(findings))


def payable_tie(close: Frames, inputs: Frames, records: Frames) -> Outcome:
    """Return the payable's rows of `mart.ledger_tie`, and a warning of each gap.

    A year has one where the map names the payable's account, and its closing payable and booked tax are known.
    """
    if "tax_payable" not in close or "ledger_accounts" not in records:
        return Outcome()
    held = (
        tax_accounts(records["ledger_accounts"], inputs["account_map"])
        .filter(journal_line="tax_payable")
        .group_by(COMPANY_YEAR)
        .agg(held=0 - exact_sum(pl.col("balance")))
    )
    booked = records["ledger_tie"].filter(figure="current_tax_in_surplus").select(*COMPANY_YEAR, booked="ledger")
    rows = (
        close["tax_payable"]
        .drop_nulls("closing")
        .join(held, on=COMPANY_YEAR)
        .join(booked, on=COMPANY_YEAR)
        .with_columns(figure=pl.lit("tax_payable"), left=INCURRED - pl.col("booked"), used="closing")
        .with_columns(ledger=pl.col("held") + pl.col("left"))
        .with_columns(gap=(pl.col("used") - pl.col("ledger")).round(2))
        .sort(COMPANY_YEAR)
    )
    message = pl.format(
        "The tax payable rolls forward to {}, but the ledger's {}, with {} left to post, comes to {}: a gap of {}. "
        "Check the payments and opening_tax_payable, and that each account of tax payable or recoverable has the "
        "journal_line tax_payable.",
        *(dollars(pl.col(name)) for name in ("used", "held", "left", "ledger", "gap")),
    )
    check = Check("payable_differs", pl.col("gap").abs() >= ROUNDING, None, message)
    tie = rows.select(records["ledger_tie"].columns)
    return Outcome({"ledger_tie": tie}, run_checks(rows, "tax_payments", [check]))


def _roll_forward(years: pl.DataFrame) -> pl.DataFrame:
    """Return the sorted years with their `opening` and `closing`, and last year's closing as `brought_forward`."""
    follows = (YEAR.diff().over("company_id") == 1).fill_null(False)
    movement = INCURRED - PAID
    # A stretch of years runs on from one typed opening. One unknown movement leaves the rest of it unknown.
    closing = pl.when(movement.is_null().cum_sum() == 0).then(TYPED.first() + movement.cum_sum())
    return (
        years.with_columns(stretch=(TYPED.is_not_null() | ~follows).cum_sum())
        .with_columns(closing=closing.over("stretch"))
        .with_columns(brought_forward=pl.when(follows).then(pl.col("closing").shift()))
        .with_columns(opening=pl.coalesce(TYPED, BROUGHT_FORWARD), is_first=~follows)
    )


def _year_checks() -> list[Check]:
    differs = pl.format(
        "The opening payable is typed as {}, which was used, but last year closed at {}. "
        "Look for a missing payment, or clear this to carry last year's forward.",
        dollars(TYPED),
        dollars(BROUGHT_FORWARD),
    )
    no_payments = (
        "No tax payments are given for this year, so the closing payable is unknown. "
        "Load them, or a payment of 0 if there were none."
    )
    no_opening = "The opening tax payable is unknown, and so the closing one is too. Give opening_tax_payable."
    is_closed = INCURRED.is_not_null()
    # A null movement earlier in the stretch has its own warning, unless that year was not closed.
    lacks_opening = pl.col("opening").is_null() & (pl.col("is_first") | INCURRED.shift().is_null())
    gap = (TYPED - BROUGHT_FORWARD).abs()
    return [
        Check("opening_payable_differs", gap > pl.col("filed_unit").fill_null(1), "opening_tax_payable", differs),
        Check("payable_unknown", is_closed & PAID.is_null(), None, no_payments),
        Check("payable_unknown", is_closed & lacks_opening, "opening_tax_payable", no_opening),
    ]


def _check_payments(payments: pl.DataFrame, statements: pl.DataFrame) -> pl.DataFrame:
    """Return a warning for each year of payments with no statement, and each payment for a year still to come."""
    unused = payments.join(statements, on=COMPANY_YEAR, how="anti", maintain_order="left")
    no_statement = pl.format(
        "There is no statement for {}, so the payments made in that year are in no roll-forward yet. "
        "A payment counts in the year in which it was paid, whatever its tax year.",
        YEAR,
    )
    early = pl.format("This was paid in {} for tax year {}, which had not begun. Check both.", YEAR, TAX_YEAR)
    first_unused = unused.unique(COMPANY_YEAR, keep="first", maintain_order=True)
    return combine(
        [
            run_checks(first_unused, "tax_payments", [Check("value_not_used", pl.lit(True), "paid_on", no_statement)]),
            run_checks(payments, "tax_payments", [Check("paid_before_tax_year", TAX_YEAR > YEAR, "tax_year", early)]),
        ]
    )
