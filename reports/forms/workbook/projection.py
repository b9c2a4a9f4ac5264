"""The Projection sheet: the carryback of line 2(a), and the tax with and without the deductions of line 2(b)1."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import polars as pl

from dtaflow.reports.content.company import STRATEGIES
from dtaflow.reports.forms.workbook.items import Item, carryforwards_in_order_of_use
from dtaflow.reports.forms.workbook.losses import IncomeAvailable, credit_limit
from dtaflow.reports.forms.workbook.model import Model
from dtaflow.reports.forms.workbook.page import Content, Fixed, Formula, Published, Table
from dtaflow.reports.forms.workbook.returns import TaxReturn, watch_reworking
from dtaflow.reports.forms.workbook.terms import ZERO, Term, least, positive, total, when
from dtaflow.schemas.workpapers import CHARACTERS, CREDIT_TYPES, FORECASTS
from dtaflow.transforms.admission.workpapers import FUTURE, PAST
from dtaflow.transforms.tax.law import CAPITAL, CHARITABLE, OPERATING, operating_loss_rule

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

    def __init__(self, model: Model, items: list[Item], differences: Table, returns: dict[int, TaxReturn]) -> None:
        self.model, self.page = model, model.pages["Projection"]
        # As in the run, a gift is projected as an operating loss that may offset only its share of income.
        as_loss = {"pool": OPERATING, "income_limit": model.rule_for(CHARITABLE, "limit", model.year + 1)}
        items = [replace(item, row=item.row | as_loss) if item.group == CHARITABLE else item for item in items]
        self.items = carryforwards_in_order_of_use(items)
        year, page = pl.lit(model.year), self.page
        self.back, self.limit = (model.law(operating_loss_rule(n, year + 1, year)) for n in ("back", "income_limit"))
        self.capital_back = model.rule_for(CAPITAL, "back", model.year + 1)
        self.heading("What both parts start from")
        rates = page.across("Tax rate", *map(model.rate_paid, PAST), *(model.rate_enacted(0) for _ in FUTURE))
        self.past_rates, self.rate = rates[: len(PAST)], rates[-1]
        self.filed = [returns[k] for k in PAST]
        self.published = {row["tax_year"] - model.year: row for row in model.results("tax_schedule")}
        page.across("Tax paid, less refunds", *self.checked("tax_paid", [own.tax for own in self.filed], PAST))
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

    def checked(self, name: str | None, formulas: Sequence[Term], steps: Sequence[int]) -> list[Content]:
        """Return the formulas, to be checked against a column of `mart.tax_schedule` in the years that it covers."""
        figures = (self.published.get(k, {}).get(name) if name else None for k in steps)
        return [f if value is None else Published(f, value) for f, value in zip(formulas, figures, strict=True)]

    def future(self, label: str, amounts: Sequence[Content]) -> list[Term]:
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
        nothing = dict.fromkeys(CHARACTERS, ZEROS)
        income = self.run("2(a): capital reversals alone", nothing, {"capital": counted["capital"]}, ())
        first = self.page.across("Refund", *self.checked("refund_capital", self.refund(income), PAST))
        both = self.page.across(
            "Refund", *self.refund(self.run("2(a): all reversals that can go back", nothing, counted, ()))
        )
        rest = self.page.across(
            "Of which on ordinary reversals", *self.checked("refund_ordinary", _less(both, first), PAST)
        )
        self.page.header("For line 2(a)", "Ordinary", "Capital")
        refunds = self.page.across("Refund", total(rest), total(first))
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
                self.future(label, self.checked(name, [when(horizon >= k, amounts[k - 1], 0) for k in FUTURE], FUTURE))
                for label, name, amounts in (
                    (f"Forecast and strategies, before reversals, {c}", after, planned),
                    (f"Deductible reversals, {c}", f"reversals_{c}", self.reversals[c]),
                )
            )
        without = self.tax(self.run("Without the deductions", forecast, {}, (), "without"), "without")
        with_capital = self.tax(
            self.run("With the capital ones", forecast, {"capital": reversing["capital"]}, [CAPITAL])
        )
        with_all = self.tax(self.run("With all of them", forecast, reversing, [CAPITAL, OPERATING], "with"), "with")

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

    def run(
        self,
        title: str,
        forecast: dict[str, list[Term]],
        reversals: dict[str, list[Term]],
        groups: Sequence[str],
        side: str | None = None,
    ) -> list[Term]:
        """Write one projection with the carryforwards of `groups`, and return each year's taxable income.

        `side` is "with" or "without" for the two projections that the run publishes.
        """
        page, steps = self.page, (*PAST, *FUTURE)

        def after_reversals(label: str, character: str, past: list[Term]) -> list[Term]:
            amounts = page.across(label, *past, *forecast[character])
            if character not in reversals:
                return amounts
            return _less(
                amounts, [*[ZERO] * len(PAST), *self.future(f"   less {character} reversals", reversals[character])]
            )

        self.heading(title)
        gains = after_reversals("Capital gain", "capital", [own.capital_gain for own in self.filed])
        # The part of a gain that the same year's operating loss offsets is not open to a carryback.
        own_income = [own.ordinary_income for own in self.filed]
        own_income += _less(forecast["ordinary"], reversals.get("ordinary", ZEROS))
        net = self.after_losses(CAPITAL, gains, groups, self.capital_back, 1.0, [positive(-a) for a in own_income])
        gains = page.across("Net capital gain", *self.checked(side and f"net_gain_{side}", net, steps), bold=True)
        past = [own.ordinary_income - own.losses_used for own in self.filed]
        ordinary = after_reversals("Ordinary income, after past years' loss deductions", "ordinary", past)
        income = page.across(
            "Income before operating losses", *(a + b for a, b in zip(ordinary, gains, strict=True)), bold=True
        )
        left = self.after_losses(OPERATING, income, groups, self.back, self.limit, [ZERO] * len(income))
        left = page.across("Taxable income", *self.checked(side and f"income_{side}", left, steps), bold=True)
        for own, before_losses, taxable in zip(self.filed, income, left, strict=False):
            watch_reworking(self.model, own, least(before_losses, taxable))
        return left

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
        page.across(
            f"   plus the year's {group.replace('_', ' ')}, carried to other years", *(positive(-a) for a in amounts)
        )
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

    def refund(self, income: list[Term]) -> list[Term]:
        """Return each past year's refund, given the `income` that carrybacks left in it."""
        return list(map(TaxReturn.refund, self.filed, income, self.past_rates))

    def tax(self, income: list[Term], side: str | None = None) -> Term:
        """Write each year's tax, with a refund as a negative, and return the total."""
        page, given = self.page, self.model.given
        rate, limit, refunds = (
            given["realization_rate"].otherwise(self.rate),
            given["parent_refund_limit"],
            list[Term](),
        )
        for refund in self.refund(income):
            refunds.append(least(refund, limit - total(refunds)) if limit.known else refund)
        tax = [amount * rate for amount in income[len(PAST) :]]
        credits = [i for i in self.items if i.is_credit and i.reversals] if side == "with" else []
        if credits:
            tax = self.future("Tax before credits", tax)
        for name in CREDIT_TYPES:
            if own := [item for item in credits if item.row["credit_type"] == name]:
                due = [total(i.reversals[k - 1] for i in own if self.model.year + k <= i.last_year) for k in FUTURE]
                limits = [credit_limit(self.model, name, left, self.model.year + 1) for left in tax]
                used = list(map(least, due, limits))
                tax = _less(tax, self.future(f"   less credits of type {name.replace('_', ' ')}", used))
        by_year = self.checked(side and f"tax_{side}", [*(-refund for refund in refunds), *tax], (*PAST, *FUTURE))
        cells = page.across("Tax (refund)", *by_year)
        return page.line("Tax less refunds, all years together", Formula(total(cells)), True)


def add_projection_as_run(model: Model) -> None:
    """Write the Projection sheet as the run's values, for a company whose projection the formulas cannot follow."""
    page, rows = model.pages["Projection"], model.company.rows("tax_schedule").sort("tax_year").to_dicts()
    page.note(
        "These are the run's values. The formulas cannot follow this projection: it reworks a return that used "
        "losses or credits, or applies a limit such as that of section 382.",
        bold=True,
    )

    def block(title: str, lines: list[tuple[str, str]]) -> None:
        page.header(title, *(str(row["tax_year"]) for row in rows))
        for label, name in lines:
            figures = (None if row[name] is None else Fixed(row[name]) for row in rows)
            page.across(label, *figures, bold=name.startswith(("income_", "net_gain_", "tax_saved")))

    for row in rows:
        for side in ("without", "with"):
            net, reversing = row[f"net_gain_{side}"], row["reversals_capital"] if side == "with" else 0
            row[f"capital_losses_{side}"] = None if net is None else row["capital_gain"] - reversing - net
    refunds = [(f"Refund on {c} reversals", f"refund_{c}") for c in CHARACTERS]
    block("2(a): carryback", [("Tax paid, less refunds", "tax_paid"), *refunds])
    for side, title in (("without", "Without the deductions"), ("with", "With all of them")):
        lines = [
            ("Capital gain", "capital_gain"),
            ("   less capital reversals", "reversals_capital"),
            ("   less capital losses deducted (carried elsewhere)", f"capital_losses_{side}"),
            ("Net capital gain", f"net_gain_{side}"),
            ("Ordinary income", "ordinary_income"),
            ("   less ordinary reversals", "reversals_ordinary"),
            ("   less operating losses deducted (carried elsewhere)", f"losses_{side}"),
            ("Taxable income", f"income_{side}"),
            ("Credits used", "credits_with"),
            ("Tax (refund), after credits", f"tax_{side}"),
        ]
        block(title, [line for line in lines if side == "with" or not line[1].startswith(("reversals", "credits"))])
    block("For line 2(b)1", [("Tax saved", "tax_saved")])
