"""A run's rows, from their validation to its summary."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import polars as pl

from dtaflow.flows import recalculation
from dtaflow.flows.calculation import Calculation, Overview, Sink
from dtaflow.flows.findings import Findings
from dtaflow.flows.loading import Batch
from dtaflow.flows.request import Request
from dtaflow.flows.runner import Runner
from dtaflow.schemas.catalog import YEAR_END_INPUTS
from dtaflow.schemas.run import NOT_PUBLISHED, PUBLISHED, ROWS_SET_ASIDE, RunSummary
from dtaflow.schemas.table import Frames
from dtaflow.sql.connection import Write
from dtaflow.sql.findings import standing
from dtaflow.sql.ledger import Ledger, describe_sources
from dtaflow.sql.results import clear_scope
from dtaflow.sql.scope import Scope
from dtaflow.sql.store import mark_as_staged
from dtaflow.transforms.intake.merge import Merged, merge_all
from dtaflow.transforms.intake.screen import Screened, screen


class Run:
    """`stored` are the earlier runs' rows: all of them, or those in the run's scope. `write` takes the findings."""

    def __init__(
        self, request: Request, runner: Runner, ledger: Ledger, batch: Batch, stored: Frames, write: Write
    ) -> None:
        self.request, self.runner, self.ledger, self.batch, self.stored = request, runner, ledger, batch, stored
        sources, columns = describe_sources(batch.files, ledger)
        self.columns = pl.concat([ledger.source_columns, columns])
        self.findings = Findings(ledger.run_id, pl.concat([ledger.sources, sources]), self.columns, write)

    @cached_property
    def screened(self) -> Screened:
        return self.runner.step(
            "Validate the inputs", lambda: screen(self.batch.rows, self.batch.findings, self.stored)
        )

    def calculate_all(self, sink: Sink) -> RunSummary:
        if (summary := self._as_loaded()).status == NOT_PUBLISHED:
            return summary
        calculation = self._calculation(sink)
        calculation.everything(self._merged_inputs())
        return self._with_results(summary, self.findings.lasting(), calculation.overview)

    def calculate_within(self, scope: Scope, sink: Sink) -> RunSummary:
        """The findings and `sink` must write straight to the ledger's warehouse, which is read back."""
        if (summary := self._as_loaded()).status == NOT_PUBLISHED:
            return summary
        db = self.ledger.db
        if scope.inputs:
            before = clear_scope(db, scope)
            inputs = self._merged_inputs()
            recalculation.recalculate_own(db, scope, before, inputs, self._calculation(sink))
            # A scenario asks of every company in its year, and any company can change which year that is.
            if scope.names["company_id"] or "scenarios" in scope.inputs:
                recalculation.clear_scenarios(db)
                if inputs["scenarios"].height:
                    whole = self._merge(self.ledger.rows)
                    self.findings.trace_to(whole.places)
                    self._calculation(sink).scenarios(whole.inputs)
        self.findings.flush()
        return self._with_results(summary, standing(db), recalculation.overview_of(db))

    def _calculation(self, sink: Sink) -> Calculation:
        return Calculation(self.request.charge_basis, self.runner, sink, self.findings.of_results)

    def _as_loaded(self) -> RunSummary:
        """The inputs may give cause to publish nothing."""
        screened, batch = self.screened, self.batch
        left_out = screened.set_aside.height + batch.findings.filter(code="pdf_not_read", severity="error").height
        summary = RunSummary(
            status=ROWS_SET_ASIDE if left_out else PUBLISHED,
            warehouse=self.request.warehouse,
            files=batch.files,
            findings=self.findings.of_this_run(screened.findings),
            rows_loaded=sum(rows.height for rows in screened.accepted.values()),
            rows_set_aside=screened.set_aside.height,
            charge_basis=self.request.charge_basis,
        )
        if not summary.rows_loaded and not batch.already_held:
            return replace(summary, status=NOT_PUBLISHED, refusal="there is no usable row")
        if self.request.strict and left_out:
            return replace(summary, status=NOT_PUBLISHED, refusal="--strict allows no error")
        return summary

    def _merge(self, stored: Frames) -> Merged:
        return self.runner.step(
            "Merge with earlier runs", lambda: merge_all(stored, self.screened.accepted, self.columns)
        )

    def _merged_inputs(self) -> Frames:
        merged = self._merge(self.stored)
        self.findings.of_the_merge(merged.findings, merged.places)
        staged = pl.concat(rows["statements"] for rows in (self.stored, self.batch.rows) if "statements" in rows)
        return merged.inputs | {"statements": mark_as_staged(merged.inputs["statements"], staged)}

    def _with_results(self, summary: RunSummary, standing: pl.DataFrame, overview: Overview) -> RunSummary:
        overview.headlines = _of_years_loaded(overview.headlines, self.screened.accepted)
        return replace(summary, findings=self.findings.with_standing(standing), **vars(overview))


def _of_years_loaded(headlines: pl.DataFrame, loaded: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """A year after the study's is shown only by a run that loaded some of it."""
    years = [year for name, rows in loaded.items() if name in YEAR_END_INPUTS for year in rows["year"].unique()]
    return headlines.filter(~pl.col("is_later") | pl.col("year").is_in(years)) if headlines.height else headlines
