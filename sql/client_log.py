"""The write-ahead log that a user's own DuckDB client may leave beside the warehouse."""

import contextlib
from pathlib import Path

import duckdb

from dtaflow.schemas.errors import DtaflowError
from dtaflow.sql.connection import attach, log_of
from dtaflow.sql.migrate import format_version


def has_log(path: Path) -> bool:
    log = log_of(path.resolve())
    return log.exists() and log.stat().st_size > 0


def recover(path: Path) -> None:
    """Fold in changes that a user's client left in the write-ahead log; a copy of the file alone would lose them."""
    if has_log(path):
        try:
            with contextlib.closing(attach(path, read_only=True)) as db:
                format_version(db, path)
            with contextlib.closing(attach(path)) as db:
                db.execute("CHECKPOINT")
        except duckdb.Error as error:
            if is_in_use(error):
                raise being_written(path) from error
            if isinstance(error, duckdb.IOException) and "WAL" not in str(error):
                raise
            raise stray_log(path) from error
    # DuckDB passes over a log that it can make nothing of.
    if has_log(path):
        raise stray_log(path)


def is_in_use(error: duckdb.Error) -> bool:
    """DuckDB tells a lock held by another process, or by this one, only in words."""
    signs = ("Could not set lock", "already open", "used by another process", "already attached")
    return any(sign in str(error) for sign in signs)


def stray_log(path: Path) -> DtaflowError:
    return DtaflowError(
        f"{log_of(path.resolve())} is a DuckDB log that is damaged, or is left from another file of that name. "
        f"It cannot be applied to {path.name}, and was left as it is. Move or delete the log, and try again."
    )


def being_written(path: Path) -> DtaflowError:
    return DtaflowError(
        f"Another program has changed {path} and still has it open, so nothing was published. "
        "Close that program, which saves its changes, and run again. Connect read-only to avoid this."
    )
