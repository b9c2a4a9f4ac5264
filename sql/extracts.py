"""What `explain`, the reports and `export` read from the warehouse."""

from pathlib import Path

import polars as pl

from dtaflow.schemas.catalog import MART
from dtaflow.schemas.errors import DtaflowError
from dtaflow.schemas.table import Frames
from dtaflow.sql.connection import Db, fetch

PUBLISHED = [*MART, "company_year"]
CLOSE_TABLES = (
    *("tax_provision", "current_tax", "deferred_items", "rate_reconciliation", "carryforwards", "recoverable_tax"),
    *("journal", "note9", "allowance_support"),
)
LAST_RUN = """
    SELECT *, bool_or(command = 'demo' AND rows_loaded > 0 AND withdrawn_by IS NULL) OVER () AS holds_demo
    FROM audit.runs ORDER BY run_id DESC LIMIT 1
"""
# An earlier run's errors still matter while that run stands: its rows are not in the results.
FINDINGS = """
    SELECT findings.* FROM audit.findings AS findings JOIN audit.runs AS runs USING (run_id)
    WHERE run_id = (SELECT max(run_id) FROM audit.runs) OR (severity = 'error' AND withdrawn_by IS NULL)
    QUALIFY run_id = max(run_id) OVER (PARTITION BY code, file, sheet, "row", field, company_id, year, message)
    ORDER BY severity, file NULLS FIRST, sheet, "row" NULLS FIRST, company_id, year, subject, code, field, message
"""
TREND = """
    SELECT positions.*, rbc_ratio, ex_dta_ratio, action_level
    FROM mart.positions LEFT JOIN (FROM mart.rbc WHERE method = 'naic') USING (company_id, year)
    WHERE company_id = $1 AND year BETWEEN $2 - 4 AND $2 ORDER BY year
"""


def company_extract(db: Db, company_id: str, year: int | None) -> Frames:
    """One company at one year-end, by default its latest. Results also come for the year before."""
    year = _company_year(db, company_id, year)

    def rows(table: str, years: str = "= $2") -> pl.DataFrame:
        return fetch(db, f"FROM {table} WHERE company_id = $1 AND year {years} ORDER BY ALL", company_id, year)

    both = "BETWEEN $2 - 1 AND $2"
    extract = {name: rows(f"mart.{name}", both) for name in ("statements", "positions", "admissibility", "rbc")}
    extract |= {
        name: rows(f"mart.{name}")
        for name in ("tax_schedule", "pba_reserve", "scenario_results", "alternative_charges")
    }
    extract |= {name: rows(f"mart.{name}", both) for name in CLOSE_TABLES}
    extract["trend"] = fetch(db, TREND, company_id, year)
    extract["peers"] = rows("mart.peers")
    group_id = extract["statements"]["group_id"][-1]
    extract["group_totals"] = fetch(db, "FROM mart.group_totals WHERE group_id = $1 AND year = $2", group_id, year)
    extract["tax_dac"] = rows("mart.tax_dac", ">= $2 - 1")
    for name in ("statement_values", "differences", "tax_years", "adjustments"):
        extract[name] = rows(f"history.{name}").filter(status="current")
    extract["premiums"] = rows("history.premiums", "<= $2").filter(status="current")
    for name in ("statement_values", "differences"):
        extract[f"last_{name}"] = rows(f"history.{name}", "= $2 - 1").filter(status="current")
    about_its_files = (
        pl.col("company_id").is_null()
        & pl.col("row").is_null()
        & pl.col("file").is_in(extract["statement_values"]["file"].implode())
    )
    own = (pl.col("company_id") == company_id) & (pl.col("year").fill_null(year) == year)
    extract["findings"] = fetch(db, FINDINGS).filter(own | about_its_files)
    return extract | rules_and_run(db)


def rules_and_run(db: Db) -> Frames:
    """The reports find the version of a rule in force by looking at the next row."""
    return {"rules": fetch(db, "FROM mart.rules ORDER BY rule, from_year"), "run": fetch(db, LAST_RUN)}


def _company_year(db: Db, company_id: str, year: int | None) -> int:
    years = fetch(db, "SELECT year FROM mart.statements WHERE company_id = $1 ORDER BY year", company_id)["year"]
    if years.is_empty():
        alike = fetch(
            db,
            """SELECT DISTINCT company_id FROM mart.statements
            WHERE contains(lower(company_id), lower($1)) OR contains(lower(company_name), lower($1))
            ORDER BY 1 LIMIT 5""",
            company_id,
        )["company_id"]
        hint = f"Did you mean {', '.join(alike)}?" if len(alike) else "The ids are in mart.statements."
        raise DtaflowError(f"No statement has the company_id '{company_id}'. {hint}")
    if year is not None and year not in years:
        raise DtaflowError(f"{company_id} has no statement for {year}. Its years are {', '.join(map(str, years))}.")
    return int(years[-1]) if year is None else year


def published_table(db: Db, name: str) -> pl.DataFrame:
    """One of `MART` comes in no particular order."""
    return fetch(db, f"FROM mart.{name}" + ("" if name in MART else " ORDER BY company_id, year"))


def was_loaded(db: Db, path: Path) -> bool:
    return fetch(db, "FROM audit.files WHERE path = $1 AND status <> 'skipped'", str(path)).height > 0
