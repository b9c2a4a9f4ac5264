"""Recognize the rows of a vendor's export that are groups or industry totals, and not single companies."""

import polars as pl

from dtaflow.readers.values.labels import GRAND_TOTAL

_INDUSTRY = r"(?i)^(?:(?:grand )?totals?:?|.*\bindustry(?:\W+(?:totals?|aggregate))?\W*(?:\(.*\))?)$"
_GROUP_NAME = r"\(SNL\b.*\bGroup\)\s*\*?$"


def identify_entities(rows: pl.DataFrame) -> pl.DataFrame:
    """Return the statements with an id for each row that has no NAIC code, and a level for groups and totals."""
    code, key, name = pl.col("company_id"), pl.col("entity_key"), pl.col("company_name")
    label = pl.coalesce(code, name)
    industry = (
        pl.when(code.is_null()).then(label.str.contains(_INDUSTRY)).otherwise(code.str.contains(GRAND_TOTAL))
        & pl.col("year").is_not_null()
    )
    group = pl.coalesce(key, code).str.contains(r"^GP\d+$") | name.str.contains(_GROUP_NAME)
    rows = rows.with_columns(is_industry=industry, is_group=group)
    industry, group = pl.col("is_industry"), pl.col("is_group")
    level = pl.when(group).then(pl.lit("group")).when(industry).then(pl.lit("industry"))
    # Each segment's export has its own totals row, so the id names the segment.
    industry_id = pl.concat_str(label, "segment", separator=" ", ignore_nulls=True)
    derived = pl.col("level").is_null()
    bare_total = derived & industry & key.is_null() & label.str.contains(r"(?i)^(?:grand )?totals?:?$")
    return rows.with_columns(
        company_id=pl.when(derived & group)
        .then(pl.coalesce(key, code))
        .when(derived & industry & key.is_null())
        .then(industry_id)
        .otherwise(pl.coalesce(code, key)),
        level=pl.coalesce("level", level),
        # Only its place among the other rows can tell whether "Total" is the industry's.
        bare_total=bare_total.fill_null(False),
    ).drop("is_industry", "is_group")
