"""Matching a vendor's entity key to its NAIC code. Rows are stored as they came, and matched at each merge."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR
from dtaflow.schemas.fields import LAST_YEAR
from dtaflow.schemas.findings import Check, no_findings, report, run_checks
from dtaflow.schemas.table import Frames

_KEY, _ID = pl.col("entity_key"), pl.col("company_id")


def known_codes(*statements: pl.DataFrame) -> pl.DataFrame:
    """Return the NAIC code of each entity key, for each year in which a statement gives both."""
    pairs = pl.concat(rows.select("entity_key", *COMPANY_YEAR).filter(_KEY != _ID).drop_nulls() for rows in statements)
    return pairs.group_by("entity_key", "year").agg(code=_ID.min())


def under_codes(frames: Frames, codes: pl.DataFrame) -> Frames:
    """Return the frames with each entity key replaced by its code. sql/views/staged_under_codes.sql does the same."""
    if codes.is_empty():
        return frames
    return {
        name: _under_codes(rows, codes) if "company_id" in rows and "year" in rows else rows
        for name, rows in frames.items()
    }


def _under_codes(rows: pl.DataFrame, codes: pl.DataFrame) -> pl.DataFrame:
    # Five digits are taken for a NAIC code, unless the row itself calls them its key.
    own_key = _KEY if "entity_key" in rows else pl.lit(None, pl.String)
    by_key = (own_key == _ID).fill_null(~_ID.str.contains(r"^[0-9]{5}$")) & _ID.is_in(codes["entity_key"].implode())
    keyed = rows.select(*COMPANY_YEAR, by_key=by_key).with_row_index("at").filter("by_key")
    if keyed.is_empty():
        return rows
    # Where a company's code has changed, a year takes the last one before it, or else the first.
    year = pl.col("year")
    since = codes.select("code", company_id=_KEY, year=pl.when(year > year.min().over(_KEY)).then(year).otherwise(0))
    joined = (
        keyed.with_columns(year.fill_null(LAST_YEAR).clip(0))
        .sort("year")
        .join_asof(since.sort("year"), on="year", by="company_id", check_sortedness=False)
        .sort("at")
    )
    return rows.with_columns(rows["company_id"].clone().scatter(joined["at"], joined["code"]))


def shared_keys(statements: pl.DataFrame, stored: pl.DataFrame) -> pl.DataFrame:
    """Return an error for each new row whose entity key has another code in the same year."""
    coded = statements.select("entity_key", *COMPANY_YEAR, "source_id", "row").filter(_KEY != _ID)
    if coded.is_empty():
        return no_findings()
    key_year = ["entity_key", "year"]
    pairs = pl.concat(rows.select(*key_year, "company_id").filter(_KEY != _ID) for rows in (coded, stored)).unique()
    several = pairs.filter(pl.len().over(key_year) > 1).group_by(key_year).agg(codes=_ID.sort().str.join(", "))
    message = pl.format(
        "The entity key {} stands under more than one code for {} ({}). Correct the key or the code. "
        "If an earlier run has it wrong, withdraw that run first.",
        "entity_key",
        "year",
        "codes",
    )
    at_fault = coded.join(several, on=key_year, maintain_order="left")
    return report(
        at_fault,
        "statements",
        Check(
            "shared_key",
            pl.lit(True),
            "entity_key",
            message,
            "error",
            advice="If it was an earlier version of this file, give {replace}.",
        ),
    )


def newly_joined(stored: pl.DataFrame, joined: pl.DataFrame) -> pl.DataFrame:
    """Return a warning for each company that earlier runs published under another id than this run does."""
    if stored["company_id"].equals(joined["company_id"]):
        return no_findings()
    before = _under_codes(stored, known_codes(stored))["company_id"]
    moved = joined.select(*COMPANY_YEAR, before=before).filter(pl.col("before") != _ID)
    message = pl.format("Earlier runs had this company as {}. Its code is now known, so it is {}.", "before", _ID)
    latest = moved.sort(COMPANY_YEAR).unique(["company_id", "before"], keep="last", maintain_order=True)
    return run_checks(latest, "statements", [Check("company_joined", pl.lit(True), "company_id", message)])


def with_one_spelling_of_groups(statements: pl.DataFrame) -> pl.DataFrame:
    """Return the statements with group 123 spelled 0123, where some file has kept the zero."""
    group = pl.col("group_id")
    spellings = (
        statements.select(group.unique())
        .filter(group.str.contains(r"^[0-9]+$"))
        .with_columns(fullest=group.min().over(group.str.strip_chars_start("0")))
        .filter(group != pl.col("fullest"))
    )
    if spellings.is_empty():
        return statements
    return statements.with_columns(group.replace(spellings["group_id"], spellings["fullest"]))
