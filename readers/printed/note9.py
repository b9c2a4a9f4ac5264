"""Reads parts A and C of Note 9, in the layout used since 2012, into figures for `statements`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from dtaflow.readers.printed.figures import Figure, Line, Printed
from dtaflow.readers.printed.headings import CHANGE, NOW, PRIOR, TOTAL, UNDATED, Period
from dtaflow.readers.printed.note9_change import find_change
from dtaflow.readers.printed.note9_fields import fields_of, withhold_unusable
from dtaflow.readers.printed.note9_lines import name_lines
from dtaflow.readers.printed.note9_proof import Amounts, YearLines, amounts_of, change_holds
from dtaflow.readers.printed.note9_units import stated_units
from dtaflow.readers.printed.numerals import Numeral
from dtaflow.readers.printed.rows import Row, find_rows
from dtaflow.schemas.sources import UNIT_NAMES, Heading, Reading

FIRST_STANDARD_YEAR = 2012
PROVED = "Note 9"
"""The aspect of the reading which records that the note adds up."""
MOST_LINES_UNDER_A_TITLE = 5
HIGHEST_MULTIPLE, LOWEST_PERCENTAGE = 50, 100
"""With no percent sign, a ratio up to 50 is a multiple and one from 100 is a percentage. Between, it is unknown."""


def read_note9(lines: Sequence[Line], year: int | None, unit: float | None) -> Printed:
    """Return the Note 9 found in `lines`, which may hold other notes too.

    `year` is the statement's year. `unit` applies if the note states no unit of its own.
    """
    rows = find_rows(lines)
    named = name_lines(rows)
    stated = stated_units(lines, named)
    note = read_rows(lines, rows, year, {0: unit or 1.0} | stated)
    for scale, at in {scale: at for at, scale in reversed(stated.items())}.items():
        note.readings.append(Reading("units", UNIT_NAMES[scale], f"Note 9, {lines[at].place}"))
    return note


def printed_year(named: Sequence[tuple[str, Row]]) -> int | None:
    """Return the latest year in the headings of the note's first tables, or None."""
    first = [row for line, row in named if line[:2] == "A1"] or [row for _, row in named]
    periods = {column.period for row in first for column in row.columns}
    years = [period for period in periods if isinstance(period, int)]
    # Beside "Current Period", a lone year is the one before.
    return max(years) + (len(years) == 1 and NOW in periods) if years else None


def read_rows(lines: Sequence[Line], rows: Sequence[Row], year: int | None, units: Mapping[int, float]) -> Printed:
    """Return the note in these rows, or only a warning if its layout or year rules it out.

    `units` maps the index of a line to the unit that applies from that line on.
    """
    named = name_lines(rows)
    own_year = printed_year(named)
    if not (year := year or own_year):
        why = "its columns name no year" if named else "no table in the standard layout was found"
    elif year < FIRST_STANDARD_YEAR:
        why = f"it predates the standard layout of {FIRST_STANDARD_YEAR}"
    elif not named:
        why = "no table in the standard layout was found"
    elif own_year not in (None, year):
        why = f"its columns are headed {own_year}, and the statement is for {year}"
    else:
        return _Reader(lines, year, units).read(rows, named)
    message = f"Note 9 was not read: {why}. For the admissibility test, give its figures in a statements sheet."
    return Printed(warnings=[("note9_not_read", message)])


class _Reader:
    def __init__(self, lines: Sequence[Line], year: int, units: Mapping[int, float]) -> None:
        self.lines, self.year, self.units, self.printed = lines, year, units, Printed()
        self.years = {own: YearLines(own, self._where) for own in (year, year - 1)}

    def read(self, rows: Sequence[Row], named: Sequence[tuple[str, Row]]) -> Printed:
        """Return the note's figures for this year and last, after checking each year's arithmetic."""
        tables = self._by_period(named)
        # A typed table often has a period's headings but none of its figures. That period is unknown, not zero.
        filled = {
            (line[0], period)
            for line, periods in tables.items()
            for period, (row, printed) in periods.items()
            if row.unplaced or any(own == printed for own, _ in row.figures)
        }
        ratios = tables.pop("A3(a)", {})
        for line, periods in tables.items():
            self._read_line(line, {period: at for period, at in periods.items() if (line[0], period) in filled})
        for year in self.years.values():
            year.reconcile()
            self._add_figures(year)
            if year.year in ratios:
                self._add_ratio(year, *ratios[year.year])
            self.printed.warnings += year.warnings
        if self.lines[0].page and any(year.adds_down() for year in self.years.values()):
            self.printed.readings.append(Reading(PROVED, "adds up", "gross DTA less its deductions is the net DTA"))
        self._add_change([row for row in rows if row.at >= named[0][1].at])
        return self.printed

    def _where(self, row: Row) -> str:
        return self.lines[row.at].place

    def _unit(self, row: Row) -> float:
        return self.units[max(at for at in self.units if at <= row.at)]

    def _warn(self, message: str) -> None:
        self.printed.warnings.append(("note9_line_not_read", message))

    def _by_period(self, named: Sequence[tuple[str, Row]]) -> dict[str, dict[Period, tuple[Row, Period]]]:
        """Return, for each line and period, the first row that has it and what that row's heading calls the period."""
        meanings: dict[Period, Period] = {NOW: self.year, PRIOR: self.year - 1}
        if all(c.period == UNDATED for line, row in named if line[:2] == "A1" for c in row.columns):
            alone = sum(line == "A1(a)" for line, _ in named) == 1 and len(named[0][1].columns) <= 3
            meanings |= {UNDATED: self.year} if alone else {}
        tables: dict[str, dict[Period, tuple[Row, Period]]] = {}
        for line, row in named:
            for column in row.columns:
                period, periods = meanings.get(column.period, column.period), tables.setdefault(line, {})
                # A title may have the words of a line, but it has no figures.
                is_better = period not in periods or (row.has_figures and _is_title_of(periods[period][0], row))
                if period in (*self.years, CHANGE) and is_better:
                    periods[period] = row, column.period
        if undated := [row for _, row in named if row.columns[0].period == UNDATED and UNDATED not in meanings]:
            self._warn(f"A table of Note 9 ({self._where(undated[0])}) was not read: its columns name no year.")
        return tables

    def _read_line(self, line: str, periods: Mapping[Period, tuple[Row, Period]]) -> None:
        """Record a line's amounts for each year, or warn if they fail the line's own arithmetic."""
        read = {period: amounts_of(line, row, own, self._unit(row)) for period, (row, own) in periods.items()}
        sound = {period: amounts for period, amounts in read.items() if isinstance(amounts, Amounts)}
        faults = {period: fault for period, fault in read.items() if isinstance(fault, str) and period != CHANGE}
        has_change = not faults and len(read) == len(self.years) + 1
        if has_change and not (CHANGE in sound and change_holds(line, sound, self.year)):
            faults = dict.fromkeys(self.years, "this year less last is not the change")
        for own, year in self.years.items():
            if own in faults:
                year.misread.add(line)
            elif own in sound:
                year.add(line, sound[own])
        if faults:
            places = " and ".join(dict.fromkeys(self._where(periods[period][0]) for period in faults))
            years, fault = " and ".join(map(str, faults)), next(iter(faults.values()))
            self._warn(f"Note 9 line {line} for {years} ({places}) was not used: {fault}. Check it there.")

    def _add_figures(self, year: YearLines) -> None:
        withheld = withhold_unusable(year)
        for line, amounts in year.lines.items():
            for part, name in ({} if line in withheld else fields_of(line)).items():
                printed_as, row = amounts.rows.get(part, amounts.rows[TOTAL])
                heading = self._heading(printed_as, row, amounts.cells.get(part), year.year, part)
                self._add(Figure(name, year.year, amounts.values.get(part, 0.0), heading, amounts.unit))

    def _add(self, figure: Figure) -> None:
        """Add a figure. A negative net admitted DTA becomes a net DTL and a zero DTA, as the balance sheet shows it."""
        if figure.field == "net_admitted_dta" and float(figure.value) < 0:
            self._add(replace(figure, field="net_dtl", value=-float(figure.value)))
            figure = replace(figure, value=0.0)
        self.printed.figures.append(figure)

    def _heading(self, line: str, row: Row, figure: Numeral | None, year: int, part: str = TOTAL) -> Heading:
        at = self.lines[row.at]
        caption = row.caption[:250] + (f", {part}" if part != TOTAL and line[0] == "A" else "")
        if at.page:
            return Heading(caption, place=f"page {at.page}, Note 9 {f'line {line}' if line else 'part C'}")
        return Heading(caption, figure.cell.letter if figure else self._letter(row, year, part), at.row)

    def _letter(self, row: Row, year: int, part: str) -> str | None:
        """Return a blank cell's column letter, taken from its heading."""
        periods = (year, NOW, UNDATED) if year == self.year else (year, PRIOR)
        lefts = [c.left for c in row.columns if c.period in periods and c.part in (part, None)]
        above = (cell for line in reversed(self.lines[: row.at]) for cell in line.cells)
        return next((cell.letter for cell in above if cell.left in lefts), None)

    def _add_ratio(self, year: YearLines, row: Row, period: Period) -> None:
        figures = [f for (own, _), f in row.figures.items() if own == period and (f.value or not f.legible)]
        if not figures and not row.unplaced:
            return
        ratio = figures[0].value if len(figures) == 1 else None
        if ratio and ("%" in figures[0].cell.text or abs(ratio) >= LOWEST_PERCENTAGE):
            ratio = round(ratio / 100, 10)
        elif ratio and abs(ratio) > HIGHEST_MULTIPLE:
            ratio = None
        # "8.40%" beside an admitted 2(b) is a multiple with a stray sign, or another table's ratio.
        if not ratio or (ratio < 1 and "A2(b)" in year.lines and not year.lines["A2(b)"].is_nil):
            place = f"Note 9 line A3(a) for {year.year} ({self._where(row)})"
            self._warn(f"{place} was left unknown: it is not clearly an RBC ratio, such as 840% or 8.40.")
        else:
            self._add(
                Figure("filed_ex_dta_ratio", year.year, ratio, self._heading("A3(a)", row, figures[0], year.year))
            )

    def _add_change(self, rows: Sequence[Row]) -> None:
        if not (change := find_change(rows, self.year)):
            return
        if change.unrealized_tax is None or change.change_in_deferred is None:
            place = f"The tax on unrealized gains and the change in deferred tax in Note 9 ({self._where(change.row)})"
            self._warn(f"{place} were not used: their table does not add up with either sign.")
            return
        unit = self._unit(change.row)
        for name, amount, row, cell in (
            ("unrealized_tax", change.unrealized_tax, change.row, change.cell),
            ("change_in_deferred", change.change_in_deferred, change.result_row, change.result_cell),
        ):
            self._add(Figure(name, self.year, round(amount * unit, 6), self._heading("", row, cell, self.year), unit))


def _is_title_of(earlier: Row, row: Row) -> bool:
    return not earlier.has_figures and row.at - earlier.at <= MOST_LINES_UNDER_A_TITLE
