"""One year's current tax for many companies at once, calculated with the tax engine."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from dtaflow.transforms.admission.workpapers import PAST
from dtaflow.transforms.arithmetic import Array, positive_part, sum_by_company
from dtaflow.transforms.close.income import FILED_YEARS
from dtaflow.transforms.tax.carryforwards import into_pools
from dtaflow.transforms.tax.engine import Returns, Taxpayers, file_returns
from dtaflow.transforms.tax.law import CAPITAL, OPERATING
from dtaflow.transforms.tax.taxpayers import taxpayers

CREDITS = "credits"
# The groups of carryforwards, in the order of use. A workpaper may list a group's balance, or let the close compute it.
GROUPS = (CAPITAL, OPERATING, CREDITS)


@dataclass(frozen=True)
class TaxedYear:
    """The year's current tax, and what became of each carryforward."""

    years: pl.DataFrame
    """The columns of `mart.current_tax`, the year's new losses, and the tax that a carryback could still recover."""
    carried: pl.DataFrame
    """Each carryforward, with the amounts `used`, `expired` and `left`."""


def calculate_current_tax(years: pl.DataFrame, carried: pl.DataFrame) -> TaxedYear:
    """Return the current tax of `years`, which has one row for each company.

    `carried` has last year's carryforwards and this year's new credits, each with its `company` and `group`. Where the
    workpaper lists its own closing balance for a group (`listed_{group}`), the fall in that balance is taken as the
    amount used, in place of the amount that the engine would use.
    """

    def column(name: str) -> Array:
        return years[name].cast(pl.Float64).to_numpy()

    def by_company(values: Array) -> Array:
        return sum_by_company(carried, values, years.height)

    def run() -> Returns:
        pools = into_pools(carried.with_columns(amount=amount * ~replaced))
        return file_returns(payers, income[OPERATING][None], income[CAPITAL][None], pools)

    payers = taxpayers(years, years, FILED_YEARS, pl.col("tax_rate"))
    parent_pays = column("parent_pays_for_losses") == 1
    company, amount = carried["company"].to_numpy(), carried["amount"].to_numpy()
    expires, is_new = (carried["last"] <= 1).fill_null(False).to_numpy(), carried["is_new"].to_numpy()
    income = {CAPITAL: column("capital_gain"), OPERATING: column("ordinary_income")}
    used, replaced = np.zeros_like(amount), np.zeros(len(amount), dtype=bool)
    figures: dict[str, Array] = {}
    returns = run()
    for group in GROUPS:
        own, listed = (carried["group"] == group).to_numpy(), column(f"listed_{group}")
        is_listed = ~np.isnan(listed)
        used[own] = returns.used(len(amount))[own]
        left = (amount - used) * own
        old = by_company(left * ~expires * ~is_new)
        new = by_company(left * is_new) if group == CREDITS else returns.losses_left[group][0]
        figures[f"computed_{group}"] = old + new * ~parent_pays
        figures[f"sold_{group}"] = new * parent_pays
        movement = by_company(amount * own - left * expires) - listed
        paid_for = new * parent_pays * (group == CREDITS)
        figures[f"used_{group}"] = np.where(is_listed, movement, by_company(used * own) + paid_for)
        if group != CREDITS:
            if is_listed.any():
                replaced |= own & is_listed[company]
                income[group] = income[group] - np.where(is_listed, movement, 0)
                returns = run()
            unused_loss = returns.losses_left[group][0]
            figures[f"benefit_{group}"] = unused_loss * (is_listed | parent_pays)
            figures[f"new_{group}"] = unused_loss - figures[f"benefit_{group}"]

    figures |= _tax(payers, returns, column("ordinary_income"), figures)
    figures["unlimited_credits"] = by_company(used * carried["escapes_limit"].to_numpy())
    left = amount - used
    return TaxedYear(
        years.hstack(pl.DataFrame(figures)).pipe(_with_totals),
        carried.with_columns(
            used=used, expired=left * expires, left=left * ~expires * ~(is_new & parent_pays[company])
        ),
    )


def _tax(payers: Taxpayers, returns: Returns, ordinary: Array, figures: dict[str, Array]) -> dict[str, Array]:
    """Return taxable income, tax before credits, the refund, and the past tax that is still recoverable."""
    gain, carried_back = returns.gains[0], payers.filed_income - returns.filed_income
    tax = {
        "net_capital_gain": gain,
        "taxable_income": ordinary + gain - figures[f"used_{OPERATING}"],
        "tax_before_credits": returns.income[0] * payers.rate,
        "carried_back": carried_back.sum(axis=0),
        "refund": returns.refunds.sum(axis=0),
        "refund_capital": ((payers.filed_gains - returns.filed_gains) * payers.filed_rate).sum(axis=0),
    }
    for k in PAST[:-1]:
        left, gains, rate = (
            rows[FILED_YEARS.index(k)] for rows in (returns.filed_income, returns.filed_gains, payers.filed_rate)
        )
        tax[f"paid_left_capital_{k}"] = np.minimum(gains, left) * rate
        tax[f"paid_left_ordinary_{k}"] = np.maximum(left - gains, 0) * rate
    return tax


def _with_totals(years: pl.DataFrame) -> pl.DataFrame:
    """Return the years with total current tax, the tax on gains, and this year's recoverable tax."""
    rate, after_credits = pl.col("tax_rate"), pl.col("tax_before_credits") - pl.col("credits_used")
    benefits = pl.col("refund") + pl.col("loss_benefit")
    on_gain, paid = rate * pl.col("net_capital_gain"), positive_part(after_credits)
    return years.with_columns(
        capital_losses_used=f"used_{CAPITAL}",
        operating_losses_used=f"used_{OPERATING}",
        credits_used=pl.col(f"used_{CREDITS}") + pl.col("negative_credits"),
        loss_benefit=rate * (pl.col(f"benefit_{CAPITAL}") + pl.col(f"benefit_{OPERATING}")),
        loss_benefit_capital=rate * pl.col(f"benefit_{CAPITAL}"),
    ).with_columns(
        current_tax=after_credits - benefits + pl.col("prior_year") + pl.col("foreign_tax"),
        capital_gains_tax=on_gain - pl.col("refund_capital") - pl.col("loss_benefit_capital"),
        paid_left_capital_0=pl.min_horizontal(paid, on_gain),
        paid_left_ordinary_0=positive_part(paid - on_gain),
    )
