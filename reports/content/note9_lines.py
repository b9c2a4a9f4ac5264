"""Name the lines of Note 9 and look up their figures, for both the page and the workbook."""

from dtaflow.reports.content.company import Company
from dtaflow.reports.content.sections import Row
from dtaflow.schemas.workpapers import CHARACTERS
from dtaflow.transforms.close.note9 import PARTS

NOTE_9 = [
    ("1(a)", "Gross DTA", "gross_dta"),
    ("1(b)", "Valuation allowance", "valuation_allowance"),
    ("1(c)", "Adjusted gross DTA", "adjusted_gross_dta"),
    ("1(d)", "Nonadmitted DTA", "nonadmitted_dta"),
    ("1(e)", "Admitted DTA", "admitted_dta"),
    ("1(f)", "Deferred tax liabilities", "dtl"),
    ("1(g)", "Net admitted DTA", "net_admitted_dta"),
    ("2(a)", "Recoverable by carryback", "carryback_dta"),
    ("2(b)1", "Expected to be realized", "realizable_dta"),
    ("2(b)2", "Surplus limit", "surplus_limit"),
    ("2(b)", "The lesser of those two", "future_dta"),
    ("2(c)", "Offset by the DTL", "offset_dta"),
    ("2(d)", "Admitted DTA", "admitted_dta"),
]
TEST_COLUMNS = {f"A{line}": name for line, _, name in NOTE_9} | {"A3(a)": "band_ratio", "A3(b)": "adjusted_surplus"}
RATIO_LINES = ("A3(a)", "A4(a)2", "A4(a)4")
TOTAL_LINES = ("A1(c)", "A1(g)", "A2(d)", "C1(g)", "C2(d)", "C2(h)", "C2(i)", "C3(c)", "C4")


def lines_of_year(company: Company, back: int) -> dict[str, Row]:
    """Return the figures of Note 9 by line, for the year `back` years ago.

    A year without a workpaper has only the lines that its admission test and its statement give.
    """
    if (stored := company.rows("note9", back)).height:
        return {row["line"]: row for row in stored.sort("position").iter_rows(named=True)}
    lines: dict[str, Row] = {}
    if test := company.row("admissibility", back):
        for line, name in TEST_COLUMNS.items():
            lines[line] = {c: test.get(f"{name}_{c}") for c in CHARACTERS} | {"total": test[name]}
        # The note shows the allowance that took effect, which is never above the DTA.
        gross, adjusted = lines["A1(a)"], lines["A1(c)"]
        lines["A1(b)"] |= {part: gross[part] - adjusted[part] for part in PARTS if adjusted[part] is not None}
    filed = company.row("statements", back).get("current_tax")
    return lines | {"C1(g)": {"total": company.row("tax_provision", back).get("current_tax", filed)}}
