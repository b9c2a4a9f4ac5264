"""The CIA's note "Future Income and Alternative Taxes": the discounted future tax provision and its carve-out."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from dtaflow.schemas.catalog import MART
from dtaflow.schemas.findings import no_findings
from dtaflow.transforms.arithmetic import Array
from dtaflow.transforms.outcome import Outcome
from dtaflow.transforms.provisions.panel import Panel, previous, value_of_future
from dtaflow.transforms.rules import fixed


@dataclass(frozen=True)
class _Relief:
    """How a block's losses were used, by step."""

    taxable_income: Array
    tax: Array
    losses_used: Array
    """Of losses from earlier years, the opening one included."""
    opening_loss_used: Array
    new_loss_left: Array
    losses_left: Array


def calm(rows: pl.DataFrame) -> Outcome:
    panel = Panel(rows, "block_id", pl.col("t"), run_on=1)
    mtar, plift, tax = panel.amounts("mtar"), panel.amounts("plift"), panel.rates("tax_rate")
    tax[0] = tax[1]
    in_force = (panel.steps > 0) & (panel.steps <= panel.last)
    reversal = (previous(mtar - plift) - (mtar - plift)) * in_force
    own = reversal + panel.amounts("permanent_difference") * in_force
    other = np.maximum(panel.amounts("other_income"), 0) * in_force
    loss, policy_related = panel.setting("loss_carryforward"), panel.setting("loss_policy_related")

    recovery = pl.col("recovery")
    relief = _use_losses(own, other * panel.holds(recovery == "surplus_first"), loss * policy_related, tax)
    late, late_from_earlier = _use_the_rest(relief, other * panel.holds(recovery == "liabilities_first"))
    tax_flow = relief.tax - tax * late
    dftp = value_of_future(tax_flow, panel.rates("interest_rate") * (1 - tax))
    # The accountant looks at the whole company, and does not discount.
    loss_fta = value_of_future(tax * _use_losses(own, other, loss, tax).opening_loss_used, np.zeros_like(tax))

    flows = {
        "taxable_income": relief.taxable_income - late,
        "loss_used": relief.losses_used + late_from_earlier,
        "tax_cash_flow": tax_flow,
    }
    for grid in flows.values():
        grid[0] = np.nan
    years = panel.by_step(flows | {"dftp": dftp, "plbco": plift + dftp, "loss_fta": loss_fta}, panel.last)

    rate = _average_rate(reversal, tax, in_force)
    plbco, in_liability = plift[0] + dftp[0], loss_fta[0] * policy_related
    grossed_up = rate * (mtar[0] - plbco - in_liability) / (1 - rate)
    ftco = np.where(panel.holds(pl.col("carve_out") == "simple"), rate * (mtar[0] - plift[0]), grossed_up)
    placo, net_tax = plbco - ftco + in_liability, ftco - loss_fta[0]
    sheet = {"dftp": dftp[0], "plbco": plbco, "average_tax_rate": rate, "ftco": ftco, "loss_fta": loss_fta[0]}
    sheet |= {"placo": placo, "net_future_tax_liability": net_tax, "net_position": placo + net_tax}
    tables = {"calm": years, "calm_balance_sheet": panel.by_block(sheet)}
    return Outcome({name: MART[name].complete(table) for name, table in tables.items()}, no_findings())


def _use_losses(own: Array, other: Array, opening_loss: Array, rate: Array) -> _Relief:
    """A loss goes against the year's income, then back against the block's own, then forward.

    The year's own loss is used first, then the block's earlier ones, and the opening loss last.
    """
    relief = _Relief(*(np.zeros_like(own) for _ in range(6)))
    taxed, carried, opening_loss = np.zeros_like(own), np.zeros_like(opening_loss), opening_loss.copy()
    for t in range(1, len(own)):
        room, loss = np.maximum(own[t] + other[t], 0), np.maximum(-own[t] - other[t], 0)
        beyond_this_year, refund = loss, np.zeros_like(loss)
        for earlier in range(max(t - fixed("canada.loss")["back"], 1), t):
            used = np.minimum(loss, taxed[earlier])
            taxed[earlier] -= used
            loss, refund = loss - used, refund + used * rate[earlier]
        from_carried = np.minimum(carried, room)
        from_opening = np.minimum(opening_loss, room - from_carried)
        carried, opening_loss = carried - from_carried + loss, opening_loss - from_opening

        this_year = own[t] + beyond_this_year - from_carried - from_opening
        taxed[t] = np.maximum(this_year, 0)
        relief.taxable_income[t], relief.tax[t] = this_year - (beyond_this_year - loss), rate[t] * this_year - refund
        relief.losses_used[t], relief.opening_loss_used[t] = from_carried + from_opening, from_opening
        relief.new_loss_left[t], relief.losses_left[t] = loss, carried + opening_loss
    return relief


def _use_the_rest(relief: _Relief, other: Array) -> tuple[Array, Array]:
    """Set what the block will never absorb against other income, as early as can be.

    Gives the amount used at each step, and the part of it that comes from earlier years.
    """
    never_absorbed = np.minimum.accumulate(relief.losses_left[::-1], axis=0)[::-1]
    used, so_far = np.zeros_like(other), np.zeros_like(other[0])
    for t in range(1, len(other)):
        used[t] = np.clip(never_absorbed[t] - so_far, 0, other[t])
        so_far += used[t]
    return used, np.maximum(used - relief.new_loss_left, 0)


def _average_rate(reversal: Array, tax: Array, in_force: NDArray[np.bool_]) -> Array:
    """The average rate on the temporary difference, or next year's where reversals of mixed sign spoil it."""
    total = reversal.sum(axis=0)
    average = np.divide(
        (tax * reversal).sum(axis=0), total, out=np.full_like(total, np.nan), where=np.abs(total) > 1e-9
    )
    lowest, highest = np.where(in_force, tax, np.inf).min(axis=0), np.where(in_force, tax, -np.inf).max(axis=0)
    return np.asarray(np.where((average >= lowest - 1e-12) & (average <= highest + 1e-12), average, tax[1]))
