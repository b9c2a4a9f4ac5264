"""Text cells into typed columns. A cell that cannot be read becomes an error, never a silent null."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from dtaflow.readers.grid import NO_SAVED_VALUE, PERCENT_SIGN, DecimalMark, Grid
from dtaflow.readers.layouts.body import Body
from dtaflow.readers.layouts.captions import UNITS_COLUMN
from dtaflow.readers.layouts.header import FIGURES, Column
from dtaflow.readers.values.conventions import DEDUCTIONS, out_of_scale, printed_negative
from dtaflow.readers.values.ids import COMPANY_IDS, is_naic_code, may_be_damaged, mend_ids
from dtaflow.readers.values.labels import PERHAPS_A_TOTAL, PLAINLY_A_TOTAL
from dtaflow.readers.values.numbers import NOT_APPLICABLE, choose_mark, number_value, plain_numbers, take_apart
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

PROBLEMS = pl.Schema({"column": pl.Int64, "row": pl.Int64, "message": pl.String})
SPREADSHEET_ERROR = r"^#(?:[A-Z/0_]+[!?]|N/A|#+)$"
NOT_PLAIN = r"^[^0-9A-Za-z]|[^!-~]$|^$|\u00a0"


class Unreadable(Exception):
    """One spelling that means nothing in its column."""


@dataclass(frozen=True)
class Parsed:
    values: dict[int, pl.Series]
    """By the column's index. Amounts are still in the file's units."""
    problems: pl.DataFrame
    warnings: list[tuple[str, str, str]] = field(default_factory=list)
    """Code, caption and message."""
    total_labels: pl.Series | None = None
    """By row, any "Total" that stands where a year or a count should: `total_label` for `leave_out_totals`."""


def parse_cells(grid: Grid, body: Body, columns: Sequence[Column], table: Input, mark: DecimalMark | None) -> Parsed:
    meanings = {column.index: table.columns.get(column.name or "") for column in columns}
    figures = [c for c in columns if (meaning := meanings[c.index]) and meaning.unit in FIGURES]
    parsed = _parse_figures(grid, body, figures, table, mark)
    values, problems = parsed.values, [parsed.problems]
    labels = pl.repeat(None, body.cells.height, dtype=pl.String, eager=True).alias("total_label")
    for column in columns:
        if column.index not in values:
            cells = body.cells.select("row", text=str(column.index))
            meaning = meanings[column.index]
            if meaning and column.name in COMPANY_IDS:
                values[column.index], bad = _parse_ids(cells, column, meaning, table)
            else:
                values[column.index], bad = _parse_words(cells, column, meaning)
                if bad.height:
                    labels = labels.zip_with(
                        ~cells["text"].str.contains(PLAINLY_A_TOTAL).fill_null(False), cells["text"]
                    )
            problems.append(bad.select(pl.lit(column.index, pl.Int64).alias("column"), "row", "message"))
    return Parsed(values, pl.concat(problems), parsed.warnings, labels)


def _parse_figures(grid: Grid, body: Body, columns: Sequence[Column], table: Input, mark: DecimalMark | None) -> Parsed:
    """Cast what is plain, which is nearly everything, and take only the rest apart."""
    if not columns:
        return Parsed({}, pl.DataFrame(schema=PROBLEMS))
    names = [str(column.index) for column in columns]
    plain = body.cells.lazy().select(plain_numbers(pl.col(name)) for name in names).collect(engine="in-memory")

    def odd_cells(with_points: bool) -> pl.DataFrame:
        found: list[pl.DataFrame] = []
        for name in names:
            text = body.cells[name]
            if found and not with_points and text.null_count() == plain[name].null_count():
                continue
            odd = text.is_not_null() & plain[name].is_null()
            if with_points:
                typed_in = True if body.numeric is None else ~body.numeric[name]
                odd |= text.str.contains(".", literal=True).fill_null(False) & typed_in
            at = odd.arg_true()
            cells = pl.DataFrame({"at": at, "row": body.cells["row"][at], "text": text[at]})
            found.append(cells.with_columns(column=pl.lit(int(name), pl.Int64)))
        return take_apart(pl.concat(found))

    # "1.234" casts, so cells with a point need a second look only where a decimal comma is possible.
    odd = odd_cells(with_points=mark == "comma" or (mark is None and grid.usual_mark is None))
    captions = [""] * grid.cells.width
    for column in columns:
        captions[column.index] = column.caption
    if mark is None and grid.usual_mark and choose_mark(odd, grid.usual_mark, captions) == "comma":
        odd = odd_cells(with_points=True)
    mark = mark or choose_mark(odd, grid.usual_mark, captions)

    amounts = [column.index for column in columns if table.columns[column.name or ""].unit == "amount"]
    misplaced_percent = pl.col("percent") & pl.col("column").is_in(amounts)
    odd = odd.with_columns(value=pl.when(~misplaced_percent).then(number_value(mark)))
    by_column = odd.partition_by("column", as_dict=True)
    values, problems, warnings = {}, [], []
    for column in columns:
        figures, in_percent = plain[str(column.index)], column.scale == PERCENT
        marked = _shown_as_percent(grid, body, column)
        if in_percent:
            figures = figures.zip_with(marked, (figures / 100).round(14))
        elif column.index in grid.shown_in and column.index not in amounts:
            signed = (grid.shown_in[column.index].gather(body.cells["row"] - 1) == PERCENT_SIGN).fill_null(False)
            figures, marked = figures.zip_with(~signed, (figures / 100).round(14)), marked | signed
        if (cells := by_column.get((column.index,))) is not None:
            value = pl.when(pl.col("percent") | in_percent).then((pl.col("value") / 100).round(14)).otherwise("value")
            figures = figures.scatter(cells["at"], cells.select(value).to_series())
            marked = marked.scatter(cells["at"], cells["percent"])
            warnings += _footnote_warnings(cells, column)
        if (in_percent or table.columns[column.name or ""].unit == "ratio") and marked.any():
            problems.append(_percent_or_not(body, column, out_of_scale(figures, marked, in_percent)))
        values[column.index] = figures

    bad = odd.filter(pl.col("value").is_null() & ~pl.col("unknown"))
    problems.append(bad.select("column", "row", message=_message(_not_a_number(mark))))
    warnings += _turn_deductions(values, columns)
    return Parsed(values, pl.concat(problems), warnings)


def _shown_as_percent(grid: Grid, body: Body, column: Column) -> pl.Series:
    """The cells whose format is a percentage, so that their stored numbers are already fractions."""
    if (shown := grid.shown_in.get(column.index)) is not None:
        return (shown.gather(body.cells["row"] - 1) == PERCENT).fill_null(False)
    return pl.repeat(False, body.cells.height, eager=True)


def _percent_or_not(body: Body, column: Column, doubtful: pl.Series) -> pl.DataFrame:
    message = "'{}' has no percent sign, and is out of scale with the cells that have one. Write it as a percentage."
    cells = body.cells.select("row", text=str(column.index)).filter(doubtful)
    return cells.select(pl.lit(column.index, pl.Int64).alias("column"), "row", message=pl.format(message, _short()))


def _footnote_warnings(cells: pl.DataFrame, column: Column) -> list[tuple[str, str, str]]:
    noted = cells.filter(pl.col("footnoted") & pl.col("value").is_not_null())
    if noted.is_empty():
        return []
    others = f", as were {noted.height - 1} more" if noted.height > 1 else ""
    message = f"'{noted['text'][0][:60]}' in row {noted['row'][0]} was read without its footnote mark{others}."
    return [("footnote_mark", column.caption, f"{message} See that the note does not change the figure.")]


def _turn_deductions(values: dict[int, pl.Series], columns: Sequence[Column]) -> list[tuple[str, str, str]]:
    """Make positive, in place, each line that the filer prints wholly in brackets."""
    message = (
        "Every figure is negative or in brackets. That was taken as the filer's way to show a deduction, "
        "so they were read as positive."
    )
    warnings = []
    for names in DEDUCTIONS:
        line = [column for column in columns if column.name in names]
        if printed_negative([values[column.index] for column in line]):
            warnings += [("sign_reversed", c.caption, message) for c in line if (values[c.index] < 0).any()]
            values |= {column.index: values[column.index].abs() for column in line}
    return list(dict.fromkeys(warnings))


def _not_a_number(mark: DecimalMark) -> pl.Expr:
    example, text = "1,234.5" if mark == "point" else "1.234,5", pl.col("text")
    remedy = (
        pl.when(text.str.contains(r"(?i)[0-9]\s*\(?(?:k|mm?|mn|bn?|thousand|million|billion)s?\)?\s*$"))
        .then(pl.lit("has a unit of its own. Write it out in the units of its column."))
        .when(text.str.contains(r"(?i)[0-9]\s*[cd]r\.?\s*$"))
        .then(
            pl.lit(
                "is marked as a debit or a credit, which may be either sign. Write it with the sign that it has here."
            )
        )
        .otherwise(pl.lit(f"is not a number. Write it like {example}, or leave the cell blank if it is unknown."))
    )
    return pl.format("'{}' {}", _short(), remedy)


def _parse_ids(cells: pl.DataFrame, column: Column, meaning: Meaning, table: Input) -> tuple[pl.Series, pl.DataFrame]:
    """Company codes, entity keys and group codes."""
    name, text = column.name or "", pl.col("text")
    naic_code = is_naic_code(name, column.caption)
    at = may_be_damaged(cells["text"], name, naic_code).arg_true()
    if at.is_empty():
        return cells["text"], cells.clear().with_columns(message=text)
    odd = mend_ids(cells[at].with_columns(_clean_text(meaning)), name, naic_code)
    broken = text.str.contains(SPREADSHEET_ERROR)
    # Without an id, a bad row takes the workpaper around it aside. A statement stands alone, and a total goes anyway.
    keeps_text = pl.lit(table.name == "statements") | text.str.contains(PERHAPS_A_TOTAL)
    ids = odd.select(pl.when(~broken & (pl.col("fault").is_null() | keeps_text)).then("id")).to_series()
    bad = odd.filter(broken | pl.col("fault").is_not_null()).with_columns(message=_message(pl.col("fault")))
    return cells["text"].clone().scatter(at, ids), bad


def _parse_words(cells: pl.DataFrame, column: Column, meaning: Meaning | None) -> tuple[pl.Series, pl.DataFrame]:
    """The values of a column that holds no figures, and its bad cells."""
    text = pl.col("text")
    if meaning and meaning.unit in ("id", "text"):
        if meaning.key and not cells["text"].str.contains(NOT_PLAIN).any():
            return cells["text"], cells.clear().with_columns(message=text)
        cells = cells.with_columns(_clean_text(meaning))
        broken = text.str.contains(SPREADSHEET_ERROR)
        return cells.select(pl.when(~broken).then(text)).to_series(), cells.filter(broken).with_columns(
            message=_message(text)
        )

    read, dtype = _reader_for(column.name or "", meaning)
    good: dict[str, Any] = {}
    bad: dict[str, str] = {}
    for spelling in cells["text"].drop_nulls().unique():
        try:
            blank = spelling.strip().upper() in UNKNOWN or (dtype == pl.Int64 and re.match(NOT_APPLICABLE, spelling))
            good[spelling] = None if blank else read(spelling.strip())
        except Unreadable as problem:
            bad[spelling] = str(problem)
    values = cells["text"].replace_strict(good, default=None, return_dtype=dtype).cast(dtype)
    reason = text.replace_strict(bad, default=None, return_dtype=pl.String)
    return values, cells.filter(text.is_in(list(bad))).with_columns(message=_message(reason))


def _clean_text(meaning: Meaning) -> pl.Expr:
    text = pl.col("text").str.replace_all("\u00a0", " ", literal=True).str.strip_chars(" \t\n\u200b\ufeff")
    if meaning.unit == "id":
        # The two ways in which spreadsheets are made to keep leading zeros.
        text = text.str.replace(r"""^(?:="(.*)"|'(\d+))$""", "${1}${2}")
    blanks = UNKNOWN if meaning.unit == "id" and not meaning.key else [""]
    return pl.when(~text.is_in(blanks)).then(text).alias("text")


def _reader_for(name: str, meaning: Meaning | None) -> tuple[Callable[[str], Any], pl.DataType]:
    def units(text: str) -> float:
        scale = scale_of(text.strip("()")) or {"1": 1.0, "1000": 1e3, "1000000": 1e6}.get(text.replace(",", ""))
        if scale is None or scale == PERCENT:
            raise Unreadable(f"'{text[:60]}' is not a unit. Use dollars, thousands or millions.")
        return scale

    def flag(text: str) -> bool:
        if (value := FLAGS.get(text.lower().removesuffix(".0"))) is None:
            raise Unreadable(f"'{text[:60]}' is neither true nor false. Use true, false, yes or no.")
        return value

    def whole_number(text: str) -> int:
        if meaning and meaning.unit == "year" and (period := parse_period(text)):
            if period.year is None:
                raise Unreadable(period.refusal)
            return period.year
        whole, _, fraction = text.replace("−", "-").replace(",", ".").partition(".")
        if whole.startswith("(") and text.endswith(")"):
            whole, fraction = "-" + whole.strip("()"), fraction.rstrip(")")
        if len(text) > 12 or fraction not in ("", "0", "00") or not whole.removeprefix("-").isdecimal():
            example = "a year, such as 2024" if meaning and meaning.unit == "year" else "a whole number"
            raise Unreadable(f"'{text[:60]}' cannot be read as {name}. Use {example}.")
        return int(whole)

    if name == UNITS_COLUMN or meaning is None:
        return units, pl.Float64()
    if meaning.unit == "choice":
        # An unknown choice passes through, for the schema to refuse with the list of known ones.
        spellings = choice_spellings(meaning)
        return lambda text: spellings.get(normalize(text), text[:60]), pl.String()
    return (flag, pl.Boolean()) if meaning.unit == "flag" else (whole_number, pl.Int64())


def _short() -> pl.Expr:
    return pl.col("text").str.slice(0, 60)


def _message(otherwise: pl.Expr) -> pl.Expr:
    return (
        pl.when(pl.col("text") == NO_SAVED_VALUE)
        .then(pl.lit("The cell's formula has no saved result. Open the workbook in a spreadsheet and save it again."))
        .when(pl.col("text").str.contains(SPREADSHEET_ERROR))
        .then(pl.format("The cell holds the spreadsheet error {}. Mend its formula, or type the value.", _short()))
        .otherwise(otherwise)
    )
