"""Formulas for the deductions that taxable income limits: charitable gifts and dividends received."""

from typing import NamedTuple

import polars as pl

from dtaflow.reports.forms.workbook.items import Item
from dtaflow.reports.forms.workbook.losses import IncomeAvailable
from dtaflow.reports.forms.workbook.model import Model
from dtaflow.reports.forms.workbook.page import Fixed, Page, Published
from dtaflow.reports.forms.workbook.terms import ONE, ZERO, Term, least, positive, total, when
from dtaflow.transforms.rules import rule_value

HOLDINGS = {"affiliate": "Affiliates", "twenty_percent": "20% holdings", "portfolio": "Portfolio"}


class Gifts(NamedTuple):
    """What the limit makes of the year's own gifts."""

    deducted: Term
    carried_forward: Term
    lost: Term
    room: Term
    """The part of the limit that is left for earlier years' gifts."""


def _rule(model: Model, name: str, value: str) -> Fixed:
    return Fixed(model.law(rule_value(name, value, pl.lit(model.year))), "percent")


def limit_gifts(model: Model, page: Page, income: Term, losses: list[Item]) -> Gifts:
    """Write the limit on the year's gifts. `income` is before gifts, dividends and the operating `losses`."""
    page.header("Charitable gifts", "")
    income = page.line("Income before gifts and the dividends deduction", income)
    available, used = IncomeAvailable(positive(income)), []
    for item in losses:
        limit = item.row["income_limit"]
        usable = positive(least(item.opening + item.freed, available.open_to(limit)))
        used.append(available.take(page.line(f"   less what that would use of {item.row['item']}", usable), limit))
    base = page.line(
        "Income that sets the limit", Published(positive(income - total(used)), model.current["gift_base"])
    )
    most, floor = (
        page.line(label, base * page.line(f"{label}, as a share of that income", _rule(model, "charitable", name)))
        for name, label in (("limit", "Limit"), ("floor", "Floor"))
    )
    gifts = page.line("This year's gifts", total(model.adjustments_of("charitable")))
    added_back = Published(gifts - positive(least(gifts, most) - floor), model.current["gifts_added_back"])
    disallowed = page.line("Over the limit or under the floor", added_back)
    carried = page.line("   of which carried forward", when(gifts > most, disallowed, 0))
    return Gifts(gifts - disallowed, carried, disallowed - carried, positive(most - gifts))


def deduct_dividends(model: Model, page: Page, income: Term, share_taxed: Term) -> tuple[Term, dict[str, Term]]:
    """Write the dividends received deduction, and return its total and the share deducted of each kind of holding."""
    page.header("Dividends received", *HOLDINGS.values())
    received = page.across("Received", *(total(model.adjustments_of("dividends", ownership=o)) for o in HOLDINGS))
    rates = page.across("Rate of the deduction", *(_rule(model, "dividends", name) for name in HOLDINGS))
    kept = [ONE, *[ONE - share_taxed.otherwise(0)] * 2]
    # A life company prorates before the limit, and any other after it.
    is_life = model.company.statement["tax_status"] == "life"
    before, after = (kept, [ONE] * 3) if is_life else ([ONE] * 3, kept)
    label = "Deduction before the limit" + (", after proration" if is_life else "")
    whole = page.across(label, *(a * rate * share for a, rate, share in zip(received, rates, before, strict=True)))
    income = page.line("Income before this deduction and operating losses", income)
    left = page.line("Income after the whole deduction: a loss lifts the limit", income - total(whole))
    bases = [income - whole[0], positive(income - whole[0] - received[1])]
    limits = page.across("Limit", None, *(rate * base for rate, base in zip(rates[1:], bases, strict=True)))[1:]
    within = [when(left < 0, amount, least(amount, limit)) for amount, limit in zip(whole[1:], limits, strict=True)]
    allowed = page.across(
        "Deduction, after the limit and proration", *(a * b for a, b in zip([whole[0], *within], after, strict=True))
    )
    deduction = Published(total(allowed), model.current["dividends_deduction"])
    shares = {name: share_of(a, b) for name, a, b in zip(HOLDINGS, allowed, received, strict=True)}
    return page.line("Dividends received deduction", deduction, bold=True), shares


def share_of(part: Term, whole: Term) -> Term:
    """Return a formula for `part / whole`, which is zero where `whole` is."""
    return ZERO if whole == ZERO else when(whole > 0, part / whole, 0)
