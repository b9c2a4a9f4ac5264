"""The state shared by the sheets of one company's workbook while it is being written."""

from collections import defaultdict
from pathlib import PureWindowsPath
from typing import Any

import polars as pl

from dtaflow.reports.content.company import Company
from dtaflow.reports.content.provenance import provenance
from dtaflow.reports.content.sections import Row, Style
from dtaflow.reports.forms.spreadsheet import Book
from dtaflow.reports.forms.workbook.page import CellRegister, Fixed, Page
from dtaflow.reports.forms.workbook.terms import UNKNOWN, ZERO, Term
from dtaflow.transforms.rules import enacted_at, in_force
from dtaflow.transforms.tax.law import CHARITABLE


class Model:
    """The workbook's sheets, its input cells, and the conditions that the Checks sheet must report."""

    def __init__(self, book: Book, company: Company, sheets: dict[str, list[int]]) -> None:
        self.company, self.year, self.register = company, company.year, CellRegister(book, company.money)
        subtitle = f"{company.subtitle} {provenance(company.run)}"
        self.pages = {
            name: Page(self.register, name, f"{name}: {company.title}", subtitle, widths)
            for name, widths in sheets.items()
        }
        self.current, self.provision = company.row("current_tax"), company.row("tax_provision")
        self.given: dict[str, Term] = defaultdict(lambda: UNKNOWN)
        self.by_year: dict[tuple[str, int], Term] = defaultdict(lambda: UNKNOWN)
        """The input cells of `tax_years`, keyed by column name and offset from this year."""
        self.adjustments: list[tuple[Row, Term]] = []
        self.compared: list[tuple[str, Term, Style]] = []
        self.ties: list[tuple[str, Term]] = []
        """Amounts that must be zero."""
        self.stale_when: list[tuple[str, Term]] = []
        self.stale_on_any_change: list[str] = []
        self.stale_if_changed: dict[str, Term] = defaultdict(lambda: ZERO)
        """Amounts that the formulas cannot follow. One above zero makes the workbook stale once an input changes."""
        self.cautions: list[tuple[str, Term]] = []
        self.files: set[str] = set()

    def results(self, table: str, back: int = 0) -> list[Row]:
        """Return the company's rows of a published table, for the year that is `back` years before this one."""
        return self.company.rows(table, back).to_dicts()

    def adjustments_of(self, kind: str, **where: str) -> list[Term]:
        """Return the input cells of the adjustments of this kind whose columns match `where`."""
        wanted = {"kind": kind, **where}.items()
        return [cell for row, cell in self.adjustments if all(row[key] == value for key, value in wanted)]

    def lists(self, group: str) -> bool:
        """Return whether a closed year's workpaper lists its own closing balance for this group of carryforwards."""
        if group == CHARITABLE:
            return bool(self.company.row("deferred_items", kind="charitable_carryforward", source="amount"))
        return self.current[f"listed_{group}"] is not None

    def source(self, row: Row) -> str:
        """Return the file, sheet and cell that an input row came from, and add the file to `files`."""
        if not row.get("file"):
            return "not from a file"
        self.files.add(row["file"])
        if row.get("derived_from") and not row.get("row"):
            return f"derived from {PureWindowsPath(row['file']).name} (run {row['run_id']})"
        place = f"cell {row['cell']}" if row.get("cell") else row["row"] and f"row {row['row']}"
        parts = (PureWindowsPath(row["file"]).name, row["sheet"] and f"sheet {row['sheet']}", place)
        return ", ".join(filter(None, parts)) + f" (run {row['run_id']})"

    def law(self, expression: pl.Expr) -> Any:
        """Return the value of a rule's expression for this company's tax status."""
        return pl.DataFrame({"tax_status": [self.company.statement["tax_status"]]}).select(expression).item()

    def rule_for(self, name: str, value: str, tax_year: int) -> Any:
        """Return a rule's value for `tax_year`, as the law stood at the workbook's year-end."""
        return self.law(in_force(name, value, pl.lit(tax_year), known_at=pl.lit(self.year)))

    def rate_paid(self, step: int) -> Fixed:
        """Return the corporate rate on the income of the year that is `step` years from this one."""
        return Fixed(self.law(in_force("corporate_rate", "rate", pl.lit(self.year + step))), "percent")

    def rate_enacted(self, step: int) -> Fixed:
        """Return the rate for deferred tax, as enacted at the year-end that is `step` years from this one."""
        return Fixed(self.law(enacted_at("corporate_rate", "rate", pl.lit(self.year + step))), "percent")

    def compare(self, label: str, cell: Term, style: Style = "money") -> Term:
        """Have the Checks sheet compare `cell` with its published figure, and return the cell."""
        if cell.known:
            self.compared.append((label, cell, style))
        return cell
