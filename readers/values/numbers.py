"""Parse numbers as accountants write them, and work out which decimal mark a sheet uses."""

from collections.abc import Sequence

import polars as pl

from dtaflow.readers.grid import DecimalMark, Grid
from dtaflow.readers.values.labels import FOOTNOTE
from dtaflow.readers.values.spellings import UNKNOWN
from dtaflow.schemas.errors import DtaflowError, Place

_SHAPE = r"^(?:(?<before>[-+]?)(?<plain>[^()+-].*?)(?<after>-?)|\((?<bracketed>.+)\)%?)$"
# A superscript is a footnote mark, except after a bare 10, where it may be a power.
_FOOTNOTED = rf"^(.*?[0-9)%AaMm]|\s*[–—])(?:\s*{FOOTNOTE})+\s*$"
_POWER_OF_TEN = r"^\s*10[⁰¹²³⁴⁵⁶⁷⁸⁹]"
NOT_APPLICABLE = r"(?i)^\s*x{3,}\s*$"
"""What the annual statement prints in a cell that is not to be filled in."""
_EITHER = r"^[1-9]\d{0,2}[.,]\d{3}$"
_EXPONENT = r"(?:[eE][-+]?\d+)?$"
_DIGITS = {
    "point": r"^(?:[1-9]\d{0,2}(?:[, '’]\d{3})+|\d*)(?:\.\d*)?" + _EXPONENT,
    "comma": r"^(?:[1-9]\d{0,2}(?:[. '’]\d{3})+|\d*)(?:,\d*)?" + _EXPONENT,
}


def plain_numbers(text: pl.Expr) -> pl.Expr:
    """Return the cells that are finite numbers just as they stand, and null for the rest."""
    number = text.cast(pl.Float64, strict=False)
    return pl.when(number.is_finite()).then(number)


def split_numbers(cells: pl.DataFrame) -> pl.DataFrame:
    """Return the cells with each `text` split into its `digits`, minus signs, percent sign and footnote mark."""
    bare, shape, text = pl.col("bare"), pl.col("shape"), pl.col("text")
    unmarked = pl.when(text.str.contains(_POWER_OF_TEN)).then(text).otherwise(text.str.replace(_FOOTNOTED, "${1}"))
    return (
        cells.with_columns(unmarked=unmarked)
        .with_columns(
            footnoted=pl.col("unmarked") != text,
            bare=pl.col("unmarked")
            .str.replace_all(r"[−–—‒]", "-")
            .str.replace_all(r"(?i)US\$|USD|GBP|[$£\u200b\ufeff]|^'", "")
            .str.replace_all(r"\s*([()%+-])\s*", "${1}")
            .str.replace_all(r"\s+", " ")
            .str.strip_chars(),
        )
        .with_columns(shape=bare.str.extract_groups(_SHAPE))
        .with_columns(
            digits=pl.coalesce(shape.struct["plain"], shape.struct["bracketed"]).str.replace(r"[%x]$", ""),
            minus_signs=pl.sum_horizontal(
                shape.struct["before"] == "-", shape.struct["after"] == "-", shape.struct["bracketed"].is_not_null()
            ),
            percent=bare.str.contains("%", literal=True),
            unknown=pl.col("unmarked").str.strip_chars().str.to_uppercase().is_in(UNKNOWN)
            | text.str.contains(NOT_APPLICABLE),
            dash=bare.str.contains(r"^-{1,3}%?$"),
        )
        .drop("bare", "shape", "unmarked")
    )


def choose_mark(
    cells: pl.DataFrame, usual: DecimalMark | None, headings: Sequence[str], grid: Grid | None = None
) -> DecimalMark:
    """Return the decimal mark that the sheet's numbers show, or raise if "1.234" could be read either way.

    `cells` comes from `split_numbers`, with a `row` and a `column`. `headings` and `grid` only place the error.
    """
    digits = pl.col("digits")
    point, comma = (digits.str.contains(_DIGITS[mark]) for mark in ("point", "comma"))
    points, commas, grouped_commas = cells.select(
        points=(point & ~comma).sum(),
        commas=(comma & ~point).sum(),
        grouped=(comma & ~point & digits.str.contains(".", literal=True)).sum(),
    ).row(0)
    # Where a point is usual, one stray "12,34" is likelier a slip than a decimal comma.
    if usual == "point" and (points or (commas < 2 and not grouped_commas)):
        return "point"
    if bool(points) != bool(commas):
        return "point" if points else "comma"
    if (either := cells.filter(digits.str.contains(_EITHER))).height:
        cell = either.row(0, named=True)
        place = Place(row=cell["row"], column=headings[cell["column"]])
        raise DtaflowError(
            f"'{cell['text']}' is ambiguous: its mark could be a decimal mark or a thousands separator, "
            "and the other numbers do not settle it.",
            code="ambiguous_decimal_mark",
            place=grid.locate(cell["column"], cell["row"] - 1) if grid and grid.transposed else place,
            advice="Say which is the decimal mark with {decimal=*}. Or give the column as numbers, not as text.",
        )
    return "comma" if commas > points else "point"


def number_value(mark: DecimalMark) -> pl.Expr:
    """Return the value of each cell from `split_numbers`, ignoring any percent sign, or null if it is not a number."""
    digits = pl.col("digits")
    separators = "[, '’]" if mark == "point" else "[. '’]"
    size = plain_numbers(digits.str.replace_all(separators, "").str.replace(",", ".", literal=True))
    return (
        pl.when("dash")
        .then(0.0)
        .when(digits.str.contains(_DIGITS[mark]) & (pl.col("minus_signs") <= 1))
        .then(pl.when(pl.col("minus_signs") == 1).then(0.0 - size).otherwise(size))
    )
