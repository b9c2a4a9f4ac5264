"""Calculates the discounted future tax provision of the CIA's note "Future Income and Alternative Taxes".

The names are the note's: MTAR is the tax reserve, PLIFT the policy liability ignoring future taxes, DFTP the provision,
FTCO the future tax carve-out, and PLBCO and PLACO the liability before and after that carve-out.
"""

from datetime import MAXYEAR

import numpy as np
import polars as pl
from numpy.typing import NDArray

from dtaflow.transforms.arithmetic import Array
from dtaflow.transforms.outcome import Outcome
from dtaflow.transforms.provisions.calm_entities import TaxEntities, conflicting_entities
from dtaflow.transforms.provisions.calm_losses import TaxLaw, opening_loss_used, tax_after_losses
from dtaflow.transforms.provisions.panel import Panel, present_value_of_future, previous
from dtaflow.transforms.rules import rule_value


def calm(rows: pl.DataFrame) -> Outcome:
    """Return the tables `calm` and `calm_balance_sheet`, with findings on the blocks that are taxed together.

    Losses are carried back under the rule of the valuation year. A block with no year takes the latest rule.
    """
    panel = Panel(rows, "block_id", pl.col("t"), extra_steps=1)
    entities = TaxEntities(panel)
    mtar, plift, interest = panel.amounts("mtar"), panel.amounts("plift"), panel.rates("interest_rate")
    in_force = (panel.steps > 0) & (panel.steps <= panel.last)
    reversal = (previous(mtar - plift) - (mtar - plift)) * in_force
    own = reversal + panel.amounts("permanent_difference") * in_force
    loss, policy_related = panel.setting("loss_carryforward"), panel.setting("loss_policy_related")
    policy_loss, surplus_loss = loss * policy_related, loss * (1 - policy_related)

    # Losses are recovered by the taxpayer as a whole, so that no income is used twice.
    income, rate = entities.total(own), entities.of_longest(panel.rates("tax_rate"))
    rate[0] = rate[1]
    years_back = panel.setting(rule_value("canada.loss", "back", pl.col("year").fill_null(MAXYEAR)))
    law = TaxLaw(rate, entities.of_longest(years_back))
    other = entities.greatest(np.maximum(panel.amounts("other_income"), 0) * in_force)
    other_first, other_last = (
        other * entities.of_longest(panel.blocks_where(pl.col("recovery") == way))
        for way in ("surplus_first", "liabilities_first")
    )
    opening = entities.total(policy_loss)
    together = tax_after_losses(income, other_first, other_last, opening, law)
    saved = (tax_after_losses(income, other_first, other_last, np.zeros_like(opening), law).tax - together.tax).sum(
        axis=0
    )
    tax = entities.to_blocks(rate)
    taxed = entities.allocate(together, own, policy_loss, tax)
    dftp = present_value_of_future(taxed.tax, interest * (1 - tax))

    # The accountant does not discount. Policy-related losses go first, since the provision has counted on that income.
    policy_used = opening_loss_used(income, other, opening, law)
    surplus_used = opening_loss_used(income, other, entities.total(loss), law) - policy_used
    loss_used = entities.share(policy_used, policy_loss) + entities.share(surplus_used, surplus_loss)
    loss_fta = present_value_of_future(tax * loss_used, np.zeros_like(tax))

    investment_income = previous(dftp) * interest
    flows = {
        "taxable_income": taxed.income,
        "loss_used": taxed.losses_used,
        "tax_cash_flow": taxed.tax,
        "investment_income": investment_income,
        "investment_income_tax": tax * investment_income,
        "total_tax_cash_flow": taxed.tax + tax * investment_income,
        "opening_loss_used": loss_used,
        "loss_benefit": tax * loss_used,
    }
    for grid in flows.values():
        grid[0] = np.nan
    # A block's rows continue to its entity's last step. A liability that has not run off is unknown in those rows.
    plbco = np.where((panel.steps > panel.last) & (panel.at(plift, panel.last) != 0), np.nan, plift + dftp)
    balances = {"dftp": dftp, "plbco": plbco, "loss_fta": loss_fta}
    years = flows | balances | {"net_position": plbco - loss_fta * (1 - policy_related)}

    sheet = {name: grid[0] for name, grid in balances.items()}
    sheet |= {"average_tax_rate": _average_rate(reversal, tax, in_force)}
    sheet |= _carve_out(panel, sheet, mtar[0], plift[0])
    sheet |= {"loss_value_in_provision": entities.share(saved, policy_loss)}

    in_conflict, findings = conflicting_entities(rows, panel)
    years, sheet = ({name: np.where(in_conflict, np.nan, v) for name, v in part.items()} for part in (years, sheet))
    tables = {"calm": panel.by_step(years, entities.last), "calm_balance_sheet": panel.by_block(sheet, "tax_entity")}
    return Outcome(tables, findings)


def _carve_out(panel: Panel, sheet: dict[str, Array], mtar: Array, plift: Array) -> dict[str, Array]:
    """Return the carve-out of future tax from the policy liability, and the balance sheet after it."""
    rate, plbco, loss_fta = sheet["average_tax_rate"], sheet["plbco"], sheet["loss_fta"]
    in_liability = loss_fta * panel.setting("loss_policy_related")
    grossed_up = rate * (mtar - plbco - in_liability) / (1 - rate)
    ftco = np.where(panel.blocks_where(pl.col("carve_out") == "simple"), rate * (mtar - plift), grossed_up)
    placo, net_tax = plbco - ftco + in_liability, ftco - loss_fta
    return {"ftco": ftco, "placo": placo, "net_future_tax_liability": net_tax, "net_position": placo + net_tax}


def _average_rate(reversal: Array, tax: Array, in_force: NDArray[np.bool_]) -> Array:
    """Return the average tax rate on the reversals, or next year's rate if it is outside the yearly rates' range."""
    total = reversal.sum(axis=0)
    average = np.divide(
        (tax * reversal).sum(axis=0), total, out=np.full_like(total, np.nan), where=np.abs(total) > 1e-9
    )
    lowest, highest = np.where(in_force, tax, np.inf).min(axis=0), np.where(in_force, tax, -np.inf).max(axis=0)
    return np.asarray(np.where((average >= lowest - 1e-12) & (average <= highest + 1e-12), average, tax[1]))
