"""Matches the names of lines of business without regard to case or punctuation."""

import polars as pl

from dtaflow.schemas.findings import Check, plain, run_checks

# The points between digits are kept, because the statement's line 2.1 is not its line 21.
LINE_KEY = (
    pl.col("line")
    .str.to_lowercase()
    .str.replace_all("&", "and", literal=True)
    .str.replace_all(r"[^\p{L}\p{N}]+", " ")
    .str.replace_all(r"(\d) (\d)", "${1}.${2}")
    .str.replace_all(" ", "", literal=True)
)
IS_HEALTH = pl.col("line_key") == "accidentandhealth"


def merge_spellings(rows: pl.DataFrame, name: str, key: list[str], value: str) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return one row for each `line_key` and `key`, and a finding wherever two spellings give different values.

    The table that was loaded last wins. Where one table contradicts itself, the row is marked `is_disputed`.
    """
    cell, figure, source = ["line_key", *key], pl.col(value), pl.col("source_id").fill_null(0)
    rows = (
        rows.with_columns(line_key=LINE_KEY)
        .sort(*cell, "source_id", "row", "line")
        .with_columns(
            is_latest=source == source.max().over(cell),
            kept_line=pl.col("line").last().over(cell),
            kept=figure.last().over(cell),
        )
    )
    differs, is_latest = figure != pl.col("kept"), pl.col("is_latest")
    place = pl.concat_str([pl.format(f"{column} {{}}", column) for column in key], separator=" and ")
    text = "'{}' and '{}' are the same line, but for {} they give {} and {}."
    both = pl.format(text, "line", "kept_line", place, plain(figure), plain(pl.col("kept")))
    checks = [
        Check("line_given_twice", differs & is_latest, value, both + " Keep one of the two.", "error"),
        Check("line_given_twice", differs & ~is_latest, value, both + " The second was loaded later, and was used."),
    ]
    merged = rows.with_columns(is_disputed=(differs & is_latest).any().over(cell))
    return merged.unique(cell, keep="last", maintain_order=True), run_checks(rows, name, checks)
