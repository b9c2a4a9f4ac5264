"""A run builds a copy of the warehouse and swaps it in, so readers never block it or see half of it."""

import contextlib
import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from dtaflow.schemas.errors import DtaflowError, TransientError
from dtaflow.warehouse.client_log import being_written, has_log, recover, stray_log
from dtaflow.warehouse.connection import Db, write_ahead_log
from dtaflow.warehouse.draft_folder import draft_folder
from dtaflow.warehouse.opening import beside, exists, held_open, open_migrated, translate_io_errors
from dtaflow.warehouse.windows import copy_access_list, is_held_open

# Virus scanners and dtaflow's own queries hold a file for a moment.
HELD_OPEN_WAITS = (0.2, 0.5, 2.0)


@dataclass(frozen=True)
class Draft:
    """The next warehouse, which no one sees until it is published."""

    db: Db
    built: Path
    """Where DuckDB is writing the draft."""
    path: Path
    """Where the finished draft waits, beside the warehouse. This is usually `built`."""
    target: Path

    def seal(self) -> None:
        """Write the whole draft to disk, with the permissions of the file that it will replace."""
        self.db.execute("CHECKPOINT")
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
        """Put the sealed draft in the warehouse's place."""
        if has_log(self.target):
            raise being_written(self.target)
        kept = beside(self.target, "new")
        if self.path.exists():
            self.path.replace(kept)
        try:
            kept.replace(self.target)
        except PermissionError as error:
            raise TransientError(
                f"{self.target} is held open, so it could not be replaced. The new warehouse is kept as {kept}. "
                "Close the BI tool or client that has the old one open, and run again.",
                code="warehouse_in_use",
            ) from error


@contextlib.contextmanager
def open_draft(target: Path, on_progress: Callable[[str], None]) -> Iterator[Draft]:
    """Yield a writable copy of the warehouse, under a lock that makes a second run wait its turn."""
    target = target.resolve()
    with translate_io_errors(target, "written. The last good warehouse is untouched"):
        exists(target)
        target.parent.mkdir(parents=True, exist_ok=True)
        with _locked(beside(target, "lock"), on_progress), draft_folder(target) as folder, _workplace(folder) as place:
            path = place / "draft.duckdb"
            if exists(target):
                _check_replaceable(target)
                recover(target)
                path.touch()
                copy_access_list(target, path)
                shutil.copyfile(target, path)
            elif has_log(target):
                raise stray_log(target)
            with contextlib.closing(open_migrated(path, target)) as db:
                yield Draft(db, path, folder / path.name, target)


@contextlib.contextmanager
def _workplace(folder: Path) -> Iterator[Path]:
    """Yield a folder that DuckDB can write in. Under a name with a ?, it looks for its log in the wrong place."""
    if write_ahead_log(folder / "draft").parent == folder:
        yield folder
    else:
        with tempfile.TemporaryDirectory(prefix="dtaflow-") as elsewhere:
            yield Path(elsewhere)


def _check_replaceable(target: Path) -> None:
    """Raise now if the warehouse could not be replaced, rather than after the work is done."""
    if not os.access(target, os.W_OK):
        problem = f"{target} is read-only. Change its permissions, or name another warehouse."
        raise DtaflowError(problem, code="warehouse_read_only")
    for seconds in HELD_OPEN_WAITS:
        if not is_held_open(target):
            return
        time.sleep(seconds)
    if is_held_open(target):
        raise held_open(target, "replaced")


@contextlib.contextmanager
def _locked(path: Path, on_progress: Callable[[str], None]) -> Iterator[None]:
    # The file is empty, and every member of a team that shares the warehouse must be able to lock it.
    lock = FileLock(path, mode=0o666)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        on_progress("Waiting for another run on this warehouse")
        lock.acquire()
    try:
        yield
    finally:
        lock.release()
