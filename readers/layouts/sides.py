"""Read the headings "Assets" and "Liabilities" of a trial balance, which give the sign of the bases under them."""

import re
from collections.abc import Mapping, Sequence

import polars as pl

from dtaflow.readers.grid import Grid
from dtaflow.readers.layouts.context import SHEET_NAME, Text, error_about
from dtaflow.readers.layouts.header import Header
from dtaflow.schemas.errors import DtaflowError, Place
from dtaflow.schemas.findings import Check, no_findings, run_checks
from dtaflow.schemas.sources import Reading
from dtaflow.schemas.table import Input

# "Deferred tax liabilities" heads differences that may be in assets, and "Assets and liabilities" heads both.
_NO_SIDE = re.compile(r"(?i)\btax\b|\bdt[al]|asset.*liabilit|liabilit.*asset")
_LONGEST_HEADING = 7
_BASES = pl.col("statutory_basis", "tax_basis")


def sides_of(header: Header, row: int, texts: Sequence[Text]) -> dict[int, tuple[str, Text]]:
    """Return, under `row`, the side that the last such heading in `texts` opens. Return nothing if none does."""
    sides: dict[int, tuple[str, Text]] = {}
    for text in texts if "tax_basis" in header.names else ():
        found = re.search(r"(?i)\b(?:(assets?)|liabilit(?:y|ies))\b", text.text)
        heads = text.is_title and len(text.text.split()) <= _LONGEST_HEADING and not _NO_SIDE.search(text.text)
        if found and heads and not (text.origin == SHEET_NAME and sides):
            sides[row] = ("asset" if found[1] else "liability", text)
    return sides


def refuse_unused_sides(grid: Grid, header: Header, cells: pl.DataFrame) -> None:
    """Raise if an unknown column, such as "Section", marks positive bases as liabilities: their sign would be wrong."""
    bases = [str(column.index) for column in header.columns if column.name in ("statutory_basis", "tax_basis")]
    if not bases or header.names & {"side", "kind"}:
        return
    for column in (column for column in header.columns if column.name is None):
        owed = cells.filter(pl.col(str(column.index)).str.contains(r"(?i)^\s*liabilit(y|ies)\W*$"))
        if owed.height and not any(owed[name].str.contains(r"[-−(].*[1-9]|[0-9]-").any() for name in bases):
            raise DtaflowError(
                "the row is marked as a liability in an unknown column, and its bases are positive.",
                code="side_unclear",
                place=grid.locate(column.index, owed["row"][0] - 1),
                advice="Caption that column side, and put asset or liability in each row.",
            )


def with_sides(
    records: pl.DataFrame, all_rows: pl.DataFrame, table: Input, sides: Mapping[int, tuple[str, Text]]
) -> tuple[pl.DataFrame, pl.DataFrame, list[Reading]]:
    """Return the records with `side` set for positive bases under "Liabilities", the findings, and what was assumed.

    Negative bases already carry their sign, and are left alone.
    """
    if "side" not in table.columns or not records["tax_basis"].count():
        return records, no_findings(), []
    row, blank, readings = pl.col("row"), pl.col("side").is_null(), []
    negative = pl.any_horizontal(_BASES < 0).fill_null(False)
    positive = pl.any_horizontal(_BASES > 0).fill_null(False)
    checks, starts = [], sorted(sides)
    for start, stop in zip(starts, [*starts[1:], None], strict=False):
        side, text = sides[start]
        under = blank & (row > start) & (row <= stop if stop else True)
        below, above = records.select(below=(under & negative).sum(), above=(under & positive).sum()).row(0)
        if side == "asset" or not above:
            continue
        if 0 < below <= above:
            raise error_about(
                [text],
                "stands over bases of both signs, so the sign of a liability is not clear.",
                "side_unclear",
                "Make what is owed negative, and remove the heading; or add a side column.",
            )
        if below:
            message = (
                f"The other liabilities under {text} are negative, so this row was read as a debit. Check its sign."
            )
            checks.append(Check("side_assumed", under & positive, "statutory_basis", pl.lit(message)))
        else:
            records = records.with_columns(side=pl.when(under).then(pl.lit(side)).otherwise("side"))
            readings.append(Reading("side", "liabilities shown as positive", text.origin))
    if not any(side == "liability" for side, _ in sides.values()) and not records["side"].count():
        totals = all_rows.filter(pl.col("item").str.contains(r"(?i)^total liabilities:?$") & positive & ~negative)
        if totals.height and not records["kind"].count():
            raise DtaflowError(
                f"'{totals['item'][0]}' is positive, but nothing says which rows are liabilities.",
                code="side_unclear",
                place=Place(row=totals["row"][0]),
                advice="Put the heading Liabilities over them, or add a side column.",
            )
    return records, run_checks(records, table.name, checks) if checks else no_findings(), readings
