"""Finding the warehouse file, and opening it to read."""

import contextlib
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import duckdb

from dtaflow.schemas.errors import DtaflowError
from dtaflow.sql.catching_up import catch_up, missing_sql
from dtaflow.sql.client_log import has_log, is_in_use, stray_log
from dtaflow.sql.connection import Db, attach, log_of
from dtaflow.sql.migrate import format_version, migrate, migrations, not_ours
from dtaflow.sql.windows import is_held_open


def beside(path: Path, suffix: str) -> Path:
    return path.with_name(f"{path.name}.{suffix}")


def exists(path: Path) -> bool:
    """Whether there is a warehouse at `path`. Anything else that is there is refused."""
    if not path.exists() or (path.is_file() and not path.stat().st_size):
        return False
    if not path.is_file():
        raise not_ours(path)
    try:
        with path.open("rb") as file:
            header = file.read(12)
    except PermissionError as error:
        if is_held_open(path):
            raise held_open(path, "read") from error
        raise
    if header[8:] != b"DUCK":
        raise not_ours(path)
    return True


def require(path: Path) -> None:
    if not exists(path):
        raise DtaflowError(f"There is no warehouse at {path}. Use `dtaflow run` first, or give --warehouse.")


@contextlib.contextmanager
def empty_warehouse() -> Iterator[Db]:
    with contextlib.closing(attach(None)) as db:
        migrate(db, 0)
        yield db


@contextlib.contextmanager
def reading(path: Path) -> Iterator[Db]:
    """The warehouse as last published, in today's format. The file itself is never changed."""
    with explaining(path, "read"), contextlib.ExitStack() as stack:
        require(path)
        direct = None
        try:
            direct = stack.enter_context(contextlib.closing(attach(path, read_only=True)))
        except duckdb.Error as error:
            if has_log(path) and not is_in_use(error):
                raise stray_log(path) from error
        if direct and format_version(direct, path) == len(migrations()) and not missing_sql(direct):
            yield direct
            return
        # A client that opened it for writing shuts readers out, and an older format needs migrating: use a copy.
        copy = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "copy.duckdb"
        shutil.copyfile(path, copy)
        if has_log(path):
            shutil.copyfile(log_of(path.resolve()), log_of(copy))
        with contextlib.closing(open_current(copy, path)) as db:
            catch_up(db)
            db.execute("CHECKPOINT")
        yield stack.enter_context(contextlib.closing(attach(copy, read_only=True, named_after=path)))


def open_current(copy: Path, original: Path) -> Db:
    """A copy that is cut short is thrown away, so it needs no log. Its changes are kept only by a checkpoint."""
    is_new = not copy.exists()
    db = attach(copy, named_after=original, logged=False)
    try:
        db.execute("SET checkpoint_threshold = '1TB'")
        migrate(db, 0 if is_new else format_version(db, original))
    except BaseException:
        db.close()
        raise
    return db


def held_open(path: Path, action: str) -> DtaflowError:
    return DtaflowError(
        f"Another program has {path} open, so Windows will not let it be {action}. Close Power BI, Tableau, Excel, "
        "or the notebook or DuckDB client that uses it, and try again. A tool that reads the files of "
        "`dtaflow export` never holds the warehouse."
    )


@contextlib.contextmanager
def explaining(path: Path, action: str) -> Iterator[None]:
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
            f"{path} could not be {action}. Check the free disk space and the permissions. ({error})"
        ) from error
