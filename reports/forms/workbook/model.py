"""One company's workbook in the making: its sheets, its input cells and what the Checks sheet must watch."""

from collections import defaultdict
from pathlib import PureWindowsPath
from typing import Any

import polars as pl

from dtaflow.reports.content.company import Company
from dtaflow.reports.content.sections import Row, Style, provenance
from dtaflow.reports.forms.spreadsheet import Book
from dtaflow.reports.forms.workbook.page import Fixed, Input, Ledger, Page, Table
from dtaflow.reports.forms.workbook.terms import UNKNOWN, Term
from dtaflow.schemas.catalog import INPUTS
from dtaflow.transforms.rules import enacted_at, in_force

PAID = ("tax_paid_ordinary", "tax_paid_capital")
_ZERO_IF_BLANK = ("edp", "goodwill", "valuation_allowance_ordinary", "valuation_allowance_capital")
_TAX_YEAR_COLUMNS = {
    "tax_paid_ordinary": "Tax paid, ordinary",
    "tax_paid_capital": "Tax paid, capital",
    "income_before_reversals": "Income before reversals",
    "gain_before_reversals": "Gain before reversals",
    "ordinary_income": "Income after reversals",
    "capital_gain": "Gain after reversals",
    "strategy_income": "Strategies, income",
    "strategy_gain": "Strategies, gain",
}


class Model:
    def __init__(self, book: Book, company: Company, sheets: dict[str, list[int]]) -> None:
        self.company, self.year, self.ledger = company, company.year, Ledger(book, company.money)
        subtitle = f"{company.subtitle} {provenance(company.run)}"
        self.pages = {
            name: Page(self.ledger, name, f"{name}: {company.title}", subtitle, widths)
            for name, widths in sheets.items()
        }
        self.current, self.provision = company.row("current_tax"), company.row("tax_provision")
        self.given: dict[str, Term] = defaultdict(lambda: UNKNOWN)
        self.by_year: dict[tuple[str, int], Term] = defaultdict(lambda: UNKNOWN)
        """By the column of `tax_years` and the years from the year-end."""
        self.adjustments: list[tuple[Row, Term]] = []
        self.compared: list[tuple[str, Term, Style]] = []
        self.proofs: list[tuple[str, Term]] = []
        """Amounts that must be zero."""
        self.stale_when: list[tuple[str, Term]] = []
        self.stale_on_any_change: list[str] = []
        self.cautions: list[tuple[str, Term]] = []
        self.files: set[str] = set()

    def rows(self, table: str) -> list[Row]:
        """An input's rows for this year, in the order of their files."""
        rows = self.company.tables[table].sort("file", "sheet", "row")
        return rows.unique(INPUTS[table].key, keep="first", maintain_order=True).to_dicts()

    def results(self, table: str, back: int = 0) -> list[Row]:
        return self.company.tables[table].filter(year=self.year - back).to_dicts()

    def source(self, row: Row) -> str:
        if not row.get("file"):
            return "not from a file"
        self.files.add(row["file"])
        place = f"cell {row['cell']}" if row.get("cell") else row["row"] and f"row {row['row']}"
        parts = (PureWindowsPath(row["file"]).name, row["sheet"] and f"sheet {row['sheet']}", place)
        return ", ".join(filter(None, parts)) + f" (run {row['run_id']})"

    def law(self, expression: pl.Expr) -> Any:
        return pl.DataFrame({"tax_status": [self.company.statement["tax_status"]]}).select(expression).item()

    def rate_paid(self, step: int) -> Fixed:
        return Fixed(self.law(in_force("corporate_rate", "rate", pl.lit(self.year + step))), "percent")

    def rate_enacted(self, step: int) -> Fixed:
        return Fixed(self.law(enacted_at("corporate_rate", "rate", pl.lit(self.year + step))), "percent")

    def compare(self, label: str, cell: Term, style: Style = "money") -> Term:
        """List a cell that holds a published figure on the Checks sheet."""
        if cell.known:
            self.compared.append((label, cell, style))
        return cell


def add_inputs(model: Model) -> None:
    page = model.pages["Inputs"]
    _statement(model, page)
    if rows := model.rows("adjustments"):
        table = Table(page, item="Adjustments", amount="Amount", source="<From", kind="<Kind", detail="<")
        for given in rows:
            row: Row = given | {
                "character": given["character"] or "ordinary",
                "credit_type": given["credit_type"] or "other",
            }
            detail = {"credit": "credit_type", "permanent": "character", "tax_exempt": "character"}.get(row["kind"], "")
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
    cells = model.company.tables["statement_values"].filter(
        pl.col("value").is_not_null() | pl.col("text").is_not_null()
    )
    given = {row["field"]: row for row in cells.iter_rows(named=True)}
    zeros = [*(_ZERO_IF_BLANK if "Limits" in model.pages else ()), *(["realized_gains"] if model.current else [])]
    styles: dict[str, Style] = {"amount": "money", "ratio": "fine_percent", "rate": "fine_percent"}
    page.header("Statement", "Value", "<From")
    for name, column in INPUTS["statements"].columns.items():
        row, style = given.get(name), styles.get(column.unit)
        if row and style:
            model.given[name] = page.row(name, Input(row["value"], name, style), model.source(row))[1]
        elif row and name != "company_name":
            page.row(name, row["text"] or f"{row['value']:g}", model.source(row))
        elif name in zeros:
            model.given[name] = page.row(name, Input(0, name), "blank, which is taken as zero")[1]


def _tax_years(model: Model, page: Page) -> None:
    rows = {row["tax_year"] - model.year: row for row in model.rows("tax_years")}
    if not rows:
        return
    page.header("Tax years", "Amount", "<From")
    gives_past = any(row[name] is not None for step, row in rows.items() if step <= 0 for name in PAID)
    for step in sorted({-3, -2, -1, *rows}):
        for name, caption in _TAX_YEAR_COLUMNS.items():
            value, label = rows.get(step, {}).get(name), f"{model.year + step}: {caption.lower()}"
            if value is not None:
                model.by_year[name, step] = page.row(label, Input(value, label), model.source(rows[step]))[1]
            elif name in PAID and model.current and gives_past and -3 <= step < 0:
                model.by_year[name, step] = page.row(label, Input(0, label), "blank, which is taken as zero")[1]
