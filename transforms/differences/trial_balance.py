"""Differences, adjustments and statement figures from `trial_balance` and `account_map`."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR, MART, RECORDS
from dtaflow.schemas.differences import DerivedDifferences
from dtaflow.schemas.findings import Check, combine, errors, run_checks
from dtaflow.schemas.table import Frames
from dtaflow.transforms.admission.workpapers import FUTURE
from dtaflow.transforms.arithmetic import exact_sum
from dtaflow.transforms.close.deferred import ITEM, next_year
from dtaflow.transforms.differences.account_map import ACCOUNT, KIND, PARTLY_TAXED, ROLE, SHARE, with_map
from dtaflow.transforms.differences.ledger_checks import BALANCE, HALF_CENT, HAS_BALANCE, check_ledger
from dtaflow.transforms.differences.ledger_figures import HOLDS_INCOME, ledger_tie, ledger_totals, with_ledger_figures
from dtaflow.transforms.differences.subledger_tie import subledger_tie

NO_DIFFERENCES = "No temporary differences"
_LINEAGE = pl.col("source_id", "row", "filed_unit").first()


def trial_balance_differences(inputs: Frames) -> DerivedDifferences:
    """Return what the trial balances give. One that has an error gives nothing."""
    accounts, booked_twice = _without_returned_true_ups(_accounts(inputs), inputs["tax_return"])
    totals = ledger_totals(accounts)
    faults = check_ledger(accounts, totals, inputs["statements"])
    unclosed = errors(faults).select(COMPANY_YEAR).unique()
    complete = totals.join(unclosed, on=COMPANY_YEAR, how="anti", maintain_order="left")
    usable = accounts.join(unclosed, on=COMPANY_YEAR, how="anti", maintain_order="left")
    statements, gaps = with_ledger_figures(inputs, complete)
    subledgers, untied = subledger_tie(usable, inputs)
    return DerivedDifferences(
        rows=_with_empty_years(_differences(usable), complete, inputs),
        incomplete=unclosed,
        findings=combine([faults, gaps, booked_twice, untied]),
        tables={
            "ledger_accounts": accounts.select(list(MART["ledger_accounts"].columns)),
            "ledger_tie": pl.concat([ledger_tie(totals, complete, statements), subledgers]).sort(
                MART["ledger_tie"].key
            ),
        },
        adjustments=_adjustments(usable),
        statements=statements,
    )


def _accounts(inputs: Frames) -> pl.DataFrame:
    """Return each account with its balance, its row of the map, and the difference or adjustment that it gives."""
    # A trial balance leaves the other side of each account blank.
    balance = pl.coalesce(BALANCE, pl.col("debit").fill_null(0) - pl.col("credit").fill_null(0))
    accounts = with_map(inputs["trial_balance"].with_columns(balance).sort(ACCOUNT), inputs["account_map"])
    is_income = ROLE.is_in(["income", "realized_gains"])
    adjustment = (
        pl.when(is_income & PARTLY_TAXED & (KIND.fill_null("permanent") == "permanent"))
        .then((1 - SHARE) * BALANCE)
        .when(KIND.is_in(["tax_exempt", "dividends", "credit"]))
        .then(-BALANCE)
        .when(KIND.is_not_null())
        .then(BALANCE)
    )
    accounts = accounts.with_columns(
        # The tax basis less the statutory one, both with a debit positive.
        difference=pl.when((ROLE == "balance_sheet") & PARTLY_TAXED).then((SHARE - 1) * BALANCE),
        adjustment=pl.when(HOLDS_INCOME.over(COMPANY_YEAR)).then(adjustment),
    )
    gives_item = pl.any_horizontal(pl.col("difference", "adjustment").is_not_null())
    return accounts.with_columns(
        item=pl.when(gives_item).then(pl.coalesce("item", "description", "account")),
        kind=pl.coalesce(KIND, pl.when(is_income & PARTLY_TAXED).then(pl.lit("permanent"))),
        character=pl.when(ROLE == "realized_gains")
        .then(pl.col("character").fill_null("capital"))
        .when((ROLE == "current_tax") | KIND.is_in(["dividends", "charitable"]))
        .then(pl.lit("ordinary"))
        .otherwise(pl.col("character").fill_null("ordinary")),
        through=pl.col("through").fill_null("income"),
        ownership=pl.when(KIND == "dividends").then(pl.col("ownership").fill_null("portfolio")),
        credit_type=pl.when(KIND == "credit").then(pl.col("credit_type").fill_null("other")),
    )


def _without_returned_true_ups(accounts: pl.DataFrame, tax_return: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the accounts with no `prior_year` adjustment where last year's return gives it, and a warning of each."""
    returned = next_year(tax_return.select(*COMPANY_YEAR, has_return=True).unique())
    rows = accounts.join(returned, on=COMPANY_YEAR, how="left", maintain_order="left")
    twice = (pl.col("has_return") & (KIND == "prior_year")).fill_null(False)
    message = pl.format(
        "Last year's return is loaded, so the true-up comes from it. Account {} was taken as tax that is already "
        "booked, and was not added again. If it holds something else, type that in adjustments.",
        "account",
    )
    findings = run_checks(rows, "trial_balance", [Check("true_up_from_return", twice & HAS_BALANCE, None, message)])
    return rows.with_columns(pl.when(~twice).then(pl.col("item", "adjustment")).name.keep()), findings


def _differences(accounts: pl.DataFrame) -> pl.DataFrame:
    """Return each item's difference. Where its accounts run off over different years, their reversals add up."""
    difference, years, amount = pl.col("difference"), pl.col("reversal_years"), pl.col("amount")
    items = (
        accounts.drop_nulls("difference")
        # An account with no balance must not decide how its item is treated.
        .filter(HAS_BALANCE | ~HAS_BALANCE.any().over(ITEM))
        .group_by(ITEM, maintain_order=True)
        .agg(
            _LINEAGE,
            pl.col("character", "through", "category").drop_nulls().first(),
            *(exact_sum(difference * (k / years).clip(upper_bound=1)).alias(f"by_year_{k}") for k in FUTURE),
            amount=exact_sum(difference),
            reversal_years=pl.when(years.n_unique() == 1).then(years.first()),
            is_mixed=years.n_unique() > 1,
        )
    )

    def reversed_by(last: int) -> pl.Expr:
        # Accounts of opposite signs must not reverse more than their net amount.
        most = pl.max_horizontal(0.0, *(amount.sign() * pl.col(f"by_year_{k}") for k in FUTURE if k <= last))
        return amount.sign() * pl.min_horizontal(most, amount.abs())

    return items.with_columns(
        pl.when("is_mixed").then(reversed_by(k) - reversed_by(k - 1)).alias(f"reversal_{k}") for k in FUTURE
    ).drop("is_mixed", *(f"by_year_{k}" for k in FUTURE))


def _with_empty_years(rows: pl.DataFrame, totals: pl.DataFrame, inputs: Frames) -> pl.DataFrame:
    """Return the rows with one of zero for each year that has no difference at all, since a close needs a workpaper."""
    others = (inputs[name] for name in ("differences", *RECORDS) if name != "trial_balance")
    has_some = pl.concat(own.select(COMPANY_YEAR) for own in (rows, *others))
    empty = totals.join(has_some, on=COMPANY_YEAR, how="anti", maintain_order="left")
    return pl.concat([rows, empty.select(*COMPANY_YEAR, item=pl.lit(NO_DIFFERENCES), amount=0.0)], how="diagonal")


def _adjustments(accounts: pl.DataFrame) -> pl.DataFrame:
    return (
        accounts.filter(pl.col("adjustment").is_not_null(), HAS_BALANCE)
        .group_by(ITEM, maintain_order=True)
        .agg(
            _LINEAGE,
            pl.col("kind", "character", "ownership", "credit_type").first(),
            amount=exact_sum(pl.col("adjustment")),
        )
        .filter(pl.col("amount").abs() >= HALF_CENT)
    )
