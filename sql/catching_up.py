"""Giving a copy of an earlier release's warehouse the tables, columns and views that readers expect."""

from dtaflow.sql.connection import Db
from dtaflow.sql.history import describe_history
from dtaflow.sql.mart import wide_view_sql
from dtaflow.sql.tables import mart_changes_sql, present_columns, staging_changes_sql


def missing_sql(db: Db) -> str:
    present = present_columns(db)
    return staging_changes_sql(present) + mart_changes_sql(present)


def catch_up(db: Db) -> None:
    db.execute(f"BEGIN; {missing_sql(db)} {wide_view_sql('mart.{}'.format)} COMMIT")
    describe_history(db)
