"""Show last year's filed return against its provision, item by item, in the year whose close books it."""

import polars as pl

from dtaflow.reports.content.company import Company
from dtaflow.reports.content.long_schedules import Schedule
from dtaflow.reports.content.provenance import WHERE
from dtaflow.reports.content.sections import Cell, Columns, Section, is_shown
from dtaflow.transforms.close.true_up import REST
from dtaflow.transforms.differences.tax_return import NAME

# Each entry's column of `mart.true_up`, and the accounts that a rise in it debits and credits.
ENTRIES = {
    "Current tax": (
        "current_tax",
        "Federal and foreign income taxes incurred",
        "Current federal and foreign income taxes payable",
    ),
    "Deferred tax": ("deferred_tax", "Net deferred tax asset", "Surplus: change in net deferred income tax"),
}


def sections(company: Company) -> list[Section]:
    """Return the comparison and its entry, or nothing if this year's close books no return."""
    if company.row("current_tax").get("true_up") is None:
        return []
    places = company.tables["last_tax_return"].select(NAME, where=WHERE).unique("name")
    items = company.rows("true_up", 1).with_columns(NAME).join(places, on="name", how="left")
    items = items.sort(pl.col("item") == REST, "item")
    return [_comparison(company, items), _entry(company, items)]


def _comparison(company: Company, items: pl.DataFrame) -> Section:
    headings = {"provision": "Provision", "filed": "Return", "difference": "Difference"}
    headings |= {"current_tax": "Current tax", "deferred_tax": "Net DTA"}
    columns: Columns = {"item": ("Item", "text"), "kind": ("Kind", "words")}
    columns |= {name: (heading, company.money) for name, heading in headings.items()} | {"where": ("From", "text")}
    note = (
        f"The return for {company.year - 1} is booked in {company.year}, and does not change the close of its own "
        "year. The last two amounts are the rise in each. A temporary item only moves tax between current and "
        "deferred, so the rate reconciliation has just the rest. An item that is not listed was filed as provided."
    )
    schedule = Schedule("Return to provision", "item", columns, ["current_tax", "deferred_tax"], pl.col("current_tax"))
    return schedule.section(items, None, note)


def _entry(company: Company, items: pl.DataFrame) -> Section:
    rows = []
    for entry, (column, *accounts) in ENTRIES.items():
        rise = float(items[column].sum())
        if is_shown(rise, "cents"):
            debited, credited = accounts if rise > 0 else reversed(accounts)
            amount, blank = Cell(abs(rise), "cents"), Cell(None)
            rows += [[Cell(entry), Cell(debited), amount, blank], [blank, Cell(f"  {credited}"), blank, amount]]
    note = (
        f"The journal for {company.year} already includes this entry, so do not post both. The deferred tax is at the "
        f"rate of {company.year - 1}, before the allowance and the admissibility test."
    )
    return Section("Return to provision entry", ["Entry", "Account", "Debit", "Credit"], rows, note)
