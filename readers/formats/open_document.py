"""Reads OpenDocument spreadsheets (.ods), as LibreOffice saves them."""

from collections.abc import Iterator
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from dtaflow.readers.formats.merges import CellRange
from dtaflow.readers.formats.number_formats import to_superscript, unit_of_suffix
from dtaflow.readers.formats.sheets import Cell, Sheet, in_batches
from dtaflow.readers.formats.spreadsheet_xml import attributes, number_text, tag_of
from dtaflow.readers.grid import NO_SAVED_VALUE
from dtaflow.readers.limits import LIMITS, check_shape
from dtaflow.readers.values.spellings import PERCENT


def read_ods(xml: bytes, shared_styles: bytes = b"<none/>") -> Iterator[Sheet]:
    """Yield the document's sheets. `xml` is its content part, and `shared_styles` is its styles part."""
    root = ElementTree.fromstring(xml)
    root.insert(0, ElementTree.fromstring(shared_styles))
    factors = {
        attributes(style)["name"]: unit
        for style in root.iterfind(".//{*}number-style")
        if (unit := unit_of_suffix("".join(style.itertext())))
    } | {
        attributes(style)["name"]: float(factor)
        for style in root.iterfind(".//{*}number-style")
        for part in style
        if (factor := attributes(part).get("display-factor"))
    }
    styles: dict[str, dict[str, str]] = {}
    for style in root.iterfind(".//{*}style"):
        properties = {name: value for part in style.iter() for name, value in attributes(part).items()}
        styles[attributes(style).get("name", "")] = properties
    units = {
        name: factors[properties["data-style-name"]]
        for name, properties in styles.items()
        if properties.get("data-style-name") in factors
    }
    superscript = {
        name
        for name, properties in styles.items()
        if properties.get("text-position", "0")[:3] not in ("sub", "0", "0% ")
    }
    for table in root.iterfind(".//{*}spreadsheet/{*}table"):
        attrs = attributes(table)
        sheet = Sheet(attrs["name"], [], styles.get(attrs.get("style-name", ""), {}).get("display") == "false")
        sheet.batches = in_batches(_cells(table, sheet, units, superscript))
        yield sheet


def _cells(table: Element, sheet: Sheet, units: dict[str, float], superscript: set[str]) -> Iterator[Cell]:
    column_styles: list[str] = []
    for attrs in map(attributes, table.iterfind(".//{*}table-column")):
        repeats = min(int(attrs.get("number-columns-repeated", 1)), LIMITS["columns"])
        column_styles += [attrs.get("default-cell-style-name", "")] * repeats
    row = 0
    for line in table.iterfind(".//{*}table-row"):
        column, rows = 0, int(attributes(line).get("number-rows-repeated", 1))
        for cell in line:
            attrs = attributes(cell)
            columns = int(attrs.get("number-columns-repeated", 1))
            down, across = (int(attrs.get(f"number-{way}-spanned", 1)) - 1 for way in ("rows", "columns"))
            if down or across:
                sheet.merges.append(CellRange(row, column, row + down, column + across))
            text, numeric = _value(cell, attrs, superscript)
            if text and tag_of(cell) == "table-cell":
                check_shape(rows, columns)
                for at in range(column, column + columns):
                    style = attrs.get("style-name") or "".join(column_styles[at : at + 1])
                    unit = PERCENT if attrs.get("value-type") == "percentage" else units.get(style)
                    yield from ((row + n, at, text, numeric, unit if numeric else None, None) for n in range(rows))
            column += columns
        row += rows


def _value(cell: Element, attrs: dict[str, str], superscript: set[str]) -> tuple[str, bool]:
    """Return the cell's text, and whether the file stores it as a number."""

    def words(element: Element) -> str:
        inner = (element.text or "") + "".join(words(child) + (child.tail or "") for child in element)
        if tag_of(element) in ("s", "tab", "line-break"):
            return " "
        return to_superscript(inner) if attributes(element).get("style-name") in superscript else inner

    shown = "\n".join(map(words, cell.iterfind("{*}p")))
    if attrs.get("value-type") == "error":
        return shown if shown.startswith("#") else "#VALUE!", False
    if "value" in attrs:
        return number_text(attrs["value"]), True
    if "formula" in attrs and "value-type" not in attrs and cell.find("{*}p") is None:
        return NO_SAVED_VALUE, False
    return attrs.get("date-value", "").replace("T", " ") or attrs.get("boolean-value") or shown, False
