"""Uses a Canadian taxpayer's losses against its income, following the Recoverability section of the CIA's note."""

from dataclasses import dataclass

import numpy as np

from dtaflow.transforms.arithmetic import Array


@dataclass(frozen=True)
class TaxLaw:
    """Holds each taxpayer's tax rate at each step, and the number of years that it may carry a loss back."""

    rate: Array
    years_back: Array


@dataclass(frozen=True)
class _LossRelief:
    """Holds how a taxpayer's losses were used at each step."""

    taxable_income: Array
    tax: Array
    losses_used: Array
    """The losses from earlier years that were used, including the opening loss."""
    opening_loss_used: Array
    new_loss_left: Array
    losses_left: Array


@dataclass(frozen=True)
class TaxAfterLosses:
    """Holds the income and tax that enter the provision at each step."""

    income: Array
    tax: Array
    losses_used: Array
    """The losses from earlier years that were used, including the opening loss."""


def tax_after_losses(
    own: Array, other_first: Array, other_last: Array, opening_loss: Array, law: TaxLaw
) -> TaxAfterLosses:
    """Return the income and tax after losses are used.

    A loss may go against `other_first` at once, but against `other_last` only if `own` income never absorbs it.
    """
    relief = _use_losses(own, other_first, opening_loss, law)
    late, late_from_earlier = _use_unabsorbed_losses(relief, other_last)
    return TaxAfterLosses(
        relief.taxable_income - late, relief.tax - law.rate * late, relief.losses_used + late_from_earlier
    )


def opening_loss_used(own: Array, other: Array, opening_loss: Array, law: TaxLaw) -> Array:
    """Return the opening loss used at each step as the accountant sees it, against all the company's income."""
    return _use_losses(own, other, opening_loss, law).opening_loss_used


def _use_losses(own: Array, other: Array, opening_loss: Array, law: TaxLaw) -> _LossRelief:
    """Return the relief when a loss goes against the year's income, then back against `own` income, then forward.

    The year's own loss is used first, then the taxpayer's earlier ones, and the opening loss last.
    """
    relief = _LossRelief(*(np.zeros_like(own) for _ in range(6)))
    taxed, carried, opening_loss = np.zeros_like(own), np.zeros_like(opening_loss), opening_loss.copy()
    for t in range(1, len(own)):
        income_available, loss = np.maximum(own[t] + other[t], 0), np.maximum(-own[t] - other[t], 0)
        beyond_this_year, refund = loss, np.zeros_like(loss)
        for earlier in range(max(t - int(law.years_back.max()), 1), t):
            used = np.minimum(loss, taxed[earlier]) * (t - earlier <= law.years_back)
            taxed[earlier] -= used
            loss, refund = loss - used, refund + used * law.rate[earlier]
        from_carried = np.minimum(carried, income_available)
        from_opening = np.minimum(opening_loss, income_available - from_carried)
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


def _use_unabsorbed_losses(relief: _LossRelief, other: Array) -> tuple[Array, Array]:
    """Return the losses that go against other income at each step, and the part of them from earlier years.

    These are the losses that the taxpayer's own income will never absorb. They are used as early as possible.
    """
    never_absorbed = np.minimum.accumulate(relief.losses_left[::-1], axis=0)[::-1]
    used, so_far = np.zeros_like(other), np.zeros_like(other[0])
    for t in range(1, len(other)):
        used[t] = np.clip(never_absorbed[t] - so_far, 0, other[t])
        so_far += used[t]
    return used, np.maximum(used - relief.new_loss_left, 0)
