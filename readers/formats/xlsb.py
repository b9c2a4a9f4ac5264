"""Reads Excel's binary workbooks by [MS-XLSB]. We parse them because the libraries hide formats and merged cells."""

import struct
from collections.abc import Iterator

from dtaflow.readers.formats.merges import CellRange
from dtaflow.readers.formats.number_formats import apply_styles, convert_superscript_runs, format_code
from dtaflow.readers.formats.package import Package
from dtaflow.readers.formats.sheets import STYLED_CELLS, Sheet, StyledCell, in_batches
from dtaflow.readers.formats.xls import bold_and_struck, flag_or_error, unpack_number
from dtaflow.readers.looks import Look

ROW, STRING, FONT, FORMAT, STYLE, PROPERTIES, SHEET, MERGE, CELL_STYLES = 0, 19, 43, 44, 47, 153, 156, 176, 617
BLANK, PACKED, ERROR, FLAG, NUMBER, TEXT, SHARED_TEXT, RICH_TEXT = 1, 2, 3, 4, 5, 6, 7, 62
RESULTS = {8: TEXT, 9: NUMBER, 10: FLAG, 11: ERROR}
# These records repeat the kinds BLANK to SHARED_TEXT without a column number. Each follows the cell before it.
SHORT_CELLS = range(12, 19)


def read_xlsb(package: Package) -> Iterator[Sheet]:
    """Yield the workbook's worksheets."""
    styles, formats, fonts, in_cell_styles = [], {}, [], False
    for kind, data in _records(package, package.part("styles")):
        in_cell_styles |= kind == CELL_STYLES
        if kind == FORMAT:
            formats[struct.unpack_from("<H", data)[0]] = _text(data, 2)[0]
        elif kind == FONT:
            fonts.append(data)
        elif kind == STYLE and in_cell_styles:
            styles.append((*struct.unpack_from("<HH", data.ljust(6, b"\0"), 2), sum(data[11:12])))
    superscript = [font[6] == 1 for font in fonts]
    looks = [
        Look(indent, *bold_and_struck(fonts, font, weight_at=4), format_code(number, formats))
        for number, font, indent in styles
    ]
    shared = _records(package, package.part("sharedStrings"))
    strings = [_rich_text(data, superscript) for kind, data in shared if kind == STRING]
    targets = {link: part for link, (kind, part) in package.links.items() if kind == "worksheet"}
    book = list(_records(package, package.main))
    from_1904 = any(kind == PROPERTIES and data[0] & 1 for kind, data in book)
    for kind, data in book:
        if kind == SHEET and (link := _text(data, 8))[0] in targets:
            part = targets[link[0]]
            sheet = Sheet(_text(data, link[1])[0], [], hidden=bool(data[0]), looks=looks)
            batches = in_batches(_cells(_records(package, part), strings, superscript, sheet), STYLED_CELLS)
            sheet.batches = (apply_styles(cells, looks, from_1904) for cells in batches)
            yield sheet


def _records(package: Package, part: str | None) -> Iterator[tuple[int, bytes]]:
    data, at = package.read(part) if part else b"", 0

    def number() -> int:
        """Return the next integer. Each byte holds seven bits of it, and its eighth bit says that more follow."""
        nonlocal at
        value = 0
        for shift in range(0, 28, 7):
            value, at = value | (data[at] & 0x7F) << shift, at + 1
            if data[at - 1] < 0x80:
                break
        return value

    while at < len(data):
        kind, size = number(), number()
        at += size
        yield kind, data[at - size : at]


def _text(data: bytes, at: int) -> tuple[str, int]:
    """Return the string that starts at `at`, and the offset at which it ends."""
    end = at + 4 + 2 * max(struct.unpack_from("<i", data, at)[0], 0)
    return data[at + 4 : end].decode("utf-16-le", "replace"), end


def _rich_text(data: bytes, superscript: list[bool]) -> str:
    text, at = _text(data, 1)
    runs = struct.unpack_from("<I", data, at)[0] if data[0] & 1 else 0
    return convert_superscript_runs(text, list(struct.iter_unpack("<HH", data[at + 4 :][: 4 * runs])), superscript)


def _cells(
    records: Iterator[tuple[int, bytes]], strings: list[str], superscript: list[bool], sheet: Sheet
) -> Iterator[StyledCell]:
    row, column = 0, -1
    for kind, data in records:
        if kind in SHORT_CELLS:
            kind, data = kind - SHORT_CELLS.start + BLANK, struct.pack("<I", column + 1) + data
        kind = RESULTS.get(kind, kind)
        if kind == ROW:
            row, column = struct.unpack_from("<I", data)[0], -1
            if level := sum(data[11:12]) & 7:
                sheet.outline[row] = level
        elif kind == MERGE:
            top, bottom, left, right = struct.unpack_from("<4I", data)
            sheet.merges.append(CellRange(top, left, bottom, right))
        elif kind <= SHARED_TEXT or kind == RICH_TEXT:
            column, style = struct.unpack_from("<IH", data)
            if kind == PACKED:
                yield row, column, style, unpack_number(struct.unpack_from("<i", data, 8)[0]), None
            elif kind == NUMBER:
                yield row, column, style, struct.unpack_from("<d", data, 8)[0], None
            elif kind in (ERROR, FLAG):
                yield row, column, style, None, flag_or_error(data[8], is_error=kind == ERROR)
            elif kind == SHARED_TEXT:
                yield row, column, style, None, strings[struct.unpack_from("<I", data, 8)[0]]
            elif kind != BLANK:
                yield row, column, style, None, _text(data, 8)[0] if kind == TEXT else _rich_text(data[8:], superscript)
