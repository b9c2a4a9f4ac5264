"""Define the input templates: the instructions, sheets and columns for each `--purpose`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from dtaflow.schemas.catalog import INPUTS


@dataclass(frozen=True)
class Purpose:
    """Describe one template, with its sheets and columns in the order in which they are filled in."""

    title: str
    instructions: Sequence[str]
    sheets: Mapping[str, Sequence[str]]
    """Each input's columns, besides its keys and units."""


@dataclass(frozen=True)
class PrefilledSheet:
    """Hold the prefilled rows of one input sheet."""

    rows: pl.DataFrame
    highlighted: pl.DataFrame
    """True for each cell of `rows` that the user must fill in or review."""


def _all_columns(*names: str) -> dict[str, Sequence[str]]:
    return {name: list(INPUTS[name].columns) for name in names}


def _by_character(*names: str) -> list[str]:
    return [f"{name}_{character}" for name in names for character in ("ordinary", "capital")]


_HOVER_TIP = "Point at a column's name to see what it holds."
_BLANKS = "Dark columns are needed on every row. A blank cell is unknown, unless its note gives a default."
_UNITS = "Type rates and ratios as 21% or 0.21. Amounts are in dollars unless the units column says otherwise."
_AMEND = "A blank in statements clears a figure loaded earlier. To amend, delete the columns that do not change."
_RUN = "Then run: dtaflow check FILE, to see any problems, and dtaflow run FILE."
_WHAT_YOU_NEED = f"Fill in the sheets that you need, and leave the rest empty. {_HOVER_TIP}"

EVERYTHING = Purpose(
    "dtaflow inputs",
    [
        _WHAT_YOU_NEED,
        _BLANKS,
        _UNITS,
        "For the admitted DTA from a filed Note 9, fill in statements alone. "
        "To compute it, add differences and tax_years.",
        "To close from the company's records, give trial_balance and account_map, and any unpaid_losses, "
        "life_reserves and investments, in place of the differences that they hold.",
        "In tax_years, give the forecast as income_before_reversals: before today's deductible differences reverse.",
        "While the books are open, leave net_admitted_dta blank, and give the DTA still in the ledger as "
        "dta_in_surplus.",
        _AMEND,
        _RUN,
    ],
    _all_columns(*INPUTS),
)

CLOSE = Purpose(
    "dtaflow inputs for a year's close",
    [
        "A first close needs statements, and either differences or the company's records, for both this year and last. "
        "After that, dtaflow rollover writes each next workbook.",
        f"{_HOVER_TIP} Amounts are in dollars unless the units column says otherwise.",
        _BLANKS,
        "1. In statements, give this year's surplus, tac, acl and pretax_income, and the DTA still in the ledger as "
        "dta_in_surplus.",
        "    For last year only, give net_admitted_dta, nonadmitted_dta and any net_dtl as filed. "
        "Give any allowance in both years.",
        "2. In differences, give each item's two bases, or its kind and amount, under one name in both years.",
        "    Say when it reverses: evenly over reversal_years, or by shares of the balance in reversal_share_1 to 3.",
        "    Amounts in reversal_1 to 3 also serve. List last year's carryforwards: the close works out this year's.",
        "3. In adjustments, give this year's permanent items, tax-exempt income, credits and true-up.",
        "4. In tax_years, give the tax paid for the three years before this one, and a forecast for the three after.",
        "    If one of those years used a loss or a credit, also give its return, in the return_ columns.",
        "5. Fill in premiums only for a life company whose differences have a row of kind tax_dac.",
        "To close from the company's records, fill in the sheets from trial_balance on. Leave the rest of them empty.",
        "6. trial_balance and account_map give surplus, income, the tax already booked, differences and adjustments.",
        "    unpaid_losses (with factors or patterns), life_reserves and investments give their own differences.",
        "    Do not also type what they give: a typed figure wins.",
        "7. In tax_return, give the items of last year's filed return that differ from a provision that dtaflow made.",
        "8. In tax_payments, give this year's payments and refunds, and put opening_tax_payable in statements.",
        _RUN,
    ],
    {
        "statements": [
            *("company_name", "segment", "surplus", "tac", "acl", "pretax_income", "realized_gains"),
            *("dta_in_surplus", "current_tax_in_surplus", *_by_character("valuation_allowance"), "edp", "goodwill"),
            *("net_admitted_dta", "nonadmitted_dta", "net_dtl", "dta_charge_in_acl", "tax_status"),
            *("parent_pays_for_losses", "parent_refund_limit", "section_382_limit", "ownership_change_year"),
            *("ownership_change_date", "section_382_unused", "opening_tax_payable"),
        ],
        "differences": [
            *("statutory_basis", "tax_basis", "side", "kind", "amount", "character", "category", "through"),
            *("reversal_years", "reversal_share_1", "reversal_share_2", "reversal_share_3"),
            *("reversal_1", "reversal_2", "reversal_3", "origin_year", "credit_type"),
        ],
        "adjustments": ["kind", "amount", "character", "credit_type", "ownership"],
        **_all_columns("tax_years", "premiums", "trial_balance", "account_map", "unpaid_losses", "discount_factors"),
        **_all_columns("discount_rates", "payment_patterns", "life_reserves", "investments"),
        **_all_columns("tax_return", "tax_payments"),
    },
)

NOTE9 = Purpose(
    "dtaflow inputs from a filed Note 9",
    [
        f"In statements, give a row for each company and year, from its filed statement. {_HOVER_TIP}",
        _BLANKS,
        _UNITS,
        "With two years, current_tax and unrealized_tax also give the change in deferred tax and total tax.",
        "Fill in scenarios only to ask what a new rate, another standard or a loss would do.",
        _AMEND,
        _RUN,
    ],
    {
        "statements": [
            *("company_name", "segment", "group_id", "state", "surplus", "admitted_assets", "tac", "acl"),
            *("combined_ratio", "edp", "goodwill", "net_admitted_dta", "nonadmitted_dta", "net_dtl"),
            *_by_character("gross_dta", "valuation_allowance", "dtl", "carryback", "future", "realizable"),
            *("filed_surplus_limit", *_by_character("offset"), "filed_ex_dta_ratio"),
            *("pretax_income", "realized_gains", "current_tax", "unrealized_tax", "change_in_deferred"),
        ],
        **_all_columns("scenarios"),
    },
)

PROVISIONS = Purpose(
    "dtaflow inputs for tax provisions in policy liabilities",
    [_WHAT_YOU_NEED, _BLANKS, _UNITS, _RUN],
    _all_columns("reserve_projections", "premiums", "pricing_plans", "calm_projections", "uk_offices", "uk_products"),
)

PURPOSES = {"all": EVERYTHING, "close": CLOSE, "note9": NOTE9, "provisions": PROVISIONS}
