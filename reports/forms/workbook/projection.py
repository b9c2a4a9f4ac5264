"""The Projection sheet: the carryback of line 2(a), and the tax with and without the deductions of line 2(b)1."""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from dtaflow.reports.content.company import STRATEGIES
from dtaflow.reports.forms.workbook.items import Item, carryforwards_in_order_of_use
from dtaflow.reports.forms.workbook.losses import IncomeAvailable, credit_limit
from dtaflow.reports.forms.workbook.model import Model
from dtaflow.reports.forms.workbook.page import Formula, Table
from dtaflow.reports.forms.workbook.terms import ZERO, Term, least, positive, total, when
from dtaflow.schemas.workpapers import CHARACTERS, CREDIT_TYPES, FORECASTS
from dtaflow.transforms.admission.workpapers import FUTURE, PAST
from dtaflow.transforms.tax.law import CAPITAL, OPERATING, operating_loss_rule

ZEROS = [ZERO] * len(FUTURE)
BLANK = [None] * len(PAST)


class _Loss(NamedTuple):
    row: int
    amount: Term
    limit: float
    last_step: int
    schedule: list[Term]
    used: list[Term]


def _less(amounts: Sequence[Term], others: Sequence[Term]) -> list[Term]:
    return [a - b for a, b in zip(amounts, others, strict=True)]


class Projection:
    """Writes the Projection sheet, which has a column for each past and future year."""

    def __init__(self, model: Model, items: list[Item], differences: Table, paid: dict[int, list[Term]]) -> None:
        self.model, self.page = model, model.pages["Projection"]
        self.items = carryforwards_in_order_of_use(items)
        year, page = pl.lit(model.year), self.page
        self.back, self.limit = (model.law(operating_loss_rule(n, year + 1, year)) for n in ("back", "income_limit"))
        self.capital_back = model.rule_for(CAPITAL, "back", model.year + 1)
        self.heading("What both parts start from")
        rates = page.across("Tax rate", *map(model.rate_paid, PAST), *(model.rate_enacted(0) for _ in FUTURE))
        self.past_rates, self.rate = rates[: len(PAST)], rates[-1]
        self.past = {
            c: page.across(f"Income taxed, {c}", *(paid[k][index] / r for k, r in zip(PAST, rates, strict=False)))
            for index, c in enumerate(CHARACTERS)
        }
        self.reversals = {
            c: self.future(
                f"Deductible reversals, {c}",
                [differences.sum(f"reversal_{k}", kind="deductible", character=c) for k in FUTURE],
            )
            for c in CHARACTERS
        }

    def heading(self, title: str) -> None:
        """Write a section's title and its years."""
        self.page.header(title, *(str(self.model.year + k) for k in (*PAST, *FUTURE)))

    def future(self, label: str, amounts: Sequence[Term]) -> list[Term]:
        """Write a row that has amounts only in the future years, and return those cells."""
        return self.page.across(label, *BLANK, *amounts)[len(PAST) :]

    def refunds(self, years: Term) -> list[Term]:
        """Write and return the ordinary and capital refunds on `years` of reversals, before the limits of line 2(a)."""
        counted = {
            c: [
                when(years >= k, amount, 0) if c == "capital" or k <= self.back else ZERO
                for k, amount in zip(FUTURE, self.reversals[c], strict=True)
            ]
            for c in CHARACTERS
        }
        ordinary, capital = (_less(ZEROS, counted[c]) for c in CHARACTERS)
        first = self.refund(self.run("2(a): capital reversals alone", ZEROS, capital, ()))
        both = self.refund(self.run("2(a): all reversals that can go back", ordinary, capital, ()))
        self.page.header("For line 2(a)", "Ordinary", "Capital")
        refunds = self.page.across("Refund", both - first, first)
        at_stake = self.page.across("DTA on those reversals", *(self.rate * total(counted[c]) for c in CHARACTERS))
        return self.page.across("The lesser", *map(least, refunds, at_stake), bold=True)

    def saved(self, horizon: Term) -> list[Term]:
        """Write and return the ordinary and capital tax saved within the horizon, before line 2(a) is subtracted."""
        page, by_year = self.page, self.model.by_year
        page.new_page()
        self.heading("2(b)1: within the horizon")
        forecast, reversing = {}, {}
        for c, strategy in zip(CHARACTERS, STRATEGIES, strict=True):
            before, after = FORECASTS[c]
            given = [by_year[before, k].otherwise(by_year[after, k] + self.reversals[c][k - 1]) for k in FUTURE]
            if c == "ordinary" and (missing := [k for k in FUTURE if not given[k - 1].known]):
                self.model.stale_when.append(("The horizon runs past the forecast", horizon >= missing[0]))
            planned = [given[k - 1].otherwise(0) + by_year[strategy, k].otherwise(0) for k in FUTURE]
            forecast[c], reversing[c] = (
                self.future(label, [when(horizon >= k, amounts[k - 1], 0) for k in FUTURE])
                for label, amounts in (
                    (f"Forecast and strategies, before reversals, {c}", planned),
                    (f"Deductible reversals, {c}", self.reversals[c]),
                )
            )
        income, gains = (_less(forecast[c], reversing[c]) for c in CHARACTERS)
        without = self.tax(self.run("Without the deductions", forecast["ordinary"], forecast["capital"], ()))
        with_capital = self.tax(self.run("With the capital ones", forecast["ordinary"], gains, [CAPITAL]))
        with_all = self.tax(self.run("With all of them", income, gains, [CAPITAL, OPERATING]), credits=True)

        def carried(group: str) -> Term:
            return total(item.closing for item in self.items if item.group == group)

        page.header("For line 2(b)1", "Ordinary", "Capital")
        saved = page.across("Tax saved", with_capital - with_all, without - with_capital)
        at_stake = page.across(
            "DTA on the reversals and carryforwards",
            self.rate * (total(reversing["ordinary"]) + carried(OPERATING)) + carried("credits"),
            self.rate * (total(reversing["capital"]) + carried(CAPITAL)),
        )
        return page.across("The lesser", *map(least, saved, at_stake), bold=True)

    def run(self, title: str, ordinary: list[Term], gains: list[Term], groups: Sequence[str]) -> list[Term]:
        """Write one projection with the carryforwards of `groups`, and return each year's taxable income."""
        self.heading(title)
        ordinary = self.page.across("Ordinary income", *self.past["ordinary"], *ordinary)
        gains = self.page.across("Capital gain", *self.past["capital"], *gains)
        # The part of a gain that the same year's operating loss offsets is not open to a carryback.
        taken = [*[ZERO] * len(PAST), *(positive(-amount) for amount in ordinary[len(PAST) :])]
        net = self.after_losses(CAPITAL, gains, groups, self.capital_back, 1.0, taken)
        gains = self.page.across("Net capital gain", *net)
        income = self.page.across(
            "Income before operating losses", *(a + b for a, b in zip(ordinary, gains, strict=True))
        )
        left = self.after_losses(OPERATING, income, groups, self.back, self.limit, [ZERO] * len(income))
        return self.page.across("Taxable income", *left, bold=True)

    def after_losses(
        self,
        group: str,
        amounts: list[Term],
        groups: Sequence[str],
        back: int,
        limit: float,
        closed_to_carrybacks: list[Term],
    ) -> list[Term]:
        """Write the use of one group's losses, and return what is left of each year's `amounts`.

        `closed_to_carrybacks` is the part of each year's amount that a carryback cannot use.
        """
        page, year, losses = self.page, self.model.year, []
        for item in self.items:
            if item.group == group and group in groups:
                last = item.last_year - year
                losses.append(_Loss(page.next, item.closing, item.row["income_limit"], last, item.reversals, []))
                page.row(f"   less {item.row['item']}, brought forward")
        left = [positive(amount) for amount in amounts]
        for index, step in enumerate(FUTURE, start=len(PAST)):
            available = IncomeAvailable(left[index])
            for loss in (loss for loss in losses if step <= loss.last_step):
                usable = least(loss.amount, total(loss.schedule[:step])) if loss.schedule else loss.amount
                formula = positive(least(usable - total(loss.used), available.open_to(loss.limit)))
                loss.used.append(available.take(page.put(loss.row, index + 1, formula), loss.limit))
                left[index] -= loss.used[-1]
            new = _Loss(page.next, positive(-amounts[index]), limit, FUTURE[-1], [], [])
            page.row(f"   less the {group.replace('_', ' ')} of {year + step}")
            for earlier in range(max(index - back, 0), index):
                formula = least(new.amount - total(new.used), positive(left[earlier] - closed_to_carrybacks[earlier]))
                new.used.append(page.put(new.row, earlier + 1, formula))
                left[earlier] -= new.used[-1]
            losses.append(new)
        return left

    def refund(self, income: list[Term]) -> Term:
        """Write each past year's refund, given the `income` that carrybacks left in it, and return their total."""
        rows = zip(*self.past.values(), income, self.past_rates, strict=False)
        return total(self.page.across("Refund", *((a + b - left) * rate for a, b, left, rate in rows)))

    def tax(self, income: list[Term], credits: bool = False) -> Term:
        """Write each future year's tax, and return the total less refunds."""
        page, given = self.page, self.model.given
        refund, rate = self.refund(income), given["realization_rate"].otherwise(self.rate)
        tax = self.future("Tax", [amount * rate for amount in income[len(PAST) :]])
        for name in CREDIT_TYPES if credits else ():
            own = [i for i in self.items if i.is_credit and i.row["credit_type"] == name and i.reversals]
            if own:
                due = [total(i.reversals[k - 1] for i in own if self.model.year + k <= i.last_year) for k in FUTURE]
                limits = [credit_limit(self.model, name, left, self.model.year + 1) for left in tax]
                used = list(map(least, due, limits))
                tax = _less(tax, self.future(f"   less credits of type {name.replace('_', ' ')}", used))
        limit = given["parent_refund_limit"]
        return page.line(
            "Tax less refunds, all years together",
            Formula(total(tax) - (least(refund, limit) if limit.known else refund)),
            True,
        )
