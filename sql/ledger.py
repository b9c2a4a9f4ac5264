"""What runs have loaded: the staged rows, and the record of them in `audit`."""

from dataclasses import astuple, dataclass
from functools import cached_property
from typing import Any

import polars as pl

from dtaflow.schemas.catalog import INPUTS
from dtaflow.schemas.errors import DtaflowError
from dtaflow.schemas.sources import File
from dtaflow.schemas.table import Frames
from dtaflow.sql.connection import Db, Write, fetch, insert
from dtaflow.sql.store import staged_in
from dtaflow.transforms.keys import in_key_order


@dataclass(frozen=True)
class Ledger:
    """What a run needs to know of the runs before it. Withdrawn runs are left out."""

    run_id: int
    """The id of the run that is starting."""
    next_source_id: int
    demo_runs: list[int]
    """The runs that loaded the sample."""
    files: pl.DataFrame
    sources: pl.DataFrame
    source_columns: pl.DataFrame
    db: Db
    standing: str
    """The join that keeps the runs that stand."""

    @property
    def is_new(self) -> bool:
        return self.run_id == 1

    @cached_property
    def rows(self) -> Frames:
        return {name: self.accepted(name) for name in INPUTS}

    def accepted(self, name: str, where: str = "true") -> pl.DataFrame:
        """An input's rows that some run accepted, each with its `precedence`, in the order of their loading."""
        empty = INPUTS[name].empty().with_columns(precedence=pl.lit(None, pl.Int64))
        if name not in self.sources["input"]:
            return empty
        stored = fetch(
            self.db,
            f"""SELECT staged.*, precedence FROM staging.{name} AS staged
            JOIN (FROM audit.sources {self.standing}) USING (source_id)
            ANTI JOIN audit.set_aside USING (source_id, "row")
            WHERE {where}""",
        )
        return in_key_order(INPUTS[name].complete(stored).select(empty.columns), ["source_id", "row"])


def open_ledger(db: Db, as_of: int | None = None) -> Ledger:
    """The ledger today, or as it stood just after run `as_of`."""
    [(run_id, source_id)] = db.sql(
        "SELECT (SELECT coalesce(max(run_id), 0) + 1 FROM audit.runs), "
        "(SELECT coalesce(max(source_id), 0) + 1 FROM audit.sources)"
    ).fetchall()
    last = int(as_of or run_id)
    standing = (
        f"SEMI JOIN (FROM audit.runs WHERE run_id <= {last} AND coalesce(withdrawn_by > {last}, true)) USING (run_id)"
    )
    sources = fetch(db, f"FROM audit.sources {standing}")
    files = fetch(
        db,
        f"""FROM audit.files {standing}
        WHERE precedence IN (SELECT run_id FROM audit.runs WHERE withdrawn_by IS NULL) AND status <> 'skipped'
        ORDER BY run_id""",
    )
    demos = fetch(db, f"FROM audit.runs {standing} WHERE command = 'demo' AND rows_loaded > 0")["run_id"].to_list()
    return Ledger(run_id, source_id, demos, files, sources, fetch(db, "FROM audit.source_columns"), db, standing)


def stage(write: Write, rows: Frames) -> None:
    for name, frame in rows.items():
        write(staged_in(name), frame.drop("precedence"))


def describe_sources(files: list[File], ledger: Ledger) -> tuple[pl.DataFrame, pl.DataFrame]:
    """This run's rows for `audit.sources` and `audit.source_columns`."""
    found = [(file, source) for file in files for source in file.sources]
    sources = [(s.source_id, ledger.run_id, file.name, s.sheet, s.input, file.precedence) for file, s in found]
    columns = [(s.source_id, name, *astuple(h)) for _, s in found for name, h in s.headings.items()]
    return (
        pl.DataFrame(sources, schema=ledger.sources.schema, orient="row"),
        pl.DataFrame(columns, schema=ledger.source_columns.schema, orient="row"),
    )


def record_files(db: Db, ledger: Ledger, files: list[File], set_aside: pl.DataFrame) -> None:
    troubled = set(set_aside["source_id"].unique())

    def status(file: File) -> str:
        if file.skipped:
            return "skipped"
        return "loaded_in_part" if troubled & {source.source_id for source in file.sources} else "loaded"

    rows = [
        (ledger.run_id, f.name, f.path, f.sha256, f.options, status(f), f.skipped, f.precedence or None) for f in files
    ]
    insert(db, "audit.files", pl.DataFrame(rows, schema=ledger.files.schema, orient="row"))
    sources, columns = describe_sources(files, ledger)
    insert(db, "audit.sources", sources)
    insert(db, "audit.source_columns", columns)
    readings = [{"source_id": s.source_id, **vars(r)} for file in files for s in file.sources for r in s.readings]
    insert(db, "audit.readings", pl.DataFrame(readings))
    insert(db, "audit.set_aside", set_aside)


def record_run(db: Db, run: dict[str, Any]) -> None:
    insert(db, "audit.runs", pl.DataFrame([run]))


def mark_withdrawn(db: Db, run_id: int) -> str:
    """Mark a run as withdrawn by the run that is starting, and give the charge basis last published."""
    runs = fetch(db, "FROM audit.runs ORDER BY run_id")
    run = next((run for run in runs.iter_rows(named=True) if run["run_id"] == run_id), None)
    if run is None:
        raise DtaflowError(f"There is no run {run_id}. The runs are listed in audit.runs; the last is {runs.height}.")
    if run["withdrawn_by"]:
        raise DtaflowError(f"Run {run_id} was withdrawn already, by run {run['withdrawn_by']}.")
    if run["command"] == "withdraw":
        raise DtaflowError(f"Run {run_id} is a withdrawal. To undo it, load the files again.")
    if not run["rows_loaded"]:
        raise DtaflowError(f"Run {run_id} loaded nothing, so there is nothing to withdraw. See audit.files.")
    db.execute("UPDATE audit.runs SET withdrawn_by = ? WHERE run_id = ?", [runs["run_id"][-1] + 1, run_id])
    return str(runs["charge_basis"][-1])
