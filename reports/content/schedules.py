"""Show the schedules behind one company's admission test, and its tax provisions in policy liabilities."""

from dataclasses import replace

import polars as pl

from dtaflow.reports.content.company import Company
from dtaflow.reports.content.schema_tables import page_wide_tables
from dtaflow.reports.content.sections import Section, from_frame
from dtaflow.schemas.catalog import MART


def schedules(company: Company) -> list[Section]:
    """Return the carryback schedule for line 2(a), and a workpaper's with-and-without schedule for line 2(b)1."""
    years, money = company.tables["tax_schedule"], company.money
    if years.is_empty():
        return []
    past = pl.col("tax_year") <= company.year
    carryback = from_frame(
        "Carryback",
        years.filter(past),
        {"tax_year": ("Tax year", "plain"), "tax_paid": ("Tax paid", money)}
        | {"refund_ordinary": ("Recovered, ordinary", money), "refund_capital": ("Recovered, capital", money)},
        "Line 2(a) is what is recovered, up to the DTA on those reversals and any limit on a parent's refund.",
    )
    with_and_without = from_frame(
        "With and without",
        years.filter(~past | (pl.col("tax_with") != 0) | (pl.col("tax_without") != 0)),
        {
            "tax_year": ("Tax year", "plain"),
            "reversals": ("Reversals", money),
            "income_without": ("Income without", money),
            "income_with": ("Income with", money),
            "tax_without": ("Tax without", money),
            "tax_with": ("Tax with", money),
            "tax_saved": ("Tax saved", money),
        },
        "Income is after losses, and a past year shows its refund. Line 2(b)1 is the tax saved, up to the DTA on "
        "these reversals and the carryforwards, less line 2(a).",
    )
    if company.has_computed_tax:
        carryback = replace(carryback, note=f"{carryback.note} {_tax_after_close(company)}")
    if company.tables["tax_years"].select(pl.any_horizontal(pl.col("^strategy_.*$") != 0).any()).item():
        note = f"{with_and_without.note} Both runs include the tax planning strategies."
        with_and_without = replace(with_and_without, note=note)
    if not company.computes_carryback:
        note = "No past tax is given, so line 2(a) is the filed figure, within its limits, or zero if none was filed."
        carryback = Section("Carryback", carryback.header, [], note)
    if company.test["basis"] != "workpaper":
        return [replace(carryback, note=f"{carryback.note} Line 2(b)1 comes from Note 9.")]
    return [carryback, with_and_without]


def _tax_after_close(company: Company) -> str:
    own = company.tables["tax_years"].filter(tax_year=company.year)
    given = own["tax_paid_ordinary"].count() + own["tax_paid_capital"].count()
    source = "as given" if given else "from the close: after credits, without true-up or foreign tax, and at least zero"
    return f"Earlier years' tax is net of this year's own carryback. The tax for {company.year} is {source}."


def provisions(company: Company) -> list[Section]:
    """Return the company's principles-based reserves and its Tax DAC, where it has them."""
    tables = {"pba_reserve": ("Principles-based reserves", "block_id"), "tax_dac": ("Tax DAC", "year")}
    shown = company.tables | {"pba_reserve": company.tables["pba_reserve"].drop("company_id", "year")}
    sections = [
        section
        for name, (title, key) in tables.items()
        if shown[name].height
        for section in page_wide_tables(title, MART[name], shown[name], company.money, [key])
    ]
    if shown["pba_reserve"].height:
        note = "A block is a set of policies projected together. For its years, run: dtaflow report --block ID"
        sections[0] = replace(sections[0], note=note)
    return sections
