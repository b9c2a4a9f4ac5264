"""Reads Excel's .xlsx and .xlsm files from their XML.

We parse them because the fast libraries hide formats and formulas, load a sheet's whole extent, and fail on newer error
codes.
"""

import codecs
import html
import re
from collections.abc import Iterator
from xml.etree import ElementTree

import polars as pl

from dtaflow.readers.formats.merges import CellRange
from dtaflow.readers.formats.number_formats import apply_styles, format_code, margin_lines, to_superscript
from dtaflow.readers.formats.package import Package
from dtaflow.readers.formats.placeholders import placeholder_zeros
from dtaflow.readers.formats.sheets import Sheet, parse_range
from dtaflow.readers.grid import NO_SAVED_VALUE, column_number
from dtaflow.readers.limits import check_size
from dtaflow.readers.looks import Look
from dtaflow.schemas.errors import DtaflowError

CHUNK_BYTES, LONGEST_ROW_BYTES = 4 * 1024**2, 64 * 1024**2
PREFIX = r"(?:[A-Za-z0-9_]+:)?"
ROW_OR_CELL = rf"(?s)<{PREFIX}row(?:\s[^>]*)?/?>|<{PREFIX}c(?:\s[^>]*)?/>|<{PREFIX}c(?:\s[^>]*)?>.*?</{PREFIX}c>"
CLOSING_MARKS = {"<!--": "-->", "<?": "?>", "<![CDATA[": "]]>"}
XLSXWRITER_CALC_ID = "124519"


def read_xlsx(package: Package) -> Iterator[Sheet]:
    """Yield the workbook's worksheets."""
    book = _Workbook(package)
    for entry in book.root.iterfind("{*}sheets/{*}sheet"):
        link = next((value for name, value in entry.attrib.items() if name.endswith("}id")), "")
        kind, part = package.links.get(link, ("", ""))
        hidden = entry.get("state", "visible") != "visible"
        # Charts, dialogs and macros hold no table.
        if kind == "worksheet":
            sheet = Sheet(entry.attrib["name"], [], hidden, looks=book.looks)
            sheet.batches = book.cells(part, sheet)
            yield sheet


class _Workbook:
    def __init__(self, package: Package) -> None:
        self.package = package
        self.root = ElementTree.fromstring(package.read(package.main))
        styles = ElementTree.fromstring(package.read(part) if (part := package.part("styles")) else "<none/>")
        self.looks = _looks(styles)
        self.strings = pl.concat([pl.Series([], dtype=pl.String), *self._shared_strings(package.part("sharedStrings"))])
        settings = {name: value for tag in ("workbookPr", "calcPr") for name, value in self._attributes(tag).items()}
        self.from_1904 = settings.get("date1904") in ("1", "true")
        # A library that cannot calculate asks the spreadsheet to, and a spreadsheet drops the request when it saves.
        self.never_calculated = settings.get("fullCalcOnLoad") in ("1", "true") or (
            settings.get("calcId") == XLSXWRITER_CALC_ID
            and settings.get("calcMode") == "manual"
            and not package.part("calcChain")
        )

    def _attributes(self, tag: str) -> dict[str, str]:
        return next((element.attrib for element in self.root.iterfind("{*}" + tag)), {})

    def _chunks(self, part: str, tag: str) -> Iterator[str]:
        """Yield the part's XML in pieces that each end with a closing `tag`, and then whatever is left."""
        whole = re.compile(rf"(?s).*</{PREFIX}{tag}>")
        rest, unfinished, size, entry = "", "", 0, self.package.entries[part]
        with self.package.archive.open(entry) as stream:
            wide = stream.peek(2)[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)  # type: ignore[attr-defined]
            decoder = codecs.getincrementaldecoder("utf-16" if wide else "utf-8")("replace")
            while data := stream.read(CHUNK_BYTES):
                rest, unfinished = _only_elements(rest + unfinished + decoder.decode(data))
                if found := whole.match(rest):
                    rest = rest[found.end() :]
                    yield found[0]
                if len(rest) + len(unfinished) > LONGEST_ROW_BYTES:
                    raise DtaflowError(
                        "one of its rows is too large to read. Delete what is not needed.", code="row_too_large"
                    )
                size += len(data)
                check_size("bytes once unpacked", max(size, entry.file_size))
        yield rest

    def _shared_strings(self, part: str | None) -> Iterator[pl.Series]:
        for chunk in self._chunks(part, "si") if part else ():
            yield _strings(_find_all(chunk, rf"(?s)<{PREFIX}si\s*/>|<{PREFIX}si[\s>].*?</{PREFIX}si>"))

    def cells(self, part: str, sheet: Sheet) -> Iterator[pl.DataFrame]:
        """Yield a sheet's cells in batches, and record its merged cells, header and footer on `sheet`."""
        last_row, chunk, arrays = -1, "", list[CellRange]()
        for chunk in self._chunks(part, "row"):
            sheet.merges += map(parse_range, re.findall(r"""mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""", chunk))
            if (tags := _find_all(chunk, ROW_OR_CELL)).len():
                cells, last_row, outline = _locate_cells(tags, last_row)
                sheet.outline |= outline
                cells = self._values(cells)
                if self.never_calculated:
                    for tag in re.findall(r"""<[\w:]*f\s[^>]*t=["']array[^>]*>""", chunk):
                        arrays += map(parse_range, re.findall(r"""ref=["']([A-Z\d:]+)""", tag))
                    cells = _uncalculated(cells, placeholder_zeros(cells, arrays))
                yield apply_styles(cells, self.looks, self.from_1904)
        for code in re.findall(r"<[\w:]*(?:odd|first)(?:Header|Footer)[^>]*>([^<]+)", chunk):
            sheet.margins += margin_lines(html.unescape(code))
        if not re.search(r"worksheet\s*>|worksheet[^>]*/>", chunk):
            raise ValueError("the sheet is cut short")

    def _values(self, cells: pl.DataFrame) -> pl.DataFrame:
        xml, kind, value = pl.col("xml"), pl.col("kind"), pl.col("value")
        cells = cells.with_columns(
            # A filled cell with no style has style 0. A row's or column's style applies only to empty cells.
            style=_attribute("s").cast(pl.Int32, strict=False).fill_null(0),
            kind=_attribute("t").fill_null("n"),
            value=xml.str.extract(rf"<{PREFIX}v(?:\s[^>]*)?>([^<]+)"),
            formula=pl.when(xml.str.contains(rf"<{PREFIX}f[\s>/]")).then(
                xml.str.extract(rf"<{PREFIX}f(?:\s[^>]*)?>([^<]*)").fill_null("")
            ),
        )
        index = cells.select(pl.when(kind == "s").then(value).str.strip_chars().cast(pl.UInt32)).to_series()
        inline = cells.select(pl.when(kind == "inlineStr").then(xml)).to_series()
        text = (
            pl.when(kind == "b")
            .then(value.replace({"0": "false", "1": "true"}))
            .when(kind == "d")
            .then(value.str.replace("T", " ").str.strip_suffix("Z"))
            .otherwise(pl.coalesce(self.strings.gather(index), _strings(inline).replace("", None), "written"))
        )
        cells = cells.with_columns(
            written=_unescape(cells["value"]),
            number=pl.when(kind == "n").then(value).str.strip_chars().cast(pl.Float64, strict=False),
        ).with_columns(text=text)
        # A formula whose result is empty text is saved as text, and is truly blank.
        blank = kind == "str"
        if self.never_calculated:
            blank &= pl.col("formula").str.contains('""|&quot;&quot;')
        return _uncalculated(cells, pl.col("formula").is_not_null() & pl.col("text").is_null() & ~blank)


def _only_elements(xml: str) -> tuple[str, str]:
    """Return the XML without comments and processing instructions, and with each CDATA section as plain text.

    If the XML ends inside one of these, that end is returned separately, to be tried again with what follows.
    """
    pieces, at, opening = [], 0, re.compile(r"<(?:!--|\?|!\[CDATA\[|!DOCTYPE)")
    while found := opening.search(xml, at):
        if found[0] not in CLOSING_MARKS:
            raise ValueError("a workbook may not declare a document type")
        pieces.append(xml[at : found.start()])
        if (end := xml.find(CLOSING_MARKS[found[0]], found.end())) < 0:
            return "".join(pieces), xml[found.start() :]
        if found[0] == "<![CDATA[":
            pieces.append(html.escape(xml[found.end() : end]))
        at = end + len(CLOSING_MARKS[found[0]])
    return "".join([*pieces, xml[at:]]), ""


def _looks(styles: ElementTree.Element) -> list[Look]:
    """Return the look of each cell style, in the order of their numbers."""
    formats = {
        int(custom.attrib["numFmtId"]): custom.get("formatCode", "")
        for custom in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    fonts = {
        str(number): {part.tag.rpartition("}")[2] for part in font if part.get("val") not in ("0", "false")}
        for number, font in enumerate(styles.iterfind("{*}fonts/{*}font"))
    }
    looks = []
    for style in styles.iterfind("{*}cellXfs/{*}xf"):
        font = fonts.get(style.get("fontId", "0"), set())
        indent = sum(int(alignment.get("indent", 0)) for alignment in style.iterfind("{*}alignment"))
        looks.append(Look(indent, "b" in font, "strike" in font, format_code(int(style.get("numFmtId", 0)), formats)))
    return looks


def _uncalculated(cells: pl.DataFrame, which: pl.Expr) -> pl.DataFrame:
    return cells.with_columns(
        text=pl.when(which).then(pl.lit(NO_SAVED_VALUE)).otherwise("text"), number=pl.when(~which).then("number")
    )


def _find_all(xml: str, pattern: str) -> pl.Series:
    return pl.Series("xml", [xml]).str.extract_all(pattern).explode().drop_nulls()


def _attribute(name: str) -> pl.Expr:
    return pl.col("tag").str.extract(rf"""\s{name}\s*=\s*["']([^"']*)""")


def _locate_cells(tags: pl.Series, last_row: int) -> tuple[pl.DataFrame, int, dict[int, int]]:
    """Return the cells with their rows and columns, the last row, and the outline level of each grouped row.

    A row or a cell with no address follows the one before.
    """
    is_row, address = pl.col("is_row"), pl.col("address")
    found = (
        tags.to_frame()
        .with_columns(tag=pl.col("xml").str.splitn(">", 2).struct.field("field_0"))
        .with_columns(is_row=pl.col("tag").str.contains(rf"^<{PREFIX}row"), address=_attribute("r"))
        .with_columns(
            letters=address.str.strip_chars_end("0123456789"),
            row=address.str.strip_chars_start("ABCDEFGHIJKLMNOPQRSTUVWXYZ").cast(pl.Int32) - 1,
        )
    )
    numbers = {letters: column_number(letters) for letters in found["letters"].drop_nulls().unique()} | {"": -1}
    stated = pl.when(is_row).then(-1).otherwise(pl.col("letters").replace_strict(numbers, return_dtype=pl.Int32))
    rows_so_far, position = is_row.cum_sum().cast(pl.Int32), pl.int_range(pl.len(), dtype=pl.Int32)
    found = found.with_columns(
        row=((pl.col("row") - rows_so_far).forward_fill().fill_null(last_row) + rows_so_far).cast(pl.Int32),
        column=((stated - position).forward_fill() + position).cast(pl.Int32),
    )
    levels = found.filter(is_row).select("row", level=_attribute("outlineLevel").cast(pl.Int32, strict=False))
    outline = dict(levels.filter(pl.col("level") > 0).iter_rows())
    return found.filter(~is_row, ~pl.col("tag").str.ends_with("/")), found["row"][-1], outline


def _strings(items: pl.Series) -> pl.Series:
    """Return the text of each string item, without its phonetic guide."""
    unwanted = rf"(?s)<{PREFIX}rPh[\s>].*?</{PREFIX}rPh>|<{PREFIX}[fv](?:\s[^>]*)?>[^<]*"
    items = items.str.replace_all(unwanted, "")
    if len(at := items.str.contains("superscript").arg_true()):
        items = items.scatter(at, [_convert_superscript_runs(item) for item in items.gather(at)])
    # Only what is inside a <t> is text: the rest may be indentation.
    runs = items.str.replace_all(rf"<{PREFIX}t(?:\s[^>]*[^/>])?>([^<]*)|<[^>]*>|[^<]+", "${1}")
    return _unescape(runs)


def _convert_superscript_runs(item: str) -> str:
    return re.sub(
        rf"""(?s)(val=["']superscript["'].*?<{PREFIX}t(?:\s[^>]*)?>)([^<]*)""",
        lambda run: run[1] + html.escape(to_superscript(html.unescape(run[2])), quote=False),
        item,
    )


def _unescape(texts: pl.Series) -> pl.Series:
    def plain(text: str) -> str:
        return re.sub("_x(00[0-9A-Fa-f]{2})_", lambda code: chr(int(code[1], 16)), html.unescape(text))

    escaped = texts.filter(texts.str.contains("&|_x00")).unique()
    return texts.replace({text: plain(text) for text in escaped}) if len(escaped) else texts
