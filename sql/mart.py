"""The published tables."""

from collections.abc import Callable

import polars as pl

from dtaflow.schemas import company_year
from dtaflow.schemas.catalog import MART
from dtaflow.schemas.results import METHODS
from dtaflow.sql.connection import Db
from dtaflow.sql.tables import comments, mart_table_sql, stored_parts


def clear_mart(db: Db) -> None:
    """Make every published table anew, empty. Users' own tables and views are left alone."""
    # An earlier release kept as a table what is now a view.
    tables = db.sql(
        "SELECT table_name FROM duckdb_tables() WHERE schema_name = 'mart' AND database_name = current_database()"
    )
    for (name,) in tables.fetchall():
        if name in MART and MART[name].repeats:
            db.execute(f"DROP TABLE mart.{name}")
    db.execute(
        "BEGIN;\n"
        + "".join(mart_table_sql(table) for table in MART.values())
        + wide_view_sql()
        + "DELETE FROM audit.standing_findings; COMMIT"
    )


def write_stored(write: Callable[[str, pl.DataFrame], None], name: str, rows: pl.DataFrame) -> None:
    """Hand `write` each stored part of a table's rows, which are sorted by their key."""
    company, year = pl.col("company_id"), pl.col("year")
    is_first = company.ne_missing(company.shift()) | year.ne_missing(year.shift())
    for shared, (stored, columns) in enumerate(stored_parts(MART[name]).items()):
        write(stored, rows.select(columns).filter(is_first) if shared else rows.select(columns))


def wide_view_sql() -> str:
    columns = ", ".join(f"{source}.{own} AS {name}" for name, source, own in company_year.COLUMNS)
    joins = [f"LEFT JOIN mart.{name} AS {name} USING (company_id, year)" for name in ("positions", "admissibility")]
    joins += [
        f"LEFT JOIN (FROM mart.rbc WHERE method = '{name}') AS {name} USING (company_id, year)" for name in METHODS
    ]
    query = f"SELECT {columns} FROM mart.statements AS statements {' '.join(joins)}"
    view = f"CREATE OR REPLACE VIEW mart.company_year AS {query};\n"
    return view + comments("VIEW", "mart.company_year", company_year.DESCRIPTION, company_year.descriptions())
