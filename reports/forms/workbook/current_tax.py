"""The Current tax sheet: from book income to the year's tax, with the losses and credits that it uses and leaves."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import polars as pl

from dtaflow.reports.content.company import TAX_PAID
from dtaflow.reports.forms.workbook.deductions import deduct_dividends, limit_gifts, share_of
from dtaflow.reports.forms.workbook.items import Item, carryforwards_in_order_of_use
from dtaflow.reports.forms.workbook.losses import IncomeAvailable, credit_limit
from dtaflow.reports.forms.workbook.model import Model
from dtaflow.reports.forms.workbook.page import Content, Fixed, Published, Table
from dtaflow.reports.forms.workbook.returns import (
    TaxReturn,
    as_published,
    given_return,
    published_return,
    watch_reworking,
    write_returns,
)
from dtaflow.reports.forms.workbook.terms import UNKNOWN, ZERO, Term, least, positive, term, total
from dtaflow.schemas.workpapers import CHARACTERS, CREDIT_TYPES
from dtaflow.transforms.tax.law import CAPITAL, CHARITABLE, OPERATING, operating_loss_rule

# The years to which this year's loss may be carried back, as offsets from this year.
FILED_YEARS = (-3, -2, -1)
# The columns of `mart.current_tax` that no formula follows. Each gets a line only where the run has an amount.
_REWORKED = {
    "losses_freed": "Operating losses freed from earlier returns",
    "credits_freed": "Credits freed from earlier returns",
    "credits_carried_back": "Business credits carried back",
}


@dataclass
class CurrentTax:
    """The cells of the Current tax sheet that other sheets refer to."""

    figures: dict[str, Term] = field(default_factory=dict)
    """Keyed by the column names of `mart.current_tax`, with the shares that the rate reconciliation needs."""
    returns: dict[int, TaxReturn] = field(default_factory=dict)
    """The returns after this year's carrybacks, keyed by offset from this year."""


def add_current_tax(model: Model, items: list[Item], differences: Table) -> CurrentTax:
    """Write the Current tax sheet and return its cells. Set each carryforward's closing and expired amounts too."""
    return _CurrentTaxSheet(model, items).write(differences)


def _with_freed(model: Model, items: list[Item]) -> list[Item]:
    """Return the items with what the run freed of each, plus one for a vintage that was freed and is gone again."""
    items, key = list(items), ("kind", "character", "credit_type")
    for vintage in (row for row in model.results("carryforwards") if row["freed"]):
        origin, is_credit = vintage["origin_year"], vintage["kind"] == "credit_carryforward"
        own = [
            item
            for item in items
            if item.group
            and item.row["origin"] == origin
            and all(item.row[name] == vintage[name] for name in key if not (is_credit and name == "character"))
        ]
        if not own:
            pool = CAPITAL if vintage["character"] == "capital" else OPERATING
            limit = model.law(operating_loss_rule("income_limit", pl.lit(origin), pl.lit(model.year)))
            row = {"item": f"{'Credit' if is_credit else 'Loss'} of {origin}", "origin": origin, "pool": pool}
            expired = -vintage["expired"] * (1 if is_credit else model.current["tax_rate"])
            own = [Item(vintage | row | {"income_limit": limit, "closing_difference": 0.0, "expired": expired}, ZERO)]
            items += own
        min(own, key=lambda item: (not item.opening.value, item.row["item"])).freed = vintage["freed"]
    return items


class _CurrentTaxSheet:
    """Writes the Current tax sheet from top to bottom."""

    def __init__(self, model: Model, items: list[Item]) -> None:
        self.model, self.page, self.result = model, model.pages["Current tax"], CurrentTax()
        self.figures, self.parent_pays = self.result.figures, model.company.statement["parent_pays_for_losses"]
        self.items = carryforwards_in_order_of_use(_with_freed(model, items))
        self.has_382_limit = model.company.statement["section_382_limit"] is not None
        self.allowed: dict[str, Term] = {}
        """The use of each group that the law allows, whatever the workpaper lists."""
        self.listed, self.adjustments = model.lists, model.adjustments_of
        self.has_gifts = bool(self.adjustments("charitable")) or any(i.group == CHARITABLE for i in self.items)
        self.has_deductions = self.has_gifts or bool(self.adjustments("dividends"))

    def figure(self, label: str, name: str, formula: Term, bold: bool = False) -> Term:
        """Write and return a line that must agree with the column `name` of `mart.current_tax`."""
        self.figures[name] = self.page.line(label, Published(formula, self.model.current[name]), bold)
        return self.figures[name]

    def write(self, differences: Table) -> CurrentTax:
        """Write the whole sheet and return its cells."""
        page, figure, model = self.page, self.figure, self.model
        ordinary, gain = self.income(differences)
        rate = self.figures["tax_rate"]
        capital_used = self.use_losses(CAPITAL, "Capital losses", gain)
        if self.has_deductions:
            ordinary = self.after_deductions(ordinary, positive(gain - self.allowed[CAPITAL]))
        page.header("Income before operating losses", "")
        net_gain = figure("Net capital gain", "net_capital_gain", positive(gain - capital_used))
        before = page.line("Ordinary income plus net capital gain", ordinary + net_gain)
        used = self.use_losses(OPERATING, "Operating losses", before)
        page.header("Tax on the year's income", "")
        taxable = figure("Taxable income", "taxable_income", before - used, bold=True)
        tax = figure("Tax before credits", "tax_before_credits", rate * positive(taxable))
        credits = self.use_credits(tax)
        left, refund = self.carry_back({CAPITAL: positive(capital_used - gain), OPERATING: positive(-taxable)})
        benefit = dict.fromkeys(left, ZERO)
        for group, loss in left.items():
            if self.listed(group) or self.parent_pays:
                benefit[group] = rate * loss
            else:
                self.new_item(group).closing = loss

        page.header("Current tax", "")
        after_credits = page.line("Tax before credits, less credits", tax - credits)
        refund = figure("Less the refund from carrybacks", "refund", refund)
        paid_for = figure("Less the benefit of losses not carried", "loss_benefit", total(benefit.values()))
        true_up = total(self.adjustments("prior_year"))
        if model.current["true_up"] is not None:
            true_up += page.line("   Last year's return less its provision", Fixed(model.current["true_up"]))
        true_up = figure("Last year's true-up", "prior_year", true_up)
        foreign = figure("Foreign tax", "foreign_tax", total(self.adjustments("foreign_tax")))
        current = figure("Current tax", "current_tax", after_credits - refund - paid_for + true_up + foreign, bold=True)
        figure(
            "Of which on capital gains",
            "capital_gains_tax",
            rate * net_gain - self.figures["refund_capital"] - benefit[CAPITAL],
        )
        if not any(model.by_year[name, 0].known for name in TAX_PAID):
            page.header("This year's return, as a later loss finds it", str(model.year))
            deducted, credited = (
                positive(least(amount, self.allowed[group]))
                for amount, group in ((used, OPERATING), (credits, "credits"))
            )
            own = TaxReturn(ordinary, net_gain, deducted, credited, positive(after_credits))
            self.result.returns[0] = write_returns(page, [as_published(model, 0, own)])[0]
        elif any(isinstance(figure, Fixed) for figure in given_return(model, 0)):
            model.stale_on_any_change.append("This year's tax was given, so its return does not follow the close")
        model.compare("Taxable income", taxable)
        model.compare("Current tax", current)
        return self.result

    def income(self, differences: Table) -> list[Term]:
        """Write the income section, and return ordinary income and capital gain before carryforwards."""
        page, current, given = self.page, self.model.current, self.model.given
        page.header("Rates", "")
        self.figures["tax_rate"] = page.line("Corporate rate", Fixed(current["tax_rate"], "percent"))
        taxed = page.line("Share of tax-exempt income that is taxed", Fixed(current["exempt_share_taxed"], "percent"))
        self.figures["exempt_share_taxed"] = taxed

        def rise(character: str) -> Term:
            closing, opening = (
                differences.sum(n, through="income", character=character) for n in ("closing", "opening")
            )
            return closing - opening

        rises = [rise(c) for c in CHARACTERS]
        if any(filed := self.already_filed(rises[1])):
            page.header("Temporary differences", "Ordinary", "Capital")
            rises = page.across("Rise since last year's provision", *rises)
            on_return = page.across("Less what last year's return already added", *map(Fixed, filed))
            rises = [whole - part for whole, part in zip(rises, on_return, strict=True)]
        page.header("Income before carryforwards", "Ordinary", "Capital")
        parts = {
            "permanent": ("Permanent items", [total(self.adjustments("permanent", character=c)) for c in CHARACTERS]),
            "exempt": (
                "Tax-exempt income, after proration",
                [total(self.adjustments("tax_exempt", character=c)) * (taxed.otherwise(0) - 1) for c in CHARACTERS],
            ),
            "temporary": ("Rise in deductible less taxable differences", rises),
        }
        rows = [page.across("Pretax income, and realized gains", given["pretax_income"], given["realized_gains"])]
        for name, (label, formulas) in parts.items():
            rows.append(
                page.across(
                    label, *(Published(f, current[f"{name}_{c}"]) for f, c in zip(formulas, CHARACTERS, strict=True))
                )
            )
        if self.has_deductions:
            rows.append(page.across("Charitable gifts, added back", total(self.adjustments("charitable")), ZERO))
            ordinary, gain = map(total, zip(*rows, strict=True))
            label = "Before gifts, dividends and carryforwards"
            return page.across(label, ordinary, Published(gain, current["capital_gain"]), bold=True)
        sums = zip(map(total, zip(*rows, strict=True)), ("ordinary_income", "capital_gain"), strict=True)
        return page.across(
            "Before carryforwards", *(Published(formula, current[name]) for formula, name in sums), bold=True
        )

    def already_filed(self, capital_rise: Term) -> list[float]:
        """Return the ordinary and capital differences that last year's return added beyond its provision."""
        moved = [row["difference"] for row in self.model.results("true_up", 1) if row["kind"] == "temporary"]
        if not moved or self.model.current["true_up"] is None:
            return [0.0, 0.0]
        # `mart.true_up` has no character, so the capital part is what the run left out of the capital items' rise.
        capital = round(capital_rise.value - self.model.current["temporary_capital"], 6)
        return [sum(moved) - capital, capital]

    def after_deductions(self, ordinary: Term, net_gain: Term) -> Term:
        """Write the gifts and the dividends deduction, and return ordinary income after them."""
        page, model = self.page, self.model
        if self.has_gifts:
            gifts = limit_gifts(model, page, ordinary + net_gain, self.brought_forward(OPERATING))
            self.figures["share_of_gifts_lost"] = share_of(gifts.lost, total(self.adjustments("charitable")))
            earlier = self.use_gifts(gifts.room, gifts.carried_forward)
            ordinary = page.line("Ordinary income after gifts", ordinary - gifts.deducted - earlier)
        if self.adjustments("dividends"):
            deduction, shares = deduct_dividends(model, page, ordinary + net_gain, self.figures["exempt_share_taxed"])
            self.figures |= {f"share_deducted_{name}": share for name, share in shares.items()}
            ordinary -= deduction
        return self.figure("Ordinary income, before carryforwards", "ordinary_income", ordinary, bold=True)

    def use_gifts(self, room: Term, new: Term) -> Term:
        """Write the use of earlier years' gifts in the `room` under the limit, and return the total used."""
        label, name = "Earlier gifts deducted", "gift_carryforwards_used"
        if not self.listed(CHARITABLE):
            self.new_item(CHARITABLE).closing = new
        added = new if self.listed(CHARITABLE) else ZERO
        if taken := self.as_corrected(CHARITABLE, "Gifts", self.model.current[name], added):
            return self.figure(label, name, taken)
        self.page.header("Gifts brought forward", "Opening", "Freed", "Used", "Expired", "Left")
        used: list[Term] = []
        for item in self.brought_forward(CHARITABLE):
            used.append(self.use(item.row["item"], item, item.opening, room - total(used), 0))
        return self.figure(label, name, self.as_listed(CHARITABLE, new) if self.listed(CHARITABLE) else total(used))

    def brought_forward(self, group: str) -> list[Item]:
        """Return the carryforwards of a group that the year starts with, in their order of use."""
        return [item for item in self.items if item.group == group and (item.opening.value or item.freed)]

    def as_corrected(self, group: str, title: str, used: float, added: Term = ZERO) -> Term | None:
        """Write a group that last year's filed return corrected, and return its use. Return None for any other group.

        The run does not publish the correction of each vintage, so what expired and what is left are fixed.
        `used` is the run's use of the group, and `added` is what arose this year and is among its closing balances.
        """
        model, page, is_listed = self.model, self.page, self.listed(group)
        if model.current["true_up"] is None:
            return None
        own = [item for item in self.items if item.group == group]
        if group != "credits" and not is_listed:
            own = [item for item in own if item is not self.new_item(group)]
        rate = 1 if group == "credits" else model.current["tax_rate"]
        ends = [(0 - item.row["expired"] / rate, item.row["closing_difference"]) for item in own]
        starts = sum((item.opening.value or 0) + item.freed for item in own)
        correction = used + sum(map(sum, ends)) - starts - added.value
        if abs(correction) <= model.register.tolerance("money"):
            return None
        model.stale_on_any_change.append(
            f"{title} brought forward: last year's return corrected them, so they are fixed"
        )
        page.header(f"{title} brought forward, as filed", "As booked", "Freed", "", "Expired", "Left")
        falls = []
        for item, (expired, left) in zip(own, ends, strict=True):
            closing = item.closing if is_listed else Fixed(left)
            opening, freed, _, item.expired, item.closing = page.across(
                item.row["item"], item.opening, Fixed(item.freed), None, Fixed(expired), closing
            )
            falls.append(opening + freed - item.expired - item.closing)
        if added != ZERO:
            falls.append(page.line("Arising this year", added))
        return total(falls) + page.line("Correction from last year's return", Fixed(correction))

    def new_item(self, group: str, credit_type: str | None = None) -> Item:
        """Return the carryforward that arises this year, or a blank item if there is none."""
        own = (item for item in self.items if item.group == group and item.row["credit_type"] == credit_type)
        return next((i for i in own if i.row["origin"] == self.model.year and not i.opening.value), Item({}))

    def use(self, label: str, item: Item, opening: Term, usable: Term, freed: float) -> Term:
        """Write one carryforward's row, and return the amount used, which is at most `usable`."""
        page, last, row = self.page, item.row.get("last_year"), self.page.next
        available = total(page.across(label, opening, Published(ZERO, freed)))
        is_carried = bool(item.row) and not self.listed(str(item.group))
        rate = 1 if not item.row or item.is_credit else self.model.current["tax_rate"]
        expired, closing = -(item.row.get("expired") or 0) / rate, item.row.get("closing_difference")

        def put(column: int, formula: Term, published: float) -> Term:
            # The run publishes no use for each item of a listed group, and the formula ignores section 382.
            unchecked = UNKNOWN if item.row and self.has_382_limit else formula
            return page.put(row, column, Published(formula, published) if is_carried else unchecked)

        used = put(3, positive(least(available, usable)), available.value - expired - (closing or 0))
        ends = last is not None and last <= self.model.year
        item.expired = page.put(row, 4, Published(available - used if ends else ZERO, expired))
        left = put(5, available - used - item.expired, closing or 0)
        if is_carried or not item.row:
            item.closing = left
        return used

    def as_listed(self, group: str, added: Term = ZERO) -> Term:
        """Write and return the amount used that the workpaper's listed closing balance implies."""
        own = [item for item in self.items if item.group == group]
        self.page.note("This year's workpaper lists its own balance, which stands. Its movement is what is used.")
        added += total(term(item.freed) for item in own if item.freed)
        opening = self.page.line("Available, less what expired", total(i.opening - i.expired for i in own) + added)
        return opening - self.page.line("Listed at this year-end", total(item.closing for item in own))

    def use_losses(self, group: str, title: str, income: Term) -> Term:
        """Write the use of one group's losses against `income`, and return the total used."""
        name = "capital_losses_used" if group == CAPITAL else "operating_losses_used"
        if taken := self.as_corrected(group, title, self.model.current[name]):
            self.allowed[group] = self.figure(f"{title} used", name, taken)
            return self.allowed[group]
        self.page.header(f"{title} brought forward", "Opening", "Freed", "Used", "Expired", "Left")
        available, used = IncomeAvailable(positive(income)), []
        for item in self.brought_forward(group):
            limit = item.row["income_limit"]
            label = item.row["item"] + (f", up to {limit:.0%} of income" if limit < 1 else "")
            amount = self.use(label, item, item.opening, available.open_to(limit), item.freed)
            used.append(available.take(amount, limit))
        self.allowed[group] = total(used)
        return self.figure(f"{title} used", name, self.as_listed(group) if self.listed(group) else total(used))

    def use_credits(self, tax: Term) -> Term:
        """Write the use of credits against `tax`, and return the total used."""
        current, recaptured = self.model.current, total(least(0, amount) for amount in self.adjustments("credit"))
        arising = total(map(positive, self.adjustments("credit"))) - (current["credits_carried_back"] or 0)
        if corrected := self.as_corrected("credits", "Credits", current["credits_used"] - recaptured.value, arising):
            self.allowed["credits"] = corrected
            return self.figure("Credits used", "credits_used", corrected + recaptured)
        self.page.header(
            "Credits, in the order of use", "Opening, or earned", "Freed (carried back)", "Used", "Expired", "Left"
        )
        used: list[Term] = []
        earned, sold = ZERO, ZERO
        for name in CREDIT_TYPES:
            limit, first = credit_limit(self.model, name, tax - total(used), self.model.year), len(used)
            for item in self.items:
                if item.is_credit and item.row["credit_type"] == name and (item.opening.value or item.freed):
                    used.append(self.use(item.row["item"], item, item.opening, limit - total(used[first:]), item.freed))
            if amounts := self.adjustments("credit", credit_type=name):
                amount, label = total(map(positive, amounts)), f"This year's, of type {name.replace('_', ' ')}"
                item = Item({}) if self.parent_pays or self.listed("credits") else self.new_item("credits", name)
                is_business = name == "general_business"
                back = self.model.current["credits_carried_back"] * is_business
                used.append(self.use(label, item, amount, limit - total(used[first:]), 0 - back))
                if is_business and self.knows_last_return():
                    self.model.stale_if_changed["An unused business credit may go back a year"] += amount - used[-1]
                earned += amount - back if back else amount
                sold += item.closing if self.parent_pays else ZERO
        self.allowed["credits"] = total(used)
        taken = self.as_listed("credits", earned) if self.listed("credits") else total(used) + sold
        return self.figure("Credits used", "credits_used", taken + recaptured)

    def knows_last_return(self) -> bool:
        """Return whether last year's return may be known, so that a business credit could go back to it."""
        last = [row for row in self.model.results("tax_returns") if row["tax_year"] == self.model.year - 1]
        return bool(self.model.results("current_tax", 1)) or any(row["source"] != "tax_paid" for row in last)

    def carry_back(self, losses: dict[str, Term]) -> tuple[dict[str, Term], Term]:
        """Write the carryback of this year's losses, and return what is left of each loss, and the refund."""
        page, model, years = self.page, self.model, [str(self.model.year + k) for k in FILED_YEARS]
        page.new_page()
        page.header("Earlier returns, before the carryback", "", *years)
        rates = page.across("Rate paid", None, *map(model.rate_paid, FILED_YEARS))[1:]
        filed = write_returns(page, [given_return(model, k, before=True) for k in FILED_YEARS], skip=1)
        before, after = ([published_return(model, k, was) for k in FILED_YEARS] for was in (True, False))

        def rise(name: str) -> list[float]:
            return [new[name] - old[name] for old, new in zip(before, after, strict=True)]

        page.header("Carryback, oldest year first", "This year's loss", *years, "Left")
        # A carryback cannot use the part of a gain that the same year's operating loss offset.
        gains = [positive(own.capital_gain - positive(-own.ordinary_income)) for own in filed]
        taken = [0 - amount for amount in rise("capital_gain")]
        reach = model.rule_for(CAPITAL, "back", model.year)
        capital, capital_left = self.spread("Capital loss", losses[CAPITAL], gains, reach, taken, sum(taken))
        incomes = [own.income - amount for own, amount in zip(filed, capital, strict=True)]
        operating, operating_left = self.spread(
            "Operating loss",
            losses[OPERATING],
            list(map(positive, incomes)),
            model.law(operating_loss_rule("back", pl.lit(model.year))),
            # The returns show only the net of the losses carried back and the losses freed.
            [None] * len(filed) if model.current["losses_freed"] else rise("losses_used"),
            model.current["carried_back"] - sum(taken),
        )
        left = {CAPITAL: capital_left, OPERATING: operating_left}
        self.figure("Carried back", "carried_back", total(losses.values()) - total(left.values()))

        for name, label in _REWORKED.items():
            self.figures[name] = self.figure(label, name, ZERO) if model.current[name] else ZERO
        formulas = (
            own.refund(positive(income - amount), rate)
            for own, income, amount, rate in zip(filed, incomes, operating, rates, strict=True)
        )
        refunds = page.across("Refund", None, *map(Published, formulas, (0 - change for change in rise("tax"))))[1:]
        on_capital = total(map(TaxReturn.refund, filed, map(positive, incomes), rates))
        self.figure("Refund on the capital loss alone", "refund_capital", on_capital)

        page.header("Earlier returns, after the carryback", "", *years)
        reworked: list[list[Content]] = []
        for k, own, gain, loss, refund in zip(FILED_YEARS, filed, capital, operating, refunds, strict=True):
            new = own._replace(
                capital_gain=own.capital_gain - gain, losses_used=own.losses_used + loss, tax=own.tax - refund
            )
            watch_reworking(model, own, new.income)
            reworked.append(as_published(model, k, new))
        self.result.returns = dict(zip(FILED_YEARS, write_returns(page, reworked, skip=1), strict=True))
        return left, total(refunds)

    def spread(
        self, label: str, loss: Term, available: list[Term], reach: int, by_year: Sequence[float | None], in_all: float
    ) -> tuple[list[Term], Term]:
        """Write and return how much of a loss each earlier year takes, and what is left.

        `by_year` and `in_all` are the amounts that the run carried back.
        """
        page, row, taken = self.page, self.page.next, list[Term]()
        loss = page.line(label, loss)
        for index, k in enumerate(FILED_YEARS):
            formula = least(loss - total(taken), available[index]) if -k <= reach else ZERO
            taken.append(page.put(row, index + 2, Published(formula, by_year[index])))
        return taken, page.put(row, 5, Published(loss - total(taken), loss.value - in_all))
