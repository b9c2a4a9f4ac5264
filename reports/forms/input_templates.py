"""Write the input templates, blank or prefilled, as a workbook or a folder of CSV files."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path

import polars as pl
import xlsxwriter
from xlsxwriter.worksheet import Worksheet

from dtaflow.reports.content.purposes import PURPOSES, PrefilledSheet, Purpose
from dtaflow.reports.forms.colors import NAVY
from dtaflow.reports.forms.spreadsheet import AS_TYPED
from dtaflow.schemas.catalog import INPUTS
from dtaflow.schemas.errors import DtaflowError
from dtaflow.schemas.fields import Meaning
from dtaflow.schemas.sources import UNITS
from dtaflow.schemas.table import Input

# Excel's limit on the characters of a drop-down.
LONGEST_LIST = 255
LAST_ROW = 100_000
EXCEL_ROWS = 1_048_576
YELLOW = "#FFF2CC"
UNITS_COLUMN = Meaning("choice", "The unit of this row's amounts.", default="dollars", choices=dict.fromkeys(UNITS, ()))
NUMBER_FORMATS = {"id": "@", "text": "@", "amount": "#,##0.00;(#,##0.00)"}
NAME_WIDTHS = {"item": 36, "company_name": 30, "description": 44, "line": 30, "block": 30}
# The reader works these columns out, so a template does not ask for them.
WORKED_OUT = {("tax_payments", "year")}


def write_template(path: Path, purpose: str = "all") -> None:
    """Write a blank template: a workbook if `path` ends in .xlsx, otherwise a folder. Never overwrite a file."""
    chosen = PURPOSES[purpose]
    if path.suffix.lower() == ".xlsx":
        contents = {path: input_workbook(chosen, {})}
    elif path.suffix.lower() in (".csv", ".xls", ".xlsm"):
        raise DtaflowError(
            f"{path}: name an .xlsx file for a workbook, or a folder for CSV files.", code="template_format_unknown"
        )
    else:
        contents = {
            path / f"{name}.csv": (",".join(_columns(INPUTS[name], names)) + "\n").encode()
            for name, names in chosen.sheets.items()
        }
    for target in contents:
        if target.exists():
            raise DtaflowError(
                f"{target} exists already, and may hold your work.", code="output_exists", advice="Name another path."
            )
    for target, content in contents.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(content)


def _columns(table: Input, names: Sequence[str]) -> dict[str, Meaning]:
    keys, rest = (
        {name: table.columns[name] for name in part if (table.name, name) not in WORKED_OUT}
        for part in (table.key, names)
    )
    has_amounts = any(meaning.unit == "amount" for meaning in rest.values())
    return keys | ({"units": UNITS_COLUMN} if has_amounts else {}) | rest


def input_workbook(purpose: Purpose, prefilled: Mapping[str, PrefilledSheet]) -> bytes:
    """Return a workbook with a Read me sheet and a sheet for each input, holding any prefilled rows."""
    output = io.BytesIO()
    with xlsxwriter.Workbook(output, AS_TYPED) as book:
        guide, bold = book.add_worksheet("Read me"), book.add_format({"bold": True, "valign": "top"})
        guide.hide_gridlines(2)
        guide.set_landscape()
        guide.fit_to_pages(1, 0)
        guide.set_column(0, 0, 22)
        guide.write(0, 0, purpose.title, book.add_format({"bold": True, "font_size": 16, "font_color": NAVY}))
        for row, line in enumerate(purpose.instructions, start=2):
            guide.write_string(row, 0, line)
        for row, (name, names) in enumerate(purpose.sheets.items(), start=len(purpose.instructions) + 3):
            table, sheet = INPUTS[name], book.add_worksheet(name)
            guide.write(row, 0, name, bold)
            guide.write(row, 1, table.description)
            columns = _columns(table, names)
            _add_header(book, sheet, table, columns, prefilled[name].rows.height if name in prefilled else 0)
            if name in prefilled and prefilled[name].rows.height:
                _add_rows(book, sheet, columns, prefilled[name])
    return output.getvalue()


def _style(meaning: Meaning) -> dict[str, object]:
    """Return a column's cell format. Years are left-aligned, so that they do not run into the text beside them."""
    return {"align": "left"} if meaning.unit == "year" else {"num_format": NUMBER_FORMATS.get(meaning.unit, "General")}


def _add_header(
    book: xlsxwriter.Workbook, sheet: Worksheet, table: Input, columns: dict[str, Meaning], rows: int
) -> None:
    if rows >= EXCEL_ROWS:
        raise DtaflowError(
            f"{table.name} would have {rows:,} rows, more than a sheet holds.",
            code="too_many_rows",
            advice="Give {company}.",
        )
    needed = book.add_format({"bold": True, "bg_color": NAVY, "font_color": "white"})
    optional = book.add_format({"bold": True, "bg_color": "#DCE6F1"})
    sheet.freeze_panes(1, sum(meaning.key for meaning in columns.values()))
    sheet.set_landscape()
    for index, (name, meaning) in enumerate(columns.items()):
        cells = book.add_format(_style(meaning))
        usual = NAME_WIDTHS.get(name, 18 if meaning.unit in NUMBER_FORMATS else 12)
        sheet.set_column(index, index, max(usual, *(len(text) + 3 for text in (name, *meaning.choices))), cells)
        is_needed = (meaning.key and meaning.default is None) or meaning.required or name == "segment"
        sheet.write(0, index, name, needed if is_needed else optional)
        sheet.write_comment(0, index, f"{meaning.description}\n{meaning.when_blank}", {"x_scale": 2.4, "y_scale": 1.6})
        options = ["true", "false"] if meaning.unit == "flag" else list(meaning.choices)
        if 0 < len(",".join(options)) <= LONGEST_LIST:
            sheet.data_validation(1, index, max(LAST_ROW, rows), index, {"validate": "list", "source": options})


def _add_rows(
    book: xlsxwriter.Workbook, sheet: Worksheet, columns: dict[str, Meaning], prefilled: PrefilledSheet
) -> None:
    # Write flags as the text "true" or "false", to match their drop-downs.
    rows = prefilled.rows.with_columns(pl.col(pl.Boolean).cast(pl.String), units=pl.lit("dollars"))
    for index, (name, meaning) in enumerate(columns.items()):
        marked = book.add_format(_style(meaning) | {"bg_color": YELLOW, "border": 1, "border_color": "#D9D9D9"})
        values = rows.get_column(name, default=pl.repeat(None, rows.height, eager=True))
        highlighted = prefilled.highlighted.get_column(name, default=pl.repeat(False, rows.height, eager=True))
        for row, (value, is_highlighted) in enumerate(zip(values, highlighted, strict=True), start=1):
            # `write` would take text in braces for an array formula.
            write = sheet.write_string if isinstance(value, str) else sheet.write
            write(row, index, value, marked if is_highlighted else None)
