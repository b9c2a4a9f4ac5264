"""Finding the warehouse file, and opening it to read."""

import contextlib
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import duckdb

from dtaflow.schemas.errors import DtaflowError
from dtaflow.warehouse.client_log import has_log, is_in_use, stray_log
from dtaflow.warehouse.connection import Db, attach, write_ahead_log
from dtaflow.warehouse.migrate import format_version, migrate, migrations, not_a_warehouse, rename_users_tables, upgrade
from dtaflow.warehouse.tables import missing_tables_sql
from dtaflow.warehouse.windows import is_held_open


def beside(path: Path, suffix: str) -> Path:
    """Return the path of a file that is kept beside the warehouse, such as its lock."""
    return path.with_name(f"{path.name}.{suffix}")


def exists(path: Path) -> bool:
    """Return whether there is a warehouse at `path`. Raise if something else is there."""
    if not path.exists() or (path.is_file() and not path.stat().st_size):
        return False
    if not path.is_file():
        raise not_a_warehouse(path)
    try:
        with path.open("rb") as file:
            header = file.read(12)
    except PermissionError as error:
        if is_held_open(path):
            raise held_open(path, "read") from error
        raise
    if header[8:] != b"DUCK":
        raise not_a_warehouse(path)
    return True


def require(path: Path) -> None:
    """Raise unless there is a warehouse at `path`."""
    if not exists(path):
        advice = "Use `dtaflow run` first, or give {warehouse}."
        raise DtaflowError(f"There is no warehouse at {path}.", code="no_warehouse", advice=advice)


@contextlib.contextmanager
def empty_warehouse() -> Iterator[Db]:
    """Yield a warehouse in memory, with nothing loaded."""
    with contextlib.closing(attach(None)) as db:
        migrate(db, 0)
        yield db


@contextlib.contextmanager
def reading(path: Path) -> Iterator[Db]:
    """Yield the warehouse as last published, in today's format. The file itself is never changed."""
    with translate_io_errors(path, "read"), contextlib.ExitStack() as stack:
        require(path)
        direct = None
        try:
            direct = stack.enter_context(contextlib.closing(attach(path, read_only=True)))
        except duckdb.Error as error:
            if has_log(path) and not is_in_use(error):
                raise stray_log(path) from error
        if direct and format_version(direct, path) == len(migrations()) and not missing_tables_sql(direct):
            yield direct
            return
        # A client that opened it for writing shuts readers out, and an older format needs migrating: use a copy.
        copy = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "copy.duckdb"
        shutil.copyfile(path, copy)
        if has_log(path):
            shutil.copyfile(write_ahead_log(path.resolve()), write_ahead_log(copy))
        with contextlib.closing(open_migrated(copy, path)) as db:
            rename_users_tables(db)
            upgrade(db)
            db.execute("CHECKPOINT")
        yield stack.enter_context(contextlib.closing(attach(copy, read_only=True, named_after=path)))


def open_migrated(copy: Path, original: Path) -> Db:
    """Return a writable connection to a copy of the warehouse, migrated to today's format."""
    is_new = not copy.exists()
    # The copy has no log, so only a checkpoint saves its changes.
    db = attach(copy, named_after=original, is_draft=True)
    try:
        db.execute("SET checkpoint_threshold = '1TB'")
        migrate(db, 0 if is_new else format_version(db, original))
    except BaseException:
        db.close()
        raise
    return db


def held_open(path: Path, action: str) -> DtaflowError:
    """Return the error for a warehouse that Windows will not let us read or replace."""
    return DtaflowError(
        f"Another program has {path} open, so Windows will not let it be {action}. Close Power BI, Tableau, Excel, "
        "or the notebook or DuckDB client that uses it, and try again. A tool that reads the files of "
        "`dtaflow export` never holds the warehouse.",
        code="warehouse_in_use",
    )


@contextlib.contextmanager
def translate_io_errors(path: Path, action: str) -> Iterator[None]:
    """Turn a failure of the disk or of DuckDB's file into an error that says what to check."""
    try:
        yield
    except (
        OSError,
        duckdb.IOException,
        duckdb.FatalException,
        duckdb.TransactionException,
        duckdb.SerializationException,
    ) as error:
        raise DtaflowError(
            f"{path} could not be {action}. Check the free disk space and the permissions. ({error})",
            code="warehouse_io",
        ) from error
