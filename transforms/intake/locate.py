"""Giving each finding the file, sheet, row and column at which the user will find it."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR, INPUTS
from dtaflow.schemas.findings import SUBJECTS
from dtaflow.schemas.table import Frames

LOCATED = [
    *("severity", "code", "file", "sheet", "row", "column", "cell"),
    *("input", "field", "company_id", "year", "subject", "message"),
]


def point_to_sources(findings: pl.DataFrame, history: Frames, source_columns: pl.DataFrame) -> pl.DataFrame:
    """Point each finding about a merged statement, a workpaper or a block at the loaded row behind it."""
    parts = [findings.clear()]
    for (name,), found in findings.group_by("input", maintain_order=True):
        if name not in history:
            parts.append(found)
            continue
        key = list(INPUTS[str(name)].whole or COMPANY_YEAR)
        own_key = ["subject"] if key[0] in SUBJECTS else key
        found = found.with_row_index("finding")
        # A merged statement has the row of only one of its sources.
        merged = (pl.col("code") != "comparative_restated") & (name == "statements")
        unplaced = found.filter(pl.col("row").is_null() | merged)
        rows = history[str(name)].select(*key, "source_id", "row", "precedence")
        places = (
            unplaced.select("finding", *own_key, "field")
            .join(rows, left_on=own_key, right_on=key)
            .join(source_columns.select("source_id", "field", has_field=True), on=["source_id", "field"], how="left")
            .sort("has_field", "precedence", "row", "source_id", descending=[True, True, False, False], nulls_last=True)
            .unique("finding", keep="first")
            .select("finding", "source_id", "row")
        )
        parts.append(found.update(places, on="finding").sort("finding").drop("finding"))
    return pl.concat(parts)


def locate(findings: pl.DataFrame, sources: pl.DataFrame, source_columns: pl.DataFrame) -> pl.DataFrame:
    """The findings as `audit.findings` holds them, errors first."""
    # A PDF has pages and lines but no rows, and where fields run down the page one that is absent has no row.
    printed = source_columns.group_by("source_id").agg(
        printed=pl.when(pl.col("place").count() > 0).then(True), turned=pl.col("field_row").count() > 0
    )
    no_row = pl.col("printed").is_not_null() | (pl.col("turned") & pl.col("about_blank") & pl.col("caption").is_null())
    placed = (
        findings.join(
            sources.select("source_id", "sheet", source_file="file"), on="source_id", how="left", maintain_order="left"
        )
        .join(source_columns, on=["source_id", "field"], how="left", maintain_order="left")
        .join(printed, on="source_id", how="left", maintain_order="left")
        .with_columns(row=pl.when(no_row).then(None).otherwise(pl.coalesce("field_row", "row")))
        .with_columns(
            file=pl.coalesce("file", "source_file"),
            column=pl.coalesce("caption", "field"),
            cell=pl.coalesce("place", pl.col("letter") + pl.col("row").cast(pl.String)),
        )
    )
    absent = (pl.col("about_blank") & pl.col("caption").is_null() & pl.col("printed").is_null()).fill_null(False)
    kind = ["code", "file", "sheet", "field", "message"]
    rows = pl.col("rows")
    once = (
        placed.filter(absent)
        .with_columns(rows=pl.len().over(kind))
        .unique(kind, keep="first", maintain_order=True)
        .with_columns(
            *(pl.when(rows == 1).then(name).alias(name) for name in ("row", "company_id", "year", "subject")),
            message=pl.when(rows == 1)
            .then("message")
            .otherwise(pl.format("{} (The file has no such column; {} rows need it.)", "message", rows)),
        )
    )
    # A layout with a column for each year reads one row once for each year.
    each = placed.filter(~absent).unique(
        ["code", "file", "sheet", "row", "cell", "field", "company_id", "year", "subject", "message"],
        keep="first",
        maintain_order=True,
    )
    return pl.concat([once.select(LOCATED), each.select(LOCATED)]).sort("severity", maintain_order=True)
