"""The Checks sheet, with the sign-off, and the status line at the top of every sheet that has formulas."""

from xlsxwriter.utility import xl_rowcol_to_cell

from dtaflow.reports.content.sections import Style
from dtaflow.reports.forms.colors import SOFT_INK
from dtaflow.reports.forms.workbook.model import Model
from dtaflow.reports.forms.workbook.page import FIXED, INPUT, Fixed, Formula, Page, Table
from dtaflow.reports.forms.workbook.terms import Term, absolute, call, term, when

AGREES = "No input has been changed, and every figure agrees with the warehouse."
CHANGED = "Inputs changed: the formulas follow, but gray cells and FIXED sheets are as run. Run again before signing."
STALE = "STALE: a figure may be wrong for these inputs. See the Checks sheet, and run dtaflow with them."
FAILS = "CHECK: a total does not tie, or a figure differs from the run's. See the Checks sheet."
RUNS_VALUE = "Run's value"
_NUMBERS_ONLY = {"validate": "decimal", "criteria": "between", "minimum": -1e15, "maximum": 1e15}


def add_checks(model: Model) -> None:
    """Write the Checks sheet. Call this last, because it needs to know which inputs the formulas read."""
    page, register = model.pages["Checks"], model.register
    page.header("Sign-off", "<Name", "<", "<Date")
    line = register.book.style(bottom=1)
    for role in ("Prepared by", "Reviewed by"):
        page.sheet.set_row(page.next, 30)
        page.sheet.write_string(page.next, 0, role, register.book.style(valign="bottom"))
        page.sheet.merge_range(page.next, 1, page.next, 2, "", line)
        page.sheet.write_blank(page.next, 3, None, register.book.style(bottom=1, left=1))
        page.next += 1

    changes = _changes(model)
    page.header("Could a figure be stale?", "", "", "Result")
    changed = page.row("Input cells changed since the run", None, None, Formula(changes, "count"))[3]
    frozen = [
        f"{name}: a figure marked {RUNS_VALUE} has no formula, so it is fixed"
        for name in dict.fromkeys(sheet.name for sheet, _ in register.frozen)
    ]
    watched = [
        *model.stale_when,
        *((reason, when(changed > 0, amount, 0) > 0.005) for reason, amount in model.stale_if_changed.items()),
        *((reason, changed > 0) for reason in (*model.stale_on_any_change, *frozen)),
    ]
    stale = [_verdict(page, reason, holds, "STALE") for reason, holds in watched if holds.known]
    page.header("For the reviewer", "", "", "Result")
    findings = model.company.tables["findings"].height
    page.row("Findings of the run, listed on the last sheet", None, None, Fixed(findings, "count"))
    for reason, holds in model.cautions:
        if holds.known:
            _verdict(page, reason, holds, "LOOK")

    failures = []
    if ties := [(label, amount) for label, amount in model.ties if amount.known]:
        page.header("Totals that must tie", "Should be zero", "", "Result")
    for label, amount in ties:
        cell = page.line(label, Formula(amount, "cents"))
        failures.append(
            page.put(
                page.next - 1, 3, Formula(when(absolute(cell) > register.tolerance("money"), "FAILS", "ok"), "plain")
            )
        )
    if model.compared or register.published:
        page.header("Against the warehouse", "This workbook", "As run", "Result")

    def judge(differs: Term) -> None:
        result = when(differs, when(changed > 0, "moved", "FAILS"), "ok")
        failures.append(page.put(page.next - 1, 3, Formula(result, "plain")))

    for label, figure, style in model.compared:
        live, as_run = page.across(label, Formula(figure, style), Fixed(figure.value, style))
        judge(_differs(model, live, as_run, style))
    if "Comparison" in model.pages:
        label = f"Figures that differ, of the {len(register.published):,} on the Comparison sheet"
        judge(page.line(label, Formula(_comparison(model), "count")) > 0)
    _mark_frozen(model)

    def count(word: str, cells: list[Term]) -> Term:
        return Term(f'COUNTIF(Checks!D6:D{page.next},"{word}")', sum(cell.value == word for cell in cells))

    verdict = when(count("FAILS", failures) > 0, FAILS, when(changed > 0, CHANGED, AGREES))
    _head_every_sheet(model, when(count("STALE", stale) > 0, STALE, verdict))
    for word in ("STALE", "FAILS", "LOOK"):
        _redden(page, f"D6:D{page.next}", word)


def _verdict(page: Page, reason: str, holds: Term, word: str) -> Term:
    return page.row(reason, None, None, Formula(when(holds, word, "ok"), "plain"))[3]


def _differs(model: Model, live: Term, as_run: Term, style: Style) -> Term:
    """Return whether a cell differs from the run's figure. A ratio that has become "n/a" does."""
    is_number = call("ISNUMBER", lambda value: not isinstance(value, str), live)
    return when(is_number, absolute(live - as_run), 1) > model.register.tolerance(style, as_run.value)


def _comparison(model: Model) -> Term:
    """Write every formula for a published figure beside that figure, and return a count of those that differ."""
    listing, order = model.pages["Comparison"], list(model.pages.values())
    table = Table(listing, label="Figure", cell="<Cell", now="This workbook", as_run="As run", differs="Differs")
    for page, row, column, figure in sorted(model.register.published, key=lambda at: (order.index(at[0]), *at[1:3])):
        cells = table.add(
            label=page.labels.get(row, ""),
            cell=f"{page.name}, {xl_rowcol_to_cell(row, column)}",
            now=Formula(Term(page.address(row, column), figure.published), figure.style),
            as_run=Fixed(figure.published, figure.style),
        )
        table.set("differs", Formula(when(_differs(model, cells["now"], cells["as_run"], figure.style), 1, 0), "plain"))
    return table.sum("differs")


def _mark_frozen(model: Model) -> None:
    """Say, beside each figure that no formula could give, that it is the run's, and say why at the sheet's foot."""
    frozen = dict.fromkeys(model.register.frozen)
    look = model.register.book.style(font_color=SOFT_INK, italic=True, indent=1)
    for page, row in frozen:
        page.sheet.write_string(row, page.last_column[row] + 1, RUNS_VALUE, look)
    for page in dict.fromkeys(page for page, _ in frozen):
        page.next += 1
        page.note(
            f"{RUNS_VALUE}: the gray figure in that row is dtaflow's own, because the formulas cannot give it. They "
            "do not rework a return that used losses or credits, carry a credit back, apply a section 382 limit or "
            "a carryforward's own schedule in the close, or apply the SSAP 10R guardrail."
        )


def _changes(model: Model) -> Term:
    """Write the input cells and the Changes sheet, and return a formula that counts the changed inputs."""
    register, listing = model.register, model.pages.get("Changes")
    table = listing and Table(listing, label="Input", cell="<Cell", as_run="As run", now="Now", changed="Changed")
    for page, row, column, given in register.inputs:
        is_read = page.address(row, column) in register.read
        page.sheet.write(row, column, given.value, page.format(given.style, **INPUT if is_read else FIXED))
        if is_read and table:
            page.sheet.data_validation(row, column, row, column, _NUMBERS_ONLY)
            cells = table.add(
                label=given.label,
                cell=f"{page.name}, {xl_rowcol_to_cell(row, column)}",
                as_run=Fixed(given.value, given.style),
                now=Formula(Term(page.address(row, column), given.value), given.style),
            )
            table.set("changed", Formula(when(cells["now"].equals(cells["as_run"]), 0, 1), "plain"))
    return table.sum("changed") if table else term(0)


def _head_every_sheet(model: Model, verdict: Term) -> None:
    style = model.register.book.style
    cell = model.pages["Checks"].put(2, 0, Formula(verdict, "text"), bold=True, indent=0)
    for page in model.pages.values():
        if page.name != "Checks":
            page.put(2, 0, Formula(cell, "text"), bold=True, indent=0)
        key = "Blue on yellow is an input. Black is a formula. Italic on gray is FIXED: it does not follow the inputs."
        page.sheet.write_string(3, 0, key, style(font_color=SOFT_INK))
        for word in ("STALE", "CHECK", "Inputs changed"):
            _redden(page, "A3", word)


def _redden(page: Page, cells: str, word: str) -> None:
    red = page.register.book.style(font_color="#B00020", bold=True)
    page.sheet.conditional_format(cells, {"type": "text", "criteria": "begins with", "value": word, "format": red})
