"""One year's current tax for many companies at once, calculated with the tax engine."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from dtaflow.transforms.arithmetic import Array, positive_part, sum_by_company
from dtaflow.transforms.close.deductions import limited_deductions
from dtaflow.transforms.close.kept_returns import kept_returns
from dtaflow.transforms.tax.carryforwards import SCHEDULE
from dtaflow.transforms.tax.engine import FILED, Returns, Taxpayers, file_returns
from dtaflow.transforms.tax.law import CAPITAL, OPERATING
from dtaflow.transforms.tax.taxpayers import taxpayers

CREDITS = "credits"
# The groups of carryforwards, in the order of use. A workpaper may list a group's balance, or let the close compute it.
GROUPS = (CAPITAL, OPERATING, CREDITS)
VINTAGE = ["company", "pool", "origin"]
ENGINE_COLUMNS = [*VINTAGE, "amount", "last", "income_limit", *SCHEDULE]


@dataclass(frozen=True)
class TaxedYear:
    """The year's current tax, what became of each carryforward, and the returns that later years can reach."""

    years: pl.DataFrame
    """A row for each company, with the columns of `mart.current_tax` and the new losses to carry forward."""
    carried: pl.DataFrame
    """Each carryforward, with the amounts `freed` from earlier returns, `used` this year, `expired` and `left`."""
    returns: pl.DataFrame
    """This year's return and the earlier ones, as `kept_returns` gives them."""


def calculate_current_tax(years: pl.DataFrame, carried: pl.DataFrame, earlier: pl.DataFrame) -> TaxedYear:
    """Return the current tax of `years`, which has one row for each company, with the list of its `returns`.

    `earlier` has the same returns, one to a row. `carried` has last year's carryforwards and this year's new credits,
    each with its `company` and `group`, and a row for every vintage that an earlier return used.

    Where the workpaper lists its own closing balance for a group (`listed_{group}`), the fall in that balance is taken
    as the amount used, in place of the amount that the engine would use.
    """

    def column(name: str) -> Array:
        return years[name].cast(pl.Float64).to_numpy()

    def by_company(values: Array) -> Array:
        return sum_by_company(carried, values, years.height)

    def run() -> Returns:
        # The listed balance accounts for what is freed too, so the engine may use that only in the filed years.
        last = pl.when(pl.Series(replaced[homes[len(amount) :]])).then(pl.col("last").clip(None, 0)).otherwise("last")
        own = replace(payers, filed_uses=payers.filed_uses.with_columns(last=last))
        unlisted = carried.select(ENGINE_COLUMNS).with_columns(amount=amount * ~replaced)
        return file_returns(own, income[OPERATING][None], income[CAPITAL][None], unlisted)

    payers = taxpayers(years, years["returns"], pl.col("year") - 1, pl.col("tax_rate"))
    homes = _homes(carried, payers)
    parent_pays = column("parent_pays_for_losses") == 1
    company, amount = carried["company"].to_numpy(), carried["amount"].to_numpy()
    expires, is_new = (carried["last"] <= 1).fill_null(False).to_numpy(), carried["is_new"].to_numpy()
    income = {CAPITAL: column("capital_gain"), OPERATING: column("ordinary_income")}
    freed, on_return = np.zeros_like(amount), np.zeros_like(amount)
    replaced = np.zeros(len(amount), dtype=bool)
    returns = run()
    years, used = limited_deductions(years, carried, returns)
    if not np.array_equal(income[OPERATING], column("ordinary_income")):
        income[OPERATING] = column("ordinary_income")
        returns = run()
    figures = {"section_382_unused": np.where(np.isfinite(payers.change_year), returns.limit_left, np.nan)}
    for group in GROUPS:
        own, listed = (carried["group"] == group).to_numpy(), column(f"listed_{group}")
        is_listed = ~np.isnan(listed)
        freed[own], used[own] = (amounts[own] for amounts in _freed_and_used(returns, payers, homes))
        available, computed_use = (amount + freed) * own, by_company(used * own)
        left = available - used * own
        old = by_company(left * ~expires * ~is_new)
        new = by_company(left * is_new) if group == CREDITS else returns.losses_left[group][0]
        figures[f"computed_{group}"] = old + new * ~parent_pays
        figures[f"sold_{group}"] = new * parent_pays
        movement = by_company(available - left * expires) - listed
        paid_for = new * parent_pays * (group == CREDITS)
        figures[f"used_{group}"] = np.where(is_listed, movement, computed_use + paid_for)
        # Where the listed balance shows less use than the law allows, the year's return is kept with that much.
        share = np.clip(figures[f"used_{group}"] / np.where(computed_use > 0, computed_use, np.inf), 0, 1)
        on_return[own] = (used * share[company])[own]
        if group != CREDITS:
            if is_listed.any():
                replaced |= own & is_listed[company]
                income[group] = income[group] - np.where(is_listed, movement, 0)
                returns = run()
            unused_loss = returns.losses_left[group][0]
            figures[f"benefit_{group}"] = unused_loss * (is_listed | parent_pays)
            figures[f"new_{group}"] = unused_loss - figures[f"benefit_{group}"]

    is_credit = (carried["group"] == CREDITS).to_numpy()
    figures |= _tax(payers, returns, column("ordinary_income") - figures[f"used_{OPERATING}"], income) | {
        "losses_freed": by_company(freed * ~is_credit),
        "credits_freed": by_company(freed * ~is_new * is_credit),
        "credits_carried_back": -by_company(freed * is_new),
        "unlimited_credits": by_company(used * carried["escapes_limit"].to_numpy()),
    }
    taxed = years.drop("section_382_unused").hstack(pl.DataFrame(figures, nan_to_null=True)).pipe(_with_totals)
    left = amount + freed - used
    return TaxedYear(
        taxed,
        carried.with_columns(
            freed=freed * ~is_new,
            used=used,
            expired=left * expires,
            left=left * ~expires * ~(is_new & parent_pays[company]),
        ),
        kept_returns(taxed, earlier, payers, returns.rework(payers), carried.with_columns(amount=on_return)),
    )


def _homes(carried: pl.DataFrame, payers: Taxpayers) -> NDArray[np.intp]:
    """Return the row of `carried` that each of the engine's positions belongs to: its own, or that of its vintage."""
    rows = carried.select(*VINTAGE[:2], pl.col("origin").cast(pl.Float64)).with_row_index("home")
    firsts = rows.unique(VINTAGE, keep="first", maintain_order=True)
    of_uses = payers.filed_uses.join(firsts, on=VINTAGE, how="left", maintain_order="left")
    return pl.concat([rows["home"], of_uses["home"]]).to_numpy().astype(np.intp)


def _freed_and_used(returns: Returns, payers: Taxpayers, homes: NDArray[np.intp]) -> tuple[Array, Array]:
    """Return, for each carryforward, how much less the earlier returns now use of it, and how much this year uses.

    The first is negative for a new credit that goes back.
    """
    count, uses = len(homes) - payers.filed_uses.height, returns.uses().drop_nulls("position")

    def by_home(rows: pl.DataFrame) -> Array:
        return np.bincount(homes[rows["position"].to_numpy()], rows["amount"].to_numpy(), count).astype(np.float64)

    before = np.bincount(homes[count:], payers.filed_uses["amount"].to_numpy(), count)
    return before - by_home(uses.filter(pl.col("first") <= 0)), by_home(uses.filter(first=1))


def _tax(payers: Taxpayers, returns: Returns, after_losses: Array, income: dict[str, Array]) -> dict[str, Array]:
    """Return taxable income, tax before credits, the losses carried back and their refund."""
    gain, capital_loss = returns.gains[FILED], np.minimum(income[CAPITAL], 0)[None]
    new_losses = {OPERATING: np.maximum(-(income[OPERATING] + gain), 0), CAPITAL: -capital_loss[0]}
    return {
        **{f"after_change_{pool}": loss * (1 - payers.share_before_change) for pool, loss in new_losses.items()},
        "net_capital_gain": gain,
        "taxable_income": after_losses + gain,
        "tax_before_credits": returns.income[FILED] * payers.rate,
        "carried_back": sum((loss - returns.losses_left[pool][0] for pool, loss in new_losses.items()), 0 * gain),
        "refund": returns.refunds.sum(axis=0),
        "refund_capital": file_returns(payers, 0 * capital_loss, capital_loss).refunds.sum(axis=0),
    }


def _with_totals(years: pl.DataFrame) -> pl.DataFrame:
    """Return the years with total current tax and the tax on gains."""
    rate, after_credits = pl.col("tax_rate"), pl.col("tax_before_credits") - pl.col("credits_used")
    benefits = pl.col("refund") + pl.col("loss_benefit")
    return years.with_columns(
        capital_losses_used=f"used_{CAPITAL}",
        operating_losses_used=f"used_{OPERATING}",
        credits_used=pl.col(f"used_{CREDITS}") + pl.col("negative_credits"),
        loss_benefit=rate * (pl.col(f"benefit_{CAPITAL}") + pl.col(f"benefit_{OPERATING}")),
        loss_benefit_capital=rate * pl.col(f"benefit_{CAPITAL}"),
    ).with_columns(
        current_tax=after_credits - benefits + pl.col("prior_year") + pl.col("foreign_tax"),
        capital_gains_tax=rate * pl.col("net_capital_gain") - pl.col("refund_capital") - pl.col("loss_benefit_capital"),
        tax_on_return=positive_part(after_credits),
    )
