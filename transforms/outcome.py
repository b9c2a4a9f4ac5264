"""What a calculation hands on for publication."""

from dataclasses import dataclass

import polars as pl

from dtaflow.schemas.table import Frames


@dataclass(frozen=True)
class Outcome:
    """Tables for `mart`, and the findings that came with them. Each is sorted by its key, but `rbc` by method first."""

    tables: Frames
    findings: pl.DataFrame
