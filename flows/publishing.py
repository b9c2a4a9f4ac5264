"""The tasks that write the draft warehouse, and swap it in."""

import hashlib
import json
from dataclasses import asdict, replace
from datetime import datetime
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

from dtaflow.flows.loading import Batch
from dtaflow.flows.request import Request
from dtaflow.flows.tasks import task, task_engine
from dtaflow.schemas.findings import combine, errors, notice
from dtaflow.schemas.run import RunSummary
from dtaflow.transforms.intake.merge import Merged
from dtaflow.transforms.intake.screen import Screened
from dtaflow.transforms.outcome import Outcome
from dtaflow.warehouse.draft import Draft
from dtaflow.warehouse.load_history import LoadHistory, append_to_staging, record_files, record_run
from dtaflow.warehouse.mart import append_to_mart, recreate_mart
from dtaflow.warehouse.migrate import rename_users_tables


@task("Stage the rows")
def stage_rows(draft: Draft, batch: Batch) -> Outcome:
    """Start the draft's tables afresh, and keep every row that was read in `staging`. Return any warning."""
    message = "dtaflow now publishes a table called mart.{0}, so yours was renamed mart.{0}_yours."
    renamed = combine(notice("table_renamed", message.format(name)) for name in rename_users_tables(draft.db))
    recreate_mart(draft.db)
    append_to_staging(draft.db, batch.rows)
    return Outcome(findings=renamed)


@task("Write the tables")
def write_mart(draft: Draft, results: Outcome) -> None:
    """Add these rows to the draft's published tables."""
    append_to_mart(draft.db, results.tables)


@task("Record the files")
def record_loading(draft: Draft, batch: Batch, screened: Screened, merged: Merged) -> None:
    """Record the run's files, the rows that it set aside, and the rank of every row."""
    record_files(draft.db, batch.files, batch.described, screened.set_aside, merged.ranks)


@task("Record the run")
def record_audit(
    draft: Draft, request: Request, history: LoadHistory, summary: RunSummary, started_at: datetime
) -> RunSummary:
    """Record the run and its findings, and seal the draft. Return the summary with the run's number."""
    skipped, error_count = sum(bool(file.skipped) for file in summary.files), errors(summary.findings).height
    run = {
        "run_id": history.run_id,
        "started_at": started_at.replace(tzinfo=None),
        "command": request.command,
        "version": version("dtaflow"),
        "engine": "prefect" if task_engine.get() else "local",
        "options": json.dumps(asdict(request), default=str),
        "charge_basis": request.charge_basis,
        "files_loaded": len(summary.files) - skipped,
        "files_skipped": skipped,
        "rows_read": summary.rows_loaded + summary.rows_set_aside,
        "rows_loaded": summary.rows_loaded,
        "rows_set_aside": summary.rows_set_aside,
        "errors": error_count,
        "warnings": summary.findings.height - error_count,
        "status": summary.status,
        "calculation": _calculation_digest(request.charge_basis),
    }
    record_run(draft.db, run, summary.findings)
    draft.seal()
    return replace(summary, run_id=history.run_id)


@task("Publish", retry=True)
def publish(draft: Draft, summary: RunSummary) -> None:
    """Put the draft in the warehouse's place. It takes the summary so that Prefect draws it after the audit record."""
    draft.swap()


@cache
def _calculation_digest(charge_basis: str) -> str:
    """Return a digest that is equal for runs that calculate alike. A clone's code can change under one version."""
    digest = hashlib.sha256(f"{version('dtaflow')} {charge_basis}".encode())
    for package in ("schemas", "transforms"):
        for path in sorted(Path(str(files(f"dtaflow.{package}"))).rglob("*")):
            if path.suffix in (".py", ".toml"):
                digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]
