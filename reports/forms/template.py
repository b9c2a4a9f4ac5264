"""The blank inputs, as a workbook or a folder of CSV files."""

import io
from pathlib import Path

import xlsxwriter
from xlsxwriter.worksheet import Worksheet

from dtaflow.schemas.catalog import INPUTS
from dtaflow.schemas.errors import DtaflowError
from dtaflow.schemas.fields import Meaning
from dtaflow.schemas.sources import UNITS
from dtaflow.schemas.table import Input

LAST_ROW = 100_000
NAVY = "#1F3A5F"
UNITS_COLUMN = Meaning("choice", "The unit of this row's amounts.", default="dollars", choices=dict.fromkeys(UNITS, ()))
NUMBER_FORMATS = {"id": "@", "text": "@", "amount": "#,##0.00;(#,##0.00)"}
INSTRUCTIONS = [
    "Fill in the sheets that you need, and leave the rest empty. Point at a column's name to see what it holds.",
    "Dark columns are needed on every row. A blank cell is unknown, unless its note gives a default.",
    "Type rates and ratios as 21% or 0.21. Amounts are in dollars unless the units column says otherwise.",
    "For the admitted DTA from a filed Note 9, fill in statements alone. To compute it, add differences and tax_years.",
    "In tax_years, give the forecast as income_before_reversals: before today's deductible differences reverse.",
    "While the books are open, leave net_admitted_dta blank, and give the DTA still in the ledger as dta_in_surplus.",
    "A blank in statements clears a figure loaded earlier. To amend, delete the columns that do not change.",
    "Then run: dtaflow check FILE, to see any problems, and dtaflow run FILE.",
]


def write_template(path: Path) -> None:
    if path.suffix.lower() == ".xlsx":
        contents = {path: _workbook()}
    elif path.suffix.lower() in (".csv", ".xls", ".xlsm"):
        raise DtaflowError(f"{path}: name an .xlsx file for a workbook, or a folder for CSV files.")
    else:
        contents = {path / f"{name}.csv": (",".join(_columns(table)) + "\n").encode() for name, table in INPUTS.items()}
    for target in contents:
        if target.exists():
            raise DtaflowError(f"{target} exists already, and may hold your work. Name another path.")
    for target, content in contents.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(content)


def _columns(table: Input) -> dict[str, Meaning]:
    keys = {name: table.columns[name] for name in table.key}
    has_amounts = any(meaning.unit == "amount" for meaning in table.columns.values())
    return keys | ({"units": UNITS_COLUMN} if has_amounts else {}) | table.columns


def _workbook() -> bytes:
    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"in_memory": True}) as book:
        guide, bold = book.add_worksheet("Read me"), book.add_format({"bold": True, "valign": "top"})
        guide.hide_gridlines(2)
        guide.set_column(0, 0, 22)
        guide.write(0, 0, "dtaflow inputs", book.add_format({"bold": True, "font_size": 16, "font_color": NAVY}))
        guide.write_column(2, 0, INSTRUCTIONS)
        for row, table in enumerate(INPUTS.values(), start=len(INSTRUCTIONS) + 3):
            guide.write(row, 0, table.name, bold)
            guide.write(row, 1, table.description)
            _add_sheet(book, book.add_worksheet(table.name), table)
    return output.getvalue()


def _add_sheet(book: xlsxwriter.Workbook, sheet: Worksheet, table: Input) -> None:
    needed = book.add_format({"bold": True, "bg_color": NAVY, "font_color": "white"})
    optional = book.add_format({"bold": True, "bg_color": "#DCE6F1"})
    sheet.freeze_panes(1, len(table.key))
    for index, (name, meaning) in enumerate(_columns(table).items()):
        cells = book.add_format({"num_format": NUMBER_FORMATS.get(meaning.unit, "General")})
        sheet.set_column(index, index, max(len(name) + 3, 18 if meaning.unit in NUMBER_FORMATS else 12), cells)
        sheet.write(0, index, name, needed if meaning.key or meaning.required or name == "segment" else optional)
        sheet.write_comment(0, index, f"{meaning.description}\n{meaning.when_blank}", {"x_scale": 2.4, "y_scale": 1.6})
        if options := ["true", "false"] if meaning.unit == "flag" else list(meaning.choices):
            sheet.data_validation(1, index, LAST_ROW, index, {"validate": "list", "source": options})
