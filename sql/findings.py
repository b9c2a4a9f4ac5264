"""The stored findings. One about the results is written once, and stands until a run calculates its subject again."""

import polars as pl

from dtaflow.schemas.findings import LOCATED
from dtaflow.sql.connection import Db, Write, fetch, quoted

KEPT = "dtaflow_store.findings"


def keep_for_one_run(write: Write, run_id: int, located: pl.DataFrame) -> None:
    write(
        KEPT, located.with_columns(absent=False, first_run=pl.lit(run_id, pl.Int64), last_run=pl.lit(run_id, pl.Int64))
    )


def keep_standing(write: Write, run_id: int, placed: pl.DataFrame) -> None:
    write(KEPT, placed.with_columns(first_run=pl.lit(run_id, pl.Int64), last_run=pl.lit(None, pl.Int64)))


def retire_sql(where: str) -> str:
    """The run that is under way is not yet recorded, so these end with the one before it."""
    return f"UPDATE {KEPT} SET last_run = (SELECT max(run_id) FROM audit.runs) WHERE last_run IS NULL AND ({where});"


def standing(db: Db) -> pl.DataFrame:
    """Kind by kind, and the newest first, so that a summary shows those of what its run changed."""
    return fetch(
        db,
        f"""SELECT {", ".join(map(quoted, LOCATED))}, absent FROM {KEPT} WHERE last_run IS NULL
        ORDER BY min(rowid) OVER (PARTITION BY code), first_run DESC, rowid""",
    )
