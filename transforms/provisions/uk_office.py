"""Calculates a UK life office's tax under the rules of 1990, after Mehta and Instance, Appendices I and II.

I-E is income less expenses, NC1 is the shareholders' Notional Case I profit, FII is franked investment income, and ACT
is advance corporation tax.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import polars as pl

from dtaflow.schemas.catalog import INPUTS
from dtaflow.schemas.findings import Check, blank, dollars, run_checks
from dtaflow.transforms.arithmetic import Array
from dtaflow.transforms.outcome import Outcome
from dtaflow.transforms.provisions.panel import HALF_A_CENT, Panel
from dtaflow.transforms.rules import rulebook

RATES = ("basic_rate", "corporation_rate")
OFFICE_SETTINGS = ("shareholder_assets", "selling_rate", "open_fund_id")
APPRAISAL_INPUTS = ("pretax_earnings", "gross_discount_rate", *OFFICE_SETTINGS)
Figures = dict[str, Array]


class SurplusSplit(NamedTuple):
    """Holds the three parts of a with-profits surplus."""

    policyholders: float
    shareholders: float
    tax: float


def split_surplus(surplus: float, policyholder_share: float, tax_rate: float) -> SurplusSplit:
    """Return the parts of a surplus. Tax on the shareholders' part is charged before it is shared (section B 2.2)."""
    tax_on_each_unit = (1 - policyholder_share) * tax_rate / (1 - tax_rate)
    shared = surplus / (1 + tax_on_each_unit)
    return SurplusSplit(policyholder_share * shared, (1 - policyholder_share) * shared, tax_on_each_unit * shared)


def with_1990_rates(rows: pl.DataFrame) -> pl.DataFrame:
    """Return the rows with blank tax rates filled in. Each version of `uk.rates` covers its own first year only."""
    for rule in rulebook()["uk.rates"]:
        in_year = pl.when(pl.col("year") == rule["from_year"])
        rows = rows.with_columns(pl.col(name).fill_null(in_year.then(rule[name])) for name in RATES)
    return rows


def fill_every_year(*rates: str) -> pl.Expr:
    """Return the columns with their blanks filled. A value holds until the next, and the first also holds before it."""
    return pl.col(rates).forward_fill().backward_fill().over("office_id")


def office_figures(rows: pl.DataFrame) -> tuple[Panel, Figures]:
    """Return the offices' panel and their inputs as grids, as `tax_by_year` takes them."""
    rows = INPUTS["uk_offices"].with_defaults(with_1990_rates(rows)).with_columns(fill_every_year("discount_rate"))
    panel = Panel(rows, "office_id", pl.col("year") - pl.col("year").min().over("office_id"))
    amounts = (name for name, dtype in INPUTS["uk_offices"].dtypes.items() if dtype == pl.Float64)
    given = {name: panel.amounts(name) for name in amounts if name not in APPRAISAL_INPUTS}
    given |= {name: panel.rates(name) for name in RATES}
    given["acquisition_relief"] = _acquisition_relief(given["acquisition_expenses"], panel.amounts("year"))
    return panel, given


def without_excess_e(given: Figures) -> Figures:
    """Return the same inputs with no excess E brought forward."""
    return given | {"excess_e_brought_forward": np.zeros_like(given["expenses"])}


def uk_tax(rows: pl.DataFrame) -> Outcome:
    """Return the tables `uk_tax` and `uk_excess_e_value`, with their findings."""
    panel, given = office_figures(rows)
    results = tax_by_year(given)
    results["postponed_e"] = (given["acquisition_expenses"] - given["acquisition_relief"]).cumsum(axis=0)
    table = panel.by_year(results, panel.last)

    opening, in_years = given["excess_e_brought_forward"][0], panel.steps <= panel.last
    without = tax_by_year(without_excess_e(given))["total_tax"]
    without, with_it = np.where(in_years, without, 0), np.where(in_years, results["total_tax"], 0)
    discount = 1 / np.cumprod(1 + given["discount_rate"], axis=0)
    value = {"opening_excess_e": opening, "tax_without": without.sum(axis=0), "tax_with": with_it.sum(axis=0)}
    value |= {"value": (without - with_it).sum(axis=0), "present_value": ((without - with_it) * discount).sum(axis=0)}
    tables = {"uk_tax": table, "uk_excess_e_value": panel.by_block(value).filter(pl.col("opening_excess_e") > 0)}
    carried = pl.col("excess_e", "nc1_loss_carried_forward").shift().over("office_id").name.prefix("carried_")
    key = INPUTS["uk_offices"].key
    checked = rows.join(table.select(*key, "true_case_i", "nc1_profit", carried), on=key, maintain_order="left")
    return Outcome(tables, run_checks(checked, "uk_offices", _checks()))


def _acquisition_relief(costs: Array, years: Array) -> Array:
    """Return the acquisition costs relieved in each year, under the rule of the year they arose in (Appendix I 5.4).

    Costs before 1990 are relieved at once. Later costs are relieved in sevenths, and until 1994 the first year takes
    more than one.
    """
    parts = at_once = np.ones_like(years)
    for rule in rulebook()["uk.acquisition_costs"]:
        since = years.astype(np.int64) - rule["from_year"]
        parts = np.where(since < 0, parts, rule["parts"])
        at_once = np.where(since < 0, at_once, np.take(rule["first_year_parts"], since, mode="clip"))
    relief = costs * at_once / parts
    for age in range(1, min(int(parts.max()), len(costs))):
        relief[age:] += (costs / parts * (at_once + age <= parts))[:-age]
    return np.asarray(relief)


def tax_by_year(given: Figures) -> Figures:
    """Return each year's tax computation. Balances are carried into the next year unless that year gives its own."""
    results = defaultdict(list)
    nothing = np.zeros_like(given["expenses"][0])
    loss = excess_e = surplus_fii = surplus_act = nothing
    for t in range(len(given["expenses"])):
        year = {name: grid[t] for name, grid in given.items()}
        loss = np.where(year["nc1_loss_brought_forward"] > 0, year["nc1_loss_brought_forward"], loss)
        excess_e = np.where(year["excess_e_brought_forward"] > 0, year["excess_e_brought_forward"], excess_e)
        figures, loss = _nc1(year, loss)
        figures |= _i_minus_e(year, figures, excess_e)
        figures |= _act(year, figures, surplus_fii, surplus_act)
        excess_e, surplus_fii, surplus_act = figures["excess_e"], figures["surplus_fii"], figures["surplus_act"]
        for name, values in figures.items():
            results[name].append(values)
    return {name: np.array(values) for name, values in results.items()}


def _share(part: Array, whole: Array) -> Array:
    """Return `part` over `whole`, kept between zero and one even where the whole is not positive."""
    return np.divide(part, np.maximum(whole, part), out=np.zeros_like(part), where=part != 0)


def _nc1(year: Figures, loss: Array) -> tuple[Figures, Array]:
    """Return the NC1 profit (Appendix II.1) and the loss carried forward. A profit given already split is kept."""
    net = year["net_profit"] - loss
    franked_share = _share(year["total_fii"], year["total_income"])
    average_rate = year["basic_rate"] * franked_share + year["corporation_rate"] * (1 - franked_share)
    profit = np.where(net <= 0, 0.0, net / (1 - average_rate))
    franked = np.minimum(
        year["pension_fii_excluded"] + year["other_fii"] * _share(profit, year["total_income"]), profit
    )
    is_split, loss_left = ~np.isnan(year["unfranked_profit"]), np.maximum(-net, 0)
    figures = {
        "nc1_profit": np.where(is_split, year["unfranked_profit"] + year["shareholder_fii"], profit),
        "unfranked_profit": np.where(is_split, year["unfranked_profit"], profit - franked),
        "shareholder_fii": np.where(is_split, year["shareholder_fii"], franked),
        "nc1_loss_carried_forward": np.where(is_split, np.nan, loss_left),
    }
    return figures, np.where(is_split, loss, loss_left)


def _i_minus_e(year: Figures, profit: Figures, excess_brought_forward: Array) -> Figures:
    """Return the tax on I-E after the minimum tax test, and the excess E left (Appendix II.2 and II.3)."""
    basic, corporation, unfranked = year["basic_rate"], year["corporation_rate"], profit["unfranked_profit"]
    expenses = year["expenses"] + year["acquisition_relief"] + excess_brought_forward
    taxable, excess = np.maximum(year["taxable_income"] - expenses, 0), np.maximum(expenses - year["taxable_income"], 0)
    tax = basic * taxable + (corporation - basic) * np.minimum(unfranked, taxable)
    undistributed_fii = np.maximum(year["fii"] - year["dividend"], 0)
    set_against_fii = np.minimum(excess, undistributed_fii)
    credits = basic * (year["fii"] - set_against_fii)

    minimum = corporation * unfranked + basic * profit["shareholder_fii"]
    shortfall = np.maximum(minimum - tax - credits, 0)
    more_credits = np.minimum(shortfall, np.maximum(basic * undistributed_fii - credits, 0))
    more_tax = shortfall - more_credits
    excess = excess - set_against_fii + more_credits / basic + more_tax / corporation
    true_case_i = excess > expenses + HALF_A_CENT
    return {
        "minimum_tax": minimum,
        "corporation_tax": tax + more_tax,
        "unrecovered_credits": credits + more_credits,
        "total_tax": tax + credits + shortfall,
        "excess_e": np.where(true_case_i, 0.0, excess),
        "true_case_i": true_case_i.astype(np.float64),
    }


def _act(year: Figures, figures: Figures, surplus_fii: Array, surplus_act: Array) -> Figures:
    """Return the ACT paid, offset and carried forward (Appendix II.3, notes 2 to 4). None is carried back."""
    uncovered = year["dividend"] - figures["shareholder_fii"] - surplus_fii
    paid = year["basic_rate"] * np.maximum(uncovered, 0)
    limit = np.minimum(year["basic_rate"] * figures["unfranked_profit"], figures["corporation_tax"])
    offset = np.minimum(paid + surplus_act, limit)
    return {
        "act_paid": paid,
        "act_offset": offset,
        "surplus_act": surplus_act + paid - offset,
        "surplus_fii": np.maximum(-uncovered, 0),
    }


def _checks() -> list[Check]:
    is_split, no_profit = pl.col("unfranked_profit").is_not_null(), pl.col("nc1_profit").is_null()
    unknown = "this year's tax is unknown, and so is any later year's that depends on it"
    checks = [
        *(blank("missing_figure", name, unknown) for name in ("taxable_income", "expenses")),
        blank("missing_figure", "shareholder_fii", unknown, is_split),
        *(
            blank("missing_figure", name, unknown, ~is_split & no_profit)
            for name in ("net_profit", "total_fii", "total_income")
        ),
        Check(
            "true_case_i",
            pl.col("true_case_i") > 0,
            None,
            pl.format(
                "In {} the minimum tax would disallow more than all the expenses of {}, so it is on true Case I: "
                "it pays that tax and loses its excess E.",
                "year",
                "office_id",
            ),
        ),
    ]
    for name, balance in (
        ("excess_e_brought_forward", "excess_e"),
        ("nc1_loss_brought_forward", "nc1_loss_carried_forward"),
    ):
        carried = pl.col(f"carried_{balance}")
        message = pl.format(
            "This figure replaces the {} carried from the year before. Blank it to use that.", dollars(carried)
        )
        checks.append(
            Check("balance_replaced", (pl.col(name) > 0) & ((pl.col(name) - carried).abs() > 1), name, message)
        )
    return checks
