"""What earlier runs loaded, and the record in `audit` of what this run loads."""

from dataclasses import astuple, dataclass
from functools import cached_property
from typing import Any

import polars as pl

from dtaflow.schemas.catalog import INPUTS
from dtaflow.schemas.errors import DtaflowError
from dtaflow.schemas.findings import LOCATED
from dtaflow.schemas.sources import File
from dtaflow.schemas.table import Frames
from dtaflow.transforms.intake.ranks import Ranked, rank_rows
from dtaflow.transforms.intake.versions import Loads, following_renames
from dtaflow.warehouse.connection import Db, fetch, insert, sql_file


@dataclass(frozen=True)
class LoadHistory:
    """What a run needs to know of the runs before it. Withdrawn runs are left out."""

    run_id: int
    """The number of the run that is starting."""
    next_source_id: int
    active_runs: pl.DataFrame
    loads: Loads
    withdrawn: dict[str, int]
    """The SHA-256 of each file that a withdrawn run loaded, with that run."""

    @cached_property
    def ranked(self) -> Ranked:
        """Return the rows that are in force before this run."""
        return rank_rows(self.loads)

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
    files = fetch(db, "FROM audit.files ORDER BY run_id")
    is_active = pl.col("run_id").is_in(active)
    withdrawn = dict(files.filter(~is_active, pl.col("status") != "skipped").select("sha256", "run_id").iter_rows())
    # A file that was read again or skipped is no version of its path once its first load has been withdrawn.
    files = files.filter(is_active).with_columns(
        pl.when(pl.col("precedence").is_in(active) | (pl.col("status") != "skipped")).then("precedence")
    )
    rows = {}
    for name, table in INPUTS.items():
        rows[name] = table.empty().with_columns(precedence=pl.lit(None, pl.Int64), is_accepted=True)
        if name in sources["input"]:
            staged = fetch(db, sql_file("queries/staged_rows", input=name), active)
            rows[name] = table.complete(staged).select(rows[name].columns)
    loads = Loads(rows, following_renames(files), sources, fetch(db, "FROM audit.source_columns"))
    return LoadHistory(run_id, max(all_sources["source_id"], default=0) + 1, runs, loads, withdrawn)


def append_to_staging(db: Db, rows: Frames) -> None:
    """Keep every row that a run read, whether it was accepted or not."""
    for name, frame in rows.items():
        insert(db, f"staging.{name}", frame.drop("precedence"))


def describe_files(files: list[File], history: LoadHistory, reload: bool = False, replace: bool = False) -> Loads:
    """Return this run's rows for `audit.files`, `audit.sources` and `audit.source_columns`, with no input rows."""
    run_id, earlier = history.run_id, history.loads
    found = [(file, source) for file in files for source in file.sources]
    sources = [(s.source_id, run_id, file.name, s.sheet, s.input, file.precedence) for file, s in found]
    columns = [(s.source_id, name, *astuple(h)) for _, s in found for name, h in s.headings.items()]
    rows = [
        (
            run_id,
            f.name,
            f.path,
            f.sha256,
            f.options,
            "skipped" if f.skipped else "loaded",
            f.skipped,
            f.precedence or None,
            reload,
            replace,
            f.earlier_path,
        )
        for f in files
    ]
    return Loads(
        {},
        pl.DataFrame(rows, schema=earlier.files.schema, orient="row"),
        pl.DataFrame(sources, schema=earlier.sources.schema, orient="row"),
        pl.DataFrame(columns, schema=earlier.source_columns.schema, orient="row"),
    )


def record_files(db: Db, files: list[File], described: Loads, set_aside: pl.DataFrame, ranks: pl.DataFrame) -> None:
    """Record a run's files, their tables, how each table was read, the rows set aside, and every row's rank."""
    with_errors = described.sources.join(set_aside, on="source_id", how="semi")["file"]
    status = pl.when(pl.col("name").is_in(with_errors.implode())).then(pl.lit("loaded_in_part")).otherwise("status")
    insert(db, "audit.files", described.files.with_columns(status=status))
    insert(db, "audit.sources", described.sources)
    insert(db, "audit.source_columns", described.source_columns)
    readings = [{"source_id": s.source_id, **vars(r)} for file in files for s in file.sources for r in s.readings]
    insert(db, "audit.readings", pl.DataFrame(readings))
    insert(db, "audit.set_aside", set_aside)
    db.execute("DELETE FROM audit.ranks")
    insert(db, "audit.ranks", ranks)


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
    elif not run["rows_loaded"] and fetch(db, "FROM audit.files WHERE run_id = $1 AND replace", run_id).is_empty():
        problem = f"Run {run_id} loaded nothing, so there is nothing to withdraw. See audit.files."
    else:
        db.execute("UPDATE audit.runs SET withdrawn_by = ? WHERE run_id = ?", [runs["run_id"][-1] + 1, run_id])
        return runs["charge_basis"][-1]
    raise DtaflowError(problem, code="cannot_withdraw")
