"""The Current tax sheet: from book income to the year's tax, with the losses and credits that it uses and leaves."""

from dataclasses import dataclass, field

import polars as pl

from dtaflow.reports.content.company import TAX_PAID
from dtaflow.reports.forms.workbook.items import Item, carryforwards_in_order_of_use
from dtaflow.reports.forms.workbook.losses import IncomeAvailable, credit_limit
from dtaflow.reports.forms.workbook.model import Model
from dtaflow.reports.forms.workbook.page import Fixed, Published, Table
from dtaflow.reports.forms.workbook.terms import ZERO, Term, least, positive, total
from dtaflow.schemas.workpapers import CHARACTERS, CREDIT_TYPES
from dtaflow.transforms.tax.law import CAPITAL, OPERATING, operating_loss_rule

# The years to which this year's loss may be carried back, as offsets from this year.
FILED_YEARS = (-3, -2, -1)


@dataclass
class CurrentTax:
    """The cells of the Current tax sheet that other sheets refer to."""

    figures: dict[str, Term] = field(default_factory=dict)
    """Keyed by the column names of `mart.current_tax`."""
    paid_left: dict[int, list[Term]] = field(default_factory=dict)
    """The ordinary and capital tax that a later loss could recover, keyed by offset from this year."""


def add_current_tax(model: Model, items: list[Item], differences: Table) -> CurrentTax:
    """Write the Current tax sheet and return its cells. Set each carryforward's closing and expired amounts too."""
    return _CurrentTaxSheet(model, items).write(differences)


class _CurrentTaxSheet:
    """Writes the Current tax sheet from top to bottom."""

    def __init__(self, model: Model, items: list[Item]) -> None:
        self.model, self.page, self.result = model, model.pages["Current tax"], CurrentTax()
        self.figures, self.parent_pays = self.result.figures, model.company.statement["parent_pays_for_losses"]
        self.items = carryforwards_in_order_of_use(items)

    def figure(self, label: str, name: str, formula: Term, bold: bool = False) -> Term:
        """Write and return a line that must agree with the column `name` of `mart.current_tax`."""
        self.figures[name] = self.page.line(label, Published(formula, self.model.current[name]), bold)
        return self.figures[name]

    def listed(self, group: str) -> bool:
        """Return whether the workpaper lists its own closing balance for this group of carryforwards."""
        return self.model.current[f"listed_{group}"] is not None

    def adjustments(self, kind: str, **where: str) -> list[Term]:
        """Return the input cells of the adjustments of this kind whose columns match `where`."""
        wanted = {"kind": kind, **where}.items()
        return [cell for row, cell in self.model.adjustments if all(row[key] == value for key, value in wanted)]

    def write(self, differences: Table) -> CurrentTax:
        """Write the whole sheet and return its cells."""
        page, figure, model = self.page, self.figure, self.model
        ordinary, gain = self.income(differences)
        rate = self.figures["tax_rate"]
        capital_used = self.use_losses(CAPITAL, "Capital losses", gain)
        page.header("Income before operating losses", "")
        net_gain = figure("Net capital gain", "net_capital_gain", positive(gain - capital_used))
        before = page.line("Ordinary income plus net capital gain", ordinary + net_gain)
        used = self.use_losses(OPERATING, "Operating losses", before)
        page.header("Tax on the year's income", "")
        taxable = figure("Taxable income", "taxable_income", before - used, bold=True)
        tax = figure("Tax before credits", "tax_before_credits", rate * positive(taxable))
        credits = self.use_credits(tax)
        left, refunds = self.carry_back({CAPITAL: positive(capital_used - gain), OPERATING: positive(-taxable)})
        benefit = dict.fromkeys(left, ZERO)
        for group, loss in left.items():
            if self.listed(group) or self.parent_pays:
                benefit[group] = rate * loss
            else:
                self.new_item(group).closing = loss

        page.header("Current tax", "")
        after_credits = page.line("Tax before credits, less credits", tax - credits)
        refund = figure("Less the refund from carrybacks", "refund", total(refunds.values()))
        paid_for = figure("Less the benefit of losses not carried", "loss_benefit", total(benefit.values()))
        true_up = figure("Last year's true-up", "prior_year", total(self.adjustments("prior_year")))
        foreign = figure("Foreign tax", "foreign_tax", total(self.adjustments("foreign_tax")))
        current = figure("Current tax", "current_tax", after_credits - refund - paid_for + true_up + foreign, bold=True)
        figure("Of which on capital gains", "capital_gains_tax", rate * net_gain - refunds[CAPITAL] - benefit[CAPITAL])
        page.header("This year's tax that a later loss could recover", "Ordinary", "Capital")
        on_gain = least(positive(after_credits), rate * net_gain)
        self.result.paid_left[0] = page.across(str(model.year), positive(after_credits - rate * net_gain), on_gain)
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
        page.header("Income before carryforwards", "Ordinary", "Capital")

        def rise(character: str) -> Term:
            closing, opening = (
                differences.sum(n, through="income", character=character) for n in ("closing", "opening")
            )
            return closing - opening

        parts = {
            "permanent": ("Permanent items", [total(self.adjustments("permanent", character=c)) for c in CHARACTERS]),
            "exempt": (
                "Tax-exempt income, after proration",
                [total(self.adjustments("tax_exempt", character=c)) * (taxed.otherwise(0) - 1) for c in CHARACTERS],
            ),
            "temporary": ("Rise in deductible less taxable differences", [rise(c) for c in CHARACTERS]),
        }
        rows = [page.across("Pretax income, and realized gains", given["pretax_income"], given["realized_gains"])]
        for name, (label, formulas) in parts.items():
            rows.append(
                page.across(
                    label, *(Published(f, current[f"{name}_{c}"]) for f, c in zip(formulas, CHARACTERS, strict=True))
                )
            )
        sums = zip(map(total, zip(*rows, strict=True)), ("ordinary_income", "capital_gain"), strict=True)
        return page.across(
            "Before carryforwards", *(Published(formula, current[name]) for formula, name in sums), bold=True
        )

    def new_item(self, group: str, credit_type: str | None = None) -> Item:
        """Return the carryforward that arises this year, or a blank item if there is none."""
        own = (item for item in self.items if item.group == group and item.row["credit_type"] == credit_type)
        return next((i for i in own if i.row["origin"] == self.model.year and not i.opening.value), Item({}))

    def use(self, label: str, item: Item, available: Term, usable: Term) -> Term:
        """Write one carryforward's row, and return the amount used, which is at most `usable`."""
        page, last = self.page, item.row.get("last_year")
        row = page.next
        available = page.row(label, available)[1]
        used = page.put(row, 2, positive(least(available, usable)))
        ends = last is not None and last <= self.model.year
        item.expired = page.put(row, 3, available - used if ends else ZERO)
        left = page.put(row, 4, available - used - item.expired)
        if not (item.row and self.listed(str(item.group))):
            item.closing = left
        return used

    def as_listed(self, group: str, added: Term = ZERO) -> Term:
        """Write and return the amount used that the workpaper's listed closing balance implies."""
        own = [item for item in self.items if item.group == group]
        self.page.note("This year's workpaper lists its own balance, which stands. Its movement is what is used.")
        opening = self.page.line("Available, less what expired", total(i.opening - i.expired for i in own) + added)
        return opening - self.page.line("Listed at this year-end", total(item.closing for item in own))

    def use_losses(self, group: str, title: str, income: Term) -> Term:
        """Write the use of one group's losses against `income`, and return the total used."""
        self.page.header(f"{title} brought forward", "Available", "Used", "Expired", "Left")
        available, used = IncomeAvailable(positive(income)), []
        for item in self.items:
            if item.group == group and item.opening.value:
                limit = item.row["income_limit"]
                label = item.row["item"] + (f", up to {limit:.0%} of income" if limit < 1 else "")
                used.append(available.take(self.use(label, item, item.opening, available.open_to(limit)), limit))
        name = "capital_losses_used" if group == CAPITAL else "operating_losses_used"
        return self.figure(f"{title} used", name, self.as_listed(group) if self.listed(group) else total(used))

    def use_credits(self, tax: Term) -> Term:
        """Write the use of credits against `tax`, and return the total used."""
        self.page.header("Credits, in the order of use", "Available", "Used", "Expired", "Left")
        used: list[Term] = []
        earned, sold = ZERO, ZERO
        for name in CREDIT_TYPES:
            limit, first = credit_limit(self.model, name, tax - total(used), self.model.year), len(used)
            for item in self.items:
                if item.is_credit and item.row["credit_type"] == name and item.opening.value:
                    used.append(self.use(item.row["item"], item, item.opening, limit - total(used[first:])))
            if amounts := self.adjustments("credit", credit_type=name):
                amount, label = total(map(positive, amounts)), f"This year's, of type {name.replace('_', ' ')}"
                item = Item({}) if self.parent_pays or self.listed("credits") else self.new_item("credits", name)
                used.append(self.use(label, item, amount, limit - total(used[first:])))
                earned += amount
                sold += item.closing if self.parent_pays else ZERO
        taken = self.as_listed("credits", earned) if self.listed("credits") else total(used) + sold
        recaptured = total(least(0, amount) for amount in self.adjustments("credit"))
        return self.figure("Credits used", "credits_used", taken + recaptured)

    def carry_back(self, losses: dict[str, Term]) -> tuple[dict[str, Term], dict[str, Term]]:
        """Write the carryback of this year's losses, and return what is left of each loss and its refund."""
        page, model = self.page, self.model
        page.header(
            "Carryback, oldest year first", "This year's loss", *(str(model.year + k) for k in FILED_YEARS), "Left"
        )
        rates = page.across("Rate paid", None, *map(model.rate_paid, FILED_YEARS))[1:]
        paid = [[model.by_year[name, k].otherwise(0) for name in TAX_PAID] for k in FILED_YEARS]
        incomes = page.across("Income taxed", None, *(total(p) / r for p, r in zip(paid, rates, strict=True)))[1:]
        gains = page.across("Of which capital gain", None, *(p[1] / r for p, r in zip(paid, rates, strict=True)))[1:]
        back = {
            CAPITAL: model.rule_for(CAPITAL, "back", model.year),
            OPERATING: model.law(operating_loss_rule("back", pl.lit(model.year))),
        }
        left, carried_back = {}, dict[str, list[Term]]()
        for group, loss in losses.items():
            row = page.next
            loss = page.line(group.replace("_", " ").capitalize(), loss)
            carried_back[group] = []
            for index, k in enumerate(FILED_YEARS):
                available = gains[index] if group == CAPITAL else incomes[index] - carried_back[CAPITAL][index]
                reaches = -k <= back[group]
                carried_back[group].append(
                    page.put(row, index + 2, least(loss - total(carried_back[group]), available) if reaches else ZERO)
                )
            left[group] = page.put(row, 5, loss - total(carried_back[group]))
        self.figure("Carried back", "carried_back", total([*carried_back[CAPITAL], *carried_back[OPERATING]]))
        income_left = [
            incomes[i] - carried_back[CAPITAL][i] - carried_back[OPERATING][i] for i in range(len(FILED_YEARS))
        ]
        gains_left = [gains[i] - carried_back[CAPITAL][i] for i in range(len(FILED_YEARS))]
        rest = list(zip(income_left, gains_left, rates, strict=True))
        ordinary = page.across("Ordinary tax left to recover", None, *(positive(i - g) * r for i, g, r in rest))[1:]
        capital = page.across("Capital gains tax left to recover", None, *(least(i, g) * r for i, g, r in rest))[1:]
        self.result.paid_left = {k: [o, c] for k, o, c in zip(FILED_YEARS, ordinary, capital, strict=True)}
        return left, {
            group: total(a * r for a, r in zip(carried_back[group], rates, strict=True)) for group in carried_back
        }
