"""A run's exit statuses and its summary."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import polars as pl

from dtaflow.schemas.advice import TERMINAL, Audience
from dtaflow.schemas.findings import with_advice
from dtaflow.schemas.sources import File

PUBLISHED, ROWS_SET_ASIDE, NOT_PUBLISHED, OUTPUT_FAILED = 0, 1, 2, 3
PROPOSED_MAP = "proposed map"


@dataclass(frozen=True)
class Output:
    """The `report`, the `export` or the `proposed map` that a run was to write after publishing."""

    kind: str
    path: Path
    error: str | None = None
    is_new: bool = True
    """False for a proposed map that an earlier run wrote, and that still lists every unmapped account."""


@dataclass(frozen=True)
class RunSummary:
    """How a run went: its status, its files, its findings and its headline figures."""

    status: int
    warehouse: Path
    files: list[File]
    located: pl.DataFrame
    """The findings with their files, rows and columns. Their `advice` still names options in braces."""
    rows_loaded: int = 0
    rows_set_aside: int = 0
    run_id: int | None = None
    """The run's number, or None if nothing was written to the warehouse."""
    refusal: str | None = None
    """Why nothing was published. It names options in braces, which `advice.word_advice` fills in for the reader."""
    withdrawn: int | None = None
    """The number of the earlier run that this one withdrew."""
    charge_basis: str = "acl"
    headlines: pl.DataFrame = field(default_factory=pl.DataFrame)
    scenarios: pl.DataFrame = field(default_factory=pl.DataFrame)
    """The rows of `mart.scenario_summary`."""
    closes: pl.DataFrame = field(default_factory=pl.DataFrame)
    """From `mart.tax_provision`, the years that were closed."""
    tied_out: int = 0
    ties: int = 0
    """How many company-years were tested against a filed net DTA, and how many of them agree with it."""
    table_rows: dict[str, int] = field(default_factory=dict)
    proposal: pl.DataFrame = field(default_factory=pl.DataFrame)
    """A guessed row of the account map for each unmapped account that has a balance."""
    outputs: tuple[Output, ...] = ()
    audience: Audience = TERMINAL

    @cached_property
    def findings(self) -> pl.DataFrame:
        """Return the findings as this summary's audience reads them."""
        return with_advice(self.located, self.audience)
