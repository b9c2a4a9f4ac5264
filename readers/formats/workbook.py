"""Excel workbooks, sheet by sheet, with error cells kept as errors."""

import io
import re
import zipfile
from collections.abc import Iterator

import fastexcel
import polars as pl

from dtaflow.readers.formats.damage import refusing_damage
from dtaflow.readers.formats.xlsx_survey import Survey, survey_workbook
from dtaflow.readers.grid import NO_SAVED_VALUE, Grid, column_names

ERRORS = {"Div0": "#DIV/0!", "NA": "#N/A", "Name": "#NAME?", "Null": "#NULL!", "Num": "#NUM!", "Ref": "#REF!"}
DAMAGED = "it is damaged, or locked with a password. Open it in a spreadsheet, and save it again without one."


def read_workbook(data: bytes) -> Iterator[Grid]:
    with refusing_damage(DAMAGED):
        surveys = survey_workbook(zipfile.ZipFile(io.BytesIO(data))) if data.startswith(b"PK") else None
        workbook = fastexcel.read_excel(data)
    for name in workbook.sheet_names:
        if surveys is None or name in surveys:
            with refusing_damage(DAMAGED):
                grid = _read_sheet(workbook, name, surveys[name] if surveys else Survey())
            if grid:
                yield grid


def _read_sheet(workbook: fastexcel.ExcelReader, name: str, survey: Survey) -> Grid | None:
    def load(dtype: fastexcel.DType) -> fastexcel.ExcelSheet:
        return workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes=dtype)

    sheet = load("string")
    if not sheet.width:
        return None
    batch, errors = sheet.to_arrow_with_errors()
    # As text a number loses digits, and as a float "00421" loses zeros. Only true numbers also read as booleans.
    text, floats, booleans = pl.DataFrame(batch), load("float").to_polars(), load("boolean").to_polars()
    first = sheet.selected_columns[0].absolute_index
    columns, numeric = [pl.repeat(None, text.height, dtype=pl.String, eager=True)] * first, []
    numeric += [pl.repeat(False, text.height, eager=True)] * first
    for words, number, truth in zip(text, floats, booleans, strict=True):
        is_number = truth.is_not_null() & number.is_not_null() & ~words.is_in(["true", "false"]).fill_null(True)
        exact = number.cast(pl.String).str.strip_suffix(".0")
        columns.append(exact.zip_with(is_number, words.str.strip_chars().replace("", None)))
        numeric.append(is_number)

    patches: dict[int, dict[int, str]] = {}
    for error in errors.errors if errors else ():
        row, column = error.offset_position
        kind = re.search(r"Error\((\w+)\)", error.detail)
        patches.setdefault(first + column, {})[row] = ERRORS.get(kind[1] if kind else "", "#VALUE!")
    for row, column in survey.uncalculated:
        patches.setdefault(column, {})[row] = NO_SAVED_VALUE
    for column, top, bottom in survey.merged_down:
        # A label or a year that spans rows is meant for each of them; an amount is not.
        label = columns[column][top] if column < len(columns) and top < text.height else None
        if label and (not numeric[column][top] or re.fullmatch(r"(19|20)\d\d", label)):
            patches.setdefault(column, {}).update(dict.fromkeys(range(top + 1, min(bottom + 1, text.height)), label))
    for column, cells in patches.items():
        inside = {row: cell for row, cell in cells.items() if row < text.height}
        if inside and column < len(columns):
            columns[column] = columns[column].clone().scatter(sorted(inside), [inside[row] for row in sorted(inside)])

    names = column_names(len(columns))
    return Grid(
        pl.DataFrame(dict(zip(names, columns, strict=True))),
        sheet=name,
        hidden=sheet.visible != "visible",
        numeric=pl.DataFrame(dict(zip(names, numeric, strict=True))),
        percent_columns=frozenset(survey.percent_columns),
    )
