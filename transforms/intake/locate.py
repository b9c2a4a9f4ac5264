"""Giving each finding the file, sheet, row and column at which the user will find it."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR, INPUTS
from dtaflow.schemas.findings import LOCATED, SUBJECTS
from dtaflow.schemas.table import Frames


def point_to_sources(findings: pl.DataFrame, places: Frames, source_columns: pl.DataFrame) -> pl.DataFrame:
    """Return the findings about merged inputs, each with the `source_id` and `row` of the loaded row behind it."""
    numbered = findings.with_row_index("finding")
    for name in set(findings["input"].unique()) & places.keys():
        if INPUTS[name].key[0] not in ("company_id", *SUBJECTS):
            # A row that serves every company has its own place already.
            continue
        found = _loaded_rows(numbered.filter(input=name), name, places[name], source_columns)
        numbered = numbered.update(found, on="finding")
    return numbered.drop("finding")


def _loaded_rows(findings: pl.DataFrame, name: str, places: pl.DataFrame, source_columns: pl.DataFrame) -> pl.DataFrame:
    """Return, for each finding that needs a row, the latest loaded row whose file has the finding's column."""
    key = list(INPUTS[name].whole or COMPANY_YEAR)
    own_key = ["subject"] if key[0] in SUBJECTS else key
    # A merged statement carries the row of only one of its files, which may not be the file with this column.
    is_merged = (pl.col("code") != "comparative_restated") & (name == "statements")
    fields = source_columns.select("source_id", "field", has_field=True)
    # A column that no file has belongs in the fullest of them, and not in a later amendment of one figure.
    fullness = pl.when(pl.col("has_field").is_null()).then("len")
    best_first = ("has_field", fullness, "precedence", "row", "source_id")
    return (
        findings.filter(pl.col("row").is_null() | is_merged)
        .select("finding", *own_key, "field")
        .join(places, left_on=own_key, right_on=key)
        .join(fields, on=["source_id", "field"], how="left")
        .join(fields.group_by("source_id").len(), on="source_id", how="left")
        .sort(best_first, descending=[True, True, True, False, False], nulls_last=True)
        .unique("finding", keep="first")
        .select("finding", "source_id", "row")
    )


def locate(findings: pl.DataFrame, sources: pl.DataFrame, source_columns: pl.DataFrame) -> pl.DataFrame:
    """Return the findings with their file, sheet, row, column and cell, errors first."""
    layouts = source_columns.group_by("source_id").agg(
        is_pdf=pl.col("place").count() > 0, is_transposed=pl.col("field_row").count() > 0
    )
    is_pdf, lacks_column = pl.col("is_pdf").fill_null(False), pl.col("about_blank") & pl.col("caption").is_null()
    # A PDF has pages and lines but no rows. Where fields run down the page, a missing field has no row either.
    has_no_row = is_pdf | (pl.col("is_transposed") & lacks_column)
    placed = (
        findings.join(
            sources.select("source_id", "sheet", source_file="file"), on="source_id", how="left", maintain_order="left"
        )
        .join(source_columns, on=["source_id", "field"], how="left", maintain_order="left")
        .join(layouts, on="source_id", how="left", maintain_order="left")
        .with_columns(row=pl.when(has_no_row).then(None).otherwise(pl.coalesce("field_row", "row")))
        .with_columns(
            file=pl.coalesce("file", "source_file"),
            column=pl.coalesce("caption", "field"),
            cell=pl.coalesce("place", pl.col("letter") + pl.col("row").cast(pl.String)),
            column_is_missing=(lacks_column & ~is_pdf).fill_null(False),
        )
    )
    # A layout with a column for each year reads one row once for each year, and so repeats its findings.
    same = ["code", "file", "sheet", "row", "cell", "field", "company_id", "year", "subject", "message"]
    row_findings = placed.filter(~pl.col("column_is_missing")).unique(same, keep="first", maintain_order=True)
    parts = (_column_findings(placed.filter("column_is_missing")), row_findings)
    return pl.concat(part.select(*LOCATED, "advice") for part in parts).sort("severity", maintain_order=True)


def _column_findings(findings: pl.DataFrame) -> pl.DataFrame:
    """Return one finding for all the rows that need a column which their file lacks."""
    kind, rows = ["code", "file", "sheet", "field", "message"], pl.col("rows")
    counted = pl.format("{} (The file has no such column; {} rows need it.)", "message", rows)
    return (
        findings.with_columns(rows=pl.len().over(kind))
        .unique(kind, keep="first", maintain_order=True)
        .with_columns(
            *(pl.when(rows == 1).then(name).alias(name) for name in ("row", "company_id", "year", "subject")),
            message=pl.when(rows == 1).then("message").otherwise(counted),
        )
    )
