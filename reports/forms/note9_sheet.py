"""A Note 9 workpaper whose cap, offset and totals are live formulas."""

from typing import NamedTuple

from dtaflow.reports.content.company import BAND_SOURCES, NOTE_9, TOTAL_LINES, Company
from dtaflow.reports.content.sections import Cell, Style, provenance
from dtaflow.reports.forms.spreadsheet import NUMBER_FORMATS, Book

INPUT_BLUE = "#0000C0"
HEADER_ROW = 5
COLUMNS = {"C": "_ordinary", "D": "_capital", "E": ""}

# Braces name another line. `#` is the formula's own column.
EITHER_CHARACTER = {
    "1(c)": "=MAX(0,#{1(a)}-#{1(b)})",
    "1(d)": "=#{1(c)}-#{2(d)}",
    "1(e)": "=#{1(c)}-#{1(d)}",
    "1(g)": "=#{1(e)}-#{1(f)}",
    "2(d)": "=#{2(a)}+#{2(b)}+#{2(c)}",
}
BY_COLUMN = {
    ("2(b)", "D"): "=MIN(D{2(b)1},D{1(c)}-D{2(a)},E{2(b)2})",
    ("2(b)", "C"): "=MIN(C{2(b)1},C{1(c)}-C{2(a)},E{2(b)2}-D{2(b)})",
    ("2(c)", "D"): "=MIN(D{1(c)}-D{2(a)}-D{2(b)},D{1(f)})",
    ("2(c)", "C"): "=MIN(C{1(c)}-C{2(a)}-C{2(b)},E{1(f)}-D{2(c)})",
}
CAPS = {
    "adjusted_surplus": "=E{rate}*MAX(0,E{adjusted})",
    "prior_adjusted_surplus": "=E{rate}*MAX(0,E{adjusted})",
    "filed_surplus_limit": "=E{filed limit}",
}


class _Line(NamedTuple):
    name: str
    label: str
    value: object
    formula: str | None = None
    style: Style = "money"


def add_note_9(book: Book, company: Company) -> None:
    sheet, test = book.sheet("Note 9", company.title, f"{company.subtitle} {provenance(company.run)}"), company.test
    sheet.write_string(
        2,
        0,
        "Blue figures come from the inputs and the schedules. Black ones are formulas.",
        book.style(font_color=INPUT_BLUE),
    )
    sheet.set_column(0, 0, 8)
    sheet.set_column(1, 1, 46)
    sheet.set_column(2, 4, 20)
    support = _supporting_lines(company)
    rows = {line: HEADER_ROW + 1 + index for index, (line, _, _) in enumerate(NOTE_9)}
    support_header = HEADER_ROW + len(NOTE_9) + 2
    rows |= {line.name: support_header + 1 + index for index, line in enumerate(support)}

    def write(name: str, column: str, value: object, formula: str | None, style: Style = "money") -> None:
        cell, bold = company.cell(value, style), name in TOTAL_LINES
        place = (rows[name] - 1, ord(column) - ord("A"))
        # A formula over an unknown would show a number where the warehouse has none.
        if formula and value is not None:
            look = book.style(num_format=NUMBER_FORMATS[cell.style], bold=bold)
            sheet.write_formula(*place, formula.replace("#", column).format_map(rows), look, value)
        else:
            book.cell(sheet, *place, cell, align="right", font_color=INPUT_BLUE, bold=bold)

    for row, headings in (
        (HEADER_ROW, ["Line", "", "Ordinary", "Capital", "Total"]),
        (support_header, ["", "The cap and the tie-out", "", "", ""]),
    ):
        for index, heading in enumerate(headings):
            book.heading(sheet, row - 1, index, heading, index > 1)
    for line, label, name in NOTE_9:
        sheet.write_row(rows[line] - 1, 0, [line, label], book.style(bold=line in TOTAL_LINES))
        if name == "surplus_limit":
            no_horizon = test["horizon_years"] == 0 and (
                test["adjusted_surplus"] is None or test["cap_source"] == "filed_surplus_limit"
            )
            write(line, "E", test[name], None if no_horizon else CAPS.get(test["cap_source"]))
            continue
        for column, suffix in COLUMNS.items():
            formula = BY_COLUMN.get((line, column)) or EITHER_CHARACTER.get(line)
            write(line, column, test[name + suffix], formula if suffix else f"=C{{{line}}}+D{{{line}}}")
    for line_ in support:
        book.cell(sheet, rows[line_.name] - 1, 1, Cell(line_.label))
        write(line_.name, "E", line_.value, line_.formula, line_.style)


def _supporting_lines(company: Company) -> list[_Line]:
    statement, test = company.statement, company.test
    if test["cap_source"] == "prior_adjusted_surplus":
        lines = [_Line("adjusted", "Adjusted surplus, last filed statement", test["adjusted_surplus"])]
    else:
        adjusted = "=E{surplus}-E{dta}-E{edp}-MAX(0,E{goodwill})"
        if test["filed_net_dta"] is None:
            # The computed net DTL is a figure, since a formula for it would be circular.
            deferred = [
                _Line("dta", "Less the net DTA in the ledger", company.ledger_dta),
                _Line("dtl", "Less the computed net DTL", max(0, -(test["net_admitted_dta"] or 0))),
            ]
            adjusted += "-E{dtl}"
        else:
            deferred = [
                _Line("dta", "Less the net admitted DTA in it", max(test["filed_net_dta"], 0), "=MAX(0,E{filed})")
            ]
        lines = [
            _Line("surplus", "Surplus", statement["surplus"]),
            *deferred,
            _Line("edp", "Less EDP and software", statement["edp"] or 0),
            _Line("goodwill", "Less goodwill, if positive", statement["goodwill"] or 0),
            _Line("adjusted", "Adjusted surplus", test["adjusted_surplus"], adjusted),
        ]
    if test["band_source"] in BAND_SOURCES:
        lines.append(_Line("band", BAND_SOURCES[test["band_source"]], test["band_ratio"], style="percent"))
    return [
        *lines,
        _Line("rate", "Cap rate", test["cap_rate"], style="percent"),
        _Line("filed limit", "Surplus limit as filed", statement["filed_surplus_limit"]),
        _Line("filed", "Net admitted DTA as filed", test["filed_net_dta"]),
        _Line("difference", "Computed less filed", test["difference_from_filed"], "=E{1(g)}-E{filed}"),
    ]
