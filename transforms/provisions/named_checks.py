"""Checks on rows that are sorted into blocks, each with its `block` number."""

import polars as pl

from dtaflow.schemas.findings import Check, Severity
from dtaflow.schemas.table import Input

T, BLOCK = pl.col("t"), pl.col("block")
FIRST, LAST = BLOCK.ne_missing(BLOCK.shift()), BLOCK.ne_missing(BLOCK.shift(-1))


class NamedChecks:
    """Makes checks whose messages begin with the block's name."""

    def __init__(self, table: Input) -> None:
        self.name = pl.format(f"{table.noun.capitalize()} {{}}", table.key[0])

    def check(
        self, code: str, when: pl.Expr, field: str, text: str, *values: pl.Expr, severity: Severity = "error"
    ) -> Check:
        return Check(code, when, field, pl.format("{} " + text, self.name, *values), severity)

    def needs(self, field: str, when: pl.Expr | bool = True, also: str = "") -> Check:
        text = f"has no {field} at t = {{}}. Give it on every row, or on one row for all{also}."
        return self.check("missing_rate", pl.col(field).is_null() & when, field, text, T)
