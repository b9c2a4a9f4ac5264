"""The warehouse's format version, and bringing an older warehouse up to today's."""

from importlib.resources import files
from pathlib import Path

import duckdb
import polars as pl

from dtaflow.schemas.catalog import MART
from dtaflow.schemas.errors import DtaflowError
from dtaflow.warehouse.connection import Db, fetch, sql_file
from dtaflow.warehouse.history_views import history_views_sql
from dtaflow.warehouse.tables import company_year_sql, missing_tables_sql, table_comments_sql

FORMAT_3_VIEWS = (("mart", "statements"), ("mart", "rbc"), ("staging", "statements"))


def migrations() -> list[str]:
    """Return the scripts in order. The one at index n takes a warehouse from format n to n + 1."""
    scripts = files("dtaflow.sql").joinpath("migrations").iterdir()
    return [path.read_text("utf-8") for path in sorted(scripts, key=lambda path: path.name)]


def not_a_warehouse(path: Path) -> DtaflowError:
    """Return the error for a file that dtaflow did not write."""
    problem = f"{path} is not a dtaflow warehouse, and was left as it is."
    return DtaflowError(problem, code="not_a_warehouse", advice="Name another with {warehouse}.")


def format_version(db: Db, path: Path) -> int:
    """Return a warehouse's format version. Raise if it is not a warehouse, or is from a newer release."""
    try:
        [(version,)] = db.sql("SELECT max(version) FROM audit.format WHERE product = 'dtaflow'").fetchall()
    except (duckdb.CatalogException, duckdb.BinderException) as error:
        raise not_a_warehouse(path) from error
    if not isinstance(version, int):
        raise not_a_warehouse(path)
    if version > len(migrations()):
        raise DtaflowError(
            f"{path} has format version {version}, from a newer dtaflow; this one knows up to {len(migrations())}. "
            "It was left as it is. Upgrade dtaflow.",
            code="newer_format",
        )
    return version


def migrate(db: Db, version: int) -> None:
    """Run the migrations that come after format `version`."""
    for number, script in enumerate(migrations()[version:], start=version + 1):
        db.execute(script)
        if number == 4:
            _replace_stored_views(db)
        db.execute("INSERT INTO audit.format VALUES ('dtaflow', ?)", [number])


def _replace_stored_views(db: Db) -> None:
    views = fetch(db, "SELECT schema_name, view_name FROM duckdb_views() WHERE database_name = current_database()")
    for schema, name in FORMAT_3_VIEWS:
        if (schema, name) in views.rows():
            db.execute(sql_file("queries/view_to_table", schema=schema, name=name))
    db.execute(sql_file("queries/drop_store"))
    # A user may have put a table of their own there.
    if "dtaflow_store" not in fetch(db, sql_file("queries/show_tables"))["schema"]:
        db.execute("DROP SCHEMA dtaflow_store")


def rename_users_tables(db: Db) -> list[str]:
    """Add `_yours` to each table or view of the user's whose name dtaflow now publishes. Return their old names."""
    clashes = fetch(db, sql_file("queries/uncommented_in_mart")).filter(
        pl.col("name").str.to_lowercase().is_in(list(MART))
    )
    for kind, name in clashes.iter_rows():
        db.execute(f"ALTER {kind} mart.{name} RENAME TO {name}_yours")
    return clashes["name"].to_list()


def upgrade(db: Db) -> None:
    """Add the tables and columns that the schemas have gained, and renew the views and the comments."""
    db.execute(
        f"BEGIN; {missing_tables_sql(db)} {table_comments_sql()} {history_views_sql()} {company_year_sql()} COMMIT"
    )
