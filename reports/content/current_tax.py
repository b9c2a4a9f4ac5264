"""Show the steps from pretax income to current tax, with the input cell or the rule behind each line."""

import polars as pl

from dtaflow.reports.content.company import Company
from dtaflow.reports.content.places import cited, given_rows, place_of
from dtaflow.reports.content.sections import Cell, Section
from dtaflow.reports.text import money, percent
from dtaflow.transforms.tax.law import CARRIES_FORWARD

LISTED = {"operating_loss": "operating losses", "capital_loss": "capital losses", "credits": "credits"}
CARRYBACKS = {
    "carried_back": "Losses carried back",
    "credits_carried_back": "Credits carried back",
    "losses_freed": "Operating losses freed",
    "credits_freed": "Credits freed",
}
DEDUCTIONS = [
    ("Gifts that are not deductible this year", "gifts_added_back", "Charitable gifts", 1),
    ("Gifts brought forward and used", "gift_carryforwards_used", "Charitable gifts", -1),
    ("Dividends received deduction", "dividends_deduction", "Dividends received", -1),
]


def _rise_in_differences(company: Company, character: str) -> float:
    """Return the year's rise in deductible less taxable differences of one character that go through income."""
    items = company.rows("deferred_items").filter(~CARRIES_FORWARD, character=character, through="income")
    return float(items["closing_difference"].sum()) - float(items["opening_difference"].sum())


def current_tax(company: Company) -> Section:
    """Return the computation of current tax. A zero line is left out, unless it is a total or a starting figure."""
    tax, status = company.row("current_tax"), company.statement["tax_status"]
    adjustments = given_rows(company, "adjustments")
    rows: list[list[Cell]] = []
    totals = set()

    def line(label: str, name: str, source: str = "", sign: int = 1, always: bool = False) -> None:
        if always or tax[name] != 0:
            amount = None if tax[name] is None else sign * tax[name]
            rows.append([Cell(label), Cell(None), company.cell(amount), Cell(source)])

    def total(label: str, name: str) -> None:
        totals.add(len(rows))
        line(label, name, always=True)

    def listing(kind: str, character: str | None = None) -> bool:
        own = adjustments.filter(pl.col("character") == character) if character else adjustments
        given = own.filter(kind=kind).select("item", "amount", "where").rows()
        rows.extend([Cell(f"  {item}"), company.cell(amount), Cell(None), Cell(where)] for item, amount, where in given)
        return bool(given)

    def detail(label: str, amount: float, source: str) -> None:
        rows.append([Cell(f"  {label}"), company.cell(amount), Cell(None), Cell(source)])

    def adjusted(label: str, name: str, kind: str, character: str | None = None, source: str = "") -> None:
        at = len(rows)
        if listing(kind, character) or tax[name]:
            rows.insert(at, [Cell(label), Cell(None), company.cell(tax[name]), Cell(source)])

    def income(character: str) -> None:
        share = percent(tax["exempt_share_taxed"], 0)
        adjusted("Permanent items", f"permanent_{character}", "permanent", character)
        adjusted(
            f"Tax-exempt income, less the {share} that is taxed",
            f"exempt_{character}",
            "tax_exempt",
            character,
            cited(company, f"proration.{status}"),
        )
        line("Change in temporary differences", f"temporary_{character}", f"The {character} items, through income")
        moved = _rise_in_differences(company, character)
        if tax["true_up"] is not None and round(returned := tax[f"temporary_{character}"] - moved, 2):
            if not tax[f"temporary_{character}"]:
                line("Change in temporary differences", f"temporary_{character}", always=True)
            detail("Change from the balances as booked", moved, "Items in the test")
            detail(f"Less what the return for {company.year - 1} already had", returned, "Return to provision")

    ordinary_loss, capital_loss = cited(company, f"ordinary_loss.{status}"), cited(company, "capital_loss")
    line("Pretax income", "pretax_income", place_of(company, "pretax_income"), always=True)
    income("ordinary")
    for label, name, source, sign in DEDUCTIONS:
        # A warehouse that an earlier release wrote has none of these until its next run.
        if tax[name]:
            line(label, name, source, sign)
    total("Ordinary income", "ordinary_income")
    at = len(rows)
    line("Realized gains", "realized_gains", place_of(company, "realized_gains"))
    income("capital")
    if tax["capital_losses_used"] or tax["capital_gain"] != tax["net_capital_gain"]:
        total("Capital gain (loss) of the year", "capital_gain")
    line("Capital losses brought forward and used", "capital_losses_used", capital_loss, -1)
    if len(rows) > at:
        total("Net capital gain, never below zero", "net_capital_gain")
    line("Operating losses brought forward and used", "operating_losses_used", ordinary_loss, -1)
    total("Taxable income (loss)", "taxable_income")
    line(f"Tax at {percent(tax['tax_rate'], 0)}", "tax_before_credits", cited(company, "corporate_rate"), always=True)
    earns_credits = "credit" in adjustments["kind"]
    line("Credits used", "credits_used", "This year's and those brought forward", -1, always=earns_credits)
    listing("credit")
    rules = [ordinary_loss] * bool(tax["carried_back"] and tax["refund"] != tax["refund_capital"])
    rules += [capital_loss] * bool(tax["refund_capital"])
    rules += [cited(company, "credit.general_business")] * bool(tax["credits_carried_back"])
    has_carrybacks = any(round(tax[name] or 0, 2) for name in CARRYBACKS)
    line("Refund of earlier years' tax", "refund", "; ".join(rules), -1, always=has_carrybacks)
    rows.extend(
        [Cell(f"  {label}"), company.cell(tax[name]), Cell(None), Cell("Earlier returns")]
        for name, label in CARRYBACKS.items()
        if round(tax[name] or 0, 2)
    )
    pays = company.statement["parent_pays_for_losses"]
    payer = place_of(company, "parent_pays_for_losses") if pays else "Losses that the listed carryforwards omit"
    line("Benefit of losses not carried back or forward", "loss_benefit", payer, -1)
    if tax["true_up"] is None:
        adjusted("Last year's true-up", "prior_year", "prior_year")
    else:
        line("Last year's true-up", "prior_year", always=True)
        detail(f"The return for {company.year - 1}, less its provision", tax["true_up"], "Return to provision")
        listing("prior_year")
    adjusted("Foreign tax", "foreign_tax", "foreign_tax")
    total("Current tax", "current_tax")
    line("Of which on capital gains", "capital_gains_tax")
    if round(tax["section_382_unused"] or 0, 2):
        source = cited(company, "loss_limit.ownership_change")
        line("Section 382 limit unused, which carries on", "section_382_unused", source)
    note = " ".join(
        f"The workpaper lists {name} of {money(tax[f'listed_{group}'])}, and that figure is used. "
        f"Under the law alone, the balance would be {money(tax[f'computed_{group}'])}."
        for group, name in LISTED.items()
        if tax[f"listed_{group}"] is not None
    )
    return Section("Current tax", ["", "Detail", "Amount", "From"], rows, note, frozenset(totals))
