"""Show the schedules behind one company's admission test, and its tax provisions in policy liabilities."""

from dataclasses import replace

import polars as pl

from dtaflow.reports.content import with_and_without
from dtaflow.reports.content.company import Company
from dtaflow.reports.content.earlier_returns import GUESS, RETURN_SOURCE
from dtaflow.reports.content.schema_tables import page_wide_tables
from dtaflow.reports.content.sections import Columns, Section, from_frame
from dtaflow.schemas.catalog import MART


def schedules(company: Company) -> list[Section]:
    """Return the carryback schedule for line 2(a), and a workpaper's with-and-without schedules for line 2(b)1."""
    if company.tables["tax_schedule"].is_empty():
        return []
    carryback = _carryback(company)
    if company.test["basis"] != "workpaper":
        return [replace(carryback, note=f"{carryback.note} Line 2(b)1 comes from Note 9.")]
    return [carryback, *with_and_without.sections(company)]


def _carryback(company: Company) -> Section:
    if not company.computes_carryback:
        note = "No past tax is given, so line 2(a) is the filed figure, within its limits, or zero if none was filed."
        return Section("Carryback", [], [], note)
    returns = company.rows("tax_returns").select("tax_year", "source", shown_source=RETURN_SOURCE)
    years = (
        company.tables["tax_schedule"]
        .filter(pl.col("tax_year") <= company.year)
        .join(returns, on="tax_year", how="left", maintain_order="left")
        .with_columns(pl.col("shown_source").fill_null("not given, so taken as no tax"))
    )
    columns: Columns = {
        "tax_year": ("Tax year", "plain"),
        "tax_paid": ("Tax paid", company.money),
        "refund_ordinary": ("Recovered, ordinary", company.money),
        "refund_capital": ("Recovered, capital", company.money),
        "shown_source": ("The return is from", "text"),
    }
    note = "Line 2(a) is what is recovered, up to the DTA on those reversals and any limit on a parent's refund."
    if company.has_computed_tax:
        note += (
            " Earlier years' tax is net of this year's own carryback. A tax from the close is after credits, without "
            "true-up or foreign tax, and at least zero."
        )
    if "tax_paid" in years["source"]:
        note += f" {GUESS}"
    return from_frame("Carryback", years, columns, note)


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
