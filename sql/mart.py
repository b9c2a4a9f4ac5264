"""The published tables."""

import polars as pl

from dtaflow.schemas.catalog import MART
from dtaflow.sql.connection import Db, insert
from dtaflow.sql.tables import mart_table_sql


def clear_mart(db: Db) -> None:
    """Make every published table anew, empty. Users' own tables and views are left alone."""
    db.execute("BEGIN;\n" + "".join(mart_table_sql(table) for table in MART.values()) + "COMMIT")


def write_table(db: Db, name: str, rows: pl.DataFrame) -> None:
    insert(db, f"mart.{name}", rows)
