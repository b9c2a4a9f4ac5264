"""Maps Note 9's lines to columns of `statements`, and withholds lines that would mislead the admissibility test."""

from dtaflow.readers.printed.headings import CAPITAL, ORDINARY, TOTAL
from dtaflow.readers.printed.note9_proof import YearLines

BY_CHARACTER = {
    "A1(a)": "gross_dta",
    "A1(b)": "valuation_allowance",
    "A1(f)": "dtl",
    "A2(a)": "carryback",
    "A2(b)": "future",
    "A2(b)1": "realizable",
    "A2(c)": "offset",
}
TOTALS = {
    "A1(d)": "nonadmitted_dta",
    "A1(g)": "net_admitted_dta",
    "A2(b)2": "filed_surplus_limit",
    "C1(g)": "current_tax",
}
# The admissibility test reads a blank in A1(b), A1(f) or A2(a) as zero. So where one of them is unknown,
# the lines listed beside it are withheld too, and the test does not run.
WITHHELD_WITHOUT = {
    "A1(b)": ("A1(a)", "A2(b)", "A2(b)1"),
    "A1(f)": ("A1(a)", "A2(b)", "A2(b)1"),
    "A2(a)": ("A2(b)", "A2(b)1"),
}


def fields_of(line: str) -> dict[str, str]:
    """Return the column of `statements` that each part of the line fills."""
    if line in BY_CHARACTER:
        return {part: f"{BY_CHARACTER[line]}_{part}" for part in (ORDINARY, CAPITAL)}
    return {TOTAL: TOTALS[line]} if line in TOTALS else {}


def withhold_unusable(year: YearLines) -> list[str]:
    """Drop the lines that the test cannot use. Return the sound lines that must be withheld because one is missing."""
    for line, amounts in list(year.lines.items()):
        parts = [amounts.values.get(part) for part in (ORDINARY, CAPITAL)]
        if line in BY_CHARACTER and None in parts and not amounts.is_nil:
            year.drop(line, "is not split into ordinary and capital, and was left unknown")
        elif (line in BY_CHARACTER and min(amounts.values.values()) < 0) or (line == "A2(b)2" and amounts.total < 0):
            year.drop(line, "has a negative amount, which the test cannot use, and was left unknown")
    unknown = [line for line in WITHHELD_WITHOUT if line not in year.lines]
    withheld = sorted({line for lacking in unknown for line in WITHHELD_WITHOUT[lacking]} & year.lines.keys())
    if withheld:
        message = f"Without Note 9 line {' and '.join(unknown)} for {year.year}, the test would take a zero, so "
        message += f"{', '.join(withheld)} ({year.where(year.lines[withheld[0]].row)}) "
        year.warnings.append(("note9_line_not_read", f"{message}{'were' if withheld[1:] else 'was'} left out too."))
    return withheld
