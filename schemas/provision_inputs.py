"""Declares the input tables of the tax provisions: blocks, pricing plans, premiums, and UK products and offices."""

import pandera.polars as pa

from dtaflow.schemas.fields import amount, calendar_year, choice, count, flag, identifier, positive, rate, ratio

PRODUCTS = ["annuity", "group_life", "other_life", "pension"]
LAST_STEP = 250
STEP = "Years from the valuation date, with no gap."
YEAR = "The year-end of t = 0. US law is looked up from it."
TAX_RATE = "The tax rate in the year to t. By default, US law's."
DAC_RATE = "The share of this row's premium that is capitalized. By default, US law's for the product."
DAC_YEARS = "The years over which it amortizes. By default, US law's."


class ReserveProjections(pa.DataFrameModel):
    """A block's projected cash flows, for Robbins's economic DTA. A rate or choice on one row holds for all."""

    block_id: str = identifier("The block's name.", key=True)
    t: int = count(STEP + " Rows up to 0 give past premiums.", low=-50, high=LAST_STEP, key=True)
    year: int = calendar_year(YEAR)
    company_id: str = identifier("The company whose workpaper holds the block's differences.")
    product: str = choice("The kind of business, for Tax DAC.", PRODUCTS)
    cash_flow: float = amount("The net cash flow at t, before tax and interest. Outgo is negative.", default=0)
    premium: float = positive("The year's premium, for Tax DAC only.", default=0)
    interest_rate: float = rate("The interest rate in the year to t, before tax.", low=-0.5)
    margin: float = rate("The margin, as a share of each cash flow.", low=-0.99, default=0)
    reserve: float = amount("The statutory reserve at t. By default it is calculated.")
    tax_reserve: float = amount("The tax reserve at t.")
    tax_reserve_ratio: float = ratio(
        "Or the tax reserve over the reserve. With neither, the law from 2018.", low=0, high=2
    )
    surrender_value: float = positive("The net surrender value: the floor of a tax reserve by law.", default=0)
    tax_rate: float = rate(TAX_RATE)
    dac_rate: float = rate(DAC_RATE)
    dac_years: int = count(DAC_YEARS, low=1, high=30)
    nonrecoverable_share: float = rate(
        "The share of the tax saving on the year's reversal that will never be recovered.", high=1, default=0
    )


class PricingPlans(pa.DataFrameModel):
    """A plan priced with the DAC tax, after Easley and Sedlak. It surrenders at its last t."""

    plan_id: str = identifier("The plan's name.", key=True)
    t: int = count("Years from issue, with no gap.", high=LAST_STEP, key=True)
    year: int = calendar_year(YEAR)
    product: str = choice("The kind of business, for Tax DAC.", PRODUCTS)
    premium: float = positive("The premium paid at t.", default=0)
    commission_rate: float = rate("Commission, as a share of this row's premium.", high=1.99, default=0)
    premium_tax_rate: float = rate("Premium tax, as a share of this row's premium.", default=0)
    expense: float = amount("Expenses at t.", default=0)
    earned_rate: float = rate("The rate earned on the fund in the year to t.", low=-0.5)
    spread: float = rate("The part of it that the insurer keeps.", low=-0.5)
    coi_rate: float = rate("The cost of insurance at this t, as a share of the opening fund.", default=0)
    hurdle_rate: float = rate("The return wanted, after tax.")
    tax_rate: float = rate(TAX_RATE)
    dac_rate: float = rate(DAC_RATE)
    dac_years: int = count(DAC_YEARS, low=1, high=30)


class CalmProjections(pa.DataFrameModel):
    """A Canadian block's liabilities for tax and for the accounts, for the CIA's discounted future tax provision."""

    block_id: str = identifier("The block's name.", key=True)
    t: int = count(STEP, high=LAST_STEP, key=True)
    year: int = calendar_year("The year-end of t = 0.")
    mtar: float = amount("The maximum tax actuarial reserve at t.", required=True)
    plift: float = amount("The policy liability at t, ignoring future taxes.", required=True)
    tax_rate: float = rate("The tax rate in the year to t. It has no default.")
    interest_rate: float = rate("The valuation interest rate in the year to t, before tax.", low=-0.5)
    permanent_difference: float = amount("Added to the year's taxable income; negative for exempt income.", default=0)
    other_income: float = amount("The company's other taxable income, which losses may use if positive.", default=0)
    loss_carryforward: float = positive("The loss or underclaim brought forward at t = 0.", default=0)
    loss_policy_related: bool = flag("Whether that loss belongs to the policy liabilities.", default=False)
    recovery: str = choice(
        "What a loss is used against, and in what order.",
        ["surplus_first", "liabilities_first", "self_sheltered"],
        default="surplus_first",
    )
    carve_out: str = choice("How the future tax is carved out.", ["grossed_up", "simple"], default="grossed_up")
    tax_entity: str = identifier("Blocks with the same name here share their losses, and one other_income.")


class UkProducts(pa.DataFrameModel):
    """A UK product's projected profits, for Mehta and Instance's tax in a profit test, under the rules of 1990."""

    product_id: str = identifier("The product's name.", key=True)
    t: int = count("Years from sale, from 0 or 1, with no gap.", high=LAST_STEP, key=True)
    office: str = choice("The office's tax position.", ["net", "gross", "loss_making", "turning_net", "turning_gross"])
    business: str = choice("The class of business.", ["life", "pension"], default="life")
    with_profits: bool = flag("Whether it is with-profits.", default=False)
    i_minus_e: float = amount(
        "Its taxable income less relievable expenses. For pension business, its profit by default."
    )
    gross_profit: float = amount("Its profit before any tax; not used for with-profits.")
    transfer: float = amount("With-profits: its net transfer to shareholders.")
    basic_rate: float = rate("The basic rate of income tax, b.")
    nc1_rate: float = rate("The average tax rate on NC1 profit, t.")
    selling_rate: float = rate("The rate at which excess E is sold, e; 0 if it is not.")
    discount_rate: float = rate("The rate that values profits and deferred tax.")
    selling_until: int = count("Time X, when a turning office stops selling excess E.", high=LAST_STEP, default=0)
    net_from: int = count("Time G, when its I first exceeds its E.", high=LAST_STEP)
    gross_from: int = count("Time GN, when the minimum tax test starts to bite.", high=LAST_STEP)
    nc1_profit_from: int = count("Time N, when its NC1 profit turns positive.", high=LAST_STEP, default=0)
    pension_profit_from: int = count("Time C, when its pension Case VI profit turns positive.", high=LAST_STEP)


class Premiums(pa.DataFrameModel):
    """A life company's net premiums by year and product, for its Tax DAC under section 848."""

    company_id: str = identifier("The company's id.", key=True, captions=["NAIC Company Code"])
    year: int = calendar_year("The tax year.", low=1993, key=True)
    product: str = choice("The kind of business.", PRODUCTS, key=True)
    premium: float = positive("The year's net premium.", required=True)
    general_deductions: float = positive("The company's general deductions, counted once a year. Blank means no limit.")


class UkOffices(pa.DataFrameModel):
    """A UK life office's tax figures by year, under the rules of 1990. Each year carries its balances to the next."""

    office_id: str = identifier("The office's name.", key=True)
    year: int = calendar_year("The tax year, with no gap.", key=True)
    taxable_income: float = positive("I: taxable income.")
    expenses: float = positive("E: relievable expenses, already ring-fenced, without acquisition costs.")
    acquisition_expenses: float = positive("Acquisition costs, which are spread.", default=0)
    excess_e_brought_forward: float = positive("Excess E at the start. Later years carry their own.", default=0)
    fii: float = positive("Franked investment income in charge.", default=0)
    dividend: float = positive("The gross dividend paid.", default=0)
    basic_rate: float = rate("The basic rate of income tax. Only 1990 has a default.", low=0.01)
    corporation_rate: float = rate("The rate of corporation tax. Only 1990 has a default.", low=0.01)
    unfranked_profit: float = positive("Shareholders' unfranked profit. Or give the NC1 inputs from net_profit on.")
    shareholder_fii: float = positive("Shareholders' franked income, beside unfranked_profit.")
    net_profit: float = amount("NC1: shareholders' net profit, after tax adjustments.")
    nc1_loss_brought_forward: float = positive("NC1: the loss at the start. Later years carry their own.", default=0)
    total_fii: float = positive("NC1: the office's total franked investment income.")
    total_income: float = amount("NC1: revenue account investment income and gains, less expenses.")
    pension_fii_excluded: float = positive("NC1: shareholders' pension FII excluded from Case VI.", default=0)
    other_fii: float = positive("NC1: other unrelieved franked income.", default=0)
    discount_rate: float = rate("The rate at which to value the opening excess E, and earnings to a net investor.")
    pretax_earnings: float = amount("To value the office: distributable earnings before all its tax, in every year.")
    shareholder_assets: float = amount("Opening net assets and surplus outside those earnings. Give it once, if any.")
    selling_rate: float = rate("What a pound of opening excess E would sell for. Give it once. Blank means no floor.")
    gross_discount_rate: float = rate("A gross investor's risk discount rate. Blank means no value to one.")
    open_fund_id: str = identifier("The office_id that projects this office with its new business. Give it once.")
