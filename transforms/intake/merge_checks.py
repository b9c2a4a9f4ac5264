"""Warnings about what a run's files took away from the earlier runs' figures, and what they left standing."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR, INPUTS
from dtaflow.schemas.findings import Check, combine, no_findings, plain, report, run_checks
from dtaflow.schemas.table import Frames, Input
from dtaflow.transforms.intake.versions import ROW, Loads, left_standing, owners


def what_was_lost(before: Frames, after: Frames, loads: Loads) -> pl.DataFrame:
    """Return a warning for each row, figure or amendment that was in force before the run and is not now."""
    paths = loads.sources.join(loads.files, left_on=["run_id", "file"], right_on=["run_id", "name"])
    findings = []
    for name, table in INPUTS.items():
        if before[name].height:
            earlier, now = before[name], after[name]
            findings.append(_taken_back(earlier, now, table))
            if table.whole:
                findings += [_dropped(earlier, now, table), _amendment_undone(earlier, now, table, paths)]
            else:
                findings.append(_cleared(earlier, now))
    return combine(findings)


def _taken_back(before: pl.DataFrame, after: pl.DataFrame, table: Input) -> pl.DataFrame:
    whole = list(table.whole or table.key)
    gone = before.join(after, on=whole, how="anti").group_by(whole).len().sort(whole)
    message = pl.format(
        f"The {table.name} that an earlier version of a file gave for this ({{}} in all) were taken back.", "len"
    )
    return report(gone, table.name, Check("rows_taken_back", pl.lit(True), None, message))


def _dropped(before: pl.DataFrame, after: pl.DataFrame, table: Input) -> pl.DataFrame:
    """Return a warning for each workpaper or block that lost rows, since part of one replaces all of it."""
    if len(table.whole) == len(table.identity):
        return no_findings()
    gone = (
        before.join(after, on=table.identity, how="anti", nulls_equal=True)
        .join(after, on=table.whole, how="semi")
        .sort(table.identity)
    )
    within = table.identity[-1]
    listed = pl.col(within).cast(pl.String).head(5).str.join(", ").alias("first_few")
    wholes = gone.group_by(table.whole, maintain_order=True).agg(listed, rows=pl.len())
    text = (
        f"These rows replace all the earlier ones, which had {{}} more ({within} {{}}). If those still apply, add them."
    )
    return report(wholes, table.name, Check("rows_dropped", pl.lit(True), None, pl.format(text, "rows", "first_few")))


def _amendment_undone(before: pl.DataFrame, after: pl.DataFrame, table: Input, paths: pl.DataFrame) -> pl.DataFrame:
    """Return a warning for each workpaper that an edited file has taken over from that file's own amendment."""
    whole, files = (
        list(table.whole),
        paths.select("source_id", "path", "file", first_run=pl.col("run_id").min().over("path")),
    )
    earlier, now = (rows.select(*whole, "source_id").unique().join(files, on="source_id") for rows in (before, after))
    undone = (
        earlier.join(now, on=[*whole, "path"], how="anti")
        .join(now.join(earlier, on=[*whole, "path"], how="anti").select(*whole, since="first_run"), on=whole)
        .filter(pl.col("since") < pl.col("first_run"))
    )
    message = pl.format(
        f"These {table.name} replace the ones from {{}}, which was loaded after this file's first version. "
        "If that amendment still applies, copy it into this file.",
        "file",
    )
    rows = undone.select(*whole, "file").unique().sort(*whole, "file")
    return report(rows, table.name, Check("amendment_replaced", pl.lit(True), None, message))


def _cleared(before: pl.DataFrame, after: pl.DataFrame) -> pl.DataFrame:
    """Return a warning for each earlier figure that a blank cleared, which is easy to do by accident."""
    remedy = "To keep it, fill it in or leave the column out."
    checks = (
        Check(
            "value_cleared",
            pl.col(name).is_not_null() & pl.col(f"{name}_now").is_null(),
            name,
            pl.format(f"This blank clears the earlier {name} of {{}}. {remedy}", plain(pl.col(name))),
        )
        for name in INPUTS["statements"].columns
        if name not in COMPANY_YEAR and before[name].count()
    )
    return run_checks(before.join(after, on=COMPANY_YEAR, suffix="_now").sort(COMPANY_YEAR), "statements", checks)


def check_left_standing(loads: Loads, in_force: Frames, run_id: int) -> pl.DataFrame:
    """Return a warning for each company-year or block that only an earlier version of one of the run's files holds."""
    versions = loads.versions()
    files = loads.files.filter(run_id=run_id).join(versions.filter(pl.col("number") > 0), on="path", how="semi")
    if files.is_empty():
        return no_findings()
    places = pl.concat(rows.select(ROW) for rows in in_force.values())
    rows = left_standing(owners(loads.with_paths()), places, versions).join(files, on="path", maintain_order="left")
    is_company, owner = pl.col("kind") == "company", pl.col("owner")
    named = pl.when(is_company).then(pl.format("{} for {}", owner, "owner_year")).otherwise(owner)
    message = pl.format(
        "An earlier version of this file gave {} of {}. This one does not, but they are still in force.",
        "inputs",
        named,
    )
    check = Check("rows_left_standing", pl.lit(True), None, message, advice="To take them back, run it with {replace}.")
    company = rows.with_columns(company_id=pl.when(is_company).then(owner), year=pl.when(is_company).then("owner_year"))
    return (
        report(company, "", check)
        .with_columns(rows.select(file="name", subject=pl.when(~is_company).then(owner)), input=None)
        .cast({"input": pl.String})
    )
