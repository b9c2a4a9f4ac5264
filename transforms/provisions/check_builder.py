"""Builds checks on rows that are sorted into blocks and carry their `block` number."""

import polars as pl

from dtaflow.schemas.findings import Check, Severity
from dtaflow.schemas.table import Input

T, BLOCK = pl.col("t"), pl.col("block")
IS_FIRST_ROW, IS_LAST_ROW = BLOCK.ne_missing(BLOCK.shift()), BLOCK.ne_missing(BLOCK.shift(-1))


class BlockCheckBuilder:
    """Builds checks whose messages begin with the name of the block, plan, product or office."""

    def __init__(self, table: Input) -> None:
        self.name = pl.format(f"{table.noun.capitalize()} {{}}", table.key[0])

    def check(
        self, code: str, when: pl.Expr, field: str, text: str, *values: pl.Expr, severity: Severity = "error"
    ) -> Check:
        """Return a check whose message is the block's name followed by `text`, with `values` filled in."""
        return Check(code, when, field, pl.format("{} " + text, self.name, *values), severity)

    def needs(self, field: str, when: pl.Expr | bool = True, also: str = "") -> Check:
        """Return a check that `field` is filled in wherever `when` is true. `also` offers another remedy."""
        text = f"has no {field} at t = {{}}. Give it on every row, or on one row for all{also}."
        return self.check("missing_rate", pl.col(field).is_null() & when, field, text, T)
