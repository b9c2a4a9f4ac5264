"""Reading published results back, and clearing those that a run is about to replace."""

from collections.abc import Collection, Iterable

import polars as pl

from dtaflow.schemas.catalog import INPUTS, MART
from dtaflow.schemas.results import METHODS
from dtaflow.schemas.table import Frames
from dtaflow.sql.connection import Db, fetch
from dtaflow.sql.findings import retire_sql
from dtaflow.sql.scope import OWNED, OWNERS, Scope
from dtaflow.sql.store import VIEWS, layout, unsorted
from dtaflow.sql.tables import present_columns
from dtaflow.transforms.admission.filed import TIES
from dtaflow.transforms.studies.population import NEEDED

MOST_ROWS_SORTED = 100_000
# A row of these depends on every company of its year.
STUDIES = (
    "band_study",
    "industry_history",
    "implied_charge",
    "charge_impact",
    "dta_by_source",
    "peers",
    "group_totals",
)


def in_years(years: Collection[int]) -> str:
    return f"year IN ({', '.join(map(str, sorted(years)))})" if years else "false"


def for_studies(db: Db, where: str) -> Frames:
    """What the studies read of the company-years that `where` picks."""
    return {
        name: fetch(db, f"SELECT {', '.join((*MART[name].key, *columns))} FROM {unsorted(name)} WHERE {where}")
        for name, columns in NEEDED.items()
    }


def for_headlines(db: Db, where: str) -> pl.DataFrame:
    return fetch(
        db,
        f"""SELECT segment, year, level, own.tac, acl, own.net_admitted_dta, own.nonadmitted_dta, action_level
        FROM {unsorted("statements")} JOIN mart.positions AS own USING (company_id, year)
        JOIN store.rbc USING (company_id, year) WHERE {where}""",
    )


def ties(db: Db) -> tuple[int, int]:
    """How many company-years were tested against a filed figure, and how many agree with it."""
    gaps = fetch(db, "SELECT difference_from_filed, tolerance FROM mart.admissibility")
    return gaps["difference_from_filed"].count(), gaps.select(TIES.sum()).item()


def clear(db: Db, tables: Iterable[str], where: str, findings: str) -> None:
    """`findings` picks the standing ones that came with those rows."""
    deletions = [f"DELETE FROM {stored.name} WHERE {where};" for name in tables for stored in layout(name).stored]
    db.execute(f"BEGIN; {' '.join(deletions)} {retire_sql(findings)} COMMIT")


def clear_scope(db: Db, scope: Scope) -> None:
    for owner in (owner for owner in OWNERS if scope.names[owner]):
        inputs = ", ".join(f"'{name}'" for name in OWNED if INPUTS[name].key[0] == owner)
        findings = f"input IN ({inputs}) AND {scope.holds(owner, 'subject')}"
        tables = [name for name, table in MART.items() if table.key[0] == owner and name not in STUDIES]
        clear(db, tables, scope.holds(owner), scope.holds(owner) if owner == "company_id" else findings)


def put_in_order(db: Db, tables: Iterable[str]) -> None:
    """Rows that were replaced stand last. In a table too long to write again for that, they stay there."""
    rows, script = table_rows(db), ""
    for table in (MART[name] for name in tables if 1 < rows[name] <= MOST_ROWS_SORTED and name not in VIEWS):
        name, order = f"mart.{table.name}", table.key if table.name in STUDIES else [table.key[0], "rowid"]
        script += f"""CREATE TEMP TABLE sorted AS FROM {name} ORDER BY {", ".join(order)};
            DELETE FROM {name}; INSERT INTO {name} FROM sorted; DROP TABLE sorted;"""
    db.execute(f"BEGIN; {script} COMMIT")


def table_rows(db: Db) -> dict[str, int]:
    def count(name: str) -> str:
        return " + ".join(f"(SELECT count(*) FROM {stored.name})" for stored in layout(name).stored)

    rows = fetch(db, f"SELECT {', '.join(f'{count(name)} AS {name}' for name in MART)}").row(0, named=True)
    return rows | {"rbc": rows["rbc"] * len(METHODS)}


def statement_counts(db: Db) -> pl.DataFrame:
    return fetch(db, f"SELECT segment, year, level, count(*) AS len FROM {unsorted('statements')} GROUP BY ALL")


def were_calculated_as(db: Db, calculation: str) -> bool:
    """Whether the last run calculated in this way, and its tables are all still there."""
    last = db.sql("SELECT calculation FROM audit.runs ORDER BY run_id DESC LIMIT 1").fetchall()
    return last == [(calculation,)] and present_columns(db).keys() >= {
        table for name in MART for table in (f"mart.{name}", *(stored.name for stored in layout(name).stored))
    }
