"""Giving each finding the file, sheet, row and column at which the user will find it."""

from itertools import accumulate, pairwise

import polars as pl

from dtaflow.schemas.advice import TERMINAL
from dtaflow.schemas.catalog import COMPANY_YEAR, INPUTS
from dtaflow.schemas.findings import LOCATED, SUBJECTS, with_advice
from dtaflow.schemas.table import Frames
from dtaflow.transforms.keys import repeated_keys

ROWS_AT_A_TIME = 50_000


def point_to_sources(findings: pl.DataFrame, history: Frames, source_columns: pl.DataFrame) -> pl.DataFrame:
    """Point each finding about a merged statement, a workpaper or a block at the loaded row behind it."""
    parts = [findings.clear()]
    for name in findings["input"].unique(maintain_order=True):
        found = _only(findings, findings["input"].eq_missing(name))
        if name not in history:
            parts.append(found)
            continue
        key = list(INPUTS[str(name)].whole or COMPANY_YEAR)
        own_key = ["subject"] if key[0] in SUBJECTS else key
        # A merged statement has the row of only one of its sources.
        merged = (pl.col("code") != "comparative_restated") & (name == "statements")
        unplaced = found.lazy().with_row_index("finding").filter(pl.col("row").is_null() | merged)
        rows = history[str(name)].select(*key, "source_id", "row", "precedence")
        matches = unplaced.select("finding", *own_key, "field").join(rows.lazy(), left_on=own_key, right_on=key)
        if repeated_keys(rows, key).height:
            fields = source_columns.lazy().select("source_id", "field", has_field=True)
            # A field that no file has belongs in the fullest of them, and not in a later amendment of one figure.
            fullness = pl.when(pl.col("has_field").is_null()).then("len")
            order = ("has_field", fullness, "precedence", "row", "source_id")
            matches = (
                matches.join(fields, on=["source_id", "field"], how="left")
                .join(fields.group_by("source_id").len(), on="source_id", how="left")
                .sort(order, descending=[True, True, True, False, False], nulls_last=True)
                .unique("finding", keep="first")
            )
        at, *places = matches.select("finding", "source_id", "row").collect()
        parts.append(_with(found, [found[place.name].clone().scatter(at, place) for place in places]))
    return pl.concat(parts)


def locate(findings: pl.DataFrame, sources: pl.DataFrame, source_columns: pl.DataFrame) -> pl.DataFrame:
    """The findings as `audit.findings` shows them, errors first."""
    placed = place(findings, sources, source_columns)
    return pl.concat([told_as_one(placed), told_each(placed)]).sort("severity", maintain_order=True)


def place(findings: pl.DataFrame, sources: pl.DataFrame, source_columns: pl.DataFrame) -> pl.DataFrame:
    """Each finding with its place, and whether it is about a column that is `absent` from its file."""
    # A PDF has pages and lines but no rows, and where fields run down the page one that is absent has no row.
    printed = source_columns.group_by("source_id").agg(
        printed=pl.when(pl.col("place").count() > 0).then(True), turned=pl.col("field_row").count() > 0
    )
    no_row = pl.col("printed").is_not_null() | (pl.col("turned") & pl.col("about_blank") & pl.col("caption").is_null())
    absent = (pl.col("about_blank") & pl.col("caption").is_null() & pl.col("printed").is_null()).fill_null(False)

    findings = with_advice(findings, TERMINAL)
    files = sources.select("source_id", "sheet", source_file="file")

    def look_up(some: pl.DataFrame) -> pl.DataFrame:
        return (
            some.lazy()
            .join(files.lazy(), on="source_id", how="left", maintain_order="left")
            .join(source_columns.lazy(), on=["source_id", "field"], how="left", maintain_order="left")
            .join(printed.lazy(), on="source_id", how="left", maintain_order="left")
            .with_columns(row=pl.when(no_row).then(None).otherwise(pl.coalesce("field_row", "row")))
            .select(
                "sheet",
                "row",
                file=pl.coalesce("file", "source_file"),
                column=pl.coalesce("caption", "field"),
                cell=pl.coalesce("place", pl.col("letter") + pl.col("row").cast(pl.String)),
                absent=absent,
            )
            .collect(engine="in-memory")
        )

    places = pl.concat(map(look_up, findings.iter_slices(ROWS_AT_A_TIME) if findings.height else [findings]))
    # A layout with a column for each year reads one row once for each year.
    return _without_repeats(_with(findings, places.get_columns()).select(*LOCATED, "absent"))


def told_each(placed: pl.DataFrame) -> pl.DataFrame:
    return _only(placed, ~placed["absent"]).select(LOCATED)


def told_as_one(placed: pl.DataFrame) -> pl.DataFrame:
    """One finding for all the rows that need a column which their file lacks."""
    kind = ["code", "file", "sheet", "field", "message"]
    rows = pl.col("rows")
    return (
        _only(placed, placed["absent"])
        .with_columns(rows=pl.len().over(kind))
        .unique(kind, keep="first", maintain_order=True)
        .with_columns(
            *(pl.when(rows == 1).then(name).alias(name) for name in ("row", "company_id", "year", "subject")),
            message=pl.when(rows == 1)
            .then("message")
            .otherwise(pl.format("{} (The file has no such column; {} rows need it.)", "message", rows)),
        )
        .select(LOCATED)
    )


def _without_repeats(placed: pl.DataFrame) -> pl.DataFrame:
    same = ["code", "row", "cell", "field", "company_id", "year", "subject"]
    if placed.is_empty():
        return placed
    alike = pl.concat(some.select(same).hash_rows() for some in placed.iter_slices(ROWS_AT_A_TIME)).is_duplicated()
    alike &= ~placed["absent"]
    first = _only(placed, alike).select(pl.struct(*same, "file", "sheet", "message").is_first_distinct())
    return _only(placed, (~alike).scatter(alike.arg_true(), first.to_series()))


def _stretches(findings: pl.DataFrame) -> list[slice]:
    """As they lie in memory. There may be millions, and Polars copies a frame whose columns are cut differently."""
    return [slice(*ends) for ends in pairwise([0, *accumulate(findings["message"].chunk_lengths())])]


def _with(findings: pl.DataFrame, columns: list[pl.Series]) -> pl.DataFrame:
    """`with_columns`, sharing the other columns."""
    cut = {column.name: pl.concat(column[at].rechunk() for at in _stretches(findings)) for column in columns}
    return pl.DataFrame(findings.to_dict() | cut)


def _only(findings: pl.DataFrame, wanted: pl.Series) -> pl.DataFrame:
    """`filter`, sharing each stretch that loses no row."""
    if wanted.all():
        return findings
    return pl.concat(findings[at].filter(wanted[at]) for at in _stretches(findings))
