"""How a Canadian taxpayer's losses are recovered, after the Recoverability section of the CIA's note."""

from dataclasses import dataclass

import numpy as np

from dtaflow.transforms.arithmetic import Array


@dataclass(frozen=True)
class TaxLaw:
    """Holds each taxpayer's tax rate at each step, and the number of years that it may carry a loss back."""

    rate: Array
    years_back: Array


@dataclass(frozen=True)
class _Relief:
    """How a taxpayer's losses were used, by step."""

    taxable_income: Array
    tax: Array
    losses_used: Array
    """Of losses from earlier years, the opening one included."""
    opening_loss_used: Array
    new_loss_left: Array
    losses_left: Array


@dataclass(frozen=True)
class Taxed:
    """The income and tax that enter the provision, by step."""

    income: Array
    tax: Array
    losses_used: Array
    """Of losses from earlier years, the opening one included."""


def recover(own: Array, other_first: Array, other_last: Array, opening_loss: Array, law: TaxLaw) -> Taxed:
    """Losses reach `other_first` in their own year, and `other_last` only if `own` income never absorbs them."""
    relief = _use_losses(own, other_first, opening_loss, law)
    late, late_from_earlier = _use_the_rest(relief, other_last)
    return Taxed(relief.taxable_income - late, relief.tax - law.rate * late, relief.losses_used + late_from_earlier)


def used_by_accountant(own: Array, other: Array, opening_loss: Array, law: TaxLaw) -> Array:
    """The opening loss used at each step, looking at the whole company."""
    return _use_losses(own, other, opening_loss, law).opening_loss_used


def _use_losses(own: Array, other: Array, opening_loss: Array, law: TaxLaw) -> _Relief:
    """A loss goes against the year's income, then back against the taxpayer's own, then forward.

    The year's own loss is used first, then the taxpayer's earlier ones, and the opening loss last.
    """
    relief = _Relief(*(np.zeros_like(own) for _ in range(6)))
    taxed, carried, opening_loss = np.zeros_like(own), np.zeros_like(opening_loss), opening_loss.copy()
    for t in range(1, len(own)):
        room, loss = np.maximum(own[t] + other[t], 0), np.maximum(-own[t] - other[t], 0)
        beyond_this_year, refund = loss, np.zeros_like(loss)
        for earlier in range(max(t - int(law.years_back.max()), 1), t):
            used = np.minimum(loss, taxed[earlier]) * (t - earlier <= law.years_back)
            taxed[earlier] -= used
            loss, refund = loss - used, refund + used * law.rate[earlier]
        from_carried = np.minimum(carried, room)
        from_opening = np.minimum(opening_loss, room - from_carried)
        carried, opening_loss = carried - from_carried + loss, opening_loss - from_opening

        this_year = own[t] + beyond_this_year - from_carried - from_opening
        taxed[t] = np.maximum(this_year, 0)
        relief.taxable_income[t], relief.tax[t] = (
            this_year - (beyond_this_year - loss),
            law.rate[t] * this_year - refund,
        )
        relief.losses_used[t], relief.opening_loss_used[t] = from_carried + from_opening, from_opening
        relief.new_loss_left[t], relief.losses_left[t] = loss, carried + opening_loss
    return relief


def _use_the_rest(relief: _Relief, other: Array) -> tuple[Array, Array]:
    """Set what the taxpayer will never absorb against other income, as early as can be.

    Gives the amount used at each step, and the part of it that comes from earlier years.
    """
    never_absorbed = np.minimum.accumulate(relief.losses_left[::-1], axis=0)[::-1]
    used, so_far = np.zeros_like(other), np.zeros_like(other[0])
    for t in range(1, len(other)):
        used[t] = np.clip(never_absorbed[t] - so_far, 0, other[t])
        so_far += used[t]
    return used, np.maximum(used - relief.new_loss_left, 0)
