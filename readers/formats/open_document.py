"""OpenDocument spreadsheets (.ods), as LibreOffice saves them."""

from collections.abc import Iterator
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from dtaflow.readers.formats.merges import Merge
from dtaflow.readers.formats.number_formats import named_by, raised
from dtaflow.readers.formats.sheets import Cell, Sheet, in_parts
from dtaflow.readers.formats.spreadsheet_xml import attributes, number_text, tag_of
from dtaflow.readers.grid import NO_SAVED_VALUE
from dtaflow.readers.limits import LIMITS, check_shape
from dtaflow.readers.values.spellings import PERCENT


def read_ods(xml: bytes, shared_styles: bytes = b"<none/>") -> Iterator[Sheet]:
    root = ElementTree.fromstring(xml)
    root.insert(0, ElementTree.fromstring(shared_styles))
    factors = {
        attributes(style)["name"]: unit
        for style in root.iterfind(".//{*}number-style")
        if (unit := named_by("".join(style.itertext())))
    } | {
        attributes(style)["name"]: float(factor)
        for style in root.iterfind(".//{*}number-style")
        for part in style
        if (factor := attributes(part).get("display-factor"))
    }
    styles: dict[str, dict[str, str]] = {}
    for style in root.iterfind(".//{*}style"):
        said = {name: value for part in style.iter() for name, value in attributes(part).items()}
        styles[attributes(style).get("name", "")] = said
    units = {
        name: factors[said["data-style-name"]]
        for name, said in styles.items()
        if said.get("data-style-name") in factors
    }
    superscript = {
        name for name, said in styles.items() if said.get("text-position", "0")[:3] not in ("sub", "0", "0% ")
    }
    for table in root.iterfind(".//{*}spreadsheet/{*}table"):
        about = attributes(table)
        sheet = Sheet(about["name"], [], styles.get(about.get("style-name", ""), {}).get("display") == "false")
        sheet.parts = in_parts(_cells(table, sheet, units, superscript))
        yield sheet


def _cells(table: Element, sheet: Sheet, units: dict[str, float], superscript: set[str]) -> Iterator[Cell]:
    column_styles: list[str] = []
    for about in map(attributes, table.iterfind(".//{*}table-column")):
        repeats = min(int(about.get("number-columns-repeated", 1)), LIMITS["columns"])
        column_styles += [about.get("default-cell-style-name", "")] * repeats
    row = 0
    for line in table.iterfind(".//{*}table-row"):
        column, rows = 0, int(attributes(line).get("number-rows-repeated", 1))
        for cell in line:
            about = attributes(cell)
            columns = int(about.get("number-columns-repeated", 1))
            down, across = (int(about.get(f"number-{way}-spanned", 1)) - 1 for way in ("rows", "columns"))
            if down or across:
                sheet.merges.append(Merge(row, column, row + down, column + across))
            text, numeric = _value(cell, about, superscript)
            if text and tag_of(cell) == "table-cell":
                check_shape(rows, columns)
                for at in range(column, column + columns):
                    style = about.get("style-name") or "".join(column_styles[at : at + 1])
                    unit = PERCENT if about.get("value-type") == "percentage" else units.get(style)
                    yield from ((row + n, at, text, numeric, unit if numeric else None) for n in range(rows))
            column += columns
        row += rows


def _value(cell: Element, about: dict[str, str], superscript: set[str]) -> tuple[str, bool]:
    def words(element: Element) -> str:
        inner = (element.text or "") + "".join(words(child) + (child.tail or "") for child in element)
        if tag_of(element) in ("s", "tab", "line-break"):
            return " "
        return raised(inner) if attributes(element).get("style-name") in superscript else inner

    shown = "\n".join(map(words, cell.iterfind("{*}p")))
    if about.get("value-type") == "error":
        return shown if shown.startswith("#") else "#VALUE!", False
    if "value" in about:
        return number_text(about["value"]), True
    if "formula" in about and "value-type" not in about and cell.find("{*}p") is None:
        return NO_SAVED_VALUE, False
    return about.get("date-value", "").replace("T", " ") or about.get("boolean-value") or shown, False
