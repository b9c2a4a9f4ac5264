"""Lay out Note 9 in the order in which it is filed, with placeholders for the text that the company must write."""

import re
from collections.abc import Sequence

import polars as pl

from dtaflow.reports.content.close import CARRYFORWARD, EXPIRY
from dtaflow.reports.content.company import Company
from dtaflow.reports.content.note9_lines import RATIO_LINES, TOTAL_LINES, lines_of_year
from dtaflow.reports.content.sections import Cell, Columns, Row, Section, Style, from_frame
from dtaflow.reports.text import listed, proof, words
from dtaflow.transforms.close.note9 import PARTS

HEADINGS = {"C2(a)1": "(a) Ordinary", "C2(e)1": "(e) Capital", "C3(a)1": "(a) Ordinary", "C3(b)1": "(b) Capital"}
LATER_PARTS = {
    "E3. Deposits": "any deposits admitted under section 6603 of the Internal Revenue Code",
    "F. Consolidated return": "the companies with which it files, and how tax is shared among them",
    "G. Tax loss contingencies": "any whose liability may rise significantly within twelve months",
    "H and later": "the repatriation transition tax, minimum taxes, and whatever else the year's instructions ask",
}


def sections(company: Company) -> list[Section]:
    """Return the parts of the note, or nothing unless the company has a workpaper and gave some input of the close."""
    if not (company.has_close_inputs and company.rows("note9").height):
        return []
    return [
        _part(company, "A1. Components of the net deferred tax asset (liability)", "A1", PARTS),
        _part(company, "A2. Admission calculation", "A2", PARTS),
        _part(company, "A3. Ratio and surplus used for the limits", "A3", change=False),
        _part(company, "A4(a). Impact of tax planning strategies", "A4(a)", PARTS[:2]),
        _placeholder("A4(b). Reinsurance", "whether its tax planning strategies include reinsurance"),
        _placeholder(
            "B. Deferred tax liabilities not recognized", "any that are not recognized, or that there are none"
        ),
        _part(company, "C1. Current income tax", "C1"),
        _part(company, "C2. Deferred tax assets", "C2"),
        _part(company, "C3. Deferred tax liabilities", "C3"),
        _part(company, "C4. Net deferred tax assets (liabilities)", "C4"),
        _change_in_deferred(company),
        _reconciliation(company),
        _carryforwards(company),
        _recoverable(company),
        *(_placeholder(title, about) for title, about in LATER_PARTS.items()),
    ]


def _placeholder(title: str, about: str) -> Section:
    return Section(title, [], [], placeholder=f"For the company's own words: {about}.")


def _less(first: float | None, second: float | None) -> float | None:
    return None if first is None or second is None else first - second


def _part(company: Company, title: str, prefix: str, parts: Sequence[str] = PARTS[2:], change: bool = True) -> Section:
    """Return the lines whose numbers start with `prefix`, for this year and last, and their change if asked."""
    last, rows, totals = lines_of_year(company, 1), [], set()
    columns = [str(company.year), str(company.year - 1), "Change"][: 3 if change else 2]
    for line, row in lines_of_year(company, 0).items():
        if not line.startswith(prefix):
            continue
        if line in HEADINGS:
            rows.append([Cell(HEADINGS[line]), *[Cell(None)] * len(columns)])
        style: Style = "percent" if line in RATIO_LINES else "money"
        now, before = ([side.get(part) for part in parts] for side in (row, last.get(line, {})))
        amounts = [*now, *before, *map(_less, now, before)][: len(columns) * len(parts)]
        cells = [
            Cell("XXX", "plain") if line == "A2(b)2" and part != "total" else company.cell(amount, style)
            for part, amount in zip([*parts] * len(columns), amounts, strict=True)
        ]
        if line in (*TOTAL_LINES, "A1(e)"):
            totals.add(len(rows))
        rows.append([Cell(_numbered(line.removeprefix(prefix), row["caption"])), *cells])
    if len(parts) == 1:
        return Section(title, ["", *columns], rows, totals=frozenset(totals))
    header = ["", *[part.capitalize() for part in parts] * len(columns)]
    groups = [("", 1), *((name, len(parts)) for name in columns)]
    return Section(title, header, rows, totals=frozenset(totals), groups=groups)


def _numbered(number: str, caption: str) -> str:
    """Return a line's caption after its letter or number. A numbered line is indented under its lettered line."""
    if under := re.fullmatch(r"(\(.\))?(\d+)", number):
        return f"{'  ' if under[1] else ''}{under[2]}. {caption}"
    return f"{number} {caption}".strip()


def _change_in_deferred(company: Company) -> Section:
    provision, years = company.row("tax_provision"), [lines_of_year(company, back) for back in (0, 1)]
    assets, liabilities = ([lines.get(line, {}).get("total") for lines in years] for line in ("A1(c)", "A1(f)"))
    balances = {
        "Adjusted gross deferred tax assets": assets,
        "Deferred tax liabilities": liabilities,
        "Net deferred tax asset (liability), before any is nonadmitted": list(map(_less, assets, liabilities)),
    }
    rows = [[Cell(label), *map(company.cell, (*both, _less(*both)))] for label, both in balances.items()]
    movements = {
        "Tax effect of unrealized gains (losses)": "unrealized_tax",
        "Change in net deferred income tax": "change_in_deferred",
    }
    rows += [
        [Cell(label), Cell(None), Cell(None), company.cell(provision.get(name))] for label, name in movements.items()
    ]
    header = ["", str(company.year), str(company.year - 1), "Change"]
    return Section("Change in net deferred income tax", header, rows, totals=frozenset({len(rows) - 1}))


def _reconciliation(company: Company) -> Section:
    title = "D. From the statutory rate to total tax"
    years = [company.rows("rate_reconciliation", back).sort("position") for back in (0, 1)]
    provisions = [company.row("tax_provision", back) for back in (0, 1)]
    if all(lines.is_empty() for lines in years):
        return Section(title, [], [], "Unknown: it needs pretax_income, and the differences of this year and last.")

    def in_year(lines: pl.DataFrame, line: str) -> list[Cell]:
        # A line that is missing from a reconciled year is zero. In a year that was not reconciled, it is unknown.
        absent = (0.0, 0.0 if lines["share"].count() else None) if lines.height else (None, None)
        amount, share = next(lines.filter(line=line).select("amount", "share").iter_rows(), absent)
        return [company.cell(amount), Cell(share, "percent")]

    def provision_row(label: str, name: str, sign: int = 1, rate: str | None = None) -> list[Cell]:
        cells = [Cell(label)]
        for provision in provisions:
            amount = provision.get(name)
            cells.append(company.cell(None if amount is None else sign * amount))
            cells.append(Cell(provision.get(rate), "percent") if rate else Cell(None))
        return cells

    captions = pl.concat(years).unique("line", keep="first", maintain_order=True)
    captions = captions.sort(pl.col("line") == "rate_change", maintain_order=True).select("line", "caption")
    rows = [[Cell(caption), *in_year(years[0], line), *in_year(years[1], line)] for line, caption in captions.rows()]
    if any(provision.get("unexplained") for provision in provisions):
        rows.append(provision_row("Unexplained", "unexplained"))
    total = provision_row("Total statutory income taxes", "total_tax", rate="effective_rate")
    rows += [
        total,
        provision_row("Federal and foreign income taxes incurred", "current_tax"),
        provision_row("Change in net deferred income tax", "change_in_deferred", -1),
        total,
    ]
    unexplained = provisions[0].get("unexplained")
    note = f"This year's reconciliation does not tie: {proof(unexplained)}." if round(unexplained or 0, 2) else ""
    groups = [("", 1), (str(company.year), 2), (str(company.year - 1), 2)]
    totals = frozenset({len(rows) - 4, len(rows) - 1})
    return Section(title, ["", "Tax", "Rate", "Tax", "Rate"], rows, note, totals, groups)


def _carryforwards(company: Company) -> Section:
    vintages = company.rows("carryforwards").with_columns(what=CARRYFORWARD, expiry=EXPIRY)
    rows = vintages.filter(pl.col("closing") > 0)
    columns: Columns = {"what": ("", "text"), "closing": ("Amount", company.money)}
    columns |= {"origin_year": ("Origin", "plain"), "expiry": ("Expires", "plain")}
    gifts = " So is a gift." * ("charitable_carryforward" in rows["kind"])
    note = f"A loss is before tax.{gifts}" if rows.height else "The workpaper has none at the year-end."
    freed = [
        f"{company.dollars(row['freed'])} of the {_kind_in_words(row)} of {row['origin_year']}"
        for row in vintages.filter(pl.col("freed") >= 0.005).iter_rows(named=True)
    ]
    if freed:
        note += f" This year's carrybacks freed {listed(freed, len(freed))} from earlier returns."
        note += " What is left of that is included here, under its year of origin." if rows.height else ""
    return from_frame("E1. Loss and credit carryforwards", rows, columns, note)


def _kind_in_words(vintage: Row) -> str:
    return f"{words(vintage['credit_type'])} credit" if vintage["credit_type"] else str(vintage["what"]).lower()


def _recoverable(company: Company) -> Section:
    """Return part E2. A year whose tax was not given shows as unknown, though the admission test counts it as zero."""
    rows = company.rows("recoverable_tax").sort("tax_year")
    columns: Columns = {"tax_year": ("Tax year", "text")}
    columns |= {part: (part.capitalize(), company.money) for part in PARTS}
    note = (
        f"Only the tax that a loss in {company.year + 1} could reach, under the law at this year-end and after this "
        "year's own carryback. Tax that such a loss could not reach is shown as zero, even though it was paid."
    )
    note = note if rows.height else "Unknown: no past tax is given in tax_years."
    return from_frame("E2. Tax available for recoupment against future losses", rows, columns, note)
