"""The year-end run: read, stage, validate, merge, calculate, validate, publish. Both engines run this."""

import json
from dataclasses import asdict, replace
from datetime import UTC, datetime
from functools import partial
from importlib.metadata import version
from pathlib import Path

from dtaflow.flows.loading import Batch, read_batch
from dtaflow.flows.recalculation import fingerprint
from dtaflow.flows.request import Request
from dtaflow.flows.run import Run
from dtaflow.flows.runner import Runner
from dtaflow.schemas.errors import DtaflowError
from dtaflow.schemas.findings import errors, no_findings
from dtaflow.schemas.run import NOT_PUBLISHED, RunSummary
from dtaflow.sql import ledger as books
from dtaflow.sql.connection import Db, discard, insert, reuse_freed_space
from dtaflow.sql.draft import Draft, drafting
from dtaflow.sql.history import describe_history
from dtaflow.sql.mart import clear_mart, write_stored
from dtaflow.sql.results import were_calculated_as
from dtaflow.sql.scope import rows_within, scope_of, withdrawn_rows
from dtaflow.sql.warehouse import empty_warehouse, exists, reading, require
from dtaflow.sql.writer import Writer


def year_end(request: Request, runner: Runner) -> RunSummary:
    with drafting(request.warehouse, runner.say) as draft, Writer(draft.db) as writer:
        ledger = books.open_ledger(draft.db)
        if ledger.is_new:
            # Nothing will be read from it, so its tables can be made while the files are read.
            writer.start(_start_afresh)
        if request.command == "demo" and ledger.sources.height and not ledger.demo_runs:
            raise DtaflowError(
                f"{request.warehouse} holds your own figures, which invented ones must not join. "
                "Give the demo another with --warehouse."
            )
        batch = runner.step("Read the files", lambda: read_batch(request, ledger, runner.say), retry=True)
        if request.recalculate and not request.paths:
            batch = replace(batch, already_held=not ledger.sources.is_empty())
        return _load_and_publish(request, runner, draft, writer, ledger, batch)


def check(request: Request, runner: Runner) -> RunSummary:
    """The same steps, with nothing written."""
    with reading(request.warehouse) if exists(request.warehouse) else empty_warehouse() as db:
        ledger = books.open_ledger(db)
        batch = runner.step("Read the files", lambda: read_batch(request, ledger, runner.say), retry=True)
        run = Run(request, runner, ledger, batch, ledger.rows, discard)
    return run.calculate_all(discard)


def withdraw(warehouse: Path, run_id: int, runner: Runner) -> RunSummary:
    """Publish again without what one run loaded."""
    require(warehouse)
    with drafting(warehouse, runner.say) as draft, Writer(draft.db) as writer:
        request = Request(warehouse=warehouse, command="withdraw", charge_basis=books.mark_withdrawn(draft.db, run_id))
        nothing_new = Batch([], {}, no_findings(), already_held=True)
        summary = _load_and_publish(request, runner, draft, writer, books.open_ledger(draft.db), nothing_new, run_id)
    return replace(summary, withdrawn=run_id)


def _start_afresh(db: Db) -> None:
    clear_mart(db)
    describe_history(db)
    reuse_freed_space(db)


def _load_and_publish(
    request: Request,
    runner: Runner,
    draft: Draft,
    writer: Writer,
    ledger: books.Ledger,
    batch: Batch,
    withdrawn: int | None = None,
) -> RunSummary:
    started_at, db, calculation = datetime.now(UTC).replace(tzinfo=None), draft.db, fingerprint(request.charge_basis)
    scope = None
    if not (request.recalculate or ledger.is_new) and were_calculated_as(db, calculation):
        scope = scope_of(withdrawn_rows(db, withdrawn) if withdrawn else batch.rows, ledger)
    stored = rows_within(scope, ledger) if scope else ledger.rows
    if not (scope or ledger.is_new):
        writer.start(_start_afresh)
    # A run within a scope reads back what it writes, so it cannot write in the background.
    write = partial(insert, db) if scope else writer.append
    if batch.rows:
        runner.step("Stage the rows", lambda: books.stage(write, batch.rows))
    run, sink = Run(request, runner, ledger, batch, stored, write), partial(write_stored, write)
    summary = run.calculate_within(scope, sink) if scope else run.calculate_all(sink)
    if summary.status == NOT_PUBLISHED:
        return summary
    runner.step("Write the tables", writer.finish)
    record = {
        "run_id": ledger.run_id,
        "started_at": started_at,
        "command": request.command,
        "version": version("dtaflow"),
        "engine": runner.engine,
        "options": json.dumps(asdict(request), default=str),
        "charge_basis": request.charge_basis,
        "files_loaded": sum(not file.skipped for file in batch.files),
        "files_skipped": sum(bool(file.skipped) for file in batch.files),
        "rows_read": summary.rows_loaded + summary.rows_set_aside,
        "rows_loaded": summary.rows_loaded,
        "rows_set_aside": summary.rows_set_aside,
        "errors": errors(summary.findings).height,
        "warnings": summary.findings.height - errors(summary.findings).height,
        "status": summary.status,
        "calculation": calculation,
        "recalculated": scope.size if scope else None,
    }

    def write_audit() -> None:
        books.record_files(draft.db, ledger, batch.files, run.screened.set_aside)
        books.record_run(draft.db, record)
        draft.seal(ledger.run_id)

    runner.step("Record the run", write_audit)
    runner.step("Publish", draft.swap, retry=True)
    return replace(summary, run_id=ledger.run_id)
