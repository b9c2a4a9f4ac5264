"""Reads OpenDocument spreadsheets (.ods), as LibreOffice saves them."""

import re
from collections import Counter
from collections.abc import Iterator
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from dtaflow.readers.formats.merges import CellRange
from dtaflow.readers.formats.number_formats import to_superscript, unit_of_suffix
from dtaflow.readers.formats.sheets import Cell, Sheet, in_batches, number_cell
from dtaflow.readers.formats.spreadsheet_xml import attributes, number_text, tag_of
from dtaflow.readers.grid import NO_SAVED_VALUE
from dtaflow.readers.limits import LIMITS, check_shape
from dtaflow.readers.looks import Look, indent_of, is_bold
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
    looks = {name: _look(styles.get(own.get("parent-style-name", ""), {}) | own) for name, own in styles.items()}
    for table in root.iterfind(".//{*}spreadsheet/{*}table"):
        attrs = attributes(table)
        sheet = Sheet(attrs["name"], [], styles.get(attrs.get("style-name", ""), {}).get("display") == "false")
        sheet.batches = in_batches(_cells(table, sheet, units, looks, superscript))
        yield sheet


def _look(properties: dict[str, str]) -> Look:
    struck = properties.get("text-line-through-style", "none") != "none"
    return Look(indent_of(properties.get("margin-left", "")), is_bold(properties.get("font-weight", "")), struck)


def _format_as_shown(cell: Element) -> str:
    """Return a format, in Excel's notation, that writes what the file saved as this number's shown text."""
    shown = "".join(text for line in cell.iterfind("{*}p") for text in line.itertext()).replace('"', "")
    code = re.sub(r"[^0]+", r'"\g<0>"', re.sub(r"\d", "0", shown))
    return f"{code};{code}" if "0" in code else ""


def _cells(
    table: Element, sheet: Sheet, units: dict[str, float], looks: dict[str, Look], superscript: set[str]
) -> Iterator[Cell]:
    column_styles: list[str] = []
    for attrs in map(attributes, table.iterfind(".//{*}table-column")):
        repeats = min(int(attrs.get("number-columns-repeated", 1)), LIMITS["columns"])
        column_styles += [attrs.get("default-cell-style-name", "")] * repeats
    levels = Counter(
        line for group in table.iterfind(".//{*}table-row-group") for line in group.iterfind(".//{*}table-row")
    )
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
                    look = looks.get(style, Look())
                    if numeric:
                        look = look._replace(number_format=_format_as_shown(cell))
                        yield from (number_cell(row + n, at, text, unit, look, sheet) for n in range(rows))
                    else:
                        yield from ((row + n, at, text, False, None, sheet.index_of(look)) for n in range(rows))
                if levels[line]:
                    sheet.outline |= dict.fromkeys(range(row, row + rows), levels[line])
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
    # One element stands for a whole run of spaces. Its length matters only as an indent.
    if shown.startswith(" ") and (spaces := cell.find("{*}p//{*}s")) is not None:
        shown = " " * (min(int(attributes(spaces).get("c", 1)), 250) - 1) + shown
    if attrs.get("value-type") == "error":
        return shown if shown.startswith("#") else "#VALUE!", False
    if "value" in attrs:
        return number_text(attrs["value"]), True
    if "formula" in attrs and "value-type" not in attrs and cell.find("{*}p") is None:
        return NO_SAVED_VALUE, False
    return attrs.get("date-value", "").replace("T", " ") or attrs.get("boolean-value") or shown, False
