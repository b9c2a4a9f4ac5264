"""Excel 2003 XML, which many systems export under the name .xls."""

from collections.abc import Iterator
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from dtaflow.readers.formats.merges import Merge
from dtaflow.readers.formats.number_formats import raised, shown_in
from dtaflow.readers.formats.sheets import Cell, Sheet, in_parts
from dtaflow.readers.grid import NO_SAVED_VALUE
from dtaflow.readers.limits import LIMITS


def tag_of(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def attributes(element: Element) -> dict[str, str]:
    return {name.rpartition("}")[2]: value for name, value in element.attrib.items()}


def number_text(written: str) -> str:
    return repr(float(written)).removesuffix(".0")


def read_spreadsheet_xml(text: str) -> Iterator[Sheet]:
    root = ElementTree.fromstring(text.lstrip())
    units: dict[str, float | None] = {}
    for style in root.iterfind("{*}Styles/{*}Style"):
        about = attributes(style)
        units[about["ID"]] = units.get(about.get("Parent", ""))
        for number_format in style.iterfind("{*}NumberFormat"):
            code = attributes(number_format).get("Format", "")
            units[about["ID"]] = shown_in("0%" if code == "Percent" else code)
    for worksheet in root.iterfind("{*}Worksheet"):
        hidden = "Hidden" in worksheet.findtext("{*}WorksheetOptions/{*}Visible", "")
        sheet = Sheet(attributes(worksheet).get("Name"), [], hidden)
        sheet.parts = in_parts(_cells(worksheet, sheet, units))
        yield sheet


def _placed(elements: Iterator[Element], span: str) -> Iterator[tuple[int, Element, dict[str, str]]]:
    """Each row, column or cell with its position: its own `Index`, or the next after the one before."""
    at = 0
    for element in elements:
        about = attributes(element)
        at = int(about.get("Index", at + 1)) - 1
        yield at, element, about
        at += 1 + int(about.get(span, 0))


def _cells(worksheet: Element, sheet: Sheet, units: dict[str, float | None]) -> Iterator[Cell]:
    column_styles = {
        first + step: about.get("StyleID")
        for first, _, about in _placed(worksheet.iterfind("{*}Table/{*}Column"), "Span")
        for step in range(min(int(about.get("Span", 0)), LIMITS["columns"]) + 1)
    }
    for row, line, of_row in _placed(worksheet.iterfind("{*}Table/{*}Row"), "Span"):
        for column, cell, about in _placed(line.iterfind("{*}Cell"), "MergeAcross"):
            down, across = int(about.get("MergeDown", 0)), int(about.get("MergeAcross", 0))
            if down or across:
                sheet.merges.append(Merge(row, column, row + down, column + across))
            data = cell.find("{*}Data")
            kind, text = (None, "") if data is None else (attributes(data).get("Type"), _words(data).strip())
            if not text and "Formula" in about and kind != "String":
                yield row, column, NO_SAVED_VALUE, False, None
            elif kind == "Number" and text:
                style = about.get("StyleID") or of_row.get("StyleID") or column_styles.get(column) or "Default"
                yield row, column, number_text(text), True, units.get(style)
            else:
                yield row, column, text[:19].replace("T", " ") if kind == "DateTime" else text, False, None


def _words(element: Element) -> str:
    inner = (element.text or "") + "".join(_words(child) + (child.tail or "") for child in element)
    return raised(inner) if tag_of(element) == "Sup" else inner
