"""One year's current tax for many companies, by the tax engine."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from dtaflow.transforms.admission.workpapers import PAST
from dtaflow.transforms.arithmetic import Array, positive_part, sum_by_company
from dtaflow.transforms.close.income import FILED
from dtaflow.transforms.tax.carryforwards import into_pools
from dtaflow.transforms.tax.engine import Returns, Taxpayers, file_returns
from dtaflow.transforms.tax.law import CAPITAL, OPERATING
from dtaflow.transforms.tax.taxpayers import taxpayers

CREDITS = "credits"
# A workpaper lists each of these or leaves it to the close. They are settled in this order.
GROUPS = (CAPITAL, OPERATING, CREDITS)


@dataclass(frozen=True)
class Taxed:
    years: pl.DataFrame
    """With the columns of `mart.current_tax`, each new loss, and the tax that is left to recover."""
    carried: pl.DataFrame
    """With what was `used`, what `expired`, and what is `left`."""


def tax_the_year(years: pl.DataFrame, carried: pl.DataFrame) -> Taxed:
    """`carried` has last year's carryforwards and this year's credits, each with its `company` and `group`.

    Where `years` has a `listed_` balance, that group's movement stands in for what the engine would use.
    """

    def column(name: str) -> Array:
        return years[name].cast(pl.Float64).to_numpy()

    def by_company(values: Array) -> Array:
        return sum_by_company(carried, values, years.height)

    def run() -> Returns:
        pools = into_pools(carried.with_columns(amount=amount * ~replaced))
        return file_returns(payers, income[OPERATING][None], income[CAPITAL][None], pools)

    payers, parent_pays = taxpayers(years, years, FILED, pl.col("tax_rate")), column("parent_pays_for_losses") == 1
    company, amount = carried["company"].to_numpy(), carried["amount"].to_numpy()
    ends, is_new = (carried["last"] <= 1).fill_null(False).to_numpy(), carried["is_new"].to_numpy()
    income = {CAPITAL: column("capital_gain"), OPERATING: column("ordinary_income")}
    used, replaced = np.zeros_like(amount), np.zeros(len(amount), dtype=bool)
    figures: dict[str, Array] = {}
    returns = run()
    for group in GROUPS:
        own, listed = (carried["group"] == group).to_numpy(), column(f"listed_{group}")
        is_listed = ~np.isnan(listed)
        used[own] = returns.used(len(amount))[own]
        left = (amount - used) * own
        old = by_company(left * ~ends * ~is_new)
        new = by_company(left * is_new) if group == CREDITS else returns.losses_left[group][0]
        figures[f"computed_{group}"] = old + new * ~parent_pays
        figures[f"sold_{group}"] = new * parent_pays
        movement = by_company(amount * own - left * ends) - listed
        paid_for = new * parent_pays * (group == CREDITS)
        figures[f"used_{group}"] = np.where(is_listed, movement, by_company(used * own) + paid_for)
        if group != CREDITS:
            if is_listed.any():
                replaced |= own & is_listed[company]
                income[group] = income[group] - np.where(is_listed, movement, 0)
                returns = run()
            over = returns.losses_left[group][0]
            figures[f"benefit_{group}"] = over * (is_listed | parent_pays)
            figures[f"new_{group}"] = over - figures[f"benefit_{group}"]

    figures |= _tax(payers, returns, column("ordinary_income"), figures)
    figures["unlimited_credits"] = by_company(used * carried["escapes_limit"].to_numpy())
    left = amount - used
    return Taxed(
        years.hstack(pl.DataFrame(figures)).pipe(_add_up),
        carried.with_columns(used=used, expired=left * ends, left=left * ~ends * ~(is_new & parent_pays[company])),
    )


def _tax(payers: Taxpayers, returns: Returns, ordinary: Array, figures: dict[str, Array]) -> dict[str, Array]:
    gain, went_back = returns.gains[0], payers.filed_income - returns.filed_income
    tax = {
        "net_capital_gain": gain,
        "taxable_income": ordinary + gain - figures[f"used_{OPERATING}"],
        "tax_before_credits": returns.income[0] * payers.rate,
        "carried_back": went_back.sum(axis=0),
        "refund": returns.refunds.sum(axis=0),
        "refund_capital": ((payers.filed_gains - returns.filed_gains) * payers.filed_rate).sum(axis=0),
    }
    for k in PAST[:-1]:
        left, gains, rate = (
            rows[FILED.index(k)] for rows in (returns.filed_income, returns.filed_gains, payers.filed_rate)
        )
        tax[f"paid_left_capital_{k}"] = np.minimum(gains, left) * rate
        tax[f"paid_left_ordinary_{k}"] = np.maximum(left - gains, 0) * rate
    return tax


def _add_up(years: pl.DataFrame) -> pl.DataFrame:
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
