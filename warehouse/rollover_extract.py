"""What `rollover` reads from the warehouse."""

import polars as pl

from dtaflow.schemas.catalog import RECORDS, WORKPAPER
from dtaflow.schemas.errors import DtaflowError
from dtaflow.schemas.ledger import ALL_COMPANIES
from dtaflow.schemas.table import Frames
from dtaflow.warehouse.connection import Db, fetch, sql_file


def rollover_extract(db: Db, year: int, company_id: str | None) -> Frames:
    """Return the inputs and results of the companies with a workpaper or records at `year`.

    The inputs are as they were loaded, so they hold nothing derived. `next` and `next_payments` have the statements and
    payments that are already loaded for the year after.
    """
    _need_workpaper(db, year, company_id)
    workpapers = sql_file("queries/workpaper_years")
    chosen = f"SELECT company_id FROM ({workpapers}) WHERE year = $1 AND company_id = coalesce($2, company_id)"

    def rows(table: str, where: str = "year = $1", order: str = "company_id") -> pl.DataFrame:
        return fetch(db, f"FROM {table} WHERE {where} AND company_id IN ({chosen}) ORDER BY {order}", year, company_id)

    results = ("statements", "positions", "current_tax", "recoverable_tax", "tax_returns", "deferred_items")
    extract = {name: rows(f"mart.{name}") for name in (*results, "ledger_accounts", "tax_payable")}
    for name in (*WORKPAPER, *RECORDS, "premiums", "tax_return"):
        extract[name] = rows(f"history.{name}", "year = $1 AND status = 'current'", 'company_id, file, sheet, "row"')
    serves_them = f"company_id IS NULL OR company_id = '{ALL_COMPANIES}' OR company_id IN ({chosen})"
    account_map = f"FROM history.account_map WHERE status = 'current' AND ({serves_them}) ORDER BY account, company_id"
    return extract | {
        "account_map": fetch(db, account_map, year, company_id),
        "discount_factors": fetch(db, "FROM history.discount_factors WHERE status = 'current'"),
        "next": rows("mart.statements", "year = $1 + 1"),
        "next_payments": rows("history.tax_payments", "year = $1 + 1 AND status = 'current'"),
    }


def _need_workpaper(db: Db, year: int, company_id: str | None) -> None:
    workpapers = fetch(db, sql_file("queries/workpaper_years"))
    own = workpapers if company_id is None else workpapers.filter(pl.col("company_id") == company_id)
    years = own["year"].unique().sort().to_list()
    if year in years:
        return
    if workpapers.is_empty():
        raise DtaflowError(
            "The warehouse holds no workpaper, so there is nothing to bring forward. Load a year's statements and "
            "its differences or records first: dtaflow template FILE.xlsx --purpose close writes the blank sheets.",
            code="no_workpaper",
        )
    if not years:
        ids = workpapers["company_id"].unique(maintain_order=True)
        more = f" and {len(ids) - 8:,} more" if len(ids) > 8 else ""
        raise DtaflowError(
            f"No workpaper has the company_id '{company_id}'. Load its statements and differences, "
            f"or name one that has them: {', '.join(ids.head(8))}{more}.",
            code="no_workpaper",
        )
    who = "No company has a" if company_id is None else f"{company_id} has no"
    choices = list(map(str, years))
    advice = f"Give {{year}} the year-end to start from: {', '.join(choices)}."
    raise DtaflowError(f"{who} workpaper for {year}.", code="no_workpaper", advice=advice, choices=choices)
