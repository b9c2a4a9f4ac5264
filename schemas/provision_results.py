"""Declares the published tables of the tax provisions. Each class's docstring is its table's description."""

import pandera.polars as pa

from dtaflow.schemas.fields import calendar_year, choice, count, identifier, money, ratio


class Block(pa.DataFrameModel):
    block_id: str = identifier("The block's name.", key=True)


class BlockStep(Block):
    t: int = count("Years from the valuation date.", key=True)


class Edta(BlockStep):
    """Robbins's economic DTA year by year, running on until the Tax DAC is gone."""

    reserve: float = money("The statutory reserve, ignoring tax.")
    tax_reserve: float = money("The tax reserve.")
    tax_dac: float = money("The unamortized Tax DAC.")
    net_tax_liability: float = money("The tax reserve less the Tax DAC.")
    edta: float = money("Tax on future reversals, discounted after tax, less the provision for non-recoverability.")
    pretax_profit: float = money("The year's statutory profit before tax; null at t = 0.")
    tax_expense: float = money("Current tax, with the change in the EDTA after interest.")
    book_profit: float = money("Pre-tax profit less tax expense.")
    cash_flow: float = money("The net cash flow at t, as given; null at t = 0.")
    premium: float = money("The year's premium, as given.")
    pv_of_differences: float = money("Future changes in the temporary difference, discounted. Reversals are negative.")
    margin_after_tax: float = money("The margin on the year's cash flow, less tax; null at t = 0.")
    effective_tax_rate: float = ratio("Tax expense over pre-tax profit; null where there is no profit or loss.")
    nonrecoverable_provision: float = money("Tax on future reversals that will not be recovered, discounted.")
    statutory_dta: float = money("Step 3 at t, on the differences that exist by then.")
    statutory_dta_basis: str = choice(
        "What step 3 rests on. After t = 0 it is always the block's own reversals.", ["workpaper", "block"]
    )
    final_reserve: float = money("Step 4 at t: the reserve, plus the statutory DTA, less the EDTA.")


class PbaReserve(Block):
    """Robbins's four steps to the final principles-based reserve."""

    company_id: str = identifier("The block's company, if given.")
    year: int = calendar_year("The valuation year-end, if given.")
    reserve: float = money("Step 1: the reserve, ignoring tax.")
    edta: float = money("Step 2: the economic DTA, after the provision for non-recoverability.")
    statutory_dta: float = money("Step 3: what the block adds to the net admitted DTA, or its part of a joint effect.")
    statutory_dta_basis: str = choice(
        "Whether step 3 ran the company's test, or took the block's own reversals.", ["workpaper", "block"]
    )
    final_reserve: float = money("Step 4: the reserve, plus the statutory DTA, less the EDTA.")
    nonrecoverable_provision: float = money("The provision for non-recoverability, already taken off the EDTA.")
    stand_alone_dta: float = money("Step 3 with only this block taken out of the workpaper, before any allocation.")
    joint_dta: float = money("What all the workpaper's blocks add together, repeated on each; null with no workpaper.")


class TaxDac(pa.DataFrameModel):
    """A company's Tax DAC under section 848, running on until the balance is zero."""

    company_id: str = identifier("The company's id.", key=True)
    year: int = calendar_year("The tax year.", high=2300, key=True)
    capitalized: float = money("Capitalized in the year.")
    amortized: float = money("Amortized in the year.")
    balance: float = money("Unamortized at the year-end.")
    dta: float = money("The balance at the tax rate enacted by that year-end.")


class DacPricing(pa.DataFrameModel):
    """What the DAC tax costs a plan, and the load that recovers it (Easley and Sedlak)."""

    plan_id: str = identifier("The plan's name.", key=True)
    dac_cost: float = money("The present value of the DAC tax paid and recovered, at the hurdle rate.")
    grossed_up_cost: float = money("The charge that leaves that cost after tax.")
    load: float = money("The present value of the load that restores the plan's value.")
    load_rate: float = ratio("That load, as a level share of each premium.")
    irr_before: float = ratio("The return with no DAC tax.")
    irr_uncharged: float = ratio("The return with the cost borne at issue, and no charge.")
    irr_cost_charged: float = ratio("The return when the cost alone is charged.")
    irr_grossed_up: float = ratio("The return when the grossed-up cost is charged.")
    irr_by_period: float = ratio("The return with no load, and the DAC tax paid and recovered year by year.")
    extra_spread: float = ratio("Instead of a load: the level addition to the spread that restores the plan's value.")
    extra_premium: float = money("For a traditional plan: the cost grossed up for tax, commission and premium tax.")
    extra_premium_rate: float = ratio("That extra premium, as a level share of each premium.")
    extra_premium_rate_with_dac: float = ratio("The share that also pays the DAC tax on the extra premium itself.")


class DacPricingSteps(pa.DataFrameModel):
    """A plan year by year under each charge, before the DAC tax itself (Easley and Sedlak)."""

    plan_id: str = identifier("The plan's name.", key=True)
    charge: str = choice("What is taken from the premiums.", ["none", "cost", "grossed_up", "load"], key=True)
    t: int = count("Years from issue.", key=True)
    fund: float = money("The fund at t, after the premium and charge; nil once it is surrendered.")
    spread: float = money("The spread earned on the opening fund.")
    charged: float = money("The charge taken from this premium.")
    expenses: float = money("Commission, premium tax and expenses.")
    gain: float = money("The spread and the charge, less expenses.")
    tax: float = money("Income tax on the gain.")
    net_gain: float = money("The gain after that tax.")
    present_value: float = money("The net gain at issue, at the hurdle rate. Take dac_cost from the rows' sum.")


class Calm(BlockStep):
    """The CIA's discounted future tax provision, year by year."""

    taxable_income: float = money("The block's income after losses. Negative is a loss relieved in the year.")
    loss_used: float = money("Losses from earlier years that the provision uses.")
    tax_cash_flow: float = money("Tax paid, or recovered if negative.")
    dftp: float = money("The discounted future tax provision.")
    plbco: float = money("The policy liability before carve-out.")
    loss_fta: float = money("The accountant's undiscounted asset for what is left of the opening loss.")
    investment_income: float = money("The year's interest on the opening provision, before tax.")
    investment_income_tax: float = money("Tax on that interest.")
    total_tax_cash_flow: float = money("The tax cash flow, with the tax on that interest.")
    opening_loss_used: float = money("The part of the opening loss that the accountant uses in the year.")
    loss_benefit: float = money("The tax that this saves.")
    net_position: float = money("The liability before carve-out, less the asset for a loss that is not policy-related.")


class CalmBalanceSheet(Block):
    """The CIA's balance sheet at the valuation date."""

    dftp: float = money("The discounted future tax provision.")
    plbco: float = money("The policy liability before carve-out.")
    average_tax_rate: float = ratio("The rate used for the carve-out.")
    ftco: float = money("The future tax carve-out.")
    loss_fta: float = money("The accountant's undiscounted asset for the opening loss.")
    placo: float = money("The policy liability after carve-out.")
    net_future_tax_liability: float = money("The carve-out less that asset.")
    net_position: float = money("The liability after carve-out, plus the net future tax liability.")
    loss_value_in_provision: float = money("The tax that the opening loss saves within the provision, undiscounted.")
    tax_entity: str = identifier("The taxpayer whose blocks share their losses, if given.")


class Office(pa.DataFrameModel):
    office_id: str = identifier("The office's name.", key=True)


class UkTax(Office):
    """A UK life office's tax under the rules of 1990, in pounds (Mehta and Instance)."""

    year: int = calendar_year("The tax year.", key=True)
    nc1_profit: float = money("Notional Case I profit, grossed up.")
    nc1_loss_carried_forward: float = money("The NC1 loss left; null where profit was given already split.")
    shareholder_fii: float = money("Shareholders' franked income.")
    minimum_tax: float = money("Tax on the NC1 profit.")
    corporation_tax: float = money("Corporation tax, after the minimum tax test and before ACT.")
    unrecovered_credits: float = money("Tax credits on franked income that are not recovered.")
    total_tax: float = money("The two together.")
    excess_e: float = money("Excess E carried forward.")
    postponed_e: float = money("Acquisition costs not yet relieved.")
    act_paid: float = money("Advance corporation tax paid.")
    act_offset: float = money("ACT set against corporation tax.")
    surplus_act: float = money("ACT carried forward.")
    surplus_fii: float = money("Shareholders' franked income carried forward against later dividends.")


class UkExcessEValue(Office):
    """The value of an office's opening excess E: its tax without it, less its tax with it (section B 3.1)."""

    opening_excess_e: float = money("Excess E brought into the first year.")
    tax_without: float = money("Total tax over the years given, without it.")
    tax_with: float = money("Total tax over those years, with it.")
    value: float = money("The difference.")
    present_value: float = money("The difference, discounted from each year's end; null with no discount rate.")


class UkEarnings(Office):
    """What an investor gets from a projection of a UK office, year by year (Mehta and Instance, section D)."""

    investor: str = choice("A gross investor also reclaims the tax credit on dividends.", ["net", "gross"], key=True)
    year: int = calendar_year("The tax year.", key=True)
    pretax_earnings: float = money("Distributable earnings before tax, as given.")
    dividend: float = money("The gross dividend: as given for a net investor, and all earnings for a gross one.")
    tax: float = money("The office's total tax at that dividend, plus ACT paid, less ACT offset.")
    tax_credit: float = money("The credit that the investor reclaims.")
    earnings: float = money("Pretax earnings less tax, plus the credit.")
    earnings_without_excess_e: float = money("The same, had no excess E been brought forward.")
    discount_factor: float = ratio("From this year's end to the start of the first year, at the investor's rate.")


class UkAppraisal(Office):
    """A UK office's embedded and appraisal values at the start of its first year (sections B 3 and D)."""

    investor: str = choice("A gross investor also reclaims the tax credit on dividends.", ["net", "gross"], key=True)
    basis: str = choice("The projection in which excess E is valued.", ["in_force", "open_fund"], key=True)
    shareholder_assets: float = money("Net assets and surplus outside the projection, as given.")
    in_force_value: float = money("The present value of in-force earnings, without excess E.")
    excess_e_relief_value: float = money("What excess E adds to the present value of earnings on this basis.")
    excess_e_sale_value: float = money("Opening excess E at the selling rate; null with no such rate.")
    excess_e_value: float = money("The higher of the two.")
    embedded_value: float = money("Shareholders' assets, the in-force value and the value of excess E.")
    new_business_value: float = money("Appraisal value less embedded value; null with no open fund projection.")
    appraisal_value: float = money("Shareholders' assets, plus the open fund's earnings and its excess E.")


class UkProfitTest(pa.DataFrameModel):
    """The tax that a UK product adds to its office's, running on until deferred tax falls due."""

    product_id: str = identifier("The product's name.", key=True)
    t: int = count("Years from sale.", key=True)
    tax: float = money("The allowance for tax.")
    net_profit: float = money("Gross profit less tax; for with-profits, the transfer.")
    present_value: float = money("This row's net profit, discounted to t = 0. The rows add up to the product's value.")
