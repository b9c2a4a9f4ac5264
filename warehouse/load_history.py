"""What earlier runs loaded, and the record in `audit` of what this run loads."""

from dataclasses import astuple, dataclass
from typing import Any

import polars as pl

from dtaflow.schemas.catalog import INPUTS
from dtaflow.schemas.errors import DtaflowError
from dtaflow.schemas.findings import LOCATED
from dtaflow.schemas.sources import File
from dtaflow.schemas.table import Frames
from dtaflow.warehouse.connection import Db, fetch, insert, sql_file


@dataclass(frozen=True)
class LoadHistory:
    """What a run needs to know of the runs before it. Withdrawn runs are left out."""

    run_id: int
    """The number of the run that is starting."""
    next_source_id: int
    active_runs: pl.DataFrame
    files: pl.DataFrame
    sources: pl.DataFrame
    source_columns: pl.DataFrame
    rows: Frames
    """Each input's accepted rows, with their `precedence`, in the order of their loading."""

    @property
    def demo_runs(self) -> list[int]:
        """Return the runs that loaded the sample."""
        return self.active_runs.filter(pl.col("rows_loaded") > 0, command="demo")["run_id"].to_list()


def read_history(db: Db, as_of: int | None = None) -> LoadHistory:
    """Return the load history as it is today, or as it was just after run `as_of`."""
    run_id = fetch(db, "SELECT coalesce(max(run_id), 0) + 1 FROM audit.runs").item()
    runs = fetch(db, sql_file("queries/active_runs"), as_of or run_id)
    active = runs["run_id"].to_list()
    all_sources = fetch(db, "FROM audit.sources")
    sources = all_sources.filter(pl.col("run_id").is_in(active))
    files = fetch(db, "FROM audit.files WHERE status <> 'skipped' ORDER BY run_id")
    files = files.filter(pl.col("run_id").is_in(active), pl.col("precedence").is_in(active))
    rows = {}
    for name, table in INPUTS.items():
        rows[name] = table.empty().with_columns(precedence=pl.lit(None, pl.Int64))
        if name in sources["input"]:
            staged = fetch(db, sql_file("queries/accepted_rows", input=name), active)
            rows[name] = table.complete(staged).select(rows[name].columns)
    next_source_id = max(all_sources["source_id"], default=0) + 1
    return LoadHistory(run_id, next_source_id, runs, files, sources, fetch(db, "FROM audit.source_columns"), rows)


def append_to_staging(db: Db, rows: Frames) -> None:
    """Keep every row that a run read, whether it was accepted or not."""
    for name, frame in rows.items():
        insert(db, f"staging.{name}", frame.drop("precedence"))


def describe_sources(files: list[File], history: LoadHistory) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return this run's rows for `audit.sources` and for `audit.source_columns`."""
    found = [(file, source) for file in files for source in file.sources]
    sources = [(s.source_id, history.run_id, file.name, s.sheet, s.input, file.precedence) for file, s in found]
    columns = [(s.source_id, name, *astuple(h)) for _, s in found for name, h in s.headings.items()]
    return (
        pl.DataFrame(sources, schema=history.sources.schema, orient="row"),
        pl.DataFrame(columns, schema=history.source_columns.schema, orient="row"),
    )


def record_files(db: Db, history: LoadHistory, files: list[File], set_aside: pl.DataFrame) -> None:
    """Record a run's files, their tables, how each table was read, and the rows that were set aside."""
    with_errors = set(set_aside["source_id"].unique())

    def status(file: File) -> str:
        if file.skipped:
            return "skipped"
        return "loaded_in_part" if with_errors & {source.source_id for source in file.sources} else "loaded"

    rows = [
        (history.run_id, f.name, f.path, f.sha256, f.options, status(f), f.skipped, f.precedence or None) for f in files
    ]
    insert(db, "audit.files", pl.DataFrame(rows, schema=history.files.schema, orient="row"))
    sources, columns = describe_sources(files, history)
    insert(db, "audit.sources", sources)
    insert(db, "audit.source_columns", columns)
    readings = [{"source_id": s.source_id, **vars(r)} for file in files for s in file.sources for r in s.readings]
    insert(db, "audit.readings", pl.DataFrame(readings))
    insert(db, "audit.set_aside", set_aside)


def record_run(db: Db, run: dict[str, Any], findings: pl.DataFrame) -> None:
    """Record a run's row of `audit.runs`, and its findings."""
    insert(db, "audit.runs", pl.DataFrame([run]))
    errors_first = findings.select(LOCATED).sort("severity", maintain_order=True)
    insert(db, "audit.findings", errors_first.with_columns(run_id=run["run_id"]))


def mark_withdrawn(db: Db, run_id: int) -> Any:
    """Mark a run as withdrawn by the run that is starting. Return the charge basis that was last published."""
    runs = fetch(db, "FROM audit.runs ORDER BY run_id")
    run = next((run for run in runs.iter_rows(named=True) if run["run_id"] == run_id), None)
    if run is None:
        problem = f"There is no run {run_id}. The runs are listed in audit.runs; the last is {runs.height}."
    elif run["withdrawn_by"]:
        problem = f"Run {run_id} was withdrawn already, by run {run['withdrawn_by']}."
    elif run["command"] == "withdraw":
        problem = f"Run {run_id} is a withdrawal. To undo it, load the files again."
    elif not run["rows_loaded"]:
        problem = f"Run {run_id} loaded nothing, so there is nothing to withdraw. See audit.files."
    else:
        db.execute("UPDATE audit.runs SET withdrawn_by = ? WHERE run_id = ?", [runs["run_id"][-1] + 1, run_id])
        return runs["charge_basis"][-1]
    raise DtaflowError(problem, code="cannot_withdraw")
