"""Published tables about one company at one year-end."""

import pandera.polars as pa

from dtaflow.schemas.fields import calendar_year, choice, count, flag, identifier, money, ratio, text
from dtaflow.schemas.statements import Statements

REGIMES = {"ssap10": [], "ssap10r": [], "ssap101": [], "uncapped": ["No caps"]}
METHODS = ["dtabg", "dtabg_uncapped", "naic"]
ACTION_LEVELS = ["mandatory_control", "authorized_control", "regulatory_action", "company_action", "none"]


class CompanyResult(pa.DataFrameModel):
    company_id: str = identifier("The company's id.", key=True)
    year: int = calendar_year("The year-end.", key=True)


class CurrentStatements(Statements):
    """The current statement figures, merged from every file loaded, in dollars. A blank amount stays null."""

    filed_unit: float = money("Dollars in one unit of the files behind the row.")


class Admissibility(CompanyResult):
    """The admissibility test of Note 9, for each company-year whose inputs allow it."""

    regime: str = choice("The accounting standard applied.", REGIMES)
    basis: str = choice("Whether line 2(b)1 came from a workpaper or from the filed Note 9.", ["workpaper", "note9"])
    tax_rate: float = ratio("The enacted rate at which deferred tax is measured.")
    band_source: str = text("The measure that set the horizon and the cap, or `regime` where the standard alone did.")
    band_ratio: float = ratio("The ratio that set the horizon and the cap.")
    horizon_years: int = count("Years of future income that count: 3, 1 or 0.")
    cap_rate: float = ratio("The share of adjusted surplus that caps line 2(b).")
    cap_source: str = choice(
        "The figure that the cap was taken from.", ["adjusted_surplus", "prior_adjusted_surplus", "filed_surplus_limit"]
    )
    adjusted_surplus: float = money(
        "Surplus less net DTA, EDP and goodwill. It is the last filed statement's where the cap is based on that."
    )
    surplus_limit: float = money("Line 2(b)2: the cap.")
    gross_dta: float = money("Line 1(a): gross DTA.")
    valuation_allowance: float = money("Line 1(b): valuation allowance.")
    adjusted_gross_dta: float = money("Line 1(c): gross DTA less the allowance.")
    carryback_dta: float = money("Line 2(a): admitted through loss carrybacks.")
    realizable_dta: float = money("Line 2(b)1: realized within the horizon, after line 2(a).")
    future_dta: float = money("Line 2(b): the lesser of the realizable amount and the cap.")
    offset_dta: float = money("Line 2(c): admitted against the DTL.")
    admitted_dta: float = money("Line 2(d): the sum of lines 2(a), 2(b) and 2(c).")
    nonadmitted_dta: float = money("Line 1(d): adjusted gross DTA that is not admitted.")
    dtl: float = money("Line 1(f): gross DTL.")
    net_admitted_dta: float = money("Line 1(g): admitted DTA less DTL. Negative is a net liability.")
    binding_limit: str = choice(
        "What keeps the rest from being admitted: the cap, what can be realized, a band with no horizon, or nothing.",
        ["surplus_limit", "realizable", "no_horizon", "none"],
    )
    room_under_cap: float = money("The cap less line 2(b).")
    room_under_realizable: float = money("Line 2(b)1 less line 2(b).")
    room_under_dtl: float = money("DTL that line 2(c) did not use.")
    filed_net_dta: float = money("The filed net admitted DTA less the filed net DTL.")
    difference_from_filed: float = money("Computed net admitted DTA less the filed figure.")
    tolerance: float = money("The largest difference that counts as rounding in the filed figures.")
    gross_dta_ordinary: float = money("Line 1(a), ordinary.")
    gross_dta_capital: float = money("Line 1(a), capital.")
    valuation_allowance_ordinary: float = money("Line 1(b), ordinary.")
    valuation_allowance_capital: float = money("Line 1(b), capital.")
    adjusted_gross_dta_ordinary: float = money("Line 1(c), ordinary.")
    adjusted_gross_dta_capital: float = money("Line 1(c), capital.")
    carryback_dta_ordinary: float = money("Line 2(a), ordinary.")
    carryback_dta_capital: float = money("Line 2(a), capital.")
    realizable_dta_ordinary: float = money("Line 2(b)1, ordinary.")
    realizable_dta_capital: float = money("Line 2(b)1, capital.")
    future_dta_ordinary: float = money("Line 2(b), ordinary.")
    future_dta_capital: float = money("Line 2(b), capital.")
    offset_dta_ordinary: float = money("Line 2(c), ordinary.")
    offset_dta_capital: float = money("Line 2(c), capital.")
    admitted_dta_ordinary: float = money("Line 2(d), ordinary.")
    admitted_dta_capital: float = money("Line 2(d), capital.")
    nonadmitted_dta_ordinary: float = money("Line 1(d), ordinary.")
    nonadmitted_dta_capital: float = money("Line 1(d), capital.")
    dtl_ordinary: float = money("Line 1(f), ordinary.")
    dtl_capital: float = money("Line 1(f), capital.")
    net_admitted_dta_ordinary: float = money("Line 1(g), ordinary.")
    net_admitted_dta_capital: float = money("Line 1(g), capital.")
    band_acl: float = money(
        "The ACL behind band_ratio, or null for other ratios. On open books it has the charge on the computed DTA."
    )


class TaxSchedule(CompanyResult):
    """The carryback and with-and-without schedules behind each workpaper test, by tax year."""

    tax_year: int = calendar_year("A past year that a loss can reach, or a year of the horizon.", key=True)
    tax_paid: float = money("A past year's tax paid.")
    refund_ordinary: float = money("That year's tax recovered by ordinary reversals, before the limits on line 2(a).")
    refund_capital: float = money("That year's tax recovered by capital reversals, before the limits on line 2(a).")
    reversals: float = money("A future year's deductible reversals.")
    income_without: float = money("Taxable income without the deductible items, after losses; future years only.")
    income_with: float = money("Taxable income with the deductible items, after losses; future years only.")
    tax_without: float = money("Tax without the deductible items. In a past year, a refund, as a negative.")
    tax_with: float = money("Tax with the deductible items, after credits. In a past year, a refund, as a negative.")
    tax_saved: float = money("The tax that the deductible items save: tax_without less tax_with.")
    ordinary_income: float = money("A future year's forecast ordinary income before reversals, with any strategies.")
    capital_gain: float = money("A future year's forecast capital gain before reversals, with any strategies.")
    reversals_ordinary: float = money("The ordinary part of the reversals.")
    reversals_capital: float = money("The capital part of the reversals.")
    net_gain_without: float = money("The net capital gain that is in income_without, after capital losses.")
    net_gain_with: float = money("The net capital gain that is in income_with, after reversals and capital losses.")
    losses_without: float = money(
        "Operating losses deducted from income_without. Negative is a loss carried elsewhere."
    )
    losses_with: float = money("Operating losses deducted from income_with. Negative is a loss carried elsewhere.")
    credits_with: float = money("The credits that tax_with is net of.")


class Positions(CompanyResult):
    """The figures that RBC and the studies use: as filed, or with the computed DTA added while the books are open."""

    books_open: bool = flag("Whether no net DTA was filed, so that the computed one is used.")
    surplus: float = money("Surplus, with the net admitted DTA in it.")
    tac: float = money("Total Adjusted Capital, with the net admitted DTA in it.")
    net_admitted_dta: float = money("Net admitted DTA. Negative is a net liability.")
    nonadmitted_dta: float = money("Nonadmitted DTA, as filed or else as computed.")
    action_level_ex_dta: str = choice(
        "The action level if TAC lost its net admitted DTA, trend test included.", ACTION_LEVELS
    )
    in_background: bool = flag(
        "Whether the year was loaded only as a comparative, or as opening balances for the next year's close."
    )
    acl_once_closed: float = money("ACL as given. On open books it has the NAIC's charge on the computed DTA.")
    ex_dta_ratio_once_closed: float = ratio(
        "The ex-DTA RBC ratio that the reports show and that picks the band: TAC less the DTA, over acl_once_closed."
    )
    action_level_ex_dta_once_closed: str = choice(
        "The action level at ex_dta_ratio_once_closed, trend test included.", ACTION_LEVELS
    )


class Rbc(CompanyResult):
    """RBC ratios, and the charge on the DTA under each of three methods."""

    method: str = choice("The DTABG's charge with or without the caps, or the NAIC's own.", METHODS, key=True)
    rbc_ratio: float = ratio("TAC over ACL.")
    ex_dta_ratio: float = ratio("TAC less the net admitted DTA, over ACL as given.")
    dtabg_ratio: float = ratio("TAC less the net admitted DTA, EDP and goodwill, over ACL less any DTA charge in it.")
    covered_dta: float = money("The DTA that the method charges.")
    charge_factor: float = ratio("The charge as a share of the covered DTA.")
    dta_charge: float = money("The RBC charge on the covered DTA.")
    capital_deduction: float = money("Covered DTA taken off TAC, at a `dtabg_ratio` of 2 or less.")
    rbc_ratio_after: float = ratio("The RBC ratio once the method is applied.")
    action_level: str = choice("The RBC action level, trend test included.", ACTION_LEVELS)
    action_level_after: str = choice("The action level once the method is applied.", ACTION_LEVELS)


class DtaDrivers(CompanyResult):
    """The gross DTA that two reserve rules give rise to (DTABG Appendix 3)."""

    unearned_premium_dta: float = money("Tax on the share of unearned premium that is not deducted.")
    loss_discount_dta: float = money("Tax on the discount in tax-basis loss reserves.")


class Rules(pa.DataFrameModel):
    """The dated law and accounting rules behind these results."""

    rule: str = identifier("The rule's name.", key=True)
    from_year: int = calendar_year("The first year that it covers.", key=True)
    enacted: int = calendar_year("The first year-end whose valuation takes the rule into account.")
    meaning: str = text("What it says.")
    source: str = text("Where it comes from.")
    status: str = choice(
        "Read in a paper or statute, read in a summary, or assumed.", ["sourced", "secondary", "assumed"]
    )
