"""The published tables."""

from collections.abc import Callable

import polars as pl

from dtaflow.schemas import company_year
from dtaflow.schemas.catalog import MART
from dtaflow.schemas.results import METHODS
from dtaflow.sql.connection import Db, Write
from dtaflow.sql.findings import retire_sql
from dtaflow.sql.store import COUNTS, VIEWS, count_statements, layout, unsorted
from dtaflow.sql.tables import comments, mart_table_sql, present_columns, staging_changes_sql, stored_sql


def clear_mart(db: Db) -> None:
    """Make every published table anew, empty, and bring `staging` up to date. Users' own tables are left alone."""
    # An earlier release kept as a table what is now a view.
    tables = db.sql(
        "SELECT table_name FROM duckdb_tables() WHERE schema_name = 'mart' AND database_name = current_database()"
    )
    for (name,) in tables.fetchall():
        if name in VIEWS:
            db.execute(f"DROP TABLE mart.{name}")
    db.execute(
        "BEGIN;\n"
        + staging_changes_sql(present_columns(db))
        + "".join(mart_table_sql(table) for table in MART.values())
        + stored_sql(COUNTS)
        + wide_view_sql(unsorted)
        + retire_sql("true")
        + "COMMIT"
    )


def write_stored(write: Write, name: str, rows: pl.DataFrame) -> None:
    held = layout(name)
    for stored, own in zip(held.stored, held.split(rows), strict=True):
        write(stored.name, own)
    if name == "statements":
        write(COUNTS.name, count_statements(rows))


def wide_view_sql(rows_of: Callable[[str], str]) -> str:
    """`rows_of` gives a published table as a FROM clause names it."""
    columns = ", ".join(f"{source}.{own} AS {name}" for name, source, own in company_year.COLUMNS)
    joined = {name: rows_of(name) for name in ("positions", "admissibility")}
    joined |= {name: f"(FROM {rows_of('rbc')} WHERE method = '{name}')" for name in METHODS}
    joins = " ".join(f"LEFT JOIN {rows} AS {name} USING (company_id, year)" for name, rows in joined.items())
    query = f"SELECT {columns} FROM {rows_of('statements')} AS statements {joins}"
    view = f"CREATE OR REPLACE VIEW mart.company_year AS {query};\n"
    return view + comments("VIEW", "mart.company_year", company_year.DESCRIPTION, company_year.descriptions())
