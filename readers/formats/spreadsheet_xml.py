"""Reads Excel 2003 XML, which many systems export under the name .xls."""

from collections.abc import Iterator
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from dtaflow.readers.formats.merges import CellRange
from dtaflow.readers.formats.number_formats import shown_in, to_superscript
from dtaflow.readers.formats.sheets import Cell, Sheet, in_batches, number_cell
from dtaflow.readers.grid import NO_SAVED_VALUE
from dtaflow.readers.limits import LIMITS
from dtaflow.readers.looks import Look


def tag_of(element: Element) -> str:
    """Return the element's tag without its namespace."""
    return element.tag.rpartition("}")[2]


def attributes(element: Element) -> dict[str, str]:
    """Return the element's attributes, named without their namespaces."""
    return {name.rpartition("}")[2]: value for name, value in element.attrib.items()}


def number_text(written: str) -> str:
    """Return the number as its shortest exact text, with no trailing ".0"."""
    return repr(float(written)).removesuffix(".0")


def read_spreadsheet_xml(text: str) -> Iterator[Sheet]:
    """Yield the workbook's sheets."""
    root = ElementTree.fromstring(text.lstrip())
    looks: dict[str, Look] = {}
    for style in root.iterfind("{*}Styles/{*}Style"):
        parts = {tag_of(part): attributes(part) for part in style}
        look = looks.get(attributes(style).get("Parent", ""), Look())
        if (font := parts.get("Font")) is not None:
            look = look._replace(bold=font.get("Bold") == "1", struck=font.get("StrikeThrough") == "1")
        if "Alignment" in parts:
            look = look._replace(indent=int(parts["Alignment"].get("Indent", 0)))
        if "NumberFormat" in parts:
            code = parts["NumberFormat"].get("Format", "")
            look = look._replace(number_format="0%" if code == "Percent" else code)
        looks[attributes(style)["ID"]] = look
    for worksheet in root.iterfind("{*}Worksheet"):
        hidden = "Hidden" in worksheet.findtext("{*}WorksheetOptions/{*}Visible", "")
        sheet = Sheet(attributes(worksheet).get("Name"), [], hidden)
        sheet.batches = in_batches(_cells(worksheet, sheet, looks))
        yield sheet


def _with_positions(elements: Iterator[Element], span: str) -> Iterator[tuple[int, Element, dict[str, str]]]:
    """Yield each row, column or cell with its position and attributes. One with no `Index` follows the last."""
    at = 0
    for element in elements:
        attrs = attributes(element)
        at = int(attrs.get("Index", at + 1)) - 1
        yield at, element, attrs
        at += 1 + int(attrs.get(span, 0))


def _cells(worksheet: Element, sheet: Sheet, looks: dict[str, Look]) -> Iterator[Cell]:
    units = {style: shown_in(look.number_format) for style, look in looks.items()}
    column_styles = {
        first + step: attrs.get("StyleID")
        for first, _, attrs in _with_positions(worksheet.iterfind("{*}Table/{*}Column"), "Span")
        for step in range(min(int(attrs.get("Span", 0)), LIMITS["columns"]) + 1)
    }
    for row, line, of_row in _with_positions(worksheet.iterfind("{*}Table/{*}Row"), "Span"):
        for column, cell, attrs in _with_positions(line.iterfind("{*}Cell"), "MergeAcross"):
            down, across = int(attrs.get("MergeDown", 0)), int(attrs.get("MergeAcross", 0))
            if down or across:
                sheet.merges.append(CellRange(row, column, row + down, column + across))
            data = cell.find("{*}Data")
            kind, text = (None, "") if data is None else (attributes(data).get("Type"), _words(data).rstrip())
            style = attrs.get("StyleID") or of_row.get("StyleID") or column_styles.get(column) or "Default"
            look = looks.get(style, Look())
            if not text and "Formula" in attrs and kind != "String":
                text = NO_SAVED_VALUE
            elif kind == "Number" and text:
                yield number_cell(row, column, number_text(text), units.get(style), look, sheet)
                continue
            elif kind == "DateTime":
                text = text.strip()[:19].replace("T", " ")
            yield row, column, text, False, None, sheet.index_of(look)


def _words(element: Element) -> str:
    inner = (element.text or "") + "".join(_words(child) + (child.tail or "") for child in element)
    return to_superscript(inner) if tag_of(element) == "Sup" else inner
