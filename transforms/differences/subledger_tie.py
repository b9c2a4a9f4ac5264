"""The tie of each subledger's total to the accounts of the trial balance that it supports."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR
from dtaflow.schemas.findings import Check, combine, dollars, run_checks
from dtaflow.schemas.table import Frames
from dtaflow.transforms.arithmetic import exact_sum
from dtaflow.transforms.differences.account_map import ROLE
from dtaflow.transforms.differences.ledger_checks import BALANCE

FIGURE, LEDGER, USED, GAP = pl.col("figure"), pl.col("ledger"), pl.col("used"), pl.col("gap")
# What a row of each subledger adds to the balance sheet.
_CARRIED = {
    "unpaid_losses": pl.col("unpaid") - pl.col("salvage").fill_null(0) - pl.col("statement_discount").fill_null(0),
    "life_reserves": pl.col("statutory_reserve"),
    "investments": pl.col("statement_value"),
}
# Each row may be rounded to its file's unit. Such errors mostly offset, so they grow as the root of their number.
_ROUNDING = (pl.col("filed_unit").fill_null(1) ** 2).sum().sqrt()


def subledger_tie(accounts: pl.DataFrame, inputs: Frames) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return a row of `mart.ledger_tie` for each subledger of a year with accounts, and warnings of those not tied."""
    totals = pl.concat(
        inputs[name]
        .group_by(COMPANY_YEAR)
        .agg(pl.col("source_id").min(), used=exact_sum(carried), rounding=_ROUNDING)
        .with_columns(figure=pl.lit(name))
        for name, carried in _CARRIED.items()
    )
    marked = (
        accounts.filter(ROLE == "balance_sheet")
        .group_by(*COMPANY_YEAR, figure="subledger")
        .agg(exact_sum(BALANCE).alias("balance"), ledger_rounding=_ROUNDING)
    )
    rows = (
        totals.join(accounts, on=COMPANY_YEAR, how="semi")
        .join(marked, on=[*COMPANY_YEAR, "figure"], how="left")
        .with_columns(ledger=pl.when(FIGURE == "investments").then(BALANCE).otherwise(0 - BALANCE))
        .with_columns(gap=(USED - LEDGER).round(2))
        .sort(*COMPANY_YEAR, "figure")
    )
    gaps = [_check_gaps(rows.filter(figure=name), name) for name in _CARRIED]
    absent = marked.filter(FIGURE.is_not_null(), BALANCE != 0).join(totals, on=[*COMPANY_YEAR, "figure"], how="anti")
    findings = combine([*gaps, _check_marked(rows), _check_loaded(absent.sort(*COMPANY_YEAR, "figure"))])
    return rows.select(*COMPANY_YEAR, FIGURE, LEDGER, USED, GAP), findings


def _check_gaps(rows: pl.DataFrame, name: str) -> pl.DataFrame:
    message = pl.format(
        f"The rows of {name} come to {{}}, but the accounts that they support hold {{}}: a gap of {{}}. The tax was "
        "worked from the rows, so it is wrong if one is missing or repeated. Check them, and which accounts have "
        f"{name} as their subledger in the map.",
        *map(dollars, (USED, LEDGER, GAP)),
    )
    differs = GAP.abs() > pl.max_horizontal("rounding", "ledger_rounding")
    return run_checks(rows, name, [Check("subledger_differs", differs, None, message)])


def _check_loaded(absent: pl.DataFrame) -> pl.DataFrame:
    message = pl.format(
        "The map says that {} supports some of this year's accounts, but none is loaded, so it gives no difference. "
        "Load it. If you type its differences, clear subledger in the map.",
        FIGURE,
    )
    return run_checks(absent, "trial_balance", [Check("subledger_not_loaded", pl.lit(True), None, message)])


def _check_marked(rows: pl.DataFrame) -> pl.DataFrame:
    """Return one warning for each company that has a subledger with no account."""
    companies = (
        rows.filter(LEDGER.is_null())
        .group_by("company_id", maintain_order=True)
        .agg(pl.col("year").max(), names=FIGURE.unique().sort().str.join(", "))
    )
    message = pl.format(
        "These are not tied to the ledger, so a missing row would go unseen: {}. In the account map, put each of "
        "those words in the subledger column of the balance_sheet accounts that it supports.",
        "names",
    )
    return run_checks(companies, "account_map", [Check("subledger_not_tied", pl.lit(True), "subledger", message)])
