"""Which of the loaded rows are in force, and the rank of each. Of two figures for one cell, the higher rank wins.

A figure's rank is the run that loaded it, with two exceptions. One that did not change between two versions of a file
keeps its old rank. A workpaper that is split over the files of one run takes the rank of its newest part.
"""

from dataclasses import dataclass

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR, INPUTS
from dtaflow.schemas.table import Frames, Input
from dtaflow.transforms.intake.versions import IS_ACCEPTED, PRECEDENCE, ROW, VERSION, Loads, owners, taken_back

RANKS = pl.Schema({"source_id": pl.Int64, "row": pl.Int64, "field": pl.String, "precedence": pl.Int64})
RANK = pl.col("rank")


@dataclass(frozen=True)
class Ranked:
    """The accepted rows that no later version of their file has taken back."""

    rows: Frames
    """Each input's rows, with their rank as `precedence`."""
    ranks: pl.DataFrame
    """The rows of `audit.ranks`: each row or statement cell whose rank is not the run that loaded it."""


def rank_rows(loads: Loads) -> Ranked:
    """Return the rows in force with their ranks."""
    accepted = {name: rows.filter(IS_ACCEPTED).drop("is_accepted") for name, rows in loads.rows.items()}
    versions = loads.versions()
    if versions["precedence"].n_unique() < 2:
        return Ranked(accepted, pl.DataFrame(schema=RANKS))
    with_paths = loads.with_paths()
    gone = taken_back(owners(with_paths), versions)
    ranks = [pl.DataFrame(schema=RANKS), gone]
    for name, rows in with_paths.items():
        table, kept = INPUTS[name], accepted[name].join(gone, on=ROW, how="anti", maintain_order="left")
        if table.whole:
            ranks.append(_ranks_of_wholes(rows, gone, table, versions, loads.files))
            kept = kept.update(ranks[-1], on=ROW)
        else:
            ranks.append(_ranks_of_cells(rows, versions, loads.source_columns).join(gone, on=ROW, how="anti"))
        accepted[name] = kept
    return Ranked(accepted, pl.concat(ranks, how="diagonal"))


def _with_inherited_rank(values: pl.DataFrame, what: list[str], versions: pl.DataFrame) -> pl.DataFrame:
    """Return each version's `value` of `what` with its `rank`, the version since which the path has given it."""
    same = pl.all_horizontal(pl.col(name).eq_missing(pl.col(name).shift()) for name in ("path", *what, "value"))
    is_unchanged = same & (pl.col("number").diff() == 1) & pl.col("keeps_ranks")
    return (
        values.join(versions, on=VERSION)
        .sort("path", *what, "precedence")
        .with_columns(rank=pl.when(~is_unchanged.fill_null(False)).then(PRECEDENCE).forward_fill())
    )


def _ranks_of_cells(rows: pl.DataFrame, versions: pl.DataFrame, source_columns: pl.DataFrame) -> pl.DataFrame:
    """Return the statement cells that keep an old rank. That matters only where another file has the company-year."""
    fields = [name for name in INPUTS["statements"].columns if name not in COMPANY_YEAR]
    contested = rows.filter(pl.col("comparative_of").is_null()).filter(pl.col("path").n_unique().over(COMPANY_YEAR) > 1)
    cell = [*COMPANY_YEAR, "field"]
    cells = (
        contested.join(versions.filter(pl.col("number") > 0), on="path", how="semi")
        .with_columns(pl.col(fields).cast(pl.String))
        .unpivot(fields, index=[*ROW, *VERSION, *COMPANY_YEAR], variable_name="field")
        .join(source_columns, on=["source_id", "field"], how="semi")
    )
    ranked = _with_inherited_rank(cells.group_by(*VERSION, *cell).agg(pl.col("value").max()), cell, versions)
    # A file that replaces its old versions stands as if it had always been so: its blanks clear nothing newer.
    first = versions.group_by("path").agg(first=PRECEDENCE.min())
    is_old_blank = pl.col("replace") & pl.col("keeps_ranks") & pl.col("value").is_null()
    ranked = ranked.join(first, on="path").with_columns(rank=pl.when(is_old_blank).then("first").otherwise(RANK))
    return cells.join(ranked.filter(RANK < PRECEDENCE), on=[*VERSION, *cell]).select(*ROW, "field", precedence=RANK)


def _ranks_of_wholes(
    rows: pl.DataFrame, gone: pl.DataFrame, table: Input, versions: pl.DataFrame, files: pl.DataFrame
) -> pl.DataFrame:
    """Return the rows of workpapers or blocks whose rank is not their run's. Only those in two files can have one."""
    whole = list(table.whole)
    rows = rows.filter(pl.col("path").n_unique().over(whole) > 1)
    digests = rows.group_by(*VERSION, *whole).agg(
        value=pl.struct(list(table.columns)).hash().sort().implode().hash().first()
    )
    ranked = _with_inherited_rank(digests, whole, versions).select(*VERSION, *whole, "rank")
    rows = rows.filter(IS_ACCEPTED).join(gone, on=ROW, how="anti").join(ranked, on=[*VERSION, *whole])
    rows = rows.with_columns(top=RANK.max().over(whole))
    joined = _other_parts(rows, table, versions, files).select(*ROW, rank="top")
    return rows.update(joined, on=ROW).filter(RANK != PRECEDENCE).select(*ROW, precedence=RANK)


def _other_parts(rows: pl.DataFrame, table: Input, versions: pl.DataFrame, files: pl.DataFrame) -> pl.DataFrame:
    """Return the older rows that belong with the newest part of their workpaper, because a run since had both files.

    A file that shares an item with a newer one is not another part. The newer one is its amendment.
    """
    part, runs = [*VERSION, *table.whole], files.drop_nulls(["replace", "precedence"]).select("run_id", "path")
    older, newest = rows.filter(pl.col("top") > RANK), rows.filter(pl.col("top") == RANK)
    pairs = (
        older.select(*table.whole, "path")
        .unique()
        .join(newest.select(*table.whole, "top", newest="path").unique(), on=table.whole)
    )
    together = pairs.join(runs, on="path").join(runs, left_on=["run_id", "newest"], right_on=["run_id", "path"])
    in_that_run = older.join(together.filter(pl.col("run_id") >= pl.col("top")), on=[*table.whole, "path"], how="semi")
    # Rows that an old version left standing were not in the file by then.
    outdated = in_that_run.join(versions, on="path", suffix="_later").filter(
        pl.col("precedence_later").is_between(PRECEDENCE, pl.col("top"), closed="right")
    )
    parts = in_that_run.join(outdated, on=part, how="anti")
    parts = parts.join(parts.join(newest, on=table.identity, how="semi", nulls_equal=True), on=part, how="anti")
    amended = parts.join(parts, on=table.identity, suffix="_other", nulls_equal=True)
    amended = amended.filter(pl.col("rank_other") > RANK)
    return parts.join(amended, on=part, how="anti")
