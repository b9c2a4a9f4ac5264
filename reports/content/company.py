"""Hold one company's stored inputs and results for a year-end, which every part of its report reads."""

import polars as pl

from dtaflow.reports.content.sections import Cell, Row, Style
from dtaflow.reports.text import SEGMENT_NAMES, money
from dtaflow.schemas.catalog import RECORDS
from dtaflow.schemas.table import Frames
from dtaflow.transforms.admission.filed import TIES, UNITS_ALLOWED

TAX_PAID = ("tax_paid_ordinary", "tax_paid_capital")
STRATEGIES = ("strategy_income", "strategy_gain")
REGIMES = {"ssap10": "SSAP 10", "ssap10r": "SSAP 10R", "ssap101": "SSAP 101"}
BAND_SOURCES = {
    "ex_dta_ratio": "Ex-DTA RBC ratio",
    "filed_ex_dta_ratio": "Ex-DTA RBC ratio, as filed",
    "guaranty_ratio": "Guaranty ratio",
    "dta_to_surplus": "Adjusted gross DTA less line 2(a), over adjusted surplus",
    "guardrail_ratio": "RBC ratio with only the SSAP 10 DTA",
}


class Company:
    """Give access to one company's tables, for the latest year in the extract."""

    def __init__(self, extract: Frames) -> None:
        self.tables = extract
        self.statement: Row = extract["statements"].row(-1, named=True)
        self.year: int = self.statement["year"]
        self.run: Row = extract["run"].row(0, named=True)
        self.test, self.position = self.row("admissibility"), self.row("positions")
        given = (self.statement[name] for name in ("surplus", "tac", "gross_dta_ordinary", "pretax_income"))
        sizes = (self.test.get("gross_dta"), self.row("note9", line="A1(a)").get("total"), *given)
        self.money: Style = "money" if any(abs(size or 0) >= 100_000 for size in sizes) else "cents"

    def row(self, table: str, back: int = 0, **where: str) -> Row:
        """Return the table's first matching row for the year `back` years ago, or an empty dict if there is none."""
        return next(self.tables[table].filter(year=self.year - back, **where).iter_rows(named=True), {})

    def rows(self, table: str, back: int = 0) -> pl.DataFrame:
        """Return the table's rows for the year `back` years ago."""
        return self.tables[table].filter(year=self.year - back)

    def misses_filing(self, back: int = 0) -> bool:
        """Return whether the computed net admitted DTA differs from the filed one by more than rounding."""
        # A warehouse that an earlier release wrote has no tolerance until its next run.
        tolerance = pl.col("tolerance").fill_null(UNITS_ALLOWED * self.statement["filed_unit"])
        return bool(self.rows("admissibility", back).with_columns(tolerance).select((~TIES).any()).item())

    @property
    def has_computed_tax(self) -> bool:
        """Return whether the close computed this year's current tax."""
        return bool(self.row("current_tax"))

    @property
    def has_records(self) -> bool:
        """Return whether the company gave any record that differences are derived from, this year or last."""
        return any(self.tables[prefix + name].height for name in RECORDS for prefix in ("", "last_"))

    @property
    def has_close_inputs(self) -> bool:
        """Return whether the company gave any input that only the tax close uses."""
        items = self.tables["differences"]
        figures = (self.statement[name] for name in ("pretax_income", "current_tax", "unrealized_tax"))
        described = items["category"].count() + items["tax_basis"].count() > 0
        return any(figure is not None for figure in figures) or described or self.has_records

    @property
    def shows_allowance(self) -> bool:
        """Return whether the report includes the support for the valuation allowance."""
        support = self.rows("allowance_support")
        return support.height > 0 and (self.has_close_inputs or support["indicated_allowance"].count() > 0)

    def cell(self, value: object, style: Style = "money") -> Cell:
        """Return a cell, with an amount in whole dollars, or in cents if the company's figures are small."""
        return Cell(value, self.money if style == "money" else style)

    def dollars(self, amount: float) -> str:
        """Return the amount in dollars without its sign, for a sentence whose words give the direction."""
        return f"${money(abs(amount), 2 if self.money == 'cents' else 0)}"

    @property
    def title(self) -> str:
        """Return the company's name and id."""
        name, company_id = self.statement["company_name"], self.statement["company_id"]
        return f"{name} ({company_id})" if name else str(company_id)

    @property
    def subtitle(self) -> str:
        """Return the segment, the year, the accounting standard and the source of the admission test's inputs."""
        parts = [SEGMENT_NAMES[self.statement["segment"]], f"year-end {self.year}"]
        if self.test:
            parts += [
                REGIMES[self.test["regime"]],
                "from the workpaper" if self.test["basis"] == "workpaper" else "from Note 9",
            ]
        return ", ".join(parts) + ". Amounts in dollars."

    @property
    def ledger_dta(self) -> float:
        """Return the net DTA that is still in the ledger while the books are open. A negative is a net DTL."""
        held = self.statement["dta_in_surplus"]
        return float(0 - (self.statement["net_dtl"] or 0) if held is None else held)

    @property
    def computes_carryback(self) -> bool:
        """Return whether line 2(a) was computed from past years' tax, and not taken from the filing."""
        years = self.tables["tax_years"].filter(pl.col("tax_year") <= self.year)
        given = sum(years[name].count() for name in (*TAX_PAID, "return_income"))
        filed = self.tables["statement_values"].filter(pl.col("field").str.starts_with("carryback_"))["value"].count()
        has_returns = self.has_computed_tax or self.rows("tax_returns").height > 0
        return (given > 0 or (has_returns and not filed)) and not self.tables["tax_schedule"].is_empty()
