"""Chooses the sheets with formulas that a company gets, and writes them in the order of calculation."""

import polars as pl

from dtaflow.reports.content.company import TAX_PAID, Company
from dtaflow.reports.forms.spreadsheet import Book
from dtaflow.reports.forms.workbook.checks import add_checks
from dtaflow.reports.forms.workbook.current_tax import CurrentTax, add_current_tax
from dtaflow.reports.forms.workbook.inputs import add_inputs
from dtaflow.reports.forms.workbook.items import Item, add_items, add_roll_forward, overscheduled
from dtaflow.reports.forms.workbook.limits import Limits
from dtaflow.reports.forms.workbook.model import Model
from dtaflow.reports.forms.workbook.note9 import Note
from dtaflow.reports.forms.workbook.projection import Projection
from dtaflow.reports.forms.workbook.provision import add_journal, add_movements, add_reconciliation
from dtaflow.reports.forms.workbook.terms import Term
from dtaflow.transforms.admission.workpapers import FUTURE, PAST


def _amount_width(company: Company) -> int:
    """Return the narrowest column width that fits the largest amount in bold and in parentheses."""
    tables = [
        company.tables[name] for name in ("admissibility", "differences", "deferred_items", "note9", "tax_provision")
    ]
    sizes = [table.select(pl.col(pl.Float64).abs().max()).row(0) for table in tables]
    largest = max((size for row in sizes for size in row if size), default=0)
    return max(len(str(company.cell(largest))) + 3, 12)


def _sheets(company: Company) -> dict[str, list[int]]:
    """Return the column widths of each sheet that the company's inputs allow."""
    has_items, provision = bool(company.row("deferred_items")), bool(company.row("tax_provision"))
    has_note = has_items or provision or bool(company.test)
    amount = _amount_width(company)
    sheets = {
        "Note 9": (has_note, [8, 42, *[amount] * 9]),
        "Checks": (True, [66, 19, 19, 14]),
        "Inputs": (True, [38, 19, 50, 12, 12]),
        "Items": (has_items, [24, 12, 11, 13, *[amount] * 5, 8, *[amount] * 3, 20]),
        "Current tax": (bool(company.row("current_tax")), [50, *[17] * 5]),
        "Roll-forward": (has_items, [34, *[16] * 8, 11, 7, 10]),
        "Limits": (has_note, [52, 20, 20, 20]),
        "Projection": (has_items and not company.tables["tax_schedule"].is_empty(), [52, *[16] * 6]),
        "Reconciliation": (provision, [52, 20, 20, 20]),
        "Journal": (bool(company.row("journal")), [64, 24, 24]),
        "Changes": (has_note, [50, 18, 19, 19, 10]),
    }
    return {name: widths for name, (wanted, widths) in sheets.items() if wanted}


def add_live_sheets(book: Book, company: Company) -> None:
    """Add the company's sheets with formulas to `book`."""
    model = Model(book, company, _sheets(company))
    add_inputs(model)
    if "Note 9" in model.pages:
        _write_calculations(model)
    inputs = model.pages["Inputs"]
    inputs.header("Files", "", "")
    for path in sorted(model.files):
        inputs.note(path)
    add_checks(model)


def _write_calculations(model: Model) -> None:
    items: list[Item] = []
    current, deferred, projection = CurrentTax(), None, None
    if "Items" in model.pages:
        items, differences = add_items(model)
        model.stale_when.append(("An item reverses by more than its amount", overscheduled(items, model) > 0))
        if model.current:
            current = add_current_tax(model, items, differences)
        deferred = add_roll_forward(model, items)
        _note_what_is_not_modeled(model, items)
    paid = _tax_paid(model, current)
    limits = Limits(model, deferred)
    if model.company.test:
        if "Projection" in model.pages:
            projection = Projection(model, items, differences, paid)
        tax = current.figures.get("current_tax", model.given["current_tax"])
        limits.add_test(tax, projection)

    note = Note(model)
    note.part_a(limits, has_workpaper=deferred is not None)
    note.placeholder("B", "Deferred tax liabilities that are not recognized")
    note.current_tax(current.figures)
    if deferred:
        note.components(deferred)
    if model.provision:
        figures = add_movements(model, limits, deferred, current.figures)
        note.movements(figures)
        if deferred and model.current:
            note.reconciliation(add_reconciliation(model, figures, deferred), figures)
        if "Journal" in model.pages:
            add_journal(model, figures)
    if deferred:
        if not model.current:
            note.page.next += 1
            note.page.note("Part D needs a closed year: pretax income, and the workpapers of this year and last.")
        note.carryforwards(items, paid if model.results("recoverable_tax") else None)
    note.closing_words()


def _tax_paid(model: Model, current: CurrentTax) -> dict[int, list[Term]]:
    """Return the past tax that is recoverable after the close. This year's is the computed tax unless it was given."""
    given = {k: [model.by_year[name, k].otherwise(0) for name in TAX_PAID] for k in PAST}
    gives_own = any(model.by_year[name, 0].known for name in TAX_PAID)
    return {k: given[k] if k == 0 and gives_own else current.paid_left.get(k, given[k]) for k in PAST}


def _note_what_is_not_modeled(model: Model, items: list[Item]) -> None:
    """Record the limits that the formulas leave out, which make the workbook stale once any input is changed."""
    statements = model.company.tables["statements"]
    if statements["section_382_limit"].count() and any(item.group for item in items):
        model.stale_on_any_change.append("The section 382 limit is not in the formulas")
    last = model.results("deferred_items", 1)
    carried = [row for row in (*last, *(item.row for item in items)) if row["kind"].endswith("carryforward")]
    if model.current and any(row[f"reversal_{k}"] for row in carried for k in FUTURE):
        model.stale_on_any_change.append("A carryforward's own schedule does not follow this year's use of it")
