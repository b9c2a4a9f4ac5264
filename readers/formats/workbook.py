"""Recognizes the kind of workbook in a zip or an Office 97-2003 container, and calls the reader for it."""

import io
import re
import zipfile
from collections.abc import Iterator

import polars as pl

from dtaflow.readers.formats.compound import read_streams
from dtaflow.readers.formats.open_document import read_ods
from dtaflow.readers.formats.package import Package
from dtaflow.readers.formats.sheets import CELLS, Sheet
from dtaflow.readers.formats.unsupported import UNPACK, refuse_container
from dtaflow.readers.formats.xls import LOCKED, is_excel_97, read_xls
from dtaflow.readers.formats.xlsb import read_xlsb
from dtaflow.readers.formats.xlsx import read_xlsx
from dtaflow.readers.limits import check_size
from dtaflow.schemas.errors import DtaflowError

DAMAGED = "it is damaged, or locked with a password. Open it in a spreadsheet, and save it again without one."
ERRORS = {"Div0": "#DIV/0!", "NA": "#N/A", "Name": "#NAME?", "Null": "#NULL!", "Num": "#NUM!", "Ref": "#REF!"}


def zipped_sheets(data: bytes) -> Iterator[Sheet]:
    """Yield the sheets of an .xlsx, .xlsb or .ods file. Raise for any other zip archive."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    package = Package(archive)
    names = set(package.entries)
    if package.is_workbook() and not package.main.endswith(".bin"):
        yield from read_xlsx(package)
    elif package.is_workbook():
        check_size("bytes once unpacked", sum(entry.file_size for entry in archive.infolist()))
        yield from read_xlsb(package)
    elif "mimetype" in names and b"opendocument.spreadsheet" in archive.open("mimetype").read(100):
        check_size("bytes once unpacked", sum(entry.file_size for entry in archive.infolist()))
        yield from read_ods(*(archive.read(part) for part in ("content.xml", "styles.xml") if part in names))
    else:
        refuse_container(names, ("a zip archive", UNPACK))


def compound_sheets(data: bytes) -> Iterator[Sheet]:
    """Yield the sheets of an .xls file. Raise for an encrypted workbook or another kind of Office file."""
    try:
        found = read_streams(data)
    except (IndexError, ValueError):
        # Some exporters write a malformed container. fastexcel can still read it, so pass it on as Excel 95.
        found = {"book": b""}
    if "encryptedpackage" in found:
        raise DtaflowError(LOCKED, code="file_encrypted")
    if is_excel_97(stream := found.get("workbook", b"")):
        yield from read_xls(stream)
    elif found.keys() & {"book", "workbook"}:
        yield from _through_fastexcel(data)
    else:
        refuse_container(set(found), ("an Office file, but not a workbook", "Save the table as .xlsx or CSV."))


def _through_fastexcel(data: bytes) -> Iterator[Sheet]:
    """Yield the sheets of an Excel 95 or irregular .xls file, with their values but not their formats."""
    import fastexcel

    workbook = fastexcel.read_excel(data)

    def cells(name: str) -> Iterator[pl.DataFrame]:
        def load(dtype: fastexcel.DType) -> fastexcel.ExcelSheet:
            return workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes=dtype)

        if not (sheet := load("string")).width:
            return
        batch, errors = sheet.to_arrow_with_errors()
        first = sheet.selected_columns[0].absolute_index
        # As text a number loses digits, and as a float "00421" loses zeros. Only true numbers also read as booleans.
        readings = zip(pl.DataFrame(batch), load("float").to_polars(), load("boolean").to_polars(), strict=True)
        found = [CELLS.to_frame()]
        for column, (words, number, truth) in enumerate(readings, first):
            numeric = truth.is_not_null() & number.is_not_null() & ~words.is_in(["true", "false"]).fill_null(True)
            text = number.cast(pl.String).str.strip_suffix(".0").zip_with(numeric, words)
            part = {
                "row": range(len(text)),
                "column": column,
                "text": text,
                "numeric": numeric,
                "shown_in": None,
                "look": None,
            }
            found.append(pl.DataFrame(part).cast(CELLS).drop_nulls("text"))
        for error in errors.errors if errors else ():
            (row, column), kind = error.offset_position, re.search(r"Error\((\w+)\)", error.detail)
            cell = (row, first + column, ERRORS.get(kind[1] if kind else "", "#VALUE!"), False, None, None)
            found.append(pl.DataFrame([cell], schema=CELLS, orient="row"))
        yield pl.concat(found)

    for name in workbook.sheet_names:
        yield Sheet(name, cells(name), hidden=workbook.load_sheet(name, n_rows=0).visible != "visible")
