"""Checks Note 9's arithmetic.

A line that does not add across was probably misread, so it is not used. Lines that each add across but disagree with
one another are the filer's own, so they are kept with a warning.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from dtaflow.readers.printed.headings import CAPITAL, CHANGE, ORDINARY, PARTS, TOTAL, Period
from dtaflow.readers.printed.note9_captions import normalize_caption
from dtaflow.readers.printed.numerals import Numeral
from dtaflow.readers.printed.rows import Row

OWN_ROUNDING, ROUNDING_BETWEEN_LINES = 2, 3
"""The tolerances within one line and between lines, in units of the last digit printed."""
DEDUCTIONS = ("A1(b)", "A1(d)", "A1(f)", "C2(b)", "C2(c)", "C2(f)", "C2(g)", "C3(a)99", "C3(b)99", "C3(c)")
"""The lines that are subtracted. Some filers print them in brackets."""
SUMS = [
    *["A1(c) = A1(a) - A1(b)", "A1(e) = A1(c) - A1(d)", "A1(g) = A1(e) - A1(f)", "A2(d) = A2(a) + A2(b) + A2(c)"],
    *["A2(d) = A1(e)", "C2(d) = C2(a)99 - C2(b) - C2(c)", "C2(h) = C2(e)99 - C2(f) - C2(g)", "C2(i) = C2(d) + C2(h)"],
    *["C3(c) = C3(a)99 + C3(b)99", "C4 = C2(i) - C3(c)", "C4 = A1(g)"],
]
IN_PART_C = {
    "A1(a)": ("C2(a)99", "C2(e)99"),
    "A1(b)": ("C2(b)", "C2(f)"),
    "A1(d)": ("C2(c)", "C2(g)"),
    "A1(f)": ("C3(a)99", "C3(b)99"),
}
_IMPLIED_SUMS = [
    *["A1(e) = A1(a) - A1(b) - A1(d)", "A1(g) = A1(c) - A1(d) - A1(f)", "A1(g) = A1(a) - A1(b) - A1(d) - A1(f)"],
    *["A1(e) = A2(a) + A2(b) + A2(c)", *(f"{line} = {' + '.join(parts)}" for line, parts in IN_PART_C.items())],
]
_OFTEN_LEFT_OUT = ("A1(b)", "A1(d)", "A1(f)", "A2(a)")


@dataclass(frozen=True)
class Amounts:
    """The amounts of one line for one period, in dollars. `step` is the dollar value of the last digit printed."""

    values: Mapping[str, float]
    """The total, and ordinary and capital if it is split."""
    rows: Mapping[str, tuple[str, Row]]
    """For each of those parts, the name of the line and the row that print it."""
    cells: Mapping[str, Numeral]
    unit: float
    step: float

    @property
    def total(self) -> float:
        """Return the line's total."""
        return self.values[TOTAL]

    @property
    def row(self) -> Row:
        """Return the row that prints the total."""
        return self.rows[TOTAL][1]

    @property
    def is_nil(self) -> bool:
        """Return whether every amount is zero."""
        return not any(self.values.values())


def amounts_of(line: str, row: Row, period: Period, unit: float) -> Amounts | str:
    """Return the row's amounts for a period, or a phrase that says why they cannot be used."""
    cells = {part or TOTAL: figure for (own, part), figure in row.figures.items() if own == period}
    if row.unplaced:
        return "its figures do not each stand under one heading"
    if illegible := [figure.cell.text for figure in cells.values() if not figure.legible]:
        return f"'{illegible[0][:40]}' is not a number"
    step = unit * min((figure.step for figure in cells.values()), default=1)
    given = {part: round(figure.value * unit, 6) for part, figure in cells.items() if figure.value is not None}
    not_applicable = {part for part, figure in cells.items() if figure.value is None}
    is_whole = line in ("A2(b)2", "C1(g)") and len(given) == 1
    if is_whole or not row.by_character or not_applicable >= {ORDINARY, CAPITAL}:
        values = {TOTAL: sum(given.values())}
        if given:
            cells[TOTAL] = cells[next(iter(given))]
    else:
        values = {part: given.get(part, 0.0) for part in PARTS}
        if not any(column.part == TOTAL for column in row.columns):
            values[TOTAL] = values[ORDINARY] + values[CAPITAL]
        if abs(values[ORDINARY] + values[CAPITAL] - values[TOTAL]) > OWN_ROUNDING * step:
            return "ordinary plus capital is not the total"
    return Amounts(values, dict.fromkeys(values, (line, row)), cells, unit, step)


def change_holds(line: str, periods: Mapping[Period, Amounts], year: int) -> bool:
    """Return whether this year less last year equals the printed change. A deduction's change may have either sign."""
    now, last, change = periods[year], periods[year - 1], periods[CHANGE]
    if line == "A2(b)2" and not change.total:
        return True  # Many filers print "XXX" for the change in this line, or leave it blank.
    parts = now.values.keys() & last.values.keys() & change.values.keys()
    slack = OWN_ROUNDING * max(now.step, last.step, change.step)
    return any(
        all(abs(now.values[part] - last.values[part] - sign * change.values[part]) <= slack for part in parts)
        for sign in ((1, -1) if line in DEDUCTIONS else (1,))
    )


@dataclass
class YearLines:
    """One year's lines that add across, with the names of those that were misread."""

    year: int
    where: Callable[[Row], str]
    lines: dict[str, Amounts] = field(default_factory=dict)
    misread: set[str] = field(default_factory=set)
    warnings: list[tuple[str, str]] = field(default_factory=list)

    def add(self, line: str, amounts: Amounts) -> None:
        """Record a line. A deduction that was printed as a negative amount is made positive."""
        if line in DEDUCTIONS and amounts.total < 0:
            amounts = replace(amounts, values={part: 0.0 - value for part, value in amounts.values.items()})
        self.lines[line] = amounts

    def reconcile(self) -> None:
        """Check the lines against one another: drop doubtful blanks, warn of differences, and fill in missing lines."""
        self._sign_a_net_dtl()
        self._drop_doubtful_blanks()
        self._warn_of_differences()
        self._substitute_part_c()
        self._fill_left_out()

    def adds_down(self) -> bool:
        """Return whether there is a gross DTA, and it less the allowance, nonadmitted DTA and DTL is the net DTA."""
        gaps = self._gaps("A1(g) = A1(a) - A1(b) - A1(d) - A1(f)")
        return gaps is not None and TOTAL not in gaps and not self.lines["A1(a)"].is_nil

    def drop(self, line: str, why: str) -> None:
        """Remove a line, and warn with the reason."""
        place = self.where(self.lines.pop(line).row)
        self.misread.add(line)
        self.warnings.append(("note9_line_not_read", f"Note 9 line {line} for {self.year} ({place}) {why}."))

    def _gaps(self, rule: str, nil: Sequence[str] = ()) -> dict[str, float] | None:
        """Return the amount by which each part misses the rule, where that is more than rounding.

        Return None if a line of the rule is unknown. Missing lines that are named in `nil` count as zero.
        """
        words = f"+ {rule}".split()
        signs = {line: 1 if sign == "+" else -1 for sign, line in zip(words[2::2], words[3::2], strict=True)}
        signs |= {words[3]: 1, words[1]: -1}
        terms = [(sign, self.lines[line]) for line, sign in signs.items() if line in self.lines]
        if len(terms) < 2 or any(line not in self.lines and line not in nil for line in signs):
            return None
        # Filers spread the admitted DTA over the two characters in more than one way.
        by_part = "A2" not in rule and "C" not in rule and all(len(term.values) > 1 for _, term in terms)
        gaps = {part: sum(s * term.values[part] for s, term in terms) for part in (PARTS if by_part else [TOTAL])}
        slack = ROUNDING_BETWEEN_LINES * max(term.step for _, term in terms)
        return {part: gap for part, gap in gaps.items() if abs(gap) > slack}

    def _sums_hold(self, line: str, nil: Sequence[str] = ()) -> list[bool]:
        """Return whether the total holds, for each rule that uses the line and can be checked."""
        gaps = [self._gaps(rule, nil) for rule in (*SUMS, *_IMPLIED_SUMS) if line in rule.split()]
        return [TOTAL not in gap for gap in gaps if gap is not None]

    def _sign_a_net_dtl(self) -> None:
        """Make a net DTL negative if it was printed without brackets, provided that a sum then holds."""
        for line in ("A1(g)", "C4"):
            if (net := self.lines.get(line)) and net.total > 0 and "dta" not in normalize_caption(net.row.caption):
                self.lines[line] = replace(net, values={part: 0.0 - value for part, value in net.values.items()})
                if not any(self._sums_hold(line)):
                    self.lines[line] = net

    def _drop_doubtful_blanks(self) -> None:
        """Treat a blank line as zero, unless every sum that includes it needs a figure there."""
        blank = [line for line, amounts in self.lines.items() if not amounts.cells and line != "A2(a)"]
        doubted = [line for line in blank if (holds := self._sums_hold(line)) and not any(holds)]
        # Deductions go last: once a blank subtotal is dropped, a blank deduction may no longer be in doubt.
        for line in sorted(doubted, key=lambda line: line in DEDUCTIONS):
            if line[0] == "C":
                del self.lines[line]
            elif (holds := self._sums_hold(line)) and not any(holds):
                self.drop(line, "is blank where the other lines need a figure, and was left unknown")
        future = self.lines.get("A2(b)")
        for line, other in (("A2(b)1", "A2(b)2"), ("A2(b)2", "A2(b)1")):
            if line in self.lines and self.lines[line].is_nil:
                # Line 2(b) is the lesser of the two, so if it is zero then one of them is, but either may be.
                binds = line == "A2(b)1" or (other in self.lines and not self.lines[other].is_nil)
                if not (future and future.is_nil and binds):
                    del self.lines[line]

    def _warn_of_differences(self) -> None:
        without_subtotal = [] if "A1(e)" in self.lines else ["A1(g) = A1(a) - A1(b) - A1(d) - A1(f)"]
        for rule in (*SUMS, *without_subtotal):
            if gaps := self._gaps(rule):
                part = TOTAL if TOTAL in gaps else next(iter(gaps))
                line, _, terms = rule.partition(" = ")
                self._disagree(line, terms, gaps[part], part)
        for line, others in IN_PART_C.items():
            for part, other in zip(PARTS, others, strict=False):
                if line in self.lines and other in self.lines and part in self.lines[line].values:
                    own, theirs = self.lines[line], self.lines[other]
                    slack = ROUNDING_BETWEEN_LINES * max(own.step, theirs.step)
                    if abs(gap := own.values[part] - theirs.total) > slack:
                        self._disagree(line, other, gap, part)

    def _disagree(self, line: str, other: str, gap: float, part: str) -> None:
        place = self.where(self.lines[line].row) + ("" if part == TOTAL else f", {part}")
        message = f"As filed, Note 9 line {line} for {self.year} ({place}) differs from {other} by ${abs(gap):,.0f}."
        self.warnings.append(("note9_lines_disagree", f"{message} The figures were taken as printed."))

    def _substitute_part_c(self) -> None:
        """Fill a missing line of part A from the matching lines of part C, if those add up."""
        for line, others in IN_PART_C.items():
            if line in self.lines or not all(other in self.lines for other in others):
                continue
            ordinary, capital = (self.lines[other] for other in others)
            sums = [self._gaps(rule) for rule in SUMS if set(others) & set(rule.split())]
            if all(gaps == {} for gaps in sums):
                split = {ORDINARY: ordinary, CAPITAL: capital, TOTAL: ordinary if ordinary.total else capital}
                if line in self.misread:
                    message = f"Note 9 line {line} for {self.year} was taken from part C instead, which adds up."
                    self.warnings.append(("note9_line_not_read", message))
                self.lines[line] = replace(
                    ordinary,
                    values={ORDINARY: ordinary.total, CAPITAL: capital.total, TOTAL: ordinary.total + capital.total},
                    rows={part: amounts.rows[TOTAL] for part, amounts in split.items()},
                    cells={part: amounts.cells[TOTAL] for part, amounts in split.items() if amounts.cells},
                )
        if "A1(g)" not in self.lines and self._gaps("C4 = C2(i) - C3(c)") == {}:
            self.lines["A1(g)"] = self.lines["C4"]

    def _fill_left_out(self) -> None:
        """Set a line that is not printed to zero, but only if a sum holds without it."""
        absent = [line for line in _OFTEN_LEFT_OUT if line not in self.lines and line not in self.misread]
        for line in [line for line in absent if any(self._sums_hold(line, absent))]:
            beside = next(amounts for name, amounts in self.lines.items() if name[0] == "A")
            row = replace(beside.row, caption="not printed, and nil by the other lines", figures={})
            self.lines[line] = replace(
                beside, values=dict.fromkeys(PARTS, 0.0), rows=dict.fromkeys(PARTS, (line, row)), cells={}
            )
