"""Chooses the company's own account for each line of the tax journal."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR
from dtaflow.schemas.ledger import ALL_COMPANIES, JOURNAL_LINES
from dtaflow.transforms.differences.account_map import ACCOUNT, ROLE, ROLE_OF_LINE, TAKES_POSTINGS, with_map

JOURNAL_LINE = pl.col("journal_line")
# Each line of the journal, in order: its entry, its description, and the journal_line that takes it if its own is not
# in the map. The descriptions are the accounts of `mart.journal`.
LINES = pl.DataFrame(
    [
        ("tax_expense", "current_tax", "Federal and foreign income taxes incurred", None),
        ("gains_tax", "current_tax", "Capital gains tax", "tax_expense"),
        ("tax_payable", "current_tax", "Current federal and foreign income taxes payable", None),
        ("dta", "deferred_tax", "Gross deferred tax asset", "net_dta"),
        ("allowance", "deferred_tax", "Valuation allowance", "net_dta"),
        ("dtl", "deferred_tax", "Deferred tax liability", "net_dta"),
        ("surplus_unrealized", "deferred_tax", "Surplus: tax on unrealized capital gains", "surplus"),
        ("surplus_deferred", "deferred_tax", "Surplus: change in net deferred income tax", "surplus"),
        ("surplus_nonadmitted", "nonadmitted_dta", "Surplus: change in nonadmitted assets", "surplus"),
        ("nonadmitted_dta", "nonadmitted_dta", "Nonadmitted deferred tax asset", None),
    ],
    schema=["line", "entry", "description", "otherwise"],
    orient="row",
).with_row_index("order")
_OF_ROLE = [*COMPANY_YEAR, "role"]


def tax_accounts(ledger: pl.DataFrame, account_map: pl.DataFrame) -> pl.DataFrame:
    """Return the accounts that hold tax or could take it, each with its `balance` and any usable `journal_line`.

    An export may leave out accounts with no balance, so an exact row of the map also counts as an account if it names
    a line, or if the ledger has no account of its role.
    """
    for_tax = ROLE.is_in(["current_tax", "deferred_tax", "surplus"]) | JOURNAL_LINE.is_not_null()
    exact = account_map.filter(for_tax, ~pl.col("account").str.ends_with("*")).select(
        "account", mapped_for=pl.col("company_id").fill_null(ALL_COMPANIES)
    )
    years = ledger.select(COMPANY_YEAR).unique()
    only_mapped = (
        pl.concat(years.with_columns(mapped_for=whom) for whom in (pl.col("company_id"), pl.lit(ALL_COMPANIES)))
        .join(exact, on="mapped_for")
        .select(ACCOUNT)
        .unique()
        .join(ledger, on=ACCOUNT, how="anti")
        .with_columns(balance=0.0, in_ledger=False)
    )
    accounts = with_map(pl.concat([ledger.select(*ACCOUNT, "balance", in_ledger=True), only_mapped]), account_map)
    is_known = pl.col("in_ledger") | JOURNAL_LINE.is_not_null()
    return (
        accounts.with_columns(journal_line=pl.when(TAKES_POSTINGS & ROLE.eq(ROLE_OF_LINE)).then(JOURNAL_LINE))
        .filter(for_tax)
        .filter(is_known | ~is_known.any().over(_OF_ROLE))
        .sort(pl.col("mapped_for") == ALL_COMPANIES, ~pl.col("in_ledger"), "account")
        .select(*ACCOUNT, "role", "balance", "in_ledger", "journal_line", takes_postings=TAKES_POSTINGS)
    )


def named_accounts(accounts: pl.DataFrame) -> pl.DataFrame:
    """Return the account that takes each `journal_line` of the map. Of several, it is the first."""
    return (
        accounts.drop_nulls("journal_line")
        .group_by(*COMPANY_YEAR, "journal_line")
        .agg(named=pl.col("account").first(), has_several=pl.col("in_ledger").sum() > 1)
    )


def journal_lines(years: pl.DataFrame, accounts: pl.DataFrame) -> pl.DataFrame:
    """Return every line of each year's journal with its `account`, which is null where the map does not say."""
    named = named_accounts(accounts)
    # No role tells the payable from the other liabilities, so it must be named.
    fits = pl.col("takes_postings") & (ROLE != "balance_sheet") & JOURNAL_LINE.ne_missing("gains_tax")
    only = accounts.filter(fits).filter(pl.len().over(_OF_ROLE) == 1).select(*_OF_ROLE, only="account")
    return (
        years.select(COMPANY_YEAR)
        .join(LINES.with_columns(role=pl.col("line").replace_strict(JOURNAL_LINES)), how="cross")
        .join(named.rename({"journal_line": "line"}), on=[*COMPANY_YEAR, "line"], how="left")
        .join(named.rename({"journal_line": "otherwise"}), on=[*COMPANY_YEAR, "otherwise"], how="left")
        .join(only, on=_OF_ROLE, how="left")
        .select(
            *COMPANY_YEAR,
            *("line", "entry", "description", "order", "role"),
            account=pl.coalesce("named", "named_right", "only"),
            has_several=pl.coalesce("has_several", "has_several_right", False),
        )
    )
