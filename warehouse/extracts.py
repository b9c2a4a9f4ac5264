"""What `explain`, the reports and `export` read from the warehouse."""

from pathlib import Path

import polars as pl

from dtaflow.schemas.catalog import MART, RECORDS
from dtaflow.schemas.errors import DtaflowError
from dtaflow.schemas.ledger import ALL_COMPANIES
from dtaflow.schemas.table import Frames
from dtaflow.warehouse.connection import Db, fetch, sql_file
from dtaflow.warehouse.supplied_rows import without_supplied

PUBLISHED = [*MART, "company_year"]
CLOSE_TABLES = (
    *("tax_provision", "current_tax", "deferred_items", "rate_reconciliation", "carryforwards", "recoverable_tax"),
    *("journal", "note9", "allowance_support", "tax_returns", "true_up", "tax_payable"),
)
RECORD_TABLES = (
    *("ledger_accounts", "ledger_tie", "journal_to_post"),
    *("tax_reserves", "life_tax_reserves", "investment_differences"),
)
# The inputs that belong to no one company-year, each with the record that it serves.
SHARED_INPUTS = {
    "account_map": "trial_balance",
    "discount_factors": "unpaid_losses",
    "discount_rates": "unpaid_losses",
    "payment_patterns": "unpaid_losses",
}


def company_extract(db: Db, company_id: str, year: int | None) -> Frames:
    """Return one company's inputs and results at a year-end, by default its latest, and the year before."""
    year = _company_year(db, company_id, year)

    def rows(table: str, years: str = "= $2") -> pl.DataFrame:
        return fetch(db, f"FROM {table} WHERE company_id = $1 AND year {years} ORDER BY ALL", company_id, year)

    both = "BETWEEN $2 - 1 AND $2"
    extract = {name: rows(f"mart.{name}", both) for name in ("statements", "positions", "admissibility", "rbc")}
    extract |= {
        name: rows(f"mart.{name}")
        for name in ("tax_schedule", "pba_reserve", "scenario_results", "alternative_charges", *RECORD_TABLES)
    }
    extract |= {name: rows(f"mart.{name}", both) for name in CLOSE_TABLES}
    extract["all_differences"] = rows("mart.differences", both)
    extract["trend"] = fetch(db, sql_file("queries/company_trend"), company_id, year)
    extract["peers"] = rows("mart.peers")
    group_id = extract["statements"]["group_id"][-1]
    extract["group_totals"] = fetch(db, "FROM mart.group_totals WHERE group_id = $1 AND year = $2", group_id, year)
    extract["tax_dac"] = rows("mart.tax_dac", ">= $2 - 1")
    for name in ("statement_values", "differences", "tax_years", "adjustments", *RECORDS, "tax_payments"):
        extract[name] = rows(f"history.{name}").filter(status="current")
    extract["premiums"] = rows("history.premiums", "<= $2").filter(status="current")
    for name in ("statement_values", "differences", "tax_return", *RECORDS):
        extract[f"last_{name}"] = rows(f"history.{name}", "= $2 - 1").filter(status="current")
    shared = [name for name, record in SHARED_INPUTS.items() if extract[record].height]
    for name in SHARED_INPUTS:
        extract[name] = fetch(db, f"FROM history.{name} WHERE status = 'current' AND $1 ORDER BY ALL", name in shared)
    extract["account_map"] = extract["account_map"].filter(
        pl.col("company_id").fill_null(ALL_COMPANIES).is_in([ALL_COMPANIES, company_id])
    )
    return extract | _company_findings(db, extract, shared) | rules_and_run(db)


def _company_findings(db: Db, extract: Frames, shared: list[str]) -> Frames:
    """Return the findings about the company-year and the `shared` inputs that it uses, and last year's errors."""
    company_id, year = extract["statements"].select("company_id", "year").row(-1)
    findings = open_findings(db)
    about_shared = pl.col("input").is_in(shared) & (pl.col("company_id").fill_null(ALL_COMPANIES) == ALL_COMPANIES)
    about_its_files = (
        pl.col("company_id").is_null()
        & pl.col("row").is_null()
        & pl.col("file").is_in(extract["statement_values"]["file"].implode())
    )
    own = (pl.col("company_id") == company_id) & (pl.col("year").fill_null(year) == year)
    return {
        "findings": findings.filter(own | about_its_files | about_shared),
        "last_errors": findings.filter(company_id=company_id, year=year - 1, severity="error"),
    }


def rules_and_run(db: Db) -> Frames:
    """Return the last run, and the rules in order of year: a version is in force until the next row's year."""
    return {"rules": fetch(db, "FROM mart.rules ORDER BY rule, from_year"), "run": last_run(db)}


def _company_year(db: Db, company_id: str, year: int | None) -> int:
    years = fetch(db, "SELECT year FROM mart.statements WHERE company_id = $1 ORDER BY year", company_id)["year"]
    if years.is_empty():
        alike = fetch(db, sql_file("queries/similar_companies"), company_id)["company_id"]
        hint = f"Did you mean {', '.join(alike)}?" if len(alike) else "The ids are in mart.statements."
        raise DtaflowError(f"No statement has the company_id '{company_id}'. {hint}", code="unknown_company")
    if year is not None and year not in years:
        problem = f"{company_id} has no statement for {year}. Its years are {', '.join(map(str, years))}."
        raise DtaflowError(problem, code="unknown_year")
    return int(years[-1]) if year is None else year


def published_table(db: Db, name: str) -> pl.DataFrame:
    """Return a table of `mart`, in the order of its key."""
    return fetch(db, f"FROM mart.{name} ORDER BY {', '.join(MART.get(name, MART['statements']).key)}")


def open_findings(db: Db) -> pl.DataFrame:
    """Return the findings that still bear on the published results, with the largest gaps from a filing first."""
    return without_supplied(db, fetch(db, sql_file("queries/open_findings")))


def last_run(db: Db) -> pl.DataFrame:
    """Return the last row of `audit.runs`, with `holds_demo`."""
    return fetch(db, sql_file("queries/last_run"))


def was_loaded(db: Db, path: Path) -> bool:
    """Return whether any run loaded the file at `path`."""
    return fetch(db, "FROM audit.files WHERE path = $1 AND status <> 'skipped'", str(path)).height > 0
