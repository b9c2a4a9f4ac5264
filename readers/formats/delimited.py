"""Reads CSV and TSV files, in any usual encoding, separator and line ending."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

import polars as pl

from dtaflow.readers.grid import Grid, column_names, leading_spaces
from dtaflow.readers.limits import check_shape, check_size
from dtaflow.schemas.errors import DtaflowError, Place

SEPARATORS = ",;\t|"
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
FALLBACK_ENCODING = "cp1252"
ROWS_AT_A_TIME = 20_000


def to_utf8(data: bytes, encoding: str | None) -> tuple[bytes, bool]:
    """Return the text as UTF-8 with plain line endings, and whether its code page had to be assumed."""
    marked = next((name for mark, name in BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)
    known = marked or _unmarked_utf16(data)
    assumed = False
    try:
        if known:
            data = data.decode(known).lstrip("\ufeff").encode()
        elif not _is_utf8(data):
            data, assumed = (data.decode(encoding) if encoding else _decode_unknown(data)).encode(), encoding is None
    except UnicodeError as error:
        raise DtaflowError(
            f"it is not {known or encoding or 'UTF-8 or Windows-1252'} text.",
            code="encoding_unknown",
            advice="Save it as CSV UTF-8, or name its code page with {encoding}.",
        ) from error
    if b"\0" in data:
        raise DtaflowError("it holds binary data, not text. Save it again as CSV or as a workbook.", code="not_text")
    data = re.sub(rb"\r+\n", b"\n", data) if b"\r\r\n" in data else data.replace(b"\r\n", b"\n")
    return data.replace(b"\r", b"\n"), assumed


def _decode_unknown(data: bytes) -> str:
    """Decode as Windows-1252, unless the text is UTF-8 apart from a few Windows-1252 bytes that were pasted in."""
    text = data.decode(errors="surrogateescape")
    strays = re.compile("[\udc80-\udcff]")
    if len(re.findall("[^\x00-\x7f]", text)) < 2 * len(strays.findall(text)):
        return data.decode(FALLBACK_ENCODING)
    return strays.sub(lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode(FALLBACK_ENCODING), text)


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False


def _unmarked_utf16(data: bytes) -> str | None:
    """Return the encoding of UTF-16 text that has no byte order mark, in which most high bytes are zero."""
    head = data[:2000]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes and high_bytes.count(0) > 0.8 * len(high_bytes):
            return name
    return None


def read_delimited(data: bytes) -> Grid:
    """Return the grid of a CSV or TSV file. `data` must have been through `to_utf8`."""
    # Excel takes a first line such as "sep=;" as an instruction, and does not number it.
    if declared := re.match(rb'"?sep=([,;\t|])"?\n', data):
        separator, data = declared[1].decode(), data[declared.end() :]
    else:
        separator = _guess_separator(data[:200_000].decode(errors="ignore"))
    lines = data.count(b"\n") + (not data.endswith(b"\n"))
    check_size("rows", lines)
    cells, widths, spaces = _read_rectangle(data, separator, lines), None, {}
    if cells is None:
        cells, widths = _read_row_by_row(data, separator)
        spaces = {column: leading_spaces(texts) for column, texts in enumerate(cells)}
        cells = cells.select(pl.all().str.strip_chars())
    # Semicolons suggest a country that writes decimal commas. Tabs and bars do not tell, so "1.234" is ambiguous.
    in_doubt = separator == ";" or (separator != "," and re.search(rb"\.\d{3}\b", data))
    return Grid(cells, widths=widths, spaces=spaces, usual_mark=None if in_doubt else "point")


def _guess_separator(head: str) -> str:
    """Return the separator that splits one line into the most cells with words, since that line is the header."""
    lines = re.sub(r'"[^"]*"', "x", head).split("\n")[:200]

    def score(separator: str) -> tuple[int, int]:
        split = [line.split(separator) for line in lines if separator in line]
        words = [sum(bool(re.search("[A-Za-z]", cell)) for cell in cells) for cells in split]
        widths = [len(cells) for cells in split]
        shared = [count for count, width in zip(words, widths, strict=True) if widths.count(width) > 1]
        return max(shared, default=0), max(words, default=0)

    return max(SEPARATORS, key=score)


def _read_rectangle(data: bytes, separator: str, lines: int) -> pl.DataFrame | None:
    """Return the cells of a file whose lines all have the same number of fields, or None for any other file.

    Polars silently pads a short row, so the separators are counted to prove that no row was short.
    """
    width = data.count(separator.encode(), 0, data.find(b"\n")) + 1
    check_shape(lines, width)
    try:
        cells = pl.read_csv(data, has_header=False, separator=separator, infer_schema=False, null_values="")
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
        return None
    spare = data.count(separator.encode()) - lines * (cells.width - 1)
    if b'"' in data:
        if _has_loose_quotes(data, separator):
            return None
        spare -= sum(cells.select(pl.all().str.count_matches(separator, literal=True).sum()).row(0))
    if spare or cells.height != lines:
        return None
    cells.columns = column_names(cells.width)
    return cells


def _has_loose_quotes(data: bytes, separator: str) -> bool:
    """Return whether any quotation mark neither encloses a field nor is doubled inside a quoted field."""
    field = rf'(?:"(?:[^"\n]|"")*"|[^"\n{re.escape(separator)}]*)'.replace("\\\t", "\t")
    return not pl.Series([data.decode()]).str.contains(rf"\A{field}(?:[\n{separator}]{field})*\z").item()


def _read_row_by_row(data: bytes, separator: str) -> tuple[pl.DataFrame, pl.Series]:
    """Return the cells of an irregular file, and the number of fields in each row."""
    records = _records(data, separator)
    batches = [pl.Series([], dtype=pl.List(pl.String))]
    while batch := list(islice(records, ROWS_AT_A_TIME)):
        check_size("columns", max(map(len, batch)))
        batches.append(pl.Series(batch, dtype=pl.List(pl.String)))
    rows = pl.concat(batches).to_frame("fields")
    widths = rows["fields"].list.len()
    width = max(widths.unique().to_list(), default=0) or 1
    check_shape(rows.height, width)
    fields = (pl.col("fields").list.get(index, null_on_oob=True).str.strip_chars_end() for index in range(width))
    named = (field.replace("", None).alias(name) for field, name in zip(fields, column_names(width), strict=True))
    return rows.select(named), widths


def _records(data: bytes, separator: str) -> Iterator[list[str]]:
    # Spaces that pad a quoted field are ordinary, but strict parsing would refuse them.
    data = re.sub(rb'"(?<!"") +(?=[\n' + separator.encode() + rb"]|\Z)", b'"', data)
    # Other leading spaces are kept, since they may be an indent.
    padded = bool(re.search(rb"(?:\A|[\n" + separator.encode() + rb']) +"', data))
    reader = csv.reader(
        io.StringIO(data.decode(), newline=""), delimiter=separator, skipinitialspace=padded, strict=True
    )
    row = 0
    try:
        for row, record in enumerate(reader, start=1):  # noqa: B007
            yield record
    except csv.Error as error:
        raise DtaflowError(
            "a quotation mark is not closed properly, so the rows after it cannot be told apart. Close or remove it.",
            code="quote_not_closed",
            place=Place(row=row + 1),
        ) from error
