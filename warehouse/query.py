"""Users' own read-only queries."""

import re

import duckdb
import polars as pl

from dtaflow.schemas.errors import DtaflowError
from dtaflow.warehouse.connection import Db, sql_file

# Types that a frame, a CSV file and JSON all take as they are. The rest are shown as text.
_PLAIN = {"boolean", "varchar", "double", "float", "date", "timestamp", "decimal"} | {
    sign + size for sign in ("", "u") for size in ("tinyint", "smallint", "integer", "bigint")
}
_SHOW_TABLES = re.compile(r"\s*show\s+tables[\s;]*", re.IGNORECASE)


def run_query(db: Db, sql: str) -> pl.DataFrame:
    """Return the rows of one SELECT, which can reach no other file or host. A `mart` table needs no schema."""
    sql = sql_file("queries/show_tables") if _SHOW_TABLES.fullmatch(sql) else sql
    db.execute("SET search_path = 'main,mart'")
    db.execute("SET enable_external_access = false; SET lock_configuration = true")
    try:
        # MULTI is a PIVOT, which first makes a temporary type. The warehouse itself is attached read-only.
        if [statement.type.name for statement in db.extract_statements(sql)] not in (["SELECT"], ["MULTI"]):
            raise DtaflowError("A query must be one SELECT statement: `dtaflow query` is read-only.", code="bad_query")
        result = db.sql(sql)
        casts = {"hugeint": "DECIMAL(38, 0)"}
        columns = (
            f"#{position}" if kind.id in _PLAIN else f"#{position}::{casts.get(kind.id, 'VARCHAR')}"
            for position, kind in enumerate(result.types, start=1)
        )
        rows: pl.DataFrame = result.project(
            ", ".join(f"{column} AS c{index}" for index, column in enumerate(columns))
        ).pl()
    except duckdb.Error as error:
        raise DtaflowError(f"The query failed. {error}", code="bad_query") from error
    names: list[str] = []
    for name in result.columns:
        while name in names:
            name += "_"
        names.append(name)
    rows.columns = names
    return rows
