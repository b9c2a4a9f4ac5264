"""What keeps a trial balance from being closed. Every fault is reported at once."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR
from dtaflow.schemas.findings import Check, combine, dollars, run_checks
from dtaflow.transforms.arithmetic import exact_sum
from dtaflow.transforms.differences.account_map import KIND, ROLE, map_checks

HALF_CENT = 0.005
# A longer list of accounts gives their numbers without their names.
MOST_NAMED = 40
BALANCE = pl.col("balance")
HAS_BALANCE = BALANCE.abs() >= HALF_CENT
_NAMED = pl.concat_str("account", pl.format("({})", "description"), separator=" ", ignore_nulls=True)
_IN_MAP = {"source_id": pl.col("map_source_id"), "row": pl.col("map_row")}
# The columns on which the accounts of one item must agree.
_AGREED = {
    "difference": ("character", "through", "category"),
    "adjustment": ("kind", "character", "ownership", "credit_type"),
}


def to_the_cent(value: pl.Expr) -> pl.Expr:
    """Return an amount as text for a message, with its cents if it has any."""
    cents = (value.abs() * 100).round().cast(pl.Int64)
    fraction = pl.when(cents % 100 > 0).then("." + (cents % 100).cast(pl.String).str.zfill(2)).otherwise(pl.lit(""))
    return pl.when(value < 0).then(pl.lit("-")).otherwise(pl.lit("")) + dollars(cents // 100) + fraction


def check_ledger(accounts: pl.DataFrame, totals: pl.DataFrame, statements: pl.DataFrame) -> pl.DataFrame:
    """Return the findings about each trial balance and the rows of the map that it uses."""
    held = accounts.filter(HAS_BALANCE)
    unmapped = pl.format(
        "The year was not closed, because the account map lacks {} with a balance: {}. Add each to the map.",
        "count",
        "listed",
    )
    guessed = pl.format(
        "The year was not closed, because the map has only a guess for {}: {}. Review each row, and clear is_guess.",
        "count",
        "listed",
    )
    rows_used = accounts.drop_nulls("role").unique([*COMPANY_YEAR, "mapped_by"], keep="first", maintain_order=True)
    ledgers = totals.join(statements.select("company_id", has_statement=True).unique(), on="company_id", how="left")
    return combine(
        [
            run_checks(ledgers.sort(COMPANY_YEAR), "trial_balance", _whole_ledger_checks()),
            run_checks(
                _listed(held.filter(ROLE.is_null())),
                "trial_balance",
                [Check("unmapped_account", pl.lit(True), "account", unmapped, "error")],
            ),
            run_checks(
                _listed(held.filter("is_guess").with_columns(**_IN_MAP)),
                "account_map",
                [Check("unreviewed_guess", pl.lit(True), "is_guess", guessed, "error")],
            ),
            run_checks(rows_used.with_columns(**_IN_MAP), "account_map", map_checks()),
            *(_check_items(held.with_columns(**_IN_MAP), gives) for gives in _AGREED),
        ]
    )


def _listed(accounts: pl.DataFrame) -> pl.DataFrame:
    """Return each company-year's accounts as one list, since a run prints only the first few findings of a kind."""
    shown = pl.when(pl.len().over(COMPANY_YEAR) <= MOST_NAMED).then(_NAMED).otherwise("account")
    return (
        accounts.with_columns(listed=shown)
        .group_by(COMPANY_YEAR, maintain_order=True)
        .agg(pl.col("source_id", "row").first(), pl.col("listed").str.join(", "), count=pl.len())
        .with_columns(count=pl.when(count=1).then(pl.lit("one account")).otherwise(pl.format("{} accounts", "count")))
    )


def _whole_ledger_checks() -> list[Check]:
    gap = pl.col("debits") - pl.col("credits")
    unbalanced = pl.format(
        "The trial balance is out of balance by {}: its debits are {} and its credits {}. The year was not closed. "
        "Look for a missing account, a total among the accounts, or a credit without its sign.",
        to_the_cent(gap.abs()),
        to_the_cent(pl.col("debits")),
        to_the_cent(pl.col("credits")),
    )
    no_statement = (
        "This company has a trial balance but no row in statements, so how it is taxed is unknown and the year was "
        "not closed. Add a row with its segment, tac and acl."
    )
    empty = "Every account of this trial balance is zero, so the year was not closed. Check its column of balances."
    return [
        Check("out_of_balance", gap.abs() >= HALF_CENT, None, unbalanced, "error"),
        Check("statement_missing", pl.col("has_statement").is_null(), None, no_statement, "error"),
        Check("invalid_value", pl.col("debits") + pl.col("credits") < HALF_CENT, None, empty, "error"),
    ]


def _check_items(accounts: pl.DataFrame, gives: str) -> pl.DataFrame:
    """Return the findings about items whose accounts disagree, and adjustments that lie on the wrong side."""
    items = (
        accounts.drop_nulls(gives)
        .group_by(*COMPANY_YEAR, "item", maintain_order=True)
        .agg(
            pl.col("source_id", "row").last(),
            pl.col("account").str.join(", "),
            exact_sum(pl.col(gives)).alias("amount"),
            KIND.first(),
            *(pl.col(name).drop_nulls().unique().sort().alias(f"each_{name}") for name in _AGREED[gives]),
        )
    )
    checks = [
        Check(
            "item_conflict",
            pl.col(f"each_{name}").list.len() > 1,
            name,
            pl.format(
                f"Accounts {{}} add up to the item '{{}}', but differ in {name} ({{}}), so the year was not closed. "
                "Make them agree, or give them items of their own.",
                "account",
                "item",
                pl.col(f"each_{name}").list.join(", "),
            ),
            "error",
        )
        for name in _AGREED[gives]
    ]
    is_negative = pl.col("amount") <= -HALF_CENT
    wrong_side = pl.format(
        "'{}' (account {}) is of kind {}, but has a net {} of {}, so the year was not closed. Check its kind, or give "
        "it the same item as the account that it offsets.",
        "item",
        "account",
        KIND,
        pl.when(KIND == "charitable").then(pl.lit("credit")).otherwise(pl.lit("debit")),
        to_the_cent(-pl.col("amount")),
    )
    recapture = pl.format(
        "'{}' (account {}) is a credit with a debit balance, so it was taken as a recapture and raises tax.",
        "item",
        "account",
    )
    cannot_be_negative = KIND.is_in(["tax_exempt", "dividends", "charitable"])
    checks += [
        Check("invalid_value", is_negative & cannot_be_negative, "kind", wrong_side, "error"),
        Check("credit_is_negative", is_negative & (KIND == "credit"), "kind", recapture),
    ]
    return run_checks(items, "account_map", checks)
