"""The write-ahead log that a user's own DuckDB client may leave beside the warehouse."""

import contextlib
from pathlib import Path

import duckdb

from dtaflow.schemas.errors import DtaflowError
from dtaflow.warehouse.connection import attach, write_ahead_log
from dtaflow.warehouse.migrate import format_version


def has_log(path: Path) -> bool:
    """Return whether a write-ahead log with changes in it lies beside the warehouse."""
    log = write_ahead_log(path.resolve())
    return log.exists() and log.stat().st_size > 0


def recover(path: Path) -> None:
    """Save the changes that a user's client left in the log, which a copy of the file alone would lose."""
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
    # DuckDB ignores a log that it cannot read, so the log is still there.
    if has_log(path):
        raise stray_log(path)


def is_in_use(error: duckdb.Error) -> bool:
    """Return whether another connection holds the file. DuckDB says so only in its message."""
    signs = ("Could not set lock", "already open", "used by another process", "already attached")
    return any(sign in str(error) for sign in signs)


def stray_log(path: Path) -> DtaflowError:
    """Return the error for a log that cannot be applied to the warehouse."""
    return DtaflowError(
        f"{write_ahead_log(path.resolve())} is a DuckDB log that is damaged, or is left from another file of "
        f"that name. It cannot be applied to {path.name}, and was left as it is. Move or delete it, and try again.",
        code="stray_log",
    )


def being_written(path: Path) -> DtaflowError:
    """Return the error for a client that has changed the warehouse and still holds it."""
    return DtaflowError(
        f"Another program has changed {path} and still has it open, so nothing was published. "
        "Close that program, which saves its changes, and run again. Connect read-only to avoid this.",
        code="warehouse_in_use",
    )
