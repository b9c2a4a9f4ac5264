"""Reads Excel 97-2003 workbooks by [MS-XLS]. We parse them because the libraries hide which cells are formulas."""

import struct
from collections.abc import Iterator

from dtaflow.readers.formats.merges import CellRange
from dtaflow.readers.formats.number_formats import apply_styles, convert_superscript_runs, format_code, margin_lines
from dtaflow.readers.formats.sheets import STYLED_CELLS, Sheet, StyledCell, in_batches
from dtaflow.readers.grid import NO_SAVED_VALUE
from dtaflow.readers.looks import Look
from dtaflow.schemas.errors import DtaflowError

BOF, EOF, CONTINUE, PASSWORD, DATE_1904, FONT, FORMAT, STYLE = 0x809, 0x0A, 0x3C, 0x2F, 0x22, 0x31, 0x41E, 0xE0
SHEET, STRINGS, MERGES, UNCALCULATED, FORMULA, FORMULA_TEXT = 0x85, 0xFC, 0xE5, 0x5E, 0x06, 0x207
NUMBER, PACKED, PACKED_ROW, SHARED_TEXT, TEXT, RICH_TEXT, FLAG_OR_ERROR = 0x203, 0x27E, 0xBD, 0xFD, 0x204, 0xD6, 0x205
ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
PRINTED_HEADER, PRINTED_FOOTER, ROW = 0x14, 0x15, 0x208
STRUCK, BOLD_WEIGHT = 0x08, 600
AUTHOR, CALCULATE_ON_LOAD = 0x5C, 2
EMPTY_RESULT, EMPTY_LITERALS = 3, (b"\x17\x00\x00", b"\x17\x00\x01")
LOCKED = "it is encrypted with a password. Open it in a spreadsheet, and save a copy without one."


def is_excel_97(stream: bytes) -> bool:
    """Return whether the workbook stream is in the Excel 97-2003 format (BIFF8)."""
    return stream[:2] == b"\x09\x08" and stream[4:6] == b"\x00\x06"


def read_xls(stream: bytes) -> Iterator[Sheet]:
    """Yield the sheets of the workbook stream. Raise if it is encrypted."""
    styles, formats, entries, from_1904 = [], {}, [], False
    fonts: list[bytes] = []
    strings: list[str] = []
    author = b""
    for kind, pieces in _records(stream, 0):
        data = pieces[0]
        if kind == PASSWORD:
            raise DtaflowError(LOCKED, code="file_encrypted")
        if kind == DATE_1904:
            from_1904 = data[0] == 1
        elif kind == AUTHOR:
            author = data
        elif kind == FONT:
            # The format skips font number 4, so the fourth font fills two places.
            fonts += [data] * (2 if len(fonts) == 3 else 1)
        elif kind == FORMAT:
            formats[struct.unpack_from("<H", data)[0]] = _Text(pieces, 2).read()
        elif kind == STYLE:
            styles.append((*struct.unpack_from("<HH", data), sum(data[8:9]) & 0x0F))
        elif kind == STRINGS:
            text, superscript = _Text(pieces, 8), [font[8] == 1 for font in fonts]
            while text.has_more():
                strings.append(text.read(superscript=superscript))
        elif kind == SHEET and data[5] == 0:
            entries.append((_Text(pieces, 6).read(length_bytes=1), struct.unpack_from("<I", data)[0], data[4] & 3))
    looks = [
        Look(indent, *bold_and_struck(fonts, font, weight_at=6), format_code(number, formats))
        for font, number, indent in styles
    ]
    for name, start, hidden in entries:
        sheet = Sheet(name, [], bool(hidden), looks=looks)
        batches = in_batches(_cells(stream, start, strings, author, sheet), STYLED_CELLS)
        sheet.batches = (apply_styles(part, looks, from_1904) for part in batches)
        yield sheet


def _records(stream: bytes, at: int) -> Iterator[tuple[int, list[bytes]]]:
    """Yield the type and data of one sheet's records, each with its continuations. Embedded charts are skipped."""
    depth, kind, pieces = 0, 0, [b""]
    while True:
        following, size = struct.unpack_from("<HH", stream, at)
        data, at = stream[at + 4 : at + 4 + size], at + 4 + size
        if following == CONTINUE:
            pieces.append(data)
            continue
        if depth == 1:
            yield kind, pieces
        kind, pieces = following, [data]
        depth += (kind == BOF) - (kind == EOF)
        if depth <= 0:
            return


def _cells(stream: bytes, start: int, strings: list[str], author: bytes, sheet: Sheet) -> Iterator[StyledCell]:
    # xlwt calculates no formulas. Its files are recognized by an author's name that has no length before it.
    stale, calculated, place = author[1:2] > b"\0", False, (0, 0, 0)
    zeros: list[tuple[int, int, int]] = []
    empty: list[tuple[int, int, int]] = []
    for kind, pieces in _records(stream, start):
        data = pieces[0]
        if kind in (NUMBER, PACKED, PACKED_ROW, SHARED_TEXT, TEXT, RICH_TEXT, FLAG_OR_ERROR, FORMULA):
            place = struct.unpack_from("<3H", data)
        if kind in (PRINTED_HEADER, PRINTED_FOOTER) and len(data) > 3:
            sheet.margins += margin_lines(_Text(pieces, 0).read())
        elif kind == NUMBER:
            yield *place, struct.unpack_from("<d", data, 6)[0], None
        elif kind in (PACKED, PACKED_ROW):
            run = struct.iter_unpack("<Hi", data[4:] if kind == PACKED else data[4:-2])
            for column, (style, packed) in enumerate(run, place[1]):
                yield place[0], column, style, unpack_number(packed), None
        elif kind == SHARED_TEXT:
            yield *place, None, strings[struct.unpack_from("<I", data, 6)[0]]
        elif kind in (TEXT, RICH_TEXT, FORMULA_TEXT):
            yield *place, None, _Text(pieces, 0 if kind == FORMULA_TEXT else 6).read()
        elif kind == FLAG_OR_ERROR:
            yield *place, None, flag_or_error(data[6], is_error=bool(data[7]))
        elif kind == FORMULA and data[12:14] != b"\xff\xff":
            number = struct.unpack_from("<d", data, 6)[0]
            calculated |= number != 0
            # LibreOffice asks for every formula to be calculated on loading, though it saves true results.
            if number == 0 and (stale or (data[14] & CALCULATE_ON_LOAD and author[3:7] != b"Calc")):
                zeros.append(place)
            else:
                yield *place, number, None
        elif kind == FORMULA and data[6] == EMPTY_RESULT:
            if stale or not any(literal in data[22:] for literal in EMPTY_LITERALS):
                empty.append(place)
        elif kind == FORMULA and data[6]:
            yield *place, None, flag_or_error(data[8], is_error=data[6] == 2)
        elif kind == ROW and (level := sum(data[12:13]) & 7):
            sheet.outline[struct.unpack_from("<H", data)[0]] = level
        elif kind == MERGES:
            ranges = struct.iter_unpack("<4H", data[2:])
            sheet.merges += [CellRange(top, left, bottom, right) for top, bottom, left, right in ranges]
        elif kind == UNCALCULATED:
            stale = True
    # Libraries save zero or empty text as every formula's result. Trust those only if another result is not zero.
    if stale or not calculated:
        yield from ((*place, None, NO_SAVED_VALUE) for place in empty + zeros)
    else:
        yield from ((*place, 0.0, None) for place in zeros)


def bold_and_struck(fonts: list[bytes], number: int, weight_at: int) -> tuple[bool, bool]:
    """Return whether a font is bold, and whether it is struck through. `fonts` holds each font's record."""
    if number >= len(fonts):
        return False, False
    return struct.unpack_from("<H", fonts[number], weight_at)[0] >= BOLD_WEIGHT, bool(fonts[number][2] & STRUCK)


def unpack_number(packed: int) -> float:
    """Return the value of an RK number: a 30-bit integer or the top of a double, which may be in hundredths."""
    number: float = packed >> 2 if packed & 2 else struct.unpack("<d", struct.pack("<ii", 0, packed & ~3))[0]
    return number / 100 if packed & 1 else float(number)


def flag_or_error(code: int, is_error: bool) -> str:
    """Return a cell's code as text: an error such as "#REF!", or else "true" or "false"."""
    return ERRORS.get(code, "#VALUE!") if is_error else str(bool(code)).lower()


class _Text:
    """Reads strings that may continue into the next record, where the width of their characters is stated again."""

    def __init__(self, pieces: list[bytes], at: int) -> None:
        self.pieces, self.piece, self.at = pieces, 0, at

    def has_more(self) -> bool:
        """Return whether any bytes are left to read."""
        return self.piece < len(self.pieces) - 1 or self.at < len(self.pieces[self.piece])

    def _take(self, size: int) -> bytes:
        data = self.pieces[self.piece][self.at : self.at + size]
        self.at += len(data)
        while len(data) < size:
            self.piece += 1
            more = self.pieces[self.piece][: size - len(data)]
            data, self.at = data + more, len(more)
        return data

    def _number(self, size: int) -> int:
        return int.from_bytes(self._take(size), "little")

    def read(self, length_bytes: int = 2, superscript: list[bool] | None = None) -> str:
        """Return the next string."""
        length, flags = self._number(length_bytes), self._number(1)
        runs, phonetic = self._number(2 if flags & 8 else 0), self._number(4 if flags & 4 else 0)
        text = ""
        while length:
            if self.at == len(self.pieces[self.piece]):
                flags = self._number(1)
            width = 2 if flags & 1 else 1
            count = min(length, (len(self.pieces[self.piece]) - self.at) // width) or 1
            text += self._take(count * width).decode("utf-16-le" if flags & 1 else "latin-1", "replace")
            length -= count
        fonts = list(struct.iter_unpack("<HH", self._take(4 * runs)))
        self._take(phonetic)
        return convert_superscript_runs(text, fonts, superscript or [])
