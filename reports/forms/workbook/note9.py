"""The Note 9 sheet, laid out as it is filed: this year as formulas, last year as fixed values, and the change."""

from collections.abc import Sequence

import polars as pl

from dtaflow.reports.content.note9_lines import RATIO_LINES, TEST_COLUMNS, TOTAL_LINES, lines_of_year
from dtaflow.reports.content.sections import Row, Style
from dtaflow.reports.forms.workbook.items import Item
from dtaflow.reports.forms.workbook.limits import Limits
from dtaflow.reports.forms.workbook.model import Model
from dtaflow.reports.forms.workbook.page import Content, Fixed, Formula, Published, Table
from dtaflow.reports.forms.workbook.provision import Figures
from dtaflow.reports.forms.workbook.returns import TaxReturn
from dtaflow.reports.forms.workbook.terms import UNKNOWN, ZERO, Term, least, positive, share, total
from dtaflow.transforms.close.note9 import PARTS, SECTIONS, captions
from dtaflow.transforms.tax.law import CAPITAL, operating_loss_rule

Cells = Sequence[Term | None]
HEADINGS = {
    "A1(a)": "A1. Components of the net deferred tax asset",
    "A2(a)": "A2. Admission calculation",
    "A3(a)": "A3. Recovery period and threshold limitation",
    "A4(a)1": "A4. Impact of tax planning strategies",
    "C1(a)": "C1. Current income tax",
    "C2(a)1": "C2. Deferred tax assets, ordinary",
    "C2(e)1": "C2. Deferred tax assets, capital",
    "C3(a)1": "C3. Deferred tax liabilities, ordinary",
    "C3(b)1": "C3. Deferred tax liabilities, capital",
    "C4": "C4. Net",
}


class Note:
    """Writes the Note 9 sheet. `cells` holds the ordinary, capital and total cells of each line written so far."""

    def __init__(self, model: Model) -> None:
        self.model, self.page = model, model.pages["Note 9"]
        self.published, self.last = (lines_of_year(model.company, back) for back in (0, 1))
        self.cells: dict[str, list[Term]] = {}
        self.captions = captions()

    def header(self, title: str, split: bool) -> None:
        """Write a part's headings, with ordinary and capital columns if it is `split`."""
        year = self.model.year
        names = [
            f"{when}\n{part}" if split else (str(when) if part == "total" else "")
            for when in (year, year - 1, "Change")
            for part in PARTS
        ]
        self.page.header("", f"<{title}", *names)

    def row(self, line: str, caption: str, now: Sequence[Content], last: Row, style: Style = "money") -> list[Term]:
        """Write this year, last year and the change, and return this year's three cells."""
        page, row, bold = self.page, self.page.next, line in TOTAL_LINES
        before = [
            None if content is None else Fixed(last.get(part), style) for content, part in zip(now, PARTS, strict=True)
        ]
        cells = page.row(line, caption, *now, *before, bold=bold)[2:]
        for index, content in enumerate(now):
            if content is not None:
                numbers = not isinstance(cells[index].value, str)
                page.put(
                    row, 8 + index, Formula(cells[index] - cells[index + 3] if numbers else UNKNOWN, style), bold=bold
                )
        return cells[:3]

    def line(self, line: str, formulas: Cells) -> list[Term]:
        """Write a numbered line, and return its three cells.

        `formulas` has ordinary, capital and total, or the total alone. None writes the published figure as a fixed
        value.
        """
        if line == "C2(a)1":
            self.page.new_page()
        if line in HEADINGS:
            self.header(HEADINGS[line], len(formulas) > 1)
        style: Style = "fine_percent" if line in RATIO_LINES else "money"
        published = self.published.get(line)

        def content(formula: Term | None, part: str) -> Content:
            if formula is None:
                return Fixed(published and published[part], style)
            return Published(formula, published[part], style) if published else Formula(formula, style)

        now = [*[None] * (3 - len(formulas)), *map(content, formulas, PARTS[-len(formulas) :])]
        self.cells[line] = self.row(line, self.captions[line], now, self.last.get(line, {}), style)
        return self.cells[line]

    def total(self, line: str, formula: Term) -> Term:
        """Write a line that has only a total, and return that cell."""
        return self.line(line, [formula])[2]

    def placeholder(self, line: str, topic: str) -> None:
        """Write an empty box for a disclosure that the company must write itself."""
        self.page.next += 1
        self.page.note(f"{line}. {topic}", bold=True, font_color="black")
        self.page.note("[For the company's own words]", spare_lines=1, border=1, border_color="#9AA3AE")

    def part_a(self, limits: Limits, has_workpaper: bool) -> None:
        """Write part A: the components of the net DTA, the admission calculation and the effect of tax planning."""

        def less(a: str, b: str) -> list[Term]:
            return [x - y for x, y in zip(self.cells[a], self.cells[b], strict=True)]

        def of(name: str) -> list[Term]:
            return limits.lines.get(name, [UNKNOWN] * 3)

        self.line("A1(a)", of("gross_dta"))
        self.line("A1(b)", of("allowance"))
        self.line("A1(c)", less("A1(a)", "A1(b)"))
        *parts, whole = of("nonadmitted_dta")
        whole = whole.otherwise(self.model.given["nonadmitted_dta"])
        self.line(
            "A1(d)", [*(part.otherwise(least(0, whole) if whole.value == 0 else UNKNOWN) for part in parts), whole]
        )
        self.line("A1(e)", less("A1(c)", "A1(d)"))
        self.line("A1(f)", of("dtl"))
        self.line("A1(g)", less("A1(e)", "A1(f)"))
        for line in ("A2(a)", "A2(b)", "A2(b)1", "A2(b)2", "A2(c)", "A2(d)"):
            self.line(line, [limits.cap] if line == "A2(b)2" else of(TEST_COLUMNS[line]))
        self.total("A3(a)", limits.ratio)
        self.total("A3(b)", limits.adjusted_surplus)
        if not has_workpaper:
            self.page.next += 1
            self.page.note("Parts A4, C2, C3, D and E need a workpaper: this company gave totals only.")
            return
        self.line("A4(a)1", self.cells["A1(c)"])
        self.line("A4(a)2", [None] * 3)
        self.line("A4(a)3", self.cells["A1(e)"])
        self.line("A4(a)4", [None] * 3)
        if any(name.startswith("strategy") and cell.value for (name, _), cell in self.model.by_year.items()):
            self.model.stale_on_any_change.append("Note 9, part A4: the shares owed to tax planning are fixed")
        self.placeholder("A4(b)", "Whether the tax planning strategies include the use of reinsurance")

    def current_tax(self, current: Figures) -> None:
        """Write part C1, current income tax."""
        names = ("current_tax", "capital_gains_tax", "foreign_tax", "prior_year", "tax_rate", "capital_losses_used")
        tax, on_gains, foreign, other, rate, used = (current.get(name, UNKNOWN) for name in names)
        subtotal = self.total("C1(a)", tax - on_gains - foreign - other) + self.total("C1(b)", foreign)
        parts = [
            self.total("C1(c)", subtotal),
            self.total("C1(d)", on_gains + rate * positive(used)),
            self.total("C1(e)", -(rate * positive(used))),
            self.total("C1(f)", other),
        ]
        self.total("C1(g)", total(parts).otherwise(self.model.given["current_tax"]))

    def components(self, deferred: Table) -> None:
        """Write parts C2 to C4, the DTA and DTL by category."""

        def section(prefix: str) -> Term:
            lines = [f"{prefix}{number}" for number in range(1, len(SECTIONS[prefix]) + 1)]
            sums = {line: deferred.sum("closing", line=line) for line in lines}
            cells = [self.total(line, -amount if prefix.startswith("C3") else amount) for line, amount in sums.items()]
            return self.total(f"{prefix}99", total(cells))

        gross = ZERO
        for index, (items, allowance, nonadmitted, admitted) in enumerate(map(list, ("abcd", "efgh"))):
            subtotal = section(f"C2({items})")
            adjusted = subtotal - self.total(f"C2({allowance})", self.cells["A1(b)"][index])
            self.total(f"C2({admitted})", adjusted - self.total(f"C2({nonadmitted})", self.cells["A1(d)"][index]))
            gross += adjusted
        assets = self.total("C2(i)", gross - self.cells["A1(d)"][2])
        self.total("C4", assets - self.total("C3(c)", section("C3(a)") + section("C3(b)")))

    def movements(self, figures: Figures) -> None:
        """Write the change in net deferred income tax."""
        if "C4" in self.cells:
            self.page.new_page()
        self.header("C. The change in net deferred income tax", split=False)
        for name, caption in (
            ("gross_dta", "Gross DTA"),
            ("allowance", "Valuation allowance"),
            ("dtl", "Deferred tax liabilities"),
        ):
            self.row("", caption, [None, None, figures[name]], {"total": figures[f"last_{name}"].value})
        for name, caption in (
            ("unrealized_tax", "Tax on unrealized gains"),
            ("change_in_deferred", "Change in net deferred income tax"),
        ):
            self.page.row("", caption, *[None] * 8, figures[name], bold=name == "change_in_deferred")

    def reconciliation(self, lines: list[tuple[str, str, Term]], figures: Figures) -> None:
        """Write part D, the rate reconciliation, including lines that only last year had."""
        self.header("D. From the statutory rate to total tax", split=False)
        last = {row["line"]: row for row in self.model.results("rate_reconciliation", 1)}
        provision = self.model.company.row("tax_provision", 1)
        gone = [(name, row["caption"], ZERO) for name, row in last.items() if name not in {line[0] for line in lines}]
        for name, caption, amount in [*lines, *gone]:
            self.row(
                "", caption, [None, None, amount], {"total": last.get(name, {"amount": 0.0})["amount"]} if last else {}
            )
        for name, caption in (
            ("unexplained", "Unexplained"),
            ("total_tax", "Total statutory income taxes"),
            ("current_tax", "Of which taxes incurred"),
            ("change_in_deferred", "Less the change in net deferred income tax"),
        ):
            self.row("", caption, [None, None, figures[name]], {"total": provision.get(name)})
        effective = share(figures["total_tax"], figures["book_income"])
        rate = Published(effective, self.model.provision["effective_rate"], "fine_percent")
        self.page.row(
            "", "Effective rate", None, None, rate, None, None, Fixed(provision.get("effective_rate"), "fine_percent")
        )

    def carryforwards(self, items: list[Item], returns: dict[int, TaxReturn]) -> None:
        """Write part E: the carryforwards, and the tax that next year's loss could recover."""
        page, model = self.page, self.model
        page.header(
            "", "<E1. Carryforwards: losses and gifts before tax, and credits", "Arose in", "Last year of use", "Amount"
        )
        carried = [item for item in items if item.group]
        for item in carried:
            last = item.row["last_year"]
            ends = Fixed(last, "plain") if last else "no end"
            page.row(
                "",
                item.row["item"],
                Fixed(item.row["origin"], "plain"),
                ends,
                Published(item.closing, item.row["closing_difference"]),
            )
        if not carried:
            page.row("", "None")
        page.header("", "<E2. Tax available for recoupment", "Ordinary", "Capital", "Total")
        year, published = pl.lit(model.year), model.company.rows("recoverable_tax").sort("tax_year").to_dicts()
        ordinary_back = model.law(operating_loss_rule("back", year + 1, year))
        reaches = ordinary_back, max(ordinary_back, model.rule_for(CAPITAL, "back", model.year + 1))
        for row in published:
            step = row["tax_year"] - model.year
            own = returns[step]
            on_gains = least(own.tax, own.capital_gain * model.rate_paid(step).value)
            paid = zip((own.tax - on_gains, on_gains), reaches, strict=True)
            parts = [tax if 1 - step <= reach else ZERO for tax, reach in paid]
            page.row("", str(row["tax_year"]), *map(Published, [*parts, total(parts)], (row[part] for part in PARTS)))
        if published:
            page.note("Only the tax that next year's loss could reach is counted.")
        else:
            page.row("", "No past tax was given")

    def closing_words(self) -> None:
        """Write the boxes for the remaining parts, which the company must write itself."""
        self.placeholder("E3", "Deposits admitted under section 6603 of the Internal Revenue Code")
        self.placeholder("F", "The consolidated return, and how its tax is allocated")
        self.placeholder("G", "Tax loss contingencies")
        self.placeholder("H and later", "Any other part that the year's instructions ask for")
