"""A run builds a copy of the warehouse and swaps it in, so readers never block it or see half of it."""

import contextlib
import os
import shutil
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from dtaflow.schemas.errors import DtaflowError, TransientError
from dtaflow.sql.client_log import being_written, has_log, recover, stray_log
from dtaflow.sql.connection import Db, log_of
from dtaflow.sql.draft_folder import draft_folder
from dtaflow.sql.warehouse import beside, exists, explaining, held_open, open_current
from dtaflow.sql.windows import copy_access_list, is_held_open

# Virus scanners and dtaflow's own queries hold a file for a moment.
HELD_OPEN_WAITS = (0.2, 0.5, 2.0)
SECONDS_BETWEEN_FLUSHES = 1
RUNS_BETWEEN_COMPACTIONS = 10


@dataclass(frozen=True)
class Draft:
    """The next warehouse, which no one sees until it is published."""

    db: Db
    built: Path
    path: Path
    target: Path
    stop_flushing: Callable[[], None]

    def seal(self, run_id: int) -> None:
        """Get every byte to disk, with the permissions of the file that it will replace."""
        # To close the gaps that replaced rows leave, DuckDB writes all the rows around them again.
        if run_id % RUNS_BETWEEN_COMPACTIONS:
            self.db.execute("SET max_vacuum_tasks = 0")
        self.db.execute("CHECKPOINT")
        self.db.close()
        self.stop_flushing()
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
                "Close the BI tool or client that has the old one open, and run again."
            ) from error


@contextlib.contextmanager
def drafting(target: Path, say: Callable[[str], None]) -> Iterator[Draft]:
    """A writable copy of the warehouse, under a lock that makes a second run wait its turn."""
    target = target.resolve()
    with explaining(target, "written. The last good warehouse is untouched"):
        exists(target)
        target.parent.mkdir(parents=True, exist_ok=True)
        with _locked(beside(target, "lock"), say), draft_folder(target) as folder, _workplace(folder) as place:
            path = place / "draft.duckdb"
            if exists(target):
                _check_replaceable(target)
                recover(target)
                path.touch()
                copy_access_list(target, path)
                shutil.copyfile(target, path)
            elif has_log(target):
                raise stray_log(target)
            with contextlib.closing(open_current(path, target)) as db, _flushing(path) as stop_flushing:
                yield Draft(db, path, folder / path.name, target, stop_flushing)


@contextlib.contextmanager
def _flushing(path: Path) -> Iterator[Callable[[], None]]:
    """Send the draft to disk while the run works, so as not to wait for that at the end. Gives the way to stop."""
    stopped = threading.Event()

    def flush() -> None:
        # Windows lets nothing open a file that DuckDB is writing.
        if sys.platform != "win32":
            with path.open("rb+") as file:
                os.fsync(file.fileno())
                while not stopped.wait(SECONDS_BETWEEN_FLUSHES):
                    os.fsync(file.fileno())

    def stop() -> None:
        stopped.set()
        flushed.result()

    with ThreadPoolExecutor(1) as thread:
        flushed = thread.submit(flush)
        try:
            yield stop
        finally:
            stopped.set()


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
        raise held_open(target, "replaced")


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
