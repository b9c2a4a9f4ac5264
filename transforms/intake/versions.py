"""What a new version of a file takes back from the earlier versions of the same path.

A version is known by its path and its `precedence`, which is the run that first read it. Files that were loaded before
format 4 have a null `replace`, and take nothing back, so that an upgrade changes no figure.
"""

from dataclasses import dataclass

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR, INPUTS, WORKPAPER
from dtaflow.schemas.table import Frames, Input

ROW = ["source_id", "row"]
VERSION = ["path", "precedence"]
OWNER = ["kind", "owner", "owner_year"]
PRECEDENCE, IS_ACCEPTED = pl.col("precedence"), pl.col("is_accepted")


@dataclass(frozen=True)
class Loads:
    """Everything that the runs in force have read."""

    rows: Frames
    """Each input's rows in the order of their loading, with their `precedence` and whether each `is_accepted`."""
    files: pl.DataFrame
    sources: pl.DataFrame
    source_columns: pl.DataFrame
    """These three are the rows of the tables of the same names in `audit`."""

    def __add__(self, other: "Loads") -> "Loads":
        rows = self.rows | {name: pl.concat([self.rows[name], own]) for name, own in other.rows.items()}
        files, sources = (
            following_renames(pl.concat([self.files, other.files])),
            pl.concat([self.sources, other.sources]),
        )
        return Loads(rows, files, sources, pl.concat([self.source_columns, other.source_columns]))

    def with_paths(self) -> Frames:
        """Return each input's rows with their `path`. Where a file was read again, a row's last reading counts."""
        paths = self.sources.join(self.files, left_on=["run_id", "file"], right_on=["run_id", "name"])
        return {
            name: rows.join(paths.select("source_id", "path", "sheet"), on="source_id", maintain_order="left").filter(
                IS_ACCEPTED | pl.struct(*VERSION, "sheet", "row", *INPUTS[name].key).is_last_distinct()
            )
            for name, rows in self.rows.items()
            if rows.height or name == "statements"
        }

    def versions(self) -> pl.DataFrame:
        """Return each version of each path, with its `number` and how it was loaded."""
        return (
            self.files.drop_nulls("precedence")
            .group_by(VERSION)
            .agg(
                pl.col("replace").any(),
                takes_back=pl.col("replace").first().is_not_null(),
                keeps_ranks=pl.col("reload").first().not_().fill_null(False),
            )
            .sort(VERSION)
            .with_columns(number=pl.int_range(pl.len()).over("path"))
        )


def following_renames(files: pl.DataFrame) -> pl.DataFrame:
    """Return the files with each earlier load under the path that its file has now, so that a rename is no new file."""
    for (run_id,), renamed in files.drop_nulls("earlier_path").group_by("run_id", maintain_order=True):
        new_path = pl.col("path").replace(dict(renamed.select("earlier_path", "path").iter_rows()))
        files = files.with_columns(path=pl.when(pl.col("run_id") < run_id).then(new_path).otherwise("path"))
    return files


def owners(with_paths: Frames) -> pl.DataFrame:
    """Return each row's place and version, and the `owner` and `owner_year` that a version speaks for as a whole.

    The owner is a company-year, whichever sheet the row is on, or else the row's own block or scenario. A comparative
    figure belongs to the year of the statement that printed it.
    """
    return pl.concat(_owners(rows, INPUTS[name]) for name, rows in with_paths.items())


def _owners(rows: pl.DataFrame, table: Input) -> pl.DataFrame:
    comparative_of = pl.col("comparative_of") if "comparative_of" in rows else pl.lit(None, pl.Int64)
    is_company = table.whole in ((), COMPANY_YEAR)
    return rows.select(
        *ROW,
        *VERSION,
        "is_accepted",
        input=pl.lit(table.name),
        # One bad row sets a whole workpaper aside, so its three inputs stand or fall together.
        part=pl.lit("workpaper" if table.name in WORKPAPER else table.name),
        kind=pl.lit("company" if is_company else table.name),
        owner=pl.col("company_id") if is_company else pl.concat_str(pl.col(table.whole).cast(pl.String), separator=" "),
        owner_year=pl.coalesce(comparative_of, "year") if is_company else pl.lit(0, pl.Int64),
        is_comparative=comparative_of.is_not_null(),
    )


def taken_back(rows: pl.DataFrame, versions: pl.DataFrame) -> pl.DataFrame:
    """Return the places of the rows that a later version of their path takes back. `rows` come from `owners`."""
    held = (
        rows.join(versions.filter("takes_back"), on=VERSION, how="semi")
        .filter(~pl.col("is_comparative"))
        .group_by(*VERSION, *OWNER)
        .agg(
            has_statement=(pl.col("input") == "statements").any(), in_error=pl.col("part").filter(~IS_ACCEPTED).unique()
        )
    )
    # A statement that the new version still has is amended cell by cell, so that a column that is gone stays in force.
    is_amended = (pl.col("input") == "statements") & ~pl.col("is_comparative") & pl.col("has_statement")
    # Where the new version's rows have an error, the last good ones stay in force.
    spoken_for = rows.join(held, on=["path", *OWNER], suffix="_later").filter(
        pl.col("precedence_later") > PRECEDENCE, ~is_amended, ~pl.col("in_error").list.contains(pl.col("part"))
    )
    replacing = versions.filter("replace").group_by("path").agg(replacing=PRECEDENCE.max())
    replaced = rows.join(replacing, on="path").filter(pl.col("replacing") > PRECEDENCE)
    parts = (spoken_for, replaced, _incomplete_workpapers(rows, versions))
    return pl.concat(part.filter(IS_ACCEPTED).select(ROW) for part in parts).unique()


def _incomplete_workpapers(rows: pl.DataFrame, versions: pl.DataFrame) -> pl.DataFrame:
    """Return the other files' rows of each workpaper that has an error in a file that replaced its old versions.

    They would otherwise give a tax from part of the workpaper. They come back once the error is mended.
    """
    workpapers = rows.filter(part="workpaper")
    latest = versions.filter(pl.col("number") == pl.col("number").max().over("path")).filter("replace")
    in_error = workpapers.filter(~IS_ACCEPTED).join(latest, on=VERSION).select(*OWNER, "input", failed_in=PRECEDENCE)
    supplied = in_error.join(workpapers.filter(IS_ACCEPTED), on=[*OWNER, "input"]).filter(
        pl.col("failed_in") < PRECEDENCE
    )
    return workpapers.join(in_error.join(supplied, on=[*OWNER, "input"], how="anti"), on=OWNER, how="semi")


def left_standing(rows: pl.DataFrame, in_force: pl.DataFrame, versions: pl.DataFrame) -> pl.DataFrame:
    """Return each owner that has rows `in_force` from a path whose latest version does not hold it, with its inputs."""
    latest = versions.group_by("path").agg(PRECEDENCE.max())
    return (
        rows.join(in_force, on=ROW, how="semi")
        .filter(~pl.col("is_comparative"))
        .join(rows.join(latest, on=VERSION).filter(~pl.col("is_comparative")), on=["path", *OWNER], how="anti")
        .group_by("path", *OWNER)
        .agg(inputs=pl.col("input").unique().sort().str.join(", "))
        .sort("path", *OWNER)
    )
