"""Connecting to DuckDB files, loading the SQL files, and moving frames in and out."""

import re
from importlib.resources import files
from pathlib import Path

import duckdb
import polars as pl

Db = duckdb.DuckDBPyConnection

# BI drivers lag DuckDB by years, so files are written in the oldest format that has all we need.
STORAGE_VERSION = "v1.0.0"
# A draft that is cut short is thrown away, so it needs no log. Small row groups let DuckDB write on every core.
DRAFT_OPTIONS = ", RECOVERY_MODE 'no_wal_writes', ROW_GROUP_SIZE 32768"
_TAKEN_NAMES = ("audit", "staging", "history", "mart", "dtaflow_store", "memory", "main", "system", "temp")


def sql_file(path: str, /, **parts: object) -> str:
    """Return the text of a file in `sql/`, with its braces filled in. Users' text goes in parameters, never here."""
    return files("dtaflow.sql").joinpath(f"{path}.sql").read_text("utf-8").format(**parts)


def quoted(name: str) -> str:
    """Return a name as a SQL identifier."""
    return '"' + name.replace('"', '""') + '"'


def literal(text: str) -> str:
    """Return text as a SQL string."""
    return "'" + text.replace("'", "''") + "'"


def write_ahead_log(path: Path) -> Path:
    """Return where DuckDB keeps a file's log. It takes a ? as the start of a URL's query, and puts .wal before it."""
    full = str(path.absolute())
    name, mark, rest = (full, "", "") if full.startswith("\\\\?\\") else full.partition("?")
    return Path(f"{name}.wal{mark}{rest}")


def _catalog_name(path: Path) -> str:
    """Return what clients call the file. Users' views may name it, and DuckDB 1.1 refuses an index under another."""
    name = path.name.partition(".")[0]
    return name if re.fullmatch(r"[\w -]+", name) and name.lower() not in _TAKEN_NAMES else "warehouse"


def attach(path: Path | None, read_only: bool = False, named_after: Path | None = None, is_draft: bool = False) -> Db:
    """Return a connection to `path`, or to an empty database. Attaching keeps it apart from a notebook's own."""
    db = duckdb.connect(
        config={"autoinstall_known_extensions": False, "autoload_known_extensions": False, "temp_directory": ""}
    )
    try:
        db.execute("SET enable_progress_bar = false")
        if path:
            name = _catalog_name(named_after or path)
            new = f"STORAGE_VERSION '{STORAGE_VERSION}'" if not path.exists() else "READ_WRITE"
            options = ("READ_ONLY" if read_only else new) + (DRAFT_OPTIONS if is_draft else "")
            db.execute(f"ATTACH {literal(str(path))} AS {quoted(name)} (TYPE duckdb, {options})")
            db.execute(f"USE {quoted(name)}")
    except BaseException:
        db.close()
        raise
    return db


def insert(db: Db, table: str, rows: pl.DataFrame) -> None:
    """Append rows to a table, by column name."""
    if rows.height:
        # DuckDB spends as long on a column of nulls as on any other, and it ends a row group with each chunk.
        db.register("incoming", rows.select(name for name in rows.columns if rows[name].count()).rechunk())
        db.execute(f"INSERT INTO {table} BY NAME FROM incoming")
        db.unregister("incoming")


def fetch(db: Db, sql: str, *parameters: object) -> pl.DataFrame:
    """Return a query's rows."""
    rows: pl.DataFrame = db.sql(sql, params=list(parameters)).pl()
    return rows
