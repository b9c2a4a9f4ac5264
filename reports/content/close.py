"""Show one company's year-end tax close: deferred tax, total tax, the rate reconciliation and the journal."""

from dataclasses import replace

import polars as pl

from dtaflow.reports.content import allowance
from dtaflow.reports.content.company import Company
from dtaflow.reports.content.current_tax import current_tax
from dtaflow.reports.content.places import cited, given_rows, items_in_order, place_of
from dtaflow.reports.content.sections import Cell, Columns, Section, from_frame
from dtaflow.reports.text import money, proof
from dtaflow.transforms.tax.law import IS_CREDIT, IS_GIFT

MOVEMENTS = {
    "through_income": "Income",
    "through_unrealized": "Unrealized",
    "through_nonadmitted": "Nonadmitted",
    "through_surplus": "Surplus",
    "expired": "Expired",
    "rate_change": "Rate change",
}
ENTRIES = {"current_tax": "Current tax", "deferred_tax": "Deferred tax", "nonadmitted_dta": "Nonadmitted DTA"}
GAP = "Write-ins and other amounts that the balances do not show"
CARRYFORWARD = (
    pl.when(IS_CREDIT)
    .then(pl.format("Credit, {}", pl.col("credit_type").str.replace("_", " ")))
    .when(IS_GIFT)
    .then(pl.lit("Charitable gifts"))
    .when(pl.col("character") == "capital")
    .then(pl.lit("Capital loss"))
    .otherwise(pl.lit("Operating loss"))
)
EXPIRY = pl.col("last_year").cast(pl.String).fill_null("never")


def sections(company: Company) -> list[Section]:
    """Return the sections of the close that have any rows."""
    found = [current_tax(company)] if company.has_computed_tax else []
    if company.row("tax_provision"):
        found += [roll_forward(company), surplus_lines(company), total_tax(company), reconciliation(company)]
    found += [carryforwards(company), journal(company), allowance.support(company)]
    return [section for section in found if section.rows]


def roll_forward(company: Company) -> Section:
    """Return each item's deferred tax from opening to closing, with a column for each kind of movement."""
    items = items_in_order(company).drop_nulls("opening")
    moved = {name: label for name, label in MOVEMENTS.items() if name == "through_income" or (items[name] != 0).any()}
    amounts = {"opening": "Opening"} | moved | {"closing": "Closing"}
    columns: Columns = {"item": ("Item", "text")}
    columns |= {name: (label, company.money) for name, label in amounts.items()}
    rows = items.select(list(columns))
    if rows.height:
        rows = rows.vstack(rows.select(pl.lit("Gross DTA less DTL").alias("item"), pl.sum(*amounts)))
    note = (
        "Each item's tax, before the allowance. The columns say where its movement is booked. A DTL is in "
        f"parentheses. Each balance is at the rate enacted at its own year-end: {cited(company, 'corporate_rate')}."
    )
    return replace(from_frame("Deferred tax roll-forward", rows, columns, note), totals=frozenset({rows.height - 1}))


def _provision_row(company: Company, label: str, name: str, sign: int = 1, source: str = "") -> list[Cell]:
    """Return a row with one figure of the tax provision, multiplied by `sign`, and where it comes from."""
    amount = company.row("tax_provision")[name]
    return [Cell(label), company.cell(None if amount is None else sign * amount), Cell(source)]


def _place_of_filed_change(company: Company) -> str:
    """Return where the change in net deferred income tax was filed, or "" if dtaflow worked it out."""
    is_filed = company.row("tax_provision")["basis"] == "note9" and company.statement["change_in_deferred"] is not None
    return place_of(company, "change_in_deferred") if is_filed else ""


def surplus_lines(company: Company) -> Section:
    """Return the change in the net admitted DTA, split into the lines of the surplus account."""
    provision, title = company.row("tax_provision"), "Deferred tax in surplus"
    if provision["change_in_gross_dta"] is None:
        unknown = [[Cell("Change in the net admitted DTA"), company.cell(None)]]
        return Section(
            title, ["", ""], unknown, f"The movements are unknown without the figures for {company.year - 1}."
        )
    filed = provision["basis"] == "note9"
    unrealized = place_of(company, "unrealized_tax") if filed else "The roll-forward"
    rows = [
        _provision_row(company, "Change in the gross DTA", "change_in_gross_dta", source="Line 1(a)"),
        _provision_row(company, "Change in the valuation allowance", "change_in_allowance", -1, "Line 1(b)"),
        _provision_row(company, "Change in the DTL", "change_in_dtl", -1, "Line 1(f)"),
    ]
    totals = set()
    if provision["unrealized_tax"] is not None or company.has_close_inputs or _place_of_filed_change(company):
        # Unknown is shown too: without unrealized_tax, nobody can say whether the filed change holds a write-in.
        has_gap = bool(_place_of_filed_change(company)) and provision["deferred_gap"] != 0
        rows.append(_provision_row(company, "Less the part on unrealized gains", "unrealized_tax", source=unrealized))
        if has_gap:
            rows.append(_provision_row(company, GAP, "deferred_gap", source="The filed change less the lines above"))
        totals = {len(rows)}
        rows.append(
            _provision_row(
                company, "Change in net deferred income tax", "change_in_deferred", 1, _place_of_filed_change(company)
            )
        )
        if has_gap:
            rows.append(_provision_row(company, "Less the write-ins, which are not in the DTA", "deferred_gap", -1))
        rows.append(_provision_row(company, "Tax on unrealized capital gains", "unrealized_tax", -1, unrealized))
        note = "Positive adds to surplus. The three lines before the total appear in the surplus account."
        if has_gap:
            note = "Positive adds to surplus. The filed change is used. Its write-ins do not move the DTA."
    else:
        note = "Positive adds to surplus. Give unrealized_tax and current_tax to see the surplus lines and total tax."
    rows += [
        _provision_row(
            company, "Change in the nonadmitted DTA", "change_in_nonadmitted", -1, "Line 1(d), as filed where given"
        ),
        _provision_row(company, "Change in the net admitted DTA", "change_in_net_admitted"),
    ]
    return Section(title, ["", "Amount", "From"], rows, note, frozenset({*totals, len(rows) - 1}))


def total_tax(company: Company) -> Section:
    """Return current tax, deferred tax, their total and the effective rate, or no rows if current tax is unknown."""
    provision = company.row("tax_provision")
    source = "Computed above" if company.has_computed_tax else place_of(company, "current_tax")
    rows = [
        _provision_row(company, "Current tax", "current_tax", source=source),
        _provision_row(
            company,
            "Less the change in net deferred income tax",
            "change_in_deferred",
            -1,
            _place_of_filed_change(company),
        ),
        _provision_row(company, "Total tax", "total_tax"),
        _provision_row(company, "Pretax income plus realized gains", "book_income", source=_places_of_income(company)),
        [Cell("Effective rate"), Cell(provision["effective_rate"], "percent"), Cell(None)],
    ]
    known = provision["current_tax"] is not None
    return Section("Total tax", ["", "Amount", "From"], rows if known else [], totals=frozenset({2}))


def _places_of_income(company: Company) -> str:
    gains = ["realized_gains"] if company.statement["realized_gains"] is not None else []
    return "; ".join(dict.fromkeys(place_of(company, name) for name in ("pretax_income", *gains)))


def reconciliation(company: Company) -> Section:
    """Return the reconciliation from tax at the statutory rate to total tax, with each line's source."""
    provision, lines = company.row("tax_provision"), company.rows("rate_reconciliation").sort("position")
    rate, moved = cited(company, "corporate_rate"), "The roll-forward"
    sources = {"statutory_rate": rate, "rate_change": moved, "allowance": "Line 1(b)", "refund_rate": "Current tax"}
    sources["true_up"] = "Return to provision: current tax less the net DTA"
    given = dict(given_rows(company, "adjustments").select("item", "where").iter_rows())
    rows = [
        [
            Cell(row["caption"]),
            company.cell(row["amount"]),
            Cell(row["share"], "percent"),
            Cell(sources.get(row["line"]) or given.get(row["caption"], moved)),
        ]
        for row in lines.iter_rows(named=True)
    ]
    if rows:
        rate_cell, blank = Cell(provision["effective_rate"], "percent"), Cell(None)
        rows += [
            [Cell("Unexplained"), company.cell(provision["unexplained"]), blank, blank],
            [Cell("Total tax"), company.cell(provision["total_tax"]), rate_cell, blank],
        ]
    note = f"Each line is computed on its own, and none is a plug. Result: {proof(provision['unexplained'])}."
    return Section("Rate reconciliation", ["", "Tax", "Rate", "From"], rows, note, frozenset({len(rows) - 1}))


def carryforwards(company: Company) -> Section:
    """Return each loss and credit carryforward from opening to closing, with its origin and expiry."""
    rows = company.rows("carryforwards").with_columns(what=CARRYFORWARD, expiry=EXPIRY)
    moved = ("opening", "added", "used", "expired", "closing") if company.has_computed_tax else ("opening", "closing")
    columns: Columns = {"what": ("", "text"), "origin_year": ("Origin", "plain")}
    columns |= {name: (name.capitalize(), company.money) for name in moved} | {"expiry": ("Expires", "plain")}
    note = (
        "A loss or a gift is before tax, and a credit is tax. Each can still be used in the year in which it expires."
    )
    return from_frame("Carryforwards", rows if company.has_close_inputs else rows.clear(), columns, note)


def journal(company: Company) -> Section:
    """Return the year's journal entries, debits first, with a note of what is left to book."""
    lines = company.rows("journal").sort("position")
    lines = lines.sort(pl.col("position").min().over("entry"), pl.col("debit") == 0, maintain_order=True)
    lines = lines.with_columns(first=pl.col("entry").is_first_distinct())
    rows = [
        [
            Cell(ENTRIES[row["entry"]] if row["first"] else None),
            Cell(row["account"] if row["debit"] else f"  {row['account']}"),
            *(Cell(row[side], "cents") if row[side] else Cell(None) for side in ("debit", "credit")),
        ]
        for row in lines.iter_rows(named=True)
    ]
    note = "The entries are for the whole year's tax, from last year-end's balances."
    provision, booked = company.row("tax_provision"), company.statement["current_tax_in_surplus"]
    if rows and booked is not None:
        tax = provision["current_tax"]
        note += (
            f" Of the current tax of {money(tax, 2)}, the ledger already has {money(booked, 2)}, from "
            f"{place_of(company, 'current_tax_in_surplus')}. That leaves {money(tax - booked, 2)} to book."
        )
    elif rows:
        note += " Subtract whatever is already booked."
    if rows and company.row("journal_to_post"):
        note += " The journal left to post has what the ledger still lacks, on your own accounts."
    if rows and provision["change_in_nonadmitted"] is None:
        note += " The nonadmitted DTA is unknown in one of the two years, so its entry is missing."
    return Section("Journal", ["Entry", "Account", "Debit", "Credit"], rows, note)
