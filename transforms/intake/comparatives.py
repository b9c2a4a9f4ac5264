"""Figures that a later statement prints for an earlier year. They only fill what that year's own figures lack."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR, INPUTS
from dtaflow.schemas.findings import Check, dollars, no_findings, run_checks
from dtaflow.schemas.statements import BLANK_BESIDE
from dtaflow.transforms.admission.filed import UNITS_ALLOWED

IS_COMPARATIVE = pl.col("comparative_of").is_not_null()
_COLUMNS = INPUTS["statements"].columns


def fill_from_comparatives(own: pl.DataFrame, comparatives: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return `own` with its blanks filled from the comparatives, and a warning for each restated figure.

    Of several comparatives the nearest statement's is used, so that the order of loading does not matter.
    """
    if comparatives.is_empty():
        return own, no_findings()
    ranked = comparatives.sort("comparative_of", -pl.col("precedence"), "source_id", "row")
    cells = [name for name in _COLUMNS if name not in COMPANY_YEAR and ranked[name].count()]
    offered = ranked.group_by(COMPANY_YEAR).agg(
        pl.col(*cells, "source_id", "row", "precedence").drop_nulls().first(), pl.col("filed_unit").max()
    )

    def taken(name: str) -> pl.Expr:
        is_open = pl.all_horizontal(pl.col(name, *BLANK_BESIDE.get(name, ())).is_null())
        return pl.when(is_open).then(f"{name}_offered")

    fills = [name for name in cells if name != "comparative_of"]
    amounts = [name for name in fills if _COLUMNS[name].unit == "amount"]
    takes_amounts = pl.any_horizontal(False, *(taken(name).is_not_null() for name in amounts))
    filled = (
        own.join(offered, on=COMPANY_YEAR, how="left", suffix="_offered", maintain_order="left")
        .with_columns(
            *(pl.coalesce(name, taken(name)) for name in fills),
            filed_unit=pl.max_horizontal("filed_unit", pl.when(takes_amounts).then("filed_unit_offered")),
        )
        .select(own.columns)
    )
    merged = pl.concat([filled, offered.join(own, on=COMPANY_YEAR, how="anti")], how="diagonal")
    return merged, _restated(ranked, merged, amounts)


def _restated(comparatives: pl.DataFrame, merged: pl.DataFrame, amounts: list[str]) -> pl.DataFrame:
    latest = comparatives.filter(
        pl.col("precedence") == pl.col("precedence").max().over(*COMPANY_YEAR, "comparative_of")
    )
    rows = latest.join(merged, on=COMPANY_YEAR, suffix="_used", maintain_order="left").sort(
        COMPANY_YEAR, maintain_order=True
    )
    tolerance = UNITS_ALLOWED * pl.max_horizontal("filed_unit", "filed_unit_used")

    def check(name: str) -> Check:
        printed, used = pl.col(name), pl.col(f"{name}_used")
        if name.endswith("_capital"):
            used = used.fill_null(0)
        text = f"The statement for {{}} restates {name} as {{}}. The earlier figure of {{}} stands"
        text += ", and the next year's movements start from it."
        message = pl.format(text, "comparative_of", dollars(printed), dollars(used))
        return Check("comparative_restated", (printed - used).abs() > tolerance, name, message)

    return run_checks(rows, "statements", map(check, amounts))
