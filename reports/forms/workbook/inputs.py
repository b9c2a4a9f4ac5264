"""The Inputs sheet: the statement, the adjustments and the tax years, each with its place in the user's file."""

from dtaflow.reports.content.company import TAX_PAID
from dtaflow.reports.content.places import current_rows, given_cells, given_rows
from dtaflow.reports.content.sections import UNIT_STYLES
from dtaflow.reports.forms.workbook.model import Model
from dtaflow.reports.forms.workbook.page import Input, Page, Table
from dtaflow.schemas.catalog import INPUTS

_ZERO_IF_BLANK = ("edp", "goodwill", "valuation_allowance_ordinary", "valuation_allowance_capital")
_DETAILS = {"credit": "credit_type", "permanent": "character", "tax_exempt": "character", "dividends": "ownership"}
_TAX_YEAR_COLUMNS = {
    "tax_paid_ordinary": "Tax paid, ordinary",
    "tax_paid_capital": "Tax paid, capital",
    "return_income": "Return, ordinary income",
    "return_gain": "Return, net capital gain",
    "return_losses_used": "Return, losses used",
    "return_credits_used": "Return, credits used",
    "income_before_reversals": "Income before reversals",
    "gain_before_reversals": "Gain before reversals",
    "ordinary_income": "Income after reversals",
    "capital_gain": "Gain after reversals",
    "strategy_income": "Strategies, income",
    "strategy_gain": "Strategies, gain",
}


def add_inputs(model: Model) -> None:
    """Write the Inputs sheet, and record its cells in `model` for the other sheets to use."""
    page = model.pages["Inputs"]
    _statement(model, page)
    if rows := given_rows(model.company, "adjustments").to_dicts():
        table = Table(page, item="Adjustments", amount="Amount", source="<From", kind="<Kind", detail="<")
        for row in rows:
            detail = _DETAILS.get(row["kind"], "")
            cells = table.add(
                item=row["item"],
                amount=Input(row["amount"], row["item"]),
                source=model.source(row),
                kind=row["kind"].replace("_", " "),
                detail=row.get(detail, "").replace("_", " "),
            )
            model.adjustments.append((row, cells["amount"]))
    _tax_years(model, page)


def _statement(model: Model, page: Page) -> None:
    given = given_cells(model.company)
    zeros = [*(_ZERO_IF_BLANK if "Limits" in model.pages else ()), *(["realized_gains"] if model.current else [])]
    page.header("Statement", "Value", "<From")
    for name, column in INPUTS["statements"].columns.items():
        row, style = given.get(name), UNIT_STYLES.get(column.unit)
        if row and style:
            model.given[name] = page.row(name, Input(row["value"], name, style), model.source(row))[1]
        elif row and name != "company_name":
            page.row(name, row["text"] or f"{row['value']:g}", model.source(row))
        elif style and model.company.row("ledger_tie", figure=name):
            ledger = model.company.row("trial_balance") | {"row": None, "derived_from": "trial_balance"}
            figure = Input(model.company.statement[name], name, style)
            model.given[name] = page.row(name, figure, model.source(ledger))[1]
        elif name in zeros:
            model.given[name] = page.row(name, Input(0, name), "blank, which is taken as zero")[1]


def _tax_years(model: Model, page: Page) -> None:
    rows = {row["tax_year"] - model.year: row for row in current_rows(model.company, "tax_years").to_dicts()}
    if not rows:
        return
    page.header("Tax years", "Amount", "<From")
    gives_past = any(row[name] is not None for step, row in rows.items() if step <= 0 for name in TAX_PAID)
    kept = {row["tax_year"] - model.year for row in model.results("tax_returns")}
    for step in sorted({-3, -2, -1, *rows}):
        # A blank is not zero for a year whose return the run has from an earlier close or from the return's columns.
        blank_is_zero = step not in kept or any(rows.get(step, {}).get(name) is not None for name in TAX_PAID)
        for name, caption in _TAX_YEAR_COLUMNS.items():
            value, label = rows.get(step, {}).get(name), f"{model.year + step}: {caption.lower()}"
            if value is not None:
                model.by_year[name, step] = page.row(label, Input(value, label), model.source(rows[step]))[1]
            elif name in TAX_PAID and model.current and gives_past and blank_is_zero and -3 <= step < 0:
                model.by_year[name, step] = page.row(label, Input(0, label), "blank, which is taken as zero")[1]
