"""Finds each account's row in the account map, and checks that the row makes sense."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR, INPUTS
from dtaflow.schemas.findings import Check
from dtaflow.schemas.ledger import ALL_COMPANIES, JOURNAL_LINES

ROLE, KIND, SHARE = pl.col("role"), pl.col("kind"), pl.col("tax_share")
ACCOUNT = [*COMPANY_YEAR, "account"]
# The roles on which each kind of adjustment can stand.
_ROLES_OF_KIND = {
    **dict.fromkeys(("permanent", "tax_exempt"), ("income", "realized_gains")),
    **dict.fromkeys(("dividends", "charitable"), ("income",)),
    **dict.fromkeys(("credit", "prior_year", "foreign_tax"), ("current_tax",)),
}
PARTLY_TAXED = (SHARE != 1).fill_null(False)
# Posting to an account that gives a difference or an adjustment would change the close that is being posted.
TAKES_POSTINGS = KIND.is_null() & ~((ROLE == "balance_sheet") & PARTLY_TAXED) & ~pl.col("is_guess")
ROLE_OF_LINE = pl.col("journal_line").replace_strict(JOURNAL_LINES, default=None, return_dtype=pl.String)


def with_map(accounts: pl.DataFrame, account_map: pl.DataFrame) -> pl.DataFrame:
    """Return the accounts with the columns of the map's row that serves each, which are null if none does.

    A company's own row beats any general one. Among either, an exact row comes first, and then the longest prefix.
    """
    account = pl.col("account")
    rows = account_map.select(
        *(name for name in INPUTS["account_map"].columns if name not in ("account", "company_id")),
        mapped_by=account,
        pattern=_as_typed(account),
        mapped_for=pl.col("company_id").fill_null(ALL_COMPANIES),
        map_source_id="source_id",
        map_row="row",
    )
    lengths = account_map.filter(account.str.ends_with("*")).select(length=account.str.len_chars() - 1).unique()
    distinct = accounts.select("company_id", "account").unique()
    prefixes = distinct.join(lengths, how="cross").filter(pl.col("length") <= account.str.len_chars())
    patterns = pl.concat(
        [
            distinct.with_columns(length=account.str.len_chars() + 1, pattern=_as_typed(account)),
            prefixes.with_columns(pattern=account.str.head(pl.col("length")) + "*"),
        ]
    )
    best = (
        pl.concat(patterns.with_columns(mapped_for=whom) for whom in (pl.col("company_id"), pl.lit(ALL_COMPANIES)))
        .join(rows, on=["mapped_for", "pattern"])
        .sort(pl.col("mapped_for") != ALL_COMPANIES, "length", pl.col("mapped_by") == account, descending=True)
        .unique(["company_id", "account"], keep="first")
        .drop("length", "pattern")
    )
    mapped = accounts.join(best, on=["company_id", "account"], how="left", maintain_order="left")
    return mapped.with_columns(pl.col("is_guess").fill_null(False))


def _as_typed(account: pl.Expr) -> pl.Expr:
    """Return 5200 for an account that a spreadsheet wrote as 5200.0 or 5,200, so that it does not fall to a prefix."""
    is_number = account.str.contains(r"^(?:\d+|[1-9]\d{0,2}(?:[, ]\d{3})+)(?:\.0)?$")
    return pl.when(is_number).then(account.str.replace_all(r"\.0$|[, ]", "")).otherwise(account)


def map_checks() -> list[Check]:
    """Return the checks that the columns of a row of the map agree with its role."""
    kinds = [
        Check(
            "invalid_value",
            KIND.eq(kind) & ~ROLE.is_in(roles),
            "kind",
            pl.format(
                f"Account {{}} has the kind {kind}, which needs the role {' or '.join(roles)}, but its role is {{}}. "
                "Change the role, or clear the kind.",
                "mapped_by",
                ROLE,
            ),
            "error",
        )
        for kind, roles in _ROLES_OF_KIND.items()
    ]

    def unused(when: pl.Expr, field: str, reason: str) -> Check:
        message = pl.format(f"The {field} of account {{}} was not used: {reason}", "mapped_by")
        return Check("value_not_used", when, field, message)

    is_whole = (KIND == "permanent") & (SHARE == 1) | (KIND != "permanent") & (SHARE > 0) & (SHARE < 1)
    is_timed = pl.col("reversal_years").is_not_null() | (pl.col("through") != "income")
    return [
        *kinds,
        unused(
            PARTLY_TAXED & ROLE.is_in(["deferred_tax", "current_tax", "surplus"]),
            "tax_share",
            "only balance_sheet, income and realized_gains accounts have one. Clear it, or change the role.",
        ),
        unused(
            pl.col("subledger").is_not_null() & (ROLE != "balance_sheet"),
            "subledger",
            "only balance_sheet accounts are tied to one. Clear it, or change the role.",
        ),
        unused(is_whole, "tax_share", "its whole balance was taken as an adjustment of its kind. Clear one of them."),
        Check(
            "value_not_used",
            is_timed & ((ROLE != "balance_sheet") | SHARE.is_null()),
            "tax_share",
            pl.format(
                "Account {} gives no temporary difference, so its through and reversal_years were not used. "
                "A difference needs the role balance_sheet and a tax_share under 1.",
                "mapped_by",
            ),
        ),
        Check(
            "value_not_used",
            pl.col("journal_line").is_not_null() & ~pl.col("is_guess") & ((ROLE != ROLE_OF_LINE) | ~TAKES_POSTINGS),
            "journal_line",
            pl.format(
                "The journal's line {} was not posted to account {}. It needs an account with the role {}, "
                "and with no kind or tax_share.",
                "journal_line",
                "mapped_by",
                ROLE_OF_LINE,
            ),
        ),
    ]
