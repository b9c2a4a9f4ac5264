"""The year-end run: read, stage, validate, merge, calculate, validate, publish. Both engines run this."""

import json
from dataclasses import asdict, replace
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

import polars as pl

from dtaflow.flows.calculation import Sink, calculate
from dtaflow.flows.loading import Batch, read_batch
from dtaflow.flows.request import Request
from dtaflow.flows.runner import Runner
from dtaflow.schemas.catalog import YEAR_END_INPUTS
from dtaflow.schemas.errors import DtaflowError
from dtaflow.schemas.findings import combine, errors, no_findings
from dtaflow.schemas.run import NOT_PUBLISHED, PUBLISHED, ROWS_SET_ASIDE, RunSummary
from dtaflow.sql import ledger as books
from dtaflow.sql.history import describe_history
from dtaflow.sql.mart import clear_mart
from dtaflow.sql.warehouse import Draft, drafting, empty_warehouse, exists, reading, require
from dtaflow.sql.writer import Writer
from dtaflow.transforms.intake.locate import locate, point_to_sources
from dtaflow.transforms.intake.merge import merge_all
from dtaflow.transforms.intake.screen import Screened, screen


def year_end(request: Request, runner: Runner) -> RunSummary:
    with drafting(request.warehouse, runner.say) as draft:
        ledger = books.open_ledger(draft.db)
        if request.command == "demo" and ledger.sources.height and not ledger.demo_runs:
            raise DtaflowError(
                f"{request.warehouse} holds your own figures, which invented ones must not join. "
                "Give the demo another with --warehouse."
            )
        batch = runner.step("Read the files", lambda: read_batch(request, ledger, runner.say), retry=True)
        return _load_and_publish(request, runner, draft, ledger, batch)


def check(request: Request, runner: Runner) -> RunSummary:
    """The same steps, with nothing written."""
    with reading(request.warehouse) if exists(request.warehouse) else empty_warehouse() as db:
        ledger = books.open_ledger(db)
    batch = runner.step("Read the files", lambda: read_batch(request, ledger, runner.say), retry=True)
    return calculate_batch(request, runner, ledger, batch, validate_batch(batch, ledger, runner), lambda *_: None)


def withdraw(warehouse: Path, run_id: int, runner: Runner) -> RunSummary:
    """Publish again without what one run loaded."""
    require(warehouse)
    with drafting(warehouse, runner.say) as draft:
        request = Request(warehouse=warehouse, command="withdraw", charge_basis=books.mark_withdrawn(draft.db, run_id))
        nothing_new = Batch([], {}, no_findings(), already_held=True)
        summary = _load_and_publish(request, runner, draft, books.open_ledger(draft.db), nothing_new)
    return replace(summary, withdrawn=run_id)


def _load_and_publish(request: Request, runner: Runner, draft: Draft, ledger: books.Ledger, batch: Batch) -> RunSummary:
    started_at = datetime.now(UTC).replace(tzinfo=None)
    clear_mart(draft.db)
    with Writer(draft.db) as writer:
        runner.step("Stage the rows", lambda: books.stage(draft.db, writer, batch.rows))
        screened = validate_batch(batch, ledger, runner)
        summary = calculate_batch(
            request, runner, ledger, batch, screened, lambda name, rows: writer.append(f"mart.{name}", rows)
        )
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
    }

    def write_audit() -> None:
        books.record_files(draft.db, ledger, batch.files, screened.set_aside)
        books.record_run(draft.db, record, summary.findings)
        describe_history(draft.db)
        draft.seal()

    runner.step("Record the run", write_audit)
    runner.step("Publish", draft.swap, retry=True)
    return replace(summary, run_id=ledger.run_id)


def validate_batch(batch: Batch, ledger: books.Ledger, runner: Runner) -> Screened:
    return runner.step("Validate the inputs", lambda: screen(batch.rows, batch.findings, ledger.rows))


def calculate_batch(
    request: Request, runner: Runner, ledger: books.Ledger, batch: Batch, screened: Screened, sink: Sink
) -> RunSummary:
    """Merge and calculate, unless the inputs give cause to publish nothing."""
    new_sources, new_columns = books.describe_sources(batch.files, ledger)
    sources, columns = pl.concat([ledger.sources, new_sources]), pl.concat([ledger.source_columns, new_columns])
    left_out = screened.set_aside.height + batch.findings.filter(code="pdf_not_read", severity="error").height
    summary = RunSummary(
        status=ROWS_SET_ASIDE if left_out else PUBLISHED,
        warehouse=request.warehouse,
        files=batch.files,
        findings=locate(screened.findings, sources, columns),
        rows_loaded=sum(rows.height for rows in screened.accepted.values()),
        rows_set_aside=screened.set_aside.height,
        charge_basis=request.charge_basis,
    )
    if not summary.rows_loaded and not batch.already_held:
        return replace(summary, status=NOT_PUBLISHED, refusal="there is no usable row")
    if request.strict and summary.status == ROWS_SET_ASIDE:
        return replace(summary, status=NOT_PUBLISHED, refusal="--strict allows no error")

    merged = runner.step("Merge with earlier runs", lambda: merge_all(ledger.rows, screened.accepted, columns))
    calculated = calculate(merged.inputs, request.charge_basis, runner, sink)
    findings = point_to_sources(combine([merged.findings, *calculated.findings]), merged.places, columns)
    return replace(
        summary,
        findings=pl.concat([summary.findings, locate(findings, sources, columns)]),
        headlines=_of_years_loaded(calculated.headlines, screened),
        scenarios=calculated.scenarios,
        closes=calculated.closes,
        tied_out=calculated.tied_out,
        ties=calculated.ties,
        table_rows=calculated.table_rows,
    )


def _of_years_loaded(headlines: pl.DataFrame, screened: Screened) -> pl.DataFrame:
    """A year after the study's is shown only by a run that loaded some of it."""
    loaded = [rows["year"].unique() for name, rows in screened.accepted.items() if name in YEAR_END_INPUTS]
    years = sorted({year for some in loaded for year in some})
    return headlines.filter(~pl.col("is_later") | pl.col("year").is_in(years)) if headlines.height else headlines
