"""Opening DuckDB files, and moving frames in and out."""

import contextlib
import re
from collections.abc import Callable
from pathlib import Path

import duckdb
import polars as pl

Db = duckdb.DuckDBPyConnection
# Appends rows to the table of that name.
Write = Callable[[str, pl.DataFrame], None]

# The oldest format that has all we need; BI drivers lag DuckDB by years.
STORAGE_VERSION = "v1.0.0"
# Two of DuckDB's row groups. It holds a part of one in memory, and writes a short one twice.
ROWS_IN_A_WRITE = 2 * 122_880
MOST_CACHED = 128 << 20
_TAKEN_NAMES = ("audit", "staging", "history", "mart", "dtaflow_store", "memory", "main", "system", "temp")


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def log_of(path: Path) -> Path:
    """Where DuckDB keeps a file's write-ahead log. It takes a ? to start a URL's query, and puts .wal before it."""
    full = str(path.absolute())
    name, mark, rest = (full, "", "") if full.startswith("\\\\?\\") else full.partition("?")
    return Path(f"{name}.wal{mark}{rest}")


def _catalog_name(path: Path) -> str:
    """What clients call the file. Users' views may name it, and DuckDB 1.1 refuses an index saved under another."""
    name = path.name.partition(".")[0]
    return name if re.fullmatch(r"[\w -]+", name) and name.lower() not in _TAKEN_NAMES else "warehouse"


def attach(path: Path | None, read_only: bool = False, named_after: Path | None = None, logged: bool = True) -> Db:
    """A connection of our own to `path`, or to nothing. Attaching keeps it apart from a notebook's connections."""
    db = duckdb.connect(
        config={"autoinstall_known_extensions": False, "autoload_known_extensions": False, "temp_directory": ""}
    )
    try:
        db.execute("SET enable_progress_bar = false")
        if path:
            name = _catalog_name(named_after or path)
            new = f"STORAGE_VERSION '{STORAGE_VERSION}'" if not path.exists() else "READ_WRITE"
            options = ("READ_ONLY" if read_only else new) + ("" if logged else ", RECOVERY_MODE 'no_wal_writes'")
            db.execute(f"ATTACH {literal(str(path))} AS {quoted(name)} (TYPE duckdb, {options})")
            db.execute(f"USE {quoted(name)}")
    except BaseException:
        db.close()
        raise
    return db


def insert(db: Db, table: str, rows: pl.DataFrame) -> None:
    """Append by column name. Columns of nothing but nulls are left to the table's default."""
    for part in rows.iter_slices(ROWS_IN_A_WRITE):
        filled = part.select(name for name in part.columns if part[name].null_count() < part.height)
        # DuckDB ends a row group with each chunk, and would then write the short ones again to join them.
        db.register("incoming", filled.rechunk())
        db.execute(f"INSERT INTO {table} BY NAME FROM incoming")
        db.unregister("incoming")


def reuse_freed_space(db: Db) -> None:
    """Until a checkpoint, DuckDB writes beyond the blocks of dropped tables, and the file would double."""
    db.execute("CHECKPOINT")


def trim_cache(db: Db) -> None:
    """DuckDB keeps all that it has read or written until it meets its limit. A lasting limit could fail a run."""
    if db.sql(f"FROM duckdb_memory() WHERE tag = 'BASE_TABLE' AND memory_usage_bytes > {MOST_CACHED}").fetchall():
        with contextlib.suppress(duckdb.OutOfMemoryException):
            db.execute("SET memory_limit = '64MB'")
        db.execute("RESET memory_limit")


def discard(table: str, rows: pl.DataFrame) -> None:
    """The `Write` of a run that keeps nothing."""


def fetch(db: Db, sql: str, *parameters: object) -> pl.DataFrame:
    rows: pl.DataFrame = db.sql(sql, params=list(parameters)).pl()
    return rows
