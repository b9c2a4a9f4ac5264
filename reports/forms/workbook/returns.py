"""The Returns sheet, and the cells that stand for an earlier tax return in the formulas of other sheets."""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from dtaflow.reports.content.company import TAX_PAID
from dtaflow.reports.content.sections import Row
from dtaflow.reports.forms.workbook.model import Model
from dtaflow.reports.forms.workbook.page import Content, Fixed, Page, Published
from dtaflow.reports.forms.workbook.terms import ZERO, Term, least, positive, term, when
from dtaflow.transforms.tax.law import operating_loss_rule

CAPTIONS = {
    "ordinary_income": "Ordinary income",
    "capital_gain": "Net capital gain",
    "losses_used": "Operating losses deducted",
    "credits_used": "Credits used",
    "tax": "Tax",
}
_SOURCES = {"close": "dtaflow's close", "return": "the return given", "tax_paid": "the tax paid"}


class TaxReturn(NamedTuple):
    """One year's return. The fields are the columns of `mart.tax_returns`."""

    ordinary_income: Term = ZERO
    capital_gain: Term = ZERO
    losses_used: Term = ZERO
    credits_used: Term = ZERO
    tax: Term = ZERO

    @property
    def income(self) -> Term:
        """Return taxable income, which is negative in a loss year."""
        return self.ordinary_income + self.capital_gain - self.losses_used

    def refund(self, income_left: Term, rate: Term) -> Term:
        """Return the refund if carrybacks cut taxable income to `income_left` and free nothing."""
        return least(self.tax, (positive(self.income) - income_left) * rate)


def published_return(model: Model, step: int, before: bool = False) -> Row:
    """Return the run's figures for the return `step` years from this one, or zeros if it has no such return."""
    row = next((row for row in model.results("tax_returns") if row["tax_year"] == model.year + step), {})
    return {name: (row.get(f"{name}_before", row.get(name)) if before else row.get(name)) or 0.0 for name in CAPTIONS}


def write_returns(page: Page, returns: Sequence[Sequence[Content]], skip: int = 0) -> list[TaxReturn]:
    """Write the returns side by side, after `skip` empty columns, and return their cells."""
    rows = [
        page.across(caption, *[None] * skip, *contents)[skip:]
        for caption, contents in zip(CAPTIONS.values(), zip(*returns, strict=True), strict=True)
    ]
    return [TaxReturn(*cells) for cells in zip(*rows, strict=True)]


def as_published(model: Model, step: int, formulas: TaxReturn) -> list[Content]:
    """Return the formulas of a return after this year's carrybacks, each to be checked against the run."""
    return list(map(Published, formulas, published_return(model, step).values()))


def given_return(model: Model, step: int, before: bool = False) -> list[Content]:
    """Return formulas for a return that the run inferred from the tax paid, and fixed values for any other."""
    figures, rate = published_return(model, step, before), term(model.rate_paid(step).value)
    ordinary, capital = (model.by_year[name, step].otherwise(0) for name in TAX_PAID)
    on_ordinary, on_gains = (ZERO if paid == ZERO else paid / rate for paid in (ordinary, capital))
    inferred = list(map(Published, TaxReturn(on_ordinary, on_gains, tax=ordinary + capital), figures.values()))
    if all(figure.agrees(model.register) for figure in inferred):
        return list(inferred)
    return [Fixed(value) if value else ZERO for value in figures.values()]


def watch_reworking(model: Model, filed: TaxReturn, income_after: Term) -> None:
    """Have the workbook go stale if a changed input leaves a carryback that could free a return's losses or credits.

    `income_after` is the return's taxable income after the carryback, and is negative if a loss is displaced.
    """
    year = pl.lit(model.year)
    is_limited = model.law(operating_loss_rule("income_limit", year + 1, year)) < 1
    losses = filed.losses_used if is_limited else when(income_after < -0.005, filed.losses_used, 0)
    freed = when(filed.income - income_after > 0.005, filed.credits_used + losses, 0)
    model.stale_if_changed["A carryback reaches a return that used losses or credits, and may free them"] += freed


def add_returns(model: Model) -> None:
    """Write the Returns sheet: each return that a carryback can reach, before and after this year's carrybacks."""
    page, rows = model.pages["Returns"], model.company.rows("tax_returns").sort("tax_year").to_dicts()
    years = [str(row["tax_year"]) for row in rows]

    def block(title: str, suffix: str, shown: list[Row]) -> None:
        page.header(title, *years[: len(shown)])
        figures: list[Row] = [{name: row.get(name + suffix, row[name]) for name in CAPTIONS} for row in shown]
        for name, caption in CAPTIONS.items():
            if name == "credits_used":
                incomes = (own["ordinary_income"] + own["capital_gain"] - own["losses_used"] for own in figures)
                page.across("Taxable income (loss)", *map(Fixed, incomes), bold=True)
                page.across("Tax rate", *(Fixed(row["tax_rate"], "percent") for row in shown))
            page.across(caption, *(Fixed(own[name]) for own in figures), bold=name == "tax")

    if earlier := [row for row in rows if row["tax_before"] is not None]:
        block("Before this year's carrybacks", "_before", earlier)
    block("After this year's carrybacks" if earlier else "At this year-end", "", rows)
    if earlier:
        page.across("Refund: the tax before, less the tax after", *(Fixed(row["refund"]) for row in earlier), bold=True)
    page.across("Known from", *(_SOURCES[row["source"]] for row in rows))
    page.next += 1
    page.note(
        "These are the run's values. Where only the tax paid is known, income is that tax over the rate. "
        "A tax that tax_years gives wins over the one that follows from the return."
    )
