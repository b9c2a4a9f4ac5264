"""Compare one company's year-end with its earlier years."""

from dtaflow.reports.content.company import Company
from dtaflow.reports.content.company_rbc import without_dta
from dtaflow.reports.content.note9_lines import NOTE_9
from dtaflow.reports.content.sections import Cell, Section, Style
from dtaflow.reports.text import change_in_points

Line = tuple[str, str, str, Style]
COMPUTED: list[Line] = [
    (f"{line} {label}", "admissibility", name, "money") for line, label, name in NOTE_9 if line.startswith("1")
]
AGAINST_FILING: list[Line] = [
    ("Net admitted DTA, as filed", "admissibility", "filed_net_dta", "money"),
    ("Computed less filed", "admissibility", "difference_from_filed", "money"),
]
REPORTED: list[Line] = [
    ("Net admitted DTA", "positions", "net_admitted_dta", "money"),
    ("Nonadmitted DTA", "positions", "nonadmitted_dta", "money"),
]
CAPITAL: list[Line] = [
    ("Surplus", "positions", "surplus", "money"),
    ("RBC ratio", "rbc", "rbc_ratio", "percent"),
    ("Ex-DTA RBC ratio", "rbc", "ex_dta_ratio", "percent"),
    ("Action level", "rbc", "action_level", "words"),
]
BOTH = (0, 1)


def sections(company: Company) -> list[Section]:
    """Return the comparison with last year, and the longer trend if there is one."""
    return [beside_last_year(company), *trend(company)]


def beside_last_year(company: Company) -> Section:
    """Return this year's DTA and capital beside last year's, with the change in each."""
    title = "This year beside last"
    if not company.row("statements", 1):
        return Section(title, [], [], f"There is no statement for {company.year - 1}.")
    tested = [back for back in BOTH if company.row("admissibility", back)]
    if tested:
        lines, notes = [*COMPUTED, *AGAINST_FILING], ["Lines 1(a) to 1(g) are as computed."]
        notes += [f"The admission test did not run for {company.year - back}." for back in BOTH if back not in tested]
    else:
        lines, notes = REPORTED, ["The figures are as filed."]
    rows = [_compared(company, line) for line in [*lines, *CAPITAL]]
    rows = [row for row in rows if any(cell.value is not None for cell in row[1:3])]
    notes += [mismatch(company, back) for back in BOTH if company.misses_filing(back)]
    totals = frozenset(index for index, row in enumerate(rows) if row[0].value.startswith(("1(c)", "1(e)", "1(g)")))
    return Section(title, ["", str(company.year), str(company.year - 1), "Change"], rows, " ".join(notes), totals)


def mismatch(company: Company, back: int) -> str:
    """Return a sentence on how far the computed net admitted DTA was from the filed one, `back` years ago."""
    difference = company.row("admissibility", back)["difference_from_filed"]
    size, side = company.dollars(difference), "below" if difference < 0 else "above"
    return f"{company.year - back} does not tie: the computed net admitted DTA is {size} {side} the filed one."


def _figure(company: Company, table: str, name: str, back: int) -> float | None:
    if name == "filed_net_dta" and not company.row("admissibility", back):
        table, name = "positions", "net_admitted_dta"
    row = without_dta(company, back) if name == "ex_dta_ratio" else company.row(table, back)
    return row.get(name)


def _compared(company: Company, line: Line) -> list[Cell]:
    label, table, name, style = line
    now, before = (_figure(company, table, name, back) for back in BOTH)
    if style == "words":
        change = Cell(None)
    elif now is None or before is None:
        change = company.cell(None)
    else:
        change = company.cell(now - before) if style == "money" else Cell(change_in_points(now - before))
    return [Cell(label), company.cell(now, style), company.cell(before, style), change]


def trend(company: Company) -> list[Section]:
    """Return the DTA and capital by year, or nothing if there is no year before last year."""
    years = company.tables["trend"]
    if not (years["year"] < company.year - 1).any():
        return []
    rows = [
        [Cell(label), *(company.cell(value, style) for value in years[name])]
        for label, _, name, style in [*REPORTED, *CAPITAL]
        if years[name].count()
    ]
    note = "As filed."
    if open_years := [str(year) for year in years.filter("books_open")["year"]]:
        note = f"As filed, but computed where the books are open: {', '.join(open_years)}."
    return [Section(f"Trend, {years['year'][0]} to {company.year}", ["", *map(str, years["year"])], rows, note)]
