"""The tasks that build a run's summary: its status, its findings with their places, and its headline figures."""

from dataclasses import replace

import polars as pl

from dtaflow.flows.loading import Batch
from dtaflow.flows.request import Request
from dtaflow.flows.tasks import task
from dtaflow.schemas.catalog import MART, RECORDS, YEAR_END_INPUTS
from dtaflow.schemas.findings import combine, errors
from dtaflow.schemas.run import NOT_PUBLISHED, PUBLISHED, ROWS_SET_ASIDE, RunSummary
from dtaflow.transforms.admission.filed import TIES
from dtaflow.transforms.differences.proposed_map import propose_map
from dtaflow.transforms.intake.locate import locate, point_to_sources
from dtaflow.transforms.intake.merge import Merged
from dtaflow.transforms.intake.screen import Screened
from dtaflow.transforms.outcome import Outcome
from dtaflow.transforms.studies.population import headline_figures


@task("Decide whether to publish")
def summarize_loading(request: Request, batch: Batch, screened: Screened) -> RunSummary:
    """Return the summary of what was loaded. Its status is NOT_PUBLISHED where the inputs forbid going on."""
    left_out = screened.set_aside.height + errors(screened.findings).height
    summary = RunSummary(
        status=ROWS_SET_ASIDE if left_out else PUBLISHED,
        warehouse=request.warehouse,
        files=batch.files,
        located=locate(screened.findings, batch.described.sources, batch.described.source_columns),
        rows_loaded=sum(rows.height for rows in screened.accepted.values()),
        rows_set_aside=screened.set_aside.height,
        charge_basis=request.charge_basis,
        withdrawn=request.withdraw,
    )
    if not summary.rows_loaded and not batch.already_loaded:
        return replace(summary, status=NOT_PUBLISHED, refusal="there is no usable row")
    if request.strict and left_out:
        return replace(summary, status=NOT_PUBLISHED, refusal="{strict} allows no error")
    return summary


@task("Summarize the results")
def summarize_results(
    request: Request, summary: RunSummary, screened: Screened, merged: Merged, results: Outcome
) -> RunSummary:
    """Return the summary with the headline figures, and with the findings of the merge and the calculations."""
    tables = {name: results.tables.get(name, table.empty()) for name, table in MART.items()}
    loaded = pl.concat(
        screened.accepted.get(name, merged.inputs[name].clear()).select("company_id", "year")
        for name in (*YEAR_END_INPUTS, *RECORDS)
    )
    findings = point_to_sources(
        combine([merged.findings, results.findings]), merged.places, merged.loads.source_columns
    )
    # Only the first few of each kind are printed, so those about what this run loaded come first.
    is_loaded = pl.col("company_id").is_in(loaded["company_id"].implode()).fill_null(True)
    located = locate(findings, merged.loads.sources, merged.loads.source_columns).sort(~is_loaded, maintain_order=True)
    if "unmapped_account" in findings["code"]:
        summary = replace(summary, proposal=propose_map(merged.inputs))
    # Whether a trial balance balances, or every account is mapped, shows only once all the runs' rows are merged.
    if errors(located).height:
        if request.strict:
            with_errors = pl.concat([summary.located, errors(located)])
            return replace(summary, status=NOT_PUBLISHED, refusal="{strict} allows no error", located=with_errors)
        summary = replace(summary, status=ROWS_SET_ASIDE)
    # A year later than the study's is shown only by a run that loaded some of it.
    is_shown = ~pl.col("is_later") | pl.col("year").is_in(loaded["year"].implode())
    return replace(
        summary,
        located=pl.concat([summary.located, located]),
        headlines=headline_figures(tables).filter(is_shown),
        scenarios=tables["scenario_summary"],
        closes=tables["tax_provision"].drop_nulls("total_tax"),
        tied_out=tables["admissibility"]["difference_from_filed"].count(),
        ties=tables["admissibility"].select(TIES.sum()).item(),
        table_rows={name: rows.height + results.rows_not_kept[name] for name, rows in tables.items()},
    )
