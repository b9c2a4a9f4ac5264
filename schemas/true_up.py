"""The filed tax return by item, and its comparison with the provision."""

from dtaflow.schemas.fields import amount, choice, identifier, money
from dtaflow.schemas.results import CompanyResult
from dtaflow.schemas.statements import CompanyYear
from dtaflow.schemas.workpapers import ADJUSTMENT_KINDS, CHARACTERS, CREDIT_TYPES, OWNERSHIP

RETURN_KINDS = {"temporary": ["Temp"]} | {
    k: v for k, v in ADJUSTMENT_KINDS.items() if k not in ("prior_year", "foreign_tax")
}


class TaxReturn(CompanyYear):
    """The items of a filed return that differ from the provision. `year` is the year that the return is for."""

    item: str = identifier(
        "The item's name in the provision. An item that is not listed was filed as provided.", key=True
    )
    amount: float = amount(
        "For a difference, what the return added to taxable income. For an adjustment, its amount as in adjustments.",
        required=True,
    )
    kind: str = choice("What the item is. It is needed only if the provision lacked the item.", RETURN_KINDS)
    character: str = choice("The tax character of such an item. Blank means ordinary.", CHARACTERS)
    credit_type: str = choice("The type of such a credit.", CREDIT_TYPES)
    ownership: str = choice("For such dividends, how much of the payer is held.", OWNERSHIP)


class TrueUp(CompanyResult):
    """Return to provision, under the year that the return is for. It is booked in the next year's close."""

    item: str = identifier(
        "The item, or `Limits and carryforwards` for the effect that no one item explains.", key=True
    )
    kind: str = choice("What the item is.", list(RETURN_KINDS))
    provision: float = money("The amount in the provision.")
    filed: float = money("The amount in the return.")
    difference: float = money("The return's amount less the provision's.")
    current_tax: float = money("The rise in current tax. The items add up to the true-up.")
    deferred_tax: float = money("The rise in the net DTA, at the rate of the return's year.")
