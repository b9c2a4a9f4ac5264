"""A run's rows, from their validation to its summary."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial

import polars as pl

from dtaflow.flows import recalculation
from dtaflow.flows.calculation import Calculation, Overview, Sink
from dtaflow.flows.loading import Batch
from dtaflow.flows.request import Request
from dtaflow.flows.runner import Runner
from dtaflow.schemas.catalog import YEAR_END_INPUTS
from dtaflow.schemas.findings import combine
from dtaflow.schemas.run import NOT_PUBLISHED, PUBLISHED, ROWS_SET_ASIDE, RunSummary
from dtaflow.schemas.table import Frames
from dtaflow.sql.connection import insert
from dtaflow.sql.ledger import Ledger, describe_sources
from dtaflow.sql.mart import write_stored
from dtaflow.sql.results import STANDING, standing_findings
from dtaflow.sql.scope import Scope
from dtaflow.sql.store import mark_as_staged
from dtaflow.sql.writer import Writer
from dtaflow.transforms.intake.locate import locate, point_to_sources
from dtaflow.transforms.intake.merge import Merged, merge_all
from dtaflow.transforms.intake.screen import Screened, screen

# These tell what one run changed. Every other warning of the merge holds until its cause is gone.
OF_THIS_RUN = pl.col("code").is_in(["rows_dropped", "value_cleared", "company_joined"])


class Run:
    """`stored` are the earlier runs' rows: all of them, or those in the run's scope."""

    def __init__(self, request: Request, runner: Runner, ledger: Ledger, batch: Batch, stored: Frames) -> None:
        self.request, self.runner, self.ledger, self.batch, self.stored = request, runner, ledger, batch, stored
        sources, columns = describe_sources(batch.files, ledger)
        self.sources, self.columns = pl.concat([ledger.sources, sources]), pl.concat([ledger.source_columns, columns])

    @cached_property
    def screened(self) -> Screened:
        return self.runner.step(
            "Validate the inputs", lambda: screen(self.batch.rows, self.batch.findings, self.stored)
        )

    def calculate_all(self, sink: Sink, writer: Writer | None = None) -> RunSummary:
        if (summary := self._as_loaded()).status == NOT_PUBLISHED:
            return summary
        merged, calculation = self._merge(self.stored), Calculation(self.request.charge_basis, self.runner, sink)

        def release() -> None:
            """The inputs' figures are a third of a large run's memory, and only their years are still wanted."""
            for frames in (merged.inputs, self.stored, self.batch.rows, self.screened.accepted):
                frames.update({name: rows.select(pl.col("^year$")) for name, rows in frames.items()})

        calculation.everything(merged.inputs, release)
        findings = self._placed([merged.findings, *calculation.findings], merged.places)
        if writer:
            writer.write(STANDING, findings.filter(~OF_THIS_RUN))
        return self._with_results(summary, findings, calculation.overview)

    def calculate_within(self, scope: Scope) -> RunSummary:
        if (summary := self._as_loaded()).status == NOT_PUBLISHED:
            return summary
        db, found = self.ledger.db, []

        def calculation() -> Calculation:
            return Calculation(self.request.charge_basis, self.runner, partial(write_stored, partial(insert, db)))

        if scope.inputs:
            merged, own = self._merge(self.stored), calculation()
            recalculation.recalculate_own(db, scope, merged.inputs, own)
            found.append(self._placed([merged.findings, *own.findings], merged.places))
            # A scenario asks of every company in its year, and any company can change which year that is.
            if scope.names["company_id"] or "scenarios" in scope.inputs:
                recalculation.clear_scenarios(db)
                if merged.inputs["scenarios"].height:
                    whole, asked = self._merge(self.ledger.rows), calculation()
                    asked.scenarios(whole.inputs)
                    found.append(self._placed(asked.findings, whole.places))
        insert(db, STANDING, combine(found).filter(~OF_THIS_RUN))
        findings = combine([combine(found).filter(OF_THIS_RUN), standing_findings(db)])
        return self._with_results(summary, findings, recalculation.overview_of(db))

    def _as_loaded(self) -> RunSummary:
        """The inputs may give cause to publish nothing."""
        screened, batch = self.screened, self.batch
        left_out = screened.set_aside.height + batch.findings.filter(code="pdf_not_read", severity="error").height
        summary = RunSummary(
            status=ROWS_SET_ASIDE if left_out else PUBLISHED,
            warehouse=self.request.warehouse,
            files=batch.files,
            findings=locate(screened.findings, self.sources, self.columns),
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
        def merge() -> Merged:
            merged = merge_all(stored, self.screened.accepted, self.columns)
            staged = pl.concat(frames["statements"] for frames in (stored, self.batch.rows) if "statements" in frames)
            merged.inputs["statements"] = mark_as_staged(merged.inputs["statements"], staged)
            return merged

        return self.runner.step("Merge with earlier runs", merge)

    def _placed(self, findings: list[pl.DataFrame], places: Frames) -> pl.DataFrame:
        return point_to_sources(combine(findings), places, self.columns)

    def _with_results(self, summary: RunSummary, findings: pl.DataFrame, overview: Overview) -> RunSummary:
        findings = pl.concat([summary.findings, locate(findings, self.sources, self.columns)])
        overview.headlines = _of_years_loaded(overview.headlines, self.screened.accepted)
        return replace(summary, findings=findings, **vars(overview))


def _of_years_loaded(headlines: pl.DataFrame, loaded: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """A year after the study's is shown only by a run that loaded some of it."""
    years = [year for name, rows in loaded.items() if name in YEAR_END_INPUTS for year in rows["year"].unique()]
    return headlines.filter(~pl.col("is_later") | pl.col("year").is_in(years)) if headlines.height else headlines
