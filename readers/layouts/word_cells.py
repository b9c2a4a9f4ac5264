"""Parse the cells that hold ids, text, choices, flags, years and counts."""

import re
from collections.abc import Callable
from typing import Any

import polars as pl

from dtaflow.readers.layouts.captions import UNITS_COLUMN
from dtaflow.readers.layouts.cell_errors import SPREADSHEET_ERROR, error_message
from dtaflow.readers.layouts.columns import Column
from dtaflow.readers.values.ids import is_naic_code, may_be_damaged, repair_ids
from dtaflow.readers.values.labels import PERHAPS_A_TOTAL
from dtaflow.readers.values.numbers import NOT_APPLICABLE
from dtaflow.readers.values.spellings import (
    FLAGS,
    PERCENT,
    UNKNOWN,
    choice_spellings,
    normalize,
    parse_period,
    scale_of,
)
from dtaflow.schemas.fields import Meaning
from dtaflow.schemas.table import Input


class _Unreadable(Exception):
    """Signal a cell whose text is not a valid value for its column."""


def parse_ids(cells: pl.DataFrame, column: Column, meaning: Meaning, table: Input) -> tuple[pl.Series, pl.DataFrame]:
    """Return a column of company codes, entity keys or group codes, repaired, and its unreadable cells."""
    name, text = column.name or "", pl.col("text")
    naic_code = is_naic_code(name, column.caption)
    at = may_be_damaged(cells["text"], name, naic_code).arg_true()
    if at.is_empty():
        return cells["text"], cells.clear().with_columns(message=text)
    odd = repair_ids(cells[at].with_columns(_clean_text(meaning)), name, naic_code)
    broken = text.str.contains(SPREADSHEET_ERROR)
    # A bad id is left null, so that the workpaper around its row is set aside with it. A statement does not depend on
    # other rows, and a total is dropped anyway, so those keep their text.
    keeps_text = pl.lit(table.name == "statements") | text.str.contains(PERHAPS_A_TOTAL)
    ids = odd.select(pl.when(~broken & (pl.col("fault").is_null() | keeps_text)).then("id")).to_series()
    bad = odd.filter(broken | pl.col("fault").is_not_null()).with_columns(message=error_message(pl.col("fault")))
    return cells["text"].clone().scatter(at, ids), bad


def parse_words(cells: pl.DataFrame, column: Column, meaning: Meaning | None) -> tuple[pl.Series, pl.DataFrame]:
    """Return the values of a column that holds no figures, and its unreadable cells."""
    text = pl.col("text")
    if meaning and meaning.unit in ("id", "text"):
        cells = cells.with_columns(_clean_text(meaning))
        broken = text.str.contains(SPREADSHEET_ERROR)
        values = cells.select(pl.when(~broken).then(text)).to_series()
        return values, cells.filter(broken).with_columns(message=error_message(text))

    read, dtype = _reader_for(column.name or "", meaning)
    good: dict[str, Any] = {}
    bad: dict[str, str] = {}
    for spelling in cells["text"].drop_nulls().unique():
        try:
            blank = spelling.strip().upper() in UNKNOWN or (dtype == pl.Int64 and re.match(NOT_APPLICABLE, spelling))
            good[spelling] = None if blank else read(spelling.strip())
        except _Unreadable as problem:
            bad[spelling] = str(problem)
    values = cells["text"].replace_strict(good, default=None, return_dtype=dtype).cast(dtype)
    reason = text.replace_strict(bad, default=None, return_dtype=pl.String)
    return values, cells.filter(text.is_in(list(bad))).with_columns(message=error_message(reason))


def _clean_text(meaning: Meaning) -> pl.Expr:
    text = pl.col("text").str.replace_all("\u00a0", " ", literal=True).str.strip_chars(" \t\n\u200b\ufeff")
    if meaning.unit == "id":
        # Undo ="00123" and '00123, the two ways to make a spreadsheet keep leading zeros.
        text = text.str.replace(r"""^(?:="(.*)"|'(\d+))$""", "${1}${2}")
    blanks = UNKNOWN if meaning.unit == "id" and not meaning.key else [""]
    return pl.when(~text.is_in(blanks)).then(text).alias("text")


def _reader_for(name: str, meaning: Meaning | None) -> tuple[Callable[[str], Any], pl.DataType]:
    def units(text: str) -> float:
        scale = scale_of(text.strip("()")) or {"1": 1.0, "1000": 1e3, "1000000": 1e6}.get(text.replace(",", ""))
        if scale is None or scale == PERCENT:
            raise _Unreadable(f"'{text[:60]}' is not a unit. Use dollars, thousands or millions.")
        return scale

    def flag(text: str) -> bool:
        if (value := FLAGS.get(text.lower().removesuffix(".0"))) is None:
            raise _Unreadable(f"'{text[:60]}' is neither true nor false. Use true, false, yes or no.")
        return value

    def whole_number(text: str) -> int:
        if name == "accident_year":
            text = re.sub(r"(?i)^ay\W*", "", text)
            if re.search(r"(?i)prior|earlier|before|older", text):
                raise _Unreadable(
                    f"'{text[:60]}' covers several accident years, and each has its own factor. Give each its own "
                    "row. If one factor serves them all, enter the row under the latest of them."
                )
        if meaning and meaning.unit == "year" and (period := parse_period(text)):
            if period.year is None:
                raise _Unreadable(period.refusal)
            return period.year
        whole, _, fraction = text.replace("−", "-").replace(",", ".").partition(".")
        if whole.startswith("(") and text.endswith(")"):
            whole, fraction = "-" + whole.strip("()"), fraction.rstrip(")")
        if len(text) > 12 or fraction not in ("", "0", "00") or not whole.removeprefix("-").isdecimal():
            example = "a year, such as 2024" if meaning and meaning.unit == "year" else "a whole number"
            raise _Unreadable(f"'{text[:60]}' cannot be read as {name}. Use {example}.")
        return int(whole)

    if name == UNITS_COLUMN or meaning is None:
        return units, pl.Float64()
    if meaning.unit == "choice":
        # An unknown choice passes through, for the schema to refuse with the list of known ones.
        spellings = choice_spellings(meaning)
        return lambda text: spellings.get(normalize(text), text[:60]), pl.String()
    return (flag, pl.Boolean()) if meaning.unit == "flag" else (whole_number, pl.Int64())
