"""The warehouse file. A run builds a copy and swaps it in, so readers never block it or see half of it."""

import contextlib
import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import duckdb
from filelock import FileLock, Timeout

from dtaflow.schemas.errors import DtaflowError, TransientError
from dtaflow.sql.catching_up import catch_up, missing_sql
from dtaflow.sql.connection import Db, attach, log_of
from dtaflow.sql.draft_folder import draft_folder
from dtaflow.sql.migrate import format_version, migrate, migrations, not_ours
from dtaflow.sql.windows import copy_access_list, is_held_open

_SCHEMAS = ("audit", "staging", "history", "mart", "store", "memory", "main", "system", "temp")
# Virus scanners and dtaflow's own queries hold a file for a moment.
HELD_OPEN_WAITS = (0.2, 0.5, 2.0)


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
            raise _held_open(path, "read") from error
        raise
    if header[8:] != b"DUCK":
        raise not_ours(path)
    return True


def require(path: Path) -> None:
    if not exists(path):
        raise DtaflowError(f"There is no warehouse at {path}. Use `dtaflow run` first, or give --warehouse.")


@dataclass(frozen=True)
class Draft:
    """The next warehouse, which no one sees until it is published."""

    db: Db
    built: Path
    path: Path
    target: Path

    def seal(self) -> None:
        """Get every byte to disk, with the permissions of the file that it will replace."""
        self.db.execute("CHECKPOINT warehouse")
        self.db.close()
        if self.built != self.path:
            shutil.copyfile(self.built, self.path)
        with self.path.open("rb+") as file:
            os.fsync(file.fileno())
        if self.target.exists():
            owner = self.target.stat()
            for user, group in ((-1, owner.st_gid), (owner.st_uid, -1)) if hasattr(os, "chown") else ():
                with contextlib.suppress(PermissionError):
                    os.chown(self.path, user, group)
            shutil.copystat(self.target, self.path)
            os.utime(self.path)

    def swap(self) -> None:
        if _has_log(self.target):
            raise _being_written(self.target)
        kept = beside(self.target, "new")
        if self.path.exists():
            self.path.replace(kept)
        try:
            kept.replace(self.target)
        except PermissionError as error:
            raise TransientError(
                f"{self.target} is held open, so it could not be replaced. The new warehouse is kept as {kept}. "
                "Close the BI tool or client that has the old one open, and run again."
            ) from error


@contextlib.contextmanager
def drafting(target: Path, say: Callable[[str], None]) -> Iterator[Draft]:
    """A writable copy of the warehouse, under a lock that makes a second run wait its turn."""
    target = target.resolve()
    with _explaining(target, "written. The last good warehouse is untouched"):
        exists(target)
        target.parent.mkdir(parents=True, exist_ok=True)
        with _locked(beside(target, "lock"), say), draft_folder(target) as folder, _workplace(folder) as place:
            path = place / "draft.duckdb"
            if exists(target):
                _check_replaceable(target)
                _recover(target)
                path.touch()
                copy_access_list(target, path)
                shutil.copyfile(target, path)
            elif _has_log(target):
                raise _stray_log(target)
            with contextlib.closing(_open_current(path, target)) as db:
                yield Draft(db, path, folder / path.name, target)


@contextlib.contextmanager
def _workplace(folder: Path) -> Iterator[Path]:
    """DuckDB cannot write under a name with a ?, since it looks for its log in a folder that is not there."""
    if log_of(folder / "draft").parent == folder:
        yield folder
    else:
        with tempfile.TemporaryDirectory(prefix="dtaflow-") as elsewhere:
            yield Path(elsewhere)


def _check_replaceable(target: Path) -> None:
    """Find out before the work is done, and not after."""
    if not os.access(target, os.W_OK):
        raise DtaflowError(f"{target} is read-only. Change its permissions, or name another warehouse.")
    for seconds in HELD_OPEN_WAITS:
        if not is_held_open(target):
            return
        time.sleep(seconds)
    if is_held_open(target):
        raise _held_open(target, "replaced")


@contextlib.contextmanager
def empty_warehouse() -> Iterator[Db]:
    with contextlib.closing(attach(None)) as db:
        migrate(db, 0)
        yield db


@contextlib.contextmanager
def reading(path: Path) -> Iterator[Db]:
    """The warehouse as last published, in today's format. The file itself is never changed."""
    with _explaining(path, "read"), contextlib.ExitStack() as stack:
        require(path)
        # Users' own views may name the catalog, which clients call after the file.
        name = "warehouse" if path.stem.lower() in _SCHEMAS or not path.stem.isidentifier() else path.stem
        direct = None
        try:
            direct = stack.enter_context(contextlib.closing(attach(path, read_only=True, name=name)))
        except duckdb.Error as error:
            if _has_log(path) and not _is_in_use(error):
                raise _stray_log(path) from error
        if direct and format_version(direct, path) == len(migrations()) and not missing_sql(direct):
            yield direct
            return
        # A client that opened it for writing shuts readers out, and an older format needs migrating: use a copy.
        copy = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "copy.duckdb"
        shutil.copyfile(path, copy)
        if _has_log(path):
            shutil.copyfile(log_of(path.resolve()), log_of(copy))
        with contextlib.closing(_open_current(copy, path)) as db:
            catch_up(db)
        yield stack.enter_context(contextlib.closing(attach(copy, read_only=True, name=name)))


def _open_current(copy: Path, original: Path) -> Db:
    is_new = not copy.exists()
    db = attach(copy)
    try:
        migrate(db, 0 if is_new else format_version(db, original))
    except BaseException:
        db.close()
        raise
    return db


def _has_log(path: Path) -> bool:
    log = log_of(path.resolve())
    return log.exists() and log.stat().st_size > 0


def _recover(path: Path) -> None:
    """Fold in changes that a user's client left in the write-ahead log; a copy of the file alone would lose them."""
    if _has_log(path):
        try:
            with contextlib.closing(attach(path, read_only=True)) as db:
                format_version(db, path)
            with contextlib.closing(attach(path)) as db:
                db.execute("CHECKPOINT warehouse")
        except duckdb.Error as error:
            if _is_in_use(error):
                raise _being_written(path) from error
            if isinstance(error, duckdb.IOException) and "WAL" not in str(error):
                raise
            raise _stray_log(path) from error
    # DuckDB passes over a log that it can make nothing of.
    if _has_log(path):
        raise _stray_log(path)


def _is_in_use(error: duckdb.Error) -> bool:
    """DuckDB tells a lock held by another process, or by this one, only in words."""
    signs = ("Could not set lock", "already open", "used by another process", "already attached")
    return any(sign in str(error) for sign in signs)


def _stray_log(path: Path) -> DtaflowError:
    return DtaflowError(
        f"{log_of(path.resolve())} is a DuckDB log that is damaged, or is left from another file of that name. "
        f"It cannot be applied to {path.name}, and was left as it is. Move or delete the log, and try again."
    )


def _held_open(path: Path, action: str) -> DtaflowError:
    return DtaflowError(
        f"Another program has {path} open, so Windows will not let it be {action}. Close Power BI, Tableau, Excel, "
        "or the notebook or DuckDB client that uses it, and try again. A tool that reads the files of "
        "`dtaflow export` never holds the warehouse."
    )


def _being_written(path: Path) -> DtaflowError:
    return DtaflowError(
        f"Another program has changed {path} and still has it open, so nothing was published. "
        "Close that program, which saves its changes, and run again. Connect read-only to avoid this."
    )


@contextlib.contextmanager
def _locked(path: Path, say: Callable[[str], None]) -> Iterator[None]:
    # The file is empty, and every member of a team that shares the warehouse must be able to lock it.
    lock = FileLock(path, mode=0o666)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        say("Waiting for another run on this warehouse")
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


@contextlib.contextmanager
def _explaining(path: Path, action: str) -> Iterator[None]:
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
