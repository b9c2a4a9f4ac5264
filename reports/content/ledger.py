"""Show what one company's trial balance gave to the close, account by account, and what is left to post to it."""

from dataclasses import replace

import polars as pl

from dtaflow.reports.content.company import Company
from dtaflow.reports.content.derived_rows import accounts
from dtaflow.reports.content.long_schedules import Schedule
from dtaflow.reports.content.places import ROLES_BEHIND, given_cells, place_of, typed_rows
from dtaflow.reports.content.provenance import place_of_rows
from dtaflow.reports.content.sections import Cell, Columns, Section
from dtaflow.reports.text import listed, money, words
from dtaflow.schemas.ledger import SUBLEDGERS

FIGURES = {
    "debits": "Debits",
    "credits": "Credits",
    "surplus": "Surplus",
    "pretax_income": "Pretax income",
    "realized_gains": "Realized gains",
    "current_tax_in_surplus": "Current tax already booked",
    "dta_in_surplus": "Net DTA already booked",
    "unpaid_losses": "Unpaid losses, net of salvage and statement discount",
    "life_reserves": "Statutory life reserves",
    "investments": "Investments at statement value",
    "tax_payable": "Tax payable, once the journal is posted",
}
# The figures that come from a record other than the trial balance, by the name that a sentence gives them.
SUPPORTED = {name: words(name) for name in (*SUBLEDGERS, "tax_payable")}
ROLES = {
    "balance_sheet": "Assets less liabilities, without deferred tax",
    "deferred_tax": "Deferred tax",
    "surplus": "Surplus accounts",
    "income": "Income and expenses",
    "realized_gains": "Realized gains",
    "current_tax": "Current tax",
}
_ACCOUNT = pl.concat_str("account", "description", separator=" ", ignore_nulls=True)


def sections(company: Company, most: int | None) -> list[Section]:
    """Return the tie to the ledger, and the accounts behind its figures, the differences and the adjustments."""
    rows = accounts(company).with_columns(name=_ACCOUNT)
    return [
        _tie(company),
        _trial_balance(company, rows, most),
        _differences(company, rows, most),
        _adjustments(company, rows, most),
    ]


def _origin(company: Company) -> str:
    balances, mapping = (place_of_rows(company.tables[name]) for name in ("trial_balance", "account_map"))
    return f"The trial balance is {balances}. The map is {mapping or 'not given'}."


def _tie(company: Company) -> Section:
    order = pl.col("figure").replace_strict(list(FIGURES), range(len(FIGURES)), default=len(FIGURES))
    ties, typed = company.rows("ledger_tie").sort(order, "figure"), given_cells(company)
    labels = {figure: FIGURES.get(figure, words(figure).capitalize()) for figure in ties["figure"]}

    def source(figure: str) -> str:
        if figure in ("debits", "credits"):
            return "Every account"
        if figure == "tax_payable":
            return "The payable's roll-forward"
        if figure in SUBLEDGERS:
            return place_of_rows(company.tables[figure]) or figure
        return f"Typed in {place_of(company, figure)}" if figure in typed else place_of(company, figure)

    rows = [
        [
            Cell(labels[row["figure"]]),
            Cell("not tied") if row["ledger"] is None else company.cell(row["ledger"]),
            *(Cell(None) if row[name] is None else company.cell(row[name]) for name in ("used", "gap")),
            Cell(source(row["figure"])),
        ]
        for row in ties.iter_rows(named=True)
    ]
    apart = ties.filter(pl.col("gap").abs() >= 0.005)["figure"]
    gaps = [labels[figure].lower() for figure in apart if figure not in SUPPORTED]
    differing = [SUPPORTED[figure] for figure in apart if figure in SUPPORTED]
    untied = [SUPPORTED[figure] for figure in ties.filter(pl.col("ledger").is_null())["figure"] if figure in SUPPORTED]
    debits, credits = (company.row("ledger_tie", figure=side).get("ledger") or 0 for side in ("debits", "credits"))
    if round(debits - credits, 2):
        result = f"Debits and credits differ by {money(abs(debits - credits), 2)}. "
    else:
        result = "Debits equal credits. "
    if not ties["figure"].is_in(list(ROLES_BEHIND)).any():
        result += "No figure was taken from this trial balance: see the findings."
    elif gaps:
        result += f"The figures used differ from the ledger's in {listed(gaps, len(gaps))}, because a typed one wins."
    elif differing or untied:
        result += "Each statement figure used is the ledger's."
    else:
        result += "Each figure used is the ledger's."
    if differing:
        result += f" The records differ from the ledger in {listed(differing, len(differing))}."
    if untied:
        result += f" Not tied: {listed(untied, len(untied))}. Mark their accounts in the map's subledger column."
    header = ["", "Ledger", "Used", "Gap", "The figure used is from"]
    return Section("Tie to the ledger", header, rows, f"{result} {_origin(company)}")


def _trial_balance(company: Company, rows: pl.DataFrame, most: int | None) -> Section:
    columns: Columns = {
        "name": ("Account", "text"),
        "balance": ("Debit (credit)", company.money),
        "mapped_by": ("Mapped by", "text"),
        "where": ("From", "text"),
    }
    order = pl.col("role").replace_strict(list(ROLES), range(len(ROLES)), default=len(ROLES))
    rows = rows.sort(order, maintain_order=True).with_columns(
        pl.col("role").replace(ROLES).fill_null("Not mapped"),
        mapped_by=pl.when("is_guess").then(pl.format("{}, a guess", "mapped_by")).otherwise("mapped_by"),
    )
    note = (
        "The accounts are grouped by their role in the map. Surplus is the assets less the liabilities, with deferred "
        f"tax. Income and gains are credits, so they are in parentheses. {_origin(company)}"
    )
    schedule = Schedule("Trial balance", "account", columns, ["balance"], pl.col("balance"), group="role")
    return schedule.section(rows, most, note)


def _by_item(company: Company, rows: pl.DataFrame, amount: str, treatment: Columns) -> tuple[Schedule, pl.DataFrame]:
    """Return the layout and the rows of the accounts that give a "difference" or an "adjustment"."""
    columns: Columns = {"name": ("Item and account", "text"), "balance": ("Debit (credit)", company.money)}
    columns |= treatment | {amount: (amount.capitalize(), company.money), "where": ("From", "text")}
    rows = rows.filter(pl.col(amount).is_not_null())
    typed = pl.col("item").is_in(typed_rows(company, f"{amount}s")["item"].implode())
    rows = rows.with_columns(item=pl.when(typed).then(pl.format("{} (not used: typed)", "item")).otherwise("item"))
    title = f"{amount.capitalize()}s by account"
    return Schedule(title, "account", columns, ["balance", amount], pl.col(amount), group="item"), rows


def _differences(company: Company, rows: pl.DataFrame, most: int | None) -> Section:
    schedule, rows = _by_item(company, rows, "difference", {"tax_share": ("Tax share", "percent")})
    note = (
        "The tax basis is the tax share of the balance. The difference is the tax basis less the balance, so a taxable "
        "one is in parentheses. A typed row of the same item wins."
    )
    return schedule.section(rows, most, note)


def _adjustments(company: Company, rows: pl.DataFrame, most: int | None) -> Section:
    treatment: Columns = {"kind": ("Kind", "words"), "share": ("Tax share", "percent")}
    rows = rows.with_columns(share=pl.when(kind="permanent").then("tax_share"))
    schedule, rows = _by_item(company, rows, "adjustment", treatment)
    note = (
        "A permanent item is the part of the balance that does not count for tax, and a positive one adds to taxable "
        "income. Other kinds are shown before their limits and proration. A typed row of the same item wins."
    )
    return replace(schedule, total=None).section(rows, most, note)


def left_to_post(company: Company) -> Section:
    """Return the entries that take the ledger from the tax that it holds to the tax of the close."""
    lines = company.rows("journal_to_post").sort("position").with_columns(first=pl.col("entry").is_first_distinct())
    rows = [
        [
            Cell(_entry_name(row["entry"]) if row["first"] else None),
            Cell(row["account"] or "not mapped"),
            Cell(row["description"]),
            *(Cell(row[side], "cents") if row[side] else Cell(None) for side in ("debit", "credit")),
        ]
        for row in lines.iter_rows(named=True)
    ]
    if rows:
        sums = (Cell(lines[side].sum(), "cents") for side in ("debit", "credit"))
        rows.append([Cell("Total"), Cell(None), Cell(None), *sums])
    note = "Post these entries in place of the whole year's journal. They allow for the tax that is already booked"
    ledger = place_of_rows(company.tables["trial_balance"])
    note += f" in {ledger}." if ledger else "."
    if lines["account"].null_count():
        note += " To give an unmapped line its account, set that account's journal_line in the map."
    header = ["Entry", "Account", "Description", "Debit", "Credit"]
    return Section("Journal left to post", header, rows, note, frozenset({len(rows) - 1}))


def _entry_name(entry: str) -> str:
    name = words(entry).replace("dta", "DTA")
    return name[:1].upper() + name[1:]
