"""What a calculation hands on for publication."""

from dataclasses import dataclass

import polars as pl

from dtaflow.schemas.table import Frames


@dataclass(frozen=True)
class Outcome:
    """Tables for `mart`, each sorted by its key, and the findings that came with them."""

    tables: Frames
    findings: pl.DataFrame
