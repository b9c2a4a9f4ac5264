"""Note 9's own arithmetic. A line that fails its own is our misreading; lines that disagree are the filer's."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from dtaflow.readers.printed.headings import CAPITAL, CHANGE, ORDINARY, PARTS, TOTAL, Period
from dtaflow.readers.printed.note9_captions import plain
from dtaflow.readers.printed.numerals import Numeral
from dtaflow.readers.printed.rows import Row

OWN_ROUNDING, ROUNDING_BETWEEN_LINES = 2, 3
"""In the last digit printed."""
DEDUCTIONS = ("A1(b)", "A1(d)", "A1(f)", "C2(b)", "C2(c)", "C2(f)", "C2(g)", "C3(a)99", "C3(b)99", "C3(c)")
"""Some filers print these in brackets."""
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
_SHORT_CUTS = [
    *["A1(e) = A1(a) - A1(b) - A1(d)", "A1(g) = A1(c) - A1(d) - A1(f)", "A1(g) = A1(a) - A1(b) - A1(d) - A1(f)"],
    *["A1(e) = A2(a) + A2(b) + A2(c)", *(f"{line} = {' + '.join(parts)}" for line, parts in IN_PART_C.items())],
]
_OFTEN_LEFT_OUT = ("A1(b)", "A1(d)", "A1(f)", "A2(a)")


@dataclass(frozen=True)
class Amounts:
    """One line in one period, in dollars."""

    values: Mapping[str, float]
    """The total, and ordinary and capital if it is split."""
    rows: Mapping[str, tuple[str, Row]]
    """For each of them, the line and row that print it."""
    cells: Mapping[str, Numeral]
    unit: float
    step: float

    @property
    def total(self) -> float:
        return self.values[TOTAL]

    @property
    def row(self) -> Row:
        return self.rows[TOTAL][1]

    @property
    def is_nil(self) -> bool:
        return not any(self.values.values())


def amounts_of(line: str, row: Row, period: Period, unit: float) -> Amounts | str:
    """Or else what is wrong with them."""
    cells = {part or TOTAL: figure for (own, part), figure in row.figures.items() if own == period}
    if row.unplaced:
        return "its figures do not each stand under one heading"
    if illegible := [figure.cell.text for figure in cells.values() if not figure.legible]:
        return f"'{illegible[0][:40]}' is not a number"
    step = unit * min((figure.step for figure in cells.values()), default=1)
    given = {part: round(figure.value * unit, 6) for part, figure in cells.items() if figure.value is not None}
    barred = {part for part, figure in cells.items() if figure.value is None}
    is_whole = line in ("A2(b)2", "C1(g)") and len(given) == 1
    if is_whole or not row.by_character or barred >= {ORDINARY, CAPITAL}:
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
    now, last, change = periods[year], periods[year - 1], periods[CHANGE]
    if line == "A2(b)2" and not change.total:
        return True  # Many bar it, or leave it out.
    parts = now.values.keys() & last.values.keys() & change.values.keys()
    slack = OWN_ROUNDING * max(now.step, last.step, change.step)
    return any(
        all(abs(now.values[part] - last.values[part] - sign * change.values[part]) <= slack for part in parts)
        for sign in ((1, -1) if line in DEDUCTIONS else (1,))
    )


@dataclass
class Year:
    """One year's lines that have proved themselves."""

    year: int
    where: Callable[[Row], str]
    lines: dict[str, Amounts] = field(default_factory=dict)
    misread: set[str] = field(default_factory=set)
    warnings: list[tuple[str, str]] = field(default_factory=list)

    def add(self, line: str, amounts: Amounts) -> None:
        if line in DEDUCTIONS and amounts.total < 0:
            amounts = replace(amounts, values={part: 0.0 - value for part, value in amounts.values.items()})
        self.lines[line] = amounts

    def prove(self) -> None:
        self._sign_a_net_dtl()
        self._doubt_blanks()
        self._compare()
        self._stand_in()
        self._fill_left_out()

    def drop(self, line: str, why: str) -> None:
        place = self.where(self.lines.pop(line).row)
        self.misread.add(line)
        self.warnings.append(("note9_line_not_read", f"Note 9 line {line} for {self.year} ({place}) {why}."))

    def _gaps(self, rule: str, nil: Sequence[str] = ()) -> dict[str, float] | None:
        """The parts in which a sum is out, and by how much. None where a line of it is unknown."""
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

    def _verdicts(self, line: str, nil: Sequence[str] = ()) -> list[bool]:
        gaps = [self._gaps(rule, nil) for rule in (*SUMS, *_SHORT_CUTS) if line in rule.split()]
        return [TOTAL not in gap for gap in gaps if gap is not None]

    def _sign_a_net_dtl(self) -> None:
        """Under a caption that names only the liability, it may be printed without its brackets."""
        for line in ("A1(g)", "C4"):
            if (net := self.lines.get(line)) and net.total > 0 and "dta" not in plain(net.row.caption):
                self.lines[line] = replace(net, values={part: 0.0 - value for part, value in net.values.items()})
                if not any(self._verdicts(line)):
                    self.lines[line] = net

    def _doubt_blanks(self) -> None:
        """A blank is a zero, unless every sum that it is in needs a figure there."""
        blank = [line for line, amounts in self.lines.items() if not amounts.cells and line != "A2(a)"]
        doubted = [line for line in blank if (verdicts := self._verdicts(line)) and not any(verdicts)]
        # A blank sum explains the gap, and leaves no reason to doubt the blanks above it.
        for line in sorted(doubted, key=lambda line: line in DEDUCTIONS):
            if line[0] == "C":
                del self.lines[line]
            elif (verdicts := self._verdicts(line)) and not any(verdicts):
                self.drop(line, "is blank where the other lines need a figure, and was left unknown")
        future = self.lines.get("A2(b)")
        for line, other in (("A2(b)1", "A2(b)2"), ("A2(b)2", "A2(b)1")):
            if line in self.lines and self.lines[line].is_nil:
                # Line 2(b) is the lesser of the two, so a zero one shows that one of them is zero, but not which.
                binds = line == "A2(b)1" or (other in self.lines and not self.lines[other].is_nil)
                if not (future and future.is_nil and binds):
                    del self.lines[line]

    def _compare(self) -> None:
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

    def _stand_in(self) -> None:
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
        """A line that is not printed at all is zero only if the sums hold without it."""
        absent = [line for line in _OFTEN_LEFT_OUT if line not in self.lines and line not in self.misread]
        for line in [line for line in absent if any(self._verdicts(line, absent))]:
            beside = next(amounts for name, amounts in self.lines.items() if name[0] == "A")
            row = replace(beside.row, caption="not printed, and nil by the other lines", figures={})
            self.lines[line] = replace(
                beside, values=dict.fromkeys(PARTS, 0.0), rows=dict.fromkeys(PARTS, (line, row)), cells={}
            )
