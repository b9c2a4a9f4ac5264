"""The whole run, step by step. Each step is a task of the Prefect flow `deployment.year_end`, or else a plain call."""

from dataclasses import replace
from datetime import UTC, datetime

from dtaflow.flows.calculating import (
    calculate_all,
    combine_results,
    derive_differences,
    merge_with_history,
    run_scenarios,
)
from dtaflow.flows.delivery import check_outputs, deliver_proposal, write_outputs
from dtaflow.flows.loading import load_history, read_files, validate_inputs
from dtaflow.flows.publishing import publish, record_audit, record_loading, stage_rows, write_mart
from dtaflow.flows.request import Request
from dtaflow.flows.summarizing import summarize_loading, summarize_results
from dtaflow.flows.tasks import report_progress
from dtaflow.schemas.run import NOT_PUBLISHED, RunSummary
from dtaflow.warehouse.draft import open_draft
from dtaflow.warehouse.load_history import mark_withdrawn


def run_year_end(request: Request) -> RunSummary:
    """Load the files, recalculate everything, and publish all or nothing. Return the run's summary."""
    check_outputs(request)
    with open_draft(request.warehouse, report_progress) as draft:
        started_at = datetime.now(UTC)
        if request.withdraw is not None:
            request = replace(request, charge_basis=mark_withdrawn(draft.db, request.withdraw))

        history = load_history(draft.db)
        batch = read_files(request, history)
        screened = validate_inputs(batch, history)
        summary = summarize_loading(request, batch, screened)
        if summary.status == NOT_PUBLISHED:
            return summary

        staged = stage_rows(draft, batch)
        merged = merge_with_history(history, batch, screened)
        derived = derive_differences(merged)
        results = combine_results(staged, *calculate_all(derived, request.charge_basis))
        write_mart(draft, results)
        for scenarios in run_scenarios(derived, request.dask):
            # A sweep can run to millions of rows, so each batch is written as it ends and only counted here.
            write_mart(draft, scenarios)
            results += scenarios.counting_only("scenario_results")

        summary = summarize_results(request, summary, screened, merged, results)
        if summary.status == NOT_PUBLISHED:
            return deliver_proposal(summary)
        record_loading(draft, batch, screened, merged)
        summary = record_audit(draft, request, history, summary, started_at)
        publish(draft, summary)
    return write_outputs(request, summary)
