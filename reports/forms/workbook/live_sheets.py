"""Chooses the sheets with formulas that a company gets, and writes them in the order of calculation."""

import polars as pl

from dtaflow.reports.content.company import Company
from dtaflow.reports.forms.spreadsheet import Book
from dtaflow.reports.forms.workbook.checks import add_checks
from dtaflow.reports.forms.workbook.current_tax import CurrentTax, add_current_tax
from dtaflow.reports.forms.workbook.inputs import add_inputs
from dtaflow.reports.forms.workbook.items import Item, add_items, add_roll_forward, overscheduled
from dtaflow.reports.forms.workbook.limits import Limits
from dtaflow.reports.forms.workbook.model import Model
from dtaflow.reports.forms.workbook.note9 import Note
from dtaflow.reports.forms.workbook.projection import Projection, add_projection_as_run
from dtaflow.reports.forms.workbook.provision import add_journal, add_movements, add_reconciliation
from dtaflow.reports.forms.workbook.returns import TaxReturn, add_returns, given_return, write_returns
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
        "Inputs": (True, [38, 19, 50, 16, 12]),
        "Items": (has_items, [24, 12, 11, 13, *[amount] * 5, 8, *[amount] * 3, 20]),
        "Current tax": (bool(company.row("current_tax")), [50, *[17] * 5]),
        "Returns": (bool(company.row("tax_returns")), [42, *[17] * 5]),
        "Roll-forward": (has_items, [34, *[16] * 8, 11, 7, 10]),
        "Limits": (has_note, [52, 20, 20, 20]),
        "Projection": (has_items and not company.tables["tax_schedule"].is_empty(), [52, *[16] * 7]),
        "Reconciliation": (provision, [52, 20, 20, 20]),
        "Journal": (bool(company.row("journal")), [64, 24, 24]),
        "Comparison": (has_note, [60, 22, 19, 19, 10]),
        "Changes": (has_note, [50, 18, 19, 19, 10]),
    }
    return {name: widths for name, (wanted, widths) in sheets.items() if wanted}


def add_live_sheets(book: Book, company: Company) -> None:
    """Add the company's sheets with formulas to `book`."""
    model = Model(book, company, _sheets(company))
    add_inputs(model)
    if "Note 9" in model.pages:
        _write_calculations(model, live_projection="Projection" in model.pages and _projection_follows(company))
    if "Returns" in model.pages:
        add_returns(model)
    inputs = model.pages["Inputs"]
    inputs.header("Files", "", "")
    for path in sorted(model.files):
        inputs.note(path)
    add_checks(model)


def _projection_follows(company: Company) -> bool:
    """Return whether the projection's formulas give the run's figures, by trying them in a workbook that is dropped.

    The run publishes only some of the projection's steps. If those differ, the steps between them are wrong too.
    """
    trial = Model(Book(), company, _sheets(company))
    add_inputs(trial)
    _write_calculations(trial, live_projection=True)
    return not any(
        page.name == "Projection" or page.labels[row].startswith(("2(a)", "2(b)1"))
        for page, row in trial.register.frozen
    )


def _write_calculations(model: Model, live_projection: bool) -> None:
    items: list[Item] = []
    current, deferred, projection = CurrentTax(), None, None
    if "Items" in model.pages:
        items, differences = add_items(model)
        model.stale_when.append(("An item reverses by more than its amount", overscheduled(items, model) > 0))
        if model.current:
            current = add_current_tax(model, items, differences)
        deferred = add_roll_forward(model, items)
        _note_what_is_not_modeled(model, items)
    returns = _returns(model, current) if deferred else {}
    limits = Limits(model, deferred)
    if model.company.test:
        if live_projection:
            projection = Projection(model, items, differences, returns)
        elif "Projection" in model.pages:
            add_projection_as_run(model)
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
        note.carryforwards(items, returns)
    note.closing_words()


def _returns(model: Model, current: CurrentTax) -> dict[int, TaxReturn]:
    """Return the returns that next year's loss finds. Those that the close does not give are written under Inputs."""
    missing = [k for k in PAST if k not in current.returns]
    if not missing or "Returns" not in model.pages:
        return dict.fromkeys(missing, TaxReturn()) | current.returns
    page = model.pages["Inputs"]
    page.header("The returns, from those tax years", *(str(model.year + k) for k in missing))
    given = write_returns(page, [given_return(model, k) for k in missing])
    return dict(zip(missing, given, strict=True)) | current.returns


def _note_what_is_not_modeled(model: Model, items: list[Item]) -> None:
    """Record the limits that the formulas leave out, which make the workbook stale once any input is changed."""
    statements = model.company.tables["statements"]
    if statements["section_382_limit"].count() and any(item.group for item in items):
        model.stale_on_any_change.append("The section 382 limit is not in the formulas")
    last = model.results("deferred_items", 1)
    carried = [row for row in (*last, *(item.row for item in items)) if row["kind"].endswith("carryforward")]
    if model.current and any(row[f"reversal_{k}"] for row in carried for k in FUTURE):
        model.stale_on_any_change.append("A carryforward's own schedule does not follow this year's use of it")
