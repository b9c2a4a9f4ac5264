"""Calculates a UK life office's embedded and appraisal values, after Mehta and Instance, sections B 3 and D.

The in-force business and the open fund, which includes new business, are each projected as an office. The in-force
office names its open fund in `open_fund_id`.
"""

import numpy as np
import polars as pl

from dtaflow.schemas.catalog import MART
from dtaflow.schemas.findings import Check, combine, run_checks
from dtaflow.transforms.arithmetic import Array
from dtaflow.transforms.outcome import Outcome
from dtaflow.transforms.provisions.uk_office import (
    OFFICE_SETTINGS,
    Figures,
    fill_every_year,
    office_figures,
    tax_by_year,
    uk_tax,
    without_excess_e,
)

MAX_ITERATIONS, TOLERANCE = 500, 1e-14
OPEN_FUND = pl.col("open_fund_id")


def uk_tax_and_appraisal(rows: pl.DataFrame) -> Outcome:
    """Return the offices' tax tables, with `uk_earnings` and `uk_appraisal` for those that give pre-tax earnings."""
    tax, valued = uk_tax(rows), rows.filter(pl.col("pretax_earnings").is_not_null())
    if valued.is_empty():
        return tax
    valued = valued.with_columns(
        fill_every_year("gross_discount_rate", *OFFICE_SETTINGS), last_year=pl.col("year").max().over("office_id")
    ).with_columns(pl.col("excess_e_brought_forward").fill_null(0))
    projections = {"net": valued, "gross": valued.filter(pl.col("gross_discount_rate").is_not_null())}
    earnings = pl.concat(_earnings(years, investor) for investor, years in projections.items() if years.height)
    offices = _join_open_funds(valued.unique("office_id", keep="first", maintain_order=True))
    tables = {"uk_earnings": earnings, "uk_appraisal": _appraise(offices, earnings)}
    tables = {name: table.select(MART[name].dtypes.names()).sort(MART[name].key) for name, table in tables.items()}
    return Outcome(tax.tables | tables, combine([tax.findings, run_checks(offices, "uk_offices", _checks())]))


def _earnings(rows: pl.DataFrame, investor: str) -> pl.DataFrame:
    """Return each office's yearly earnings to a "net" or "gross" investor, with and without its opening excess E."""
    panel, given = office_figures(rows)
    given["pretax_earnings"] = panel.amounts("pretax_earnings")
    receive, rate = (
        (_net_investor_earnings, "discount_rate")
        if investor == "net"
        else (_gross_investor_earnings, "gross_discount_rate")
    )
    interest = panel.amounts(fill_every_year(rate))
    figures = receive(given) | {
        "pretax_earnings": given["pretax_earnings"],
        "earnings_without_excess_e": receive(without_excess_e(given))["earnings"],
        "discount_factor": 1 / np.cumprod(1 + interest, axis=0),
    }
    return panel.by_year(figures, panel.last).with_columns(investor=pl.lit(investor))


def _net_investor_earnings(given: Figures) -> Figures:
    years = tax_by_year(given)
    tax = years["total_tax"] + years["act_paid"] - years["act_offset"]
    earnings = given["pretax_earnings"] - tax
    return {"dividend": given["dividend"], "tax": tax, "tax_credit": np.zeros_like(tax), "earnings": earnings}


def _gross_investor_earnings(given: Figures) -> Figures:
    """Return the yearly figures when all earnings are paid out and the tax credit is reclaimed (section D 2.3).

    The dividend is paid after tax but also changes the tax, so it is found by iteration. Each round cuts a year's error
    to at most the basic rate times what it was.
    """
    dividend: Array = np.zeros_like(given["dividend"])
    for _ in range(MAX_ITERATIONS):
        figures = _net_investor_earnings(given | {"dividend": dividend})
        credit = given["basic_rate"] * dividend
        earnings = figures["earnings"] + credit
        size = np.nanmax(1 + np.abs(given["pretax_earnings"]) + np.nan_to_num(np.abs(figures["tax"])), axis=0)
        paid, dividend = dividend, np.maximum(earnings, 0)
        # An unknown year takes one more round to reach the later years that depend on it.
        moving = (np.abs(dividend - paid) > TOLERANCE * size) | (np.isnan(dividend) != np.isnan(paid))
        if not moving.any():
            break
    figures |= {"tax_credit": credit, "earnings": earnings}
    return {name: np.where(moving.any(axis=0), np.nan, values) for name, values in figures.items()}


def _join_open_funds(first_rows: pl.DataFrame) -> pl.DataFrame:
    """Return each in-force office's first row joined to its open fund's. `obstacle` says why a fund cannot be used."""

    def differs(name: str) -> pl.Expr:
        return pl.col(f"{name}_open").is_not_null() & pl.col(f"{name}_open").ne_missing(pl.col(name))

    obstacles = {
        "is not among the offices with pretax_earnings. Check the name, or load it": pl.col("year_open").is_null(),
        "names an open fund itself. Blank its open_fund_id": pl.col("open_fund_id_open").is_not_null(),
        "starts in another year. Start both in the same one": differs("year"),
        "ends sooner. Project it at least as far": pl.col("last_year_open") < pl.col("last_year"),
        "opens with another excess_e_brought_forward. Give both the same": differs("excess_e_brought_forward"),
        **{
            f"gives another {name}. Give that on the in-force office only": differs(name)
            for name in ("shareholder_assets", "selling_rate")
        },
    }
    obstacle = pl.coalesce(pl.when(holds).then(pl.lit(text)) for text, holds in obstacles.items())
    in_force = first_rows.filter(OPEN_FUND.is_not_null() | ~pl.col("office_id").is_in(OPEN_FUND.drop_nulls().implode()))
    return in_force.join(
        first_rows, left_on="open_fund_id", right_on="office_id", how="left", suffix="_open", maintain_order="left"
    ).with_columns(obstacle=pl.when(OPEN_FUND.is_not_null()).then(obstacle))


def _appraise(offices: pl.DataFrame, earnings: pl.DataFrame) -> pl.DataFrame:
    """Return each office's values, for each investor and each basis of valuing excess E."""

    def present_value(flow: pl.Expr) -> pl.Expr:
        return pl.when(~flow.has_nulls()).then((flow * pl.col("discount_factor")).sum())

    def floored(relief: pl.Expr) -> pl.Expr:
        return pl.when(relief.is_not_null()).then(pl.max_horizontal(relief, "excess_e_sale_value"))

    without, assets = pl.col("earnings_without_excess_e"), pl.col("shareholder_assets")
    values = earnings.group_by("office_id", "investor").agg(
        value=present_value(without), relief=present_value(pl.col("earnings") - without)
    )
    both = (
        offices.select(
            "office_id",
            "open_fund_id",
            assets.fill_null(0),
            usable=pl.when(pl.col("obstacle").is_null()).then(OPEN_FUND),
            excess_e_sale_value=pl.col("selling_rate") * pl.col("excess_e_brought_forward"),
        )
        .join(values, on="office_id")
        .join(values, left_on=["usable", "investor"], right_on=["office_id", "investor"], how="left", suffix="_open")
        .with_columns(
            in_force_value="value", appraisal_value=assets + pl.col("value_open") + floored(pl.col("relief_open"))
        )
    )
    in_force = both.with_columns(basis=pl.lit("in_force"), excess_e_relief_value="relief")
    open_fund = both.with_columns(basis=pl.lit("open_fund"), excess_e_relief_value="relief_open")
    return (
        pl.concat([in_force, open_fund.filter(OPEN_FUND.is_not_null())])
        .with_columns(excess_e_value=floored(pl.col("excess_e_relief_value")))
        .with_columns(embedded_value=assets + pl.col("in_force_value") + pl.col("excess_e_value"))
        .with_columns(new_business_value=pl.col("appraisal_value") - pl.col("embedded_value"))
    )


def _checks() -> list[Check]:
    obstacle = pl.col("obstacle")
    unusable = "Office {} has no new business or appraisal value, because its open fund, {}, {}."
    one_rate = pl.col("gross_discount_rate").is_null() != pl.col("gross_discount_rate_open").is_null()
    no_gross = "Office {} has no appraisal value to a gross investor. Give gross_discount_rate for both it and {}."
    return [
        Check(
            "open_fund_not_used",
            obstacle.is_not_null(),
            "open_fund_id",
            pl.format(unusable, "office_id", OPEN_FUND, obstacle),
        ),
        Check(
            "missing_figure",
            OPEN_FUND.is_not_null() & obstacle.is_null() & one_rate,
            "gross_discount_rate",
            pl.format(no_gross, "office_id", OPEN_FUND),
        ),
        Check(
            "discount_rates_differ",
            obstacle.is_null() & (pl.col("discount_rate") != pl.col("discount_rate_open")),
            "discount_rate",
            "Its open fund has another discount rate, so the value of new business also holds the effect of that "
            "rate on the business in force.",
        ),
        Check(
            "selling_rate_too_high",
            pl.col("selling_rate") > pl.col("corporation_rate"),
            "selling_rate",
            "selling_rate is above the rate of corporation tax, which is the most that a buyer could save. Check it.",
        ),
    ]
