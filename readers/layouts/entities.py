"""Rows of a vendor's export that are not single companies: groups and totals."""

import polars as pl

from dtaflow.schemas.findings import Check, run_checks
from dtaflow.schemas.table import Input

SUMMARY = r"(?i)^(?:(?:grand|sub|industry)?[ -]?totals?|sum|average|mean|median):?$"
_INDUSTRY = r"(?i)^(?:(?:grand )?totals?:?|.*\bindustry(?:\W+(?:totals?|aggregate))?\W*(?:\(.*\))?)$"
_TOTAL = r"(?i)^(?:grand |industry )?totals?:?$"
_GROUP_NAME = r"\(SNL\b.*\bGroup\)\s*\*?$"


def identify_entities(rows: pl.DataFrame) -> pl.DataFrame:
    """Give statements rows with no NAIC code an id, and a level where the file states none."""
    code, key, name = pl.col("company_id"), pl.col("entity_key"), pl.col("company_name")
    label = pl.coalesce(code, name)
    industry = (
        pl.when(code.is_null()).then(label.str.contains(_INDUSTRY)).otherwise(code.str.contains(_TOTAL))
        & pl.col("year").is_not_null()
    )
    group = pl.coalesce(key, code).str.contains(r"^GP\d+$") | name.str.contains(_GROUP_NAME)
    level = pl.when(group).then(pl.lit("group")).when(industry).then(pl.lit("industry"))
    # Each segment's export has its own totals row, so the id names the segment.
    industry_id = pl.concat_str(label, "segment", separator=" ", ignore_nulls=True)
    derived = pl.col("level").is_null()
    return rows.with_columns(
        company_id=pl.when(derived & group)
        .then(pl.coalesce(key, code))
        .when(derived & industry & key.is_null())
        .then(industry_id)
        .otherwise(pl.coalesce(code, key)),
        level=pl.coalesce("level", level),
    )


def leave_out_totals(rows: pl.DataFrame, table: Input) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows that are records, and a finding for each that is not."""
    summary = _is_summary_row(table)
    skipped = Check("summary_row_skipped", summary, None, "The row looks like a total or an average, and was left out.")
    findings = run_checks(rows, table.name, [skipped])
    return rows.filter(~summary) if findings.height else rows, findings


def _is_summary_row(table: Input) -> pl.Expr:
    """A total or an average that the user added among the rows, and that is no record itself.

    Its label can stand in `first_cell`, a column that is no field, while a sum stands where the id should.
    """

    def labelled(name: str) -> pl.Expr:
        return pl.col(name).str.contains(SUMMARY).fill_null(False)

    if table.name == "statements":
        return (labelled("first_cell") | labelled("company_id") | labelled("company_name")) & pl.col("level").is_null()
    key = pl.col(table.key[0])
    lone_total_at_the_foot = (
        key.str.contains(_TOTAL) & (pl.col("row") == pl.col("row").max()) & key.ne_missing(key.shift())
    )
    keyless = (labelled("first_cell") | labelled(table.key[0])) & pl.any_horizontal(pl.col(table.key).is_null())
    return keyless | lone_total_at_the_foot.fill_null(False)
