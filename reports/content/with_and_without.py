"""Show a workpaper's tax with and without its deductible items, from the forecast down to line 2(b)1."""

import polars as pl

from dtaflow.reports.content.company import STRATEGIES, Company
from dtaflow.reports.content.sections import Cell, Section, YearLine, across_years, is_shown
from dtaflow.reports.text import percent


def sections(company: Company) -> list[Section]:
    """Return each future year's two returns, and then the steps from the tax that they save to line 2(b)1."""
    if not company.test["horizon_years"]:
        no_years = "No future year counts, so line 2(b)1 is zero."
        note = no_years if company.test["horizon_years"] == 0 else "The horizon is unknown, and so is the tax saved."
        return [Section("With and without", [], [], note)]
    years = company.tables["tax_schedule"].sort("tax_year")
    future = years.filter(pl.col("tax_year") > company.year)
    return [_returns(company, future), _tax_saved(company, years)]


def _returns(company: Company, years: pl.DataFrame) -> Section:
    """Return the future years side by side. Every amount has the sign with which it adds to the total under it."""
    rate = company.statement["realization_rate"]
    tax_at_rate = f"Tax at {percent(company.test['tax_rate'] if rate is None else rate)}"

    def taxable_income(run: str, capital: pl.Expr, ordinary: pl.Expr) -> list[YearLine]:
        capital_losses = pl.col(f"net_gain_{run}") - pl.col("capital_gain") + capital
        return [
            YearLine(f"{run.capitalize()} the deductible items", role="heading"),
            YearLine("Forecast capital gain (loss)", pl.col("capital_gain")),
            YearLine("Capital reversals", -capital, "optional"),
            YearLine("Capital losses carried out (in)", capital_losses, "optional"),
            YearLine("Net capital gain", pl.col(f"net_gain_{run}"), "total"),
            YearLine("Forecast ordinary income (loss)", pl.col("ordinary_income")),
            YearLine("Ordinary reversals", -ordinary, "optional"),
            YearLine("Operating losses carried out (in)", -pl.col(f"losses_{run}"), "optional"),
            YearLine("Taxable income", pl.col(f"income_{run}"), "total"),
        ]

    lines = [
        *taxable_income("without", pl.lit(0.0), pl.lit(0.0)),
        YearLine(tax_at_rate, pl.col("tax_without")),
        YearLine("Tax without", pl.col("tax_without"), "total"),
        *taxable_income("with", pl.col("reversals_capital"), pl.col("reversals_ordinary")),
        YearLine(tax_at_rate, pl.col("tax_with") + pl.col("credits_with")),
        YearLine("Credits", -pl.col("credits_with"), "optional"),
        YearLine("Tax with", pl.col("tax_with"), "total"),
    ]
    note = (
        "The deductible items are the reversals and the carryforwards. A loss that its own year cannot use is carried "
        "out, which adds it back. A loss from another year is carried in, and is deducted. A capital loss offsets "
        "only capital gains."
    )
    if company.tables["tax_years"].select(pl.any_horizontal(pl.col(STRATEGIES) != 0).any()).item():
        note += " Both forecasts include the tax planning strategies."
    return across_years("With and without", years, lines, company.money, note)


def _tax_saved(company: Company, years: pl.DataFrame) -> Section:
    names = ("tax_without", "tax_with", "tax_saved")
    years = years.filter((pl.col("tax_year") > company.year) | (pl.col("tax_with") != 0) | (pl.col("tax_without") != 0))
    rows = [
        [Cell(f"{year}, refund" if year <= company.year else str(year)), *map(company.cell, amounts)]
        for year, *amounts in years.select("tax_year", *names).iter_rows()
    ]
    sums = [None if years[name].has_nulls() else float(years[name].sum()) for name in names]
    rows.append([Cell("All years"), *map(company.cell, sums)])
    total_row = len(rows) - 1

    saved, carryback, realizable = sums[-1], company.test["carryback_dta"], company.test["realizable_dta"]
    steps = [("Less line 2(a)", None if carryback is None else -carryback)]
    note = "Line 2(a) is deducted so that no refund counts twice."
    if saved is not None and carryback is not None and realizable is not None:
        limited = realizable - (saved - carryback)
        if is_shown(limited, company.money):
            steps.append(("Effect of the limits", limited))
            note += (
                " The limits apply to ordinary and capital separately. Line 2(b)1 is never below zero, and with line "
                "2(a) it is never above the adjusted gross DTA, or the DTA on these reversals and the carryforwards."
            )
    elif saved is None:
        note += " The tax saved is unknown because the forecast does not cover the horizon."
    steps.append(("Line 2(b)1", realizable))
    rows += [[Cell(label), Cell(None), Cell(None), company.cell(amount)] for label, amount in steps]
    header = ["Tax year", "Tax without", "Tax with", "Tax saved"]
    return Section("Tax saved", header, rows, note, frozenset({total_row, len(rows) - 1}))
