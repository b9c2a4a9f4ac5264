"""What a calculation hands on for publication."""

from collections import Counter
from dataclasses import dataclass, field

import polars as pl

from dtaflow.schemas.findings import combine, no_findings
from dtaflow.schemas.table import Frames


@dataclass(frozen=True)
class Outcome:
    """Tables for `mart`, each sorted by its key, and the findings that came with them."""

    tables: Frames = field(default_factory=dict)
    findings: pl.DataFrame = field(default_factory=no_findings)
    rows_not_kept: Counter[str] = field(default_factory=Counter)
    """The number of each table's rows that were counted and then let go, to save memory."""

    def __add__(self, other: "Outcome") -> "Outcome":
        tables = self.tables | other.tables
        tables |= {
            name: pl.concat([self.tables[name], other.tables[name]]) for name in self.tables.keys() & other.tables
        }
        return Outcome(tables, combine([self.findings, other.findings]), self.rows_not_kept + other.rows_not_kept)

    def counting_only(self, name: str) -> "Outcome":
        """Return this outcome with one table's rows counted instead of kept."""
        tables = dict(self.tables)
        counted = Counter({name: len(tables.pop(name, ()))})
        return Outcome(tables, self.findings, self.rows_not_kept + counted)
