"""Statements that were loaded before the DTA was booked, and to which a later run adds the filed DTA."""

from collections.abc import Callable

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR
from dtaflow.schemas.findings import Check, no_findings, run_checks
from dtaflow.transforms.admission.filed import STATED_NET

FILES_DTA = pl.any_horizontal(pl.col("net_admitted_dta", "nonadmitted_dta").is_not_null(), pl.col("net_dtl") > 0)


def open_until_amended(
    amended: pl.DataFrame, items: pl.DataFrame, merge: Callable[[pl.DataFrame], pl.DataFrame]
) -> pl.DataFrame:
    """Return the surplus, TAC and booked DTA of such statements, as they stood before the filed DTA came.

    A statement that merely came in parts, and could not be tested before, is left out.
    """
    closed_in = pl.col("precedence").filter(FILES_DTA).min().over(COMPANY_YEAR)
    earlier = amended.with_columns(closed_in=closed_in).filter(pl.col("precedence") < pl.col("closed_in"))
    if earlier.is_empty():
        return earlier
    workpapers = earlier.join(items, on=COMPANY_YEAR).filter(pl.col("precedence_right") < pl.col("closed_in"))
    return (
        merge(earlier.drop("closed_in"))
        .join(workpapers.select(*COMPANY_YEAR, has_items=True).unique(), on=COMPANY_YEAR, how="left")
        .filter(pl.any_horizontal(pl.col("realizable_ordinary", "dta_in_surplus", "has_items").is_not_null()))
        .select(*COMPANY_YEAR, open_surplus="surplus", open_tac="tac", held=pl.col("dta_in_surplus").fill_null(0))
    )


def mark_dta_booked(statements: pl.DataFrame, were_open: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the statements with `closed_by_amendment`, and a warning where surplus or TAC did not move too."""
    if were_open.is_empty():
        return statements.with_columns(closed_by_amendment=False), no_findings()
    rows = statements.join(were_open, on=COMPANY_YEAR, how="left", maintain_order="left").with_columns(
        closed_by_amendment=(pl.col("held").is_not_null() & FILES_DTA).fill_null(False)
    )
    filed = pl.coalesce(STATED_NET, pl.when(pl.col("net_dtl") > 0).then(-pl.col("net_dtl")))
    moved = pl.col("closed_by_amendment") & ((filed - pl.col("held")).abs() >= 0.5).fill_null(True)
    text = "The DTA is now filed, but {0} is still that of the open books. Load the {0} that holds the filed DTA."
    checks = [
        Check("surplus_not_closed", moved & (pl.col(name) == pl.col(f"open_{name}")), name, text.format(name))
        for name in ("surplus", "tac")
    ]
    return rows.drop("open_surplus", "open_tac", "held"), run_checks(rows, "statements", checks)
