"""Users' own read-only queries."""

import duckdb
import polars as pl

from dtaflow.schemas.errors import DtaflowError
from dtaflow.sql.connection import Db

# Types that a frame, a CSV file and JSON all take as they are. The rest are shown as text.
_PLAIN = {"boolean", "varchar", "double", "float", "date", "timestamp", "decimal"} | {
    sign + size for sign in ("", "u") for size in ("tinyint", "smallint", "integer", "bigint")
}


def run_query(db: Db, sql: str) -> pl.DataFrame:
    """One SELECT, which can reach no other file and no host."""
    db.execute("SET enable_external_access = false; SET lock_configuration = true")
    try:
        # MULTI is a PIVOT, which first makes a temporary type. The warehouse itself is attached read-only.
        if [statement.type.name for statement in db.extract_statements(sql)] not in (["SELECT"], ["MULTI"]):
            raise DtaflowError("A query must be one SELECT statement: `dtaflow query` is read-only.")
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
        raise DtaflowError(f"The query failed. {error}") from error
    names: list[str] = []
    for name in result.columns:
        while name in names:
            name += "_"
        names.append(name)
    rows.columns = names
    return rows
