"""The warehouse's format version, and the numbered migrations that bring it forward."""

from importlib.resources import files
from pathlib import Path

import duckdb

from dtaflow.schemas.errors import DtaflowError


def migrations() -> list[str]:
    """The scripts in order: the one at index n takes a warehouse from version n to n + 1."""
    scripts = files("dtaflow.sql").joinpath("migrations").iterdir()
    return [path.read_text("utf-8") for path in sorted(scripts, key=lambda path: path.name)]


def not_ours(path: Path) -> DtaflowError:
    return DtaflowError(f"{path} is not a dtaflow warehouse, and was left as it is. Name another with --warehouse.")


def format_version(db: duckdb.DuckDBPyConnection, path: Path) -> int:
    """The version of a warehouse that this release can use."""
    try:
        [(version,)] = db.sql("SELECT max(version) FROM audit.format WHERE product = 'dtaflow'").fetchall()
    except (duckdb.CatalogException, duckdb.BinderException) as error:
        raise not_ours(path) from error
    if not isinstance(version, int):
        raise not_ours(path)
    if version > len(migrations()):
        raise DtaflowError(
            f"{path} has format version {version}, from a newer dtaflow; this one knows up to {len(migrations())}. "
            "It was left as it is. Upgrade dtaflow."
        )
    return version


def migrate(db: duckdb.DuckDBPyConnection, version: int) -> None:
    for number, script in enumerate(migrations()[version:], start=version + 1):
        db.execute(script)
        db.execute("INSERT INTO audit.format VALUES ('dtaflow', ?)", [number])
