"""Writing the published tables."""

from concurrent.futures import ThreadPoolExecutor

from dtaflow.schemas.catalog import MART
from dtaflow.schemas.table import Frames
from dtaflow.warehouse.connection import Db, fetch, insert, quoted
from dtaflow.warehouse.migrate import upgrade

WRITERS = 2


def recreate_mart(db: Db) -> None:
    """Make every published table anew and empty, and bring the rest up to date. Users' own tables are left alone."""
    db.execute("BEGIN;" + "".join(f"DROP TABLE IF EXISTS mart.{name};" for name in MART) + "COMMIT")
    # Until a checkpoint DuckDB does not reuse the dropped tables' space, and the file would double.
    db.execute("CHECKPOINT")
    upgrade(db)


def append_to_mart(db: Db, tables: Frames) -> None:
    """Append rows to the published tables of the same names."""
    catalog = quoted(fetch(db, "SELECT current_database()").item())

    def append(name: str) -> None:
        with db.cursor() as cursor:
            insert(cursor, f"{catalog}.mart.{name}", tables[name])

    # One insert from a frame keeps only one core busy.
    with ThreadPoolExecutor(WRITERS) as threads:
        list(threads.map(append, tables))
