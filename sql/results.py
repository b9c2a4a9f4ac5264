"""Reading published results back, and clearing those that a run is about to replace."""

from collections.abc import Collection, Iterable

import polars as pl

from dtaflow.schemas.catalog import INPUTS, MART
from dtaflow.schemas.results import METHODS
from dtaflow.schemas.table import Frames
from dtaflow.sql.connection import Db, fetch, insert
from dtaflow.sql.findings import retire_sql
from dtaflow.sql.scope import OWNED, OWNERS, Scope
from dtaflow.sql.store import COUNTED_BY, COUNTS, VIEWS, count_statements, layout, unsorted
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
    """What the studies read of the company-years that `where` picks, in no order."""
    return {
        name: fetch(db, f"SELECT {', '.join((*MART[name].key, *columns))} FROM {unsorted(name)} WHERE {where}")
        for name, columns in NEEDED.items()
    }


def for_headlines(db: Db, where: str) -> pl.DataFrame:
    return fetch(
        db,
        f"""SELECT segment, year, level, own.tac, acl, own.net_admitted_dta, own.nonadmitted_dta, action_level
        FROM {unsorted("statements")} JOIN mart.positions AS own USING (company_id, year)
        JOIN dtaflow_store.rbc USING (company_id, year) WHERE {where}""",
    )


def ties(db: Db) -> tuple[int, int]:
    """How many company-years were tested against a filed figure, and how many agree with it."""
    gaps = fetch(db, "SELECT difference_from_filed, tolerance FROM mart.admissibility")
    return gaps["difference_from_filed"].count(), gaps.select(TIES.sum()).item()


def clear(db: Db, tables: Iterable[str], where: str, findings: str) -> None:
    """`findings` picks the standing ones that came with those rows."""
    deletions = [f"DELETE FROM {stored.name} WHERE {where};" for name in tables for stored in layout(name).stored]
    db.execute(f"BEGIN; {' '.join(deletions)} {retire_sql(findings)} COMMIT")


def clear_scope(db: Db, scope: Scope) -> Frames:
    """Clear the results and findings in scope, and give what the studies had read of them."""
    before = for_studies(db, scope.holds("company_id"))
    insert(db, COUNTS.name, count_statements(before["statements"], -1))
    for owner in (owner for owner in OWNERS if scope.names[owner]):
        inputs = ", ".join(f"'{name}'" for name in OWNED if INPUTS[name].key[0] == owner)
        findings = f"input IN ({inputs}) AND {scope.holds(owner, 'subject')}"
        tables = [name for name, table in MART.items() if table.key[0] == owner and name not in STUDIES]
        clear(db, tables, scope.holds(owner), scope.holds(owner) if owner == "company_id" else findings)
    return before


def put_in_order(db: Db, tables: Collection[str]) -> None:
    """Rows that were replaced stand last. In a table too long to write again for that, they stay there."""
    rows, script = table_rows(db, tables), ""
    for table in (MART[name] for name in tables if 1 < rows[name] <= MOST_ROWS_SORTED and name not in VIEWS):
        name, order = f"mart.{table.name}", table.key if table.name in STUDIES else [table.key[0], "rowid"]
        script += f"""CREATE TEMP TABLE sorted AS FROM {name} ORDER BY {", ".join(order)};
            DELETE FROM {name}; INSERT INTO {name} FROM sorted; DROP TABLE sorted;"""
    db.execute(f"BEGIN; {script} COMMIT")


def table_rows(db: Db, tables: Collection[str] = MART.keys()) -> dict[str, int]:
    def count(name: str) -> str:
        rows = " + ".join(f"(SELECT count(*) FROM {stored.name})" for stored in layout(name).stored)
        return f"{rows} * {len(METHODS) if name == 'rbc' else 1} AS {name}"

    return fetch(db, f"SELECT {', '.join(map(count, tables))}").row(0, named=True) if tables else {}


def statement_counts(db: Db) -> pl.DataFrame:
    counted = f"SELECT {', '.join(COUNTED_BY)}, sum(len)::BIGINT AS len FROM {COUNTS.name} GROUP BY ALL"
    return fetch(db, f"FROM ({counted}) WHERE len > 0")


def were_calculated_as(db: Db, calculation: str) -> bool:
    """Whether the last run calculated in this way, and its tables are all still there."""
    last = db.sql("SELECT calculation FROM audit.runs ORDER BY run_id DESC LIMIT 1").fetchall()
    tables = {table for name in MART for table in (f"mart.{name}", *(stored.name for stored in layout(name).stored))}
    return last == [(calculation,)] and present_columns(db).keys() >= {*tables, COUNTS.name}
