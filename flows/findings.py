"""A run's findings, from the steps that make them to the warehouse and the summary."""

import polars as pl

from dtaflow.schemas.findings import combine, no_findings
from dtaflow.schemas.table import Frames
from dtaflow.sql.connection import ROWS_IN_A_WRITE, Write
from dtaflow.sql.findings import keep_for_one_run, keep_standing
from dtaflow.transforms.intake.locate import locate, place, point_to_sources, told_as_one, told_each

# These tell what one run changed. Every other warning of the merge holds until its cause is gone.
OF_THIS_RUN = pl.col("code").is_in(["rows_dropped", "value_cleared", "company_joined"])


class Findings:
    """There may be millions, so those about the results are placed and written as they mount up."""

    def __init__(self, run_id: int, sources: pl.DataFrame, columns: pl.DataFrame, write: Write) -> None:
        self._run_id, self._sources, self._columns, self._write = run_id, sources, columns, write
        self._own: list[pl.DataFrame] = []
        self._lasting: list[pl.DataFrame] = []
        self._waiting: list[pl.DataFrame] = []
        self._places: Frames = {}

    def of_this_run(self, findings: pl.DataFrame) -> pl.DataFrame:
        """Take findings that already name their source and row, and give them as users see them."""
        return self._keep_own(locate(findings, self._sources, self._columns))

    def of_the_merge(self, findings: pl.DataFrame, places: Frames) -> None:
        """`places` are also those of the results that follow."""
        self.trace_to(places)
        if (passing := findings.filter(OF_THIS_RUN)).height:
            self.of_this_run(point_to_sources(passing, places, self._columns))
        self.of_results(findings.filter(~OF_THIS_RUN))

    def trace_to(self, places: Frames) -> None:
        self.flush()
        self._places = places

    def of_results(self, findings: pl.DataFrame) -> None:
        self._waiting += [findings] if findings.height else []
        if sum(map(len, self._waiting)) >= ROWS_IN_A_WRITE:
            self.flush()

    def flush(self) -> None:
        if self._waiting:
            pointed = point_to_sources(combine(self._waiting), self._places, self._columns)
            self._waiting = []
            self._lasting.append(place(pointed, self._sources, self._columns))
            keep_standing(self._write, self._run_id, self._lasting[-1])

    def lasting(self) -> pl.DataFrame:
        """This run's findings about its results."""
        self.flush()
        return pl.concat(self._lasting) if self._lasting else place(no_findings(), self._sources, self._columns)

    def with_standing(self, standing: pl.DataFrame) -> pl.DataFrame:
        """All that the run tells. `standing` are the findings about every result that it publishes."""
        self._keep_own(told_as_one(standing))
        return pl.concat([*self._own, told_each(standing)])

    def _keep_own(self, located: pl.DataFrame) -> pl.DataFrame:
        keep_for_one_run(self._write, self._run_id, located)
        self._own.append(located)
        return located
