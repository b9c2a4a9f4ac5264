"""What an .xlsx file's XML says that the fast reader does not: its true extent, and cells that only look blank."""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree

import polars as pl

from dtaflow.readers.limits import check_shape, check_size
from dtaflow.schemas.errors import DtaflowError

CHUNK_BYTES = 32 * 1024**2
BUILT_IN_PERCENT_FORMATS = {"9", "10"}


@dataclass
class Survey:
    """Rows and columns count from zero at A1."""

    uncalculated: list[tuple[int, int]] = field(default_factory=list)
    merged_down: list[tuple[int, int, int]] = field(default_factory=list)
    """Column, first row and last row."""
    percent_columns: set[int] = field(default_factory=set)


def survey_workbook(archive: zipfile.ZipFile) -> dict[str, Survey]:
    """Each sheet by name. Refuses a workbook too large to hold, before anything tries to."""
    check_size("bytes once unpacked", sum(entry.file_size for entry in archive.infolist()))
    if "xl/workbook.xml" not in archive.namelist():
        raise DtaflowError("it is a zip file, but not an Excel workbook. Save it as .xlsx or CSV.")
    targets = {link.get("Id"): link.get("Target", "") for link in _parse(archive, "xl/_rels/workbook.xml.rels")}
    percent_styles = _percent_styles(archive)
    surveys = {}
    for sheet in _parse(archive, "xl/workbook.xml").iterfind(".//{*}sheet"):
        link = next(value for name, value in sheet.attrib.items() if name.endswith("}id"))
        part = posixpath.normpath(posixpath.join("/xl", targets[link])).lstrip("/")
        if "chartsheets" not in part:
            surveys[sheet.attrib["name"]] = _survey_sheet(_chunks(archive, part), percent_styles)
    return surveys


def _parse(archive: zipfile.ZipFile, name: str) -> ElementTree.Element:
    return ElementTree.fromstring(archive.read(name))


def _percent_styles(archive: zipfile.ZipFile) -> list[str]:
    if "xl/styles.xml" not in archive.namelist():
        return []
    styles = _parse(archive, "xl/styles.xml")
    formats = BUILT_IN_PERCENT_FORMATS | {
        custom.get("numFmtId")
        for custom in styles.iterfind("{*}numFmts/{*}numFmt")
        if "%" in re.sub(r'"[^"]*"|[\\_].', "", custom.get("formatCode", ""))
    }
    return [str(index) for index, xf in enumerate(styles.iterfind("{*}cellXfs/{*}xf")) if xf.get("numFmtId") in formats]


def _chunks(archive: zipfile.ZipFile, part: str) -> Iterator[str]:
    """The sheet's XML in pieces that end with a row."""
    rest = b""
    with archive.open(part) as stream:
        while data := stream.read(CHUNK_BYTES):
            whole_rows, end, rest = (rest + data).rpartition(b"row>")
            if len(rest) > 2 * CHUNK_BYTES:
                raise DtaflowError("one of its rows is too large to read. Delete what is not needed.")
            yield (whole_rows + end).decode(errors="replace")
    yield rest.decode(errors="replace")


def _survey_sheet(chunks: Iterator[str], percent_styles: list[str]) -> Survey:
    survey, rows, columns = Survey(), 0, 0
    xml = pl.col("xml")
    for chunk in chunks:
        cells = (
            pl.Series("xml", [chunk])
            .str.extract_all(r"(?s)<(?:\w+:)?c\s[^>]*[^/]>.*?</(?:\w+:)?c>")
            .explode()
            .to_frame()
            .select(
                xml,
                letters=xml.str.extract(r"""\sr=["']([A-Z]+)"""),
                row=xml.str.extract(r"""\sr=["'][A-Z]+(\d+)""").cast(pl.Int64) - 1,
            )
            .drop_nulls()
        )
        if cells.height:
            rows = max(rows, cells.select(pl.col("row").max()).item() + 1)
            columns = max(columns, *(_column(letters) + 1 for letters in cells["letters"].unique()))
            check_shape(rows, columns)
        # A formula whose result is empty text is saved with t="str", and is truly blank.
        no_result = xml.str.contains(r"<(?:\w+:)?f[\s>/]") & ~xml.str.contains(r"""<(?:\w+:)?v>[^<]|t=["']str""")
        survey.uncalculated += [(row, _column(letters)) for _, letters, row in cells.filter(no_result).iter_rows()]
        if percent_styles:
            in_percent = cells.filter(xml.str.extract(r"""^[^>]*\ss=["'](\d+)""").is_in(percent_styles))
            survey.percent_columns |= {_column(letters) for letters in in_percent["letters"].unique()}
        for letters, top, bottom in re.findall(r'mergeCell ref="([A-Z]+)(\d+):\1(\d+)"', chunk):
            survey.merged_down.append((_column(letters), int(top) - 1, int(bottom) - 1))
    return survey


def _column(letters: str) -> int:
    number = 0
    for letter in letters:
        number = number * 26 + ord(letter) - ord("A") + 1
    return number - 1
