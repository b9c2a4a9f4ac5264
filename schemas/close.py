"""Published tables of the year's close."""

from dtaflow.schemas.fields import calendar_year, choice, count, flag, identifier, money, ratio, text
from dtaflow.schemas.results import CompanyResult
from dtaflow.schemas.workpapers import CATEGORIES, CHARACTERS, CREDIT_TYPES, THROUGH

CARRYFORWARDS = ["loss_carryforward", "credit_carryforward", "charitable_carryforward"]
ENTRIES = ["current_tax", "deferred_tax", "nonadmitted_dta"]


class TaxProvision(CompanyResult):
    """The year's total tax, and the movements in deferred tax. Without last year's figures these are null."""

    basis: str = choice("Whether the figures come from workpapers or from filed totals.", ["workpaper", "note9"])
    book_income: float = money("Pretax income plus realized gains.")
    taxable_income: float = money("Taxable income after losses brought forward. Negative in a loss year.")
    current_tax: float = money("Line C1(g): as computed where the year is closed, and otherwise as filed.")
    capital_gains_tax: float = money("The current tax on net capital gain. It can be more than total current tax.")
    change_in_gross_dta: float = money("The rise in the gross DTA.")
    change_in_allowance: float = money("The rise in the valuation allowance.")
    change_in_dtl: float = money("The rise in the gross DTL.")
    unrealized_tax: float = money("Deferred tax on unrealized gains: positive where they rose.")
    change_in_deferred: float = money(
        "The change in net deferred income tax. Positive adds to surplus. On the `note9` basis, as filed where given."
    )
    change_in_nonadmitted: float = money("The rise in the nonadmitted DTA.")
    change_in_net_admitted: float = money(
        "The rise in the net admitted DTA: change_in_deferred, less deferred_gap, unrealized_tax and "
        "change_in_nonadmitted."
    )
    total_tax: float = money("Current tax less the change in deferred tax.")
    effective_rate: float = ratio("Total tax over book income.")
    unexplained: float = money(
        "Total tax less the lines of the rate reconciliation. Zero where the reconciliation ties."
    )
    change_from_balances: float = money("The rise in the adjusted gross DTA less the DTL, plus unrealized_tax.")
    deferred_gap: float = money(
        "change_in_deferred less change_from_balances: the filer's write-ins. Zero unless a filed change was used."
    )


class CurrentTax(CompanyResult):
    """The working of current tax, for each year that is closed from its workpapers."""

    tax_rate: float = ratio("The year's corporate rate.")
    exempt_share_taxed: float = ratio("The share of tax-exempt income that proration taxes.")
    pretax_income: float = money("Pretax income before realized gains, as given.")
    permanent_ordinary: float = money("Ordinary permanent items.")
    exempt_ordinary: float = money("The untaxed share of ordinary tax-exempt income, as a negative.")
    temporary_ordinary: float = money("The rise in ordinary deductible less taxable differences, through income.")
    ordinary_income: float = money("Pretax income plus the ordinary adjustments, gifts and dividends, before losses.")
    realized_gains: float = money("Realized capital gains, as given.")
    permanent_capital: float = money("Capital permanent items.")
    exempt_capital: float = money("The untaxed share of capital tax-exempt income, as a negative.")
    temporary_capital: float = money("The rise in capital deductible less taxable differences, through income.")
    capital_gain: float = money("Realized gains plus the three capital adjustments, before carryforwards.")
    capital_losses_used: float = money("Earlier capital losses used. Negative if the listed balance rose.")
    net_capital_gain: float = money("The gain that enters taxable income. A net capital loss does not.")
    operating_losses_used: float = money("Earlier operating losses used. Negative if the listed balance rose.")
    taxable_income: float = money("Ordinary income plus net capital gain, less operating losses used.")
    tax_before_credits: float = money("The tax rate times taxable income, or 0 in a loss year.")
    credits_used: float = money("This year's and earlier credits that lower the tax, or that the parent pays for.")
    carried_back: float = money("This year's losses that go back to earlier years.")
    refund: float = money("The fall in earlier years' tax, from carrybacks and from the losses and credits they free.")
    refund_capital: float = money("The part of the refund that a capital loss recovers.")
    loss_benefit: float = money("Tax on losses that are neither carried back nor forward, as when a parent pays.")
    loss_benefit_capital: float = money("The part of loss_benefit that is on a capital loss.")
    prior_year: float = money("Last year's true-up.")
    foreign_tax: float = money("Foreign tax.")
    current_tax: float = money("Tax before credits, less credits, refund and benefit, plus true-up and foreign tax.")
    capital_gains_tax: float = money("The tax on net capital gain, less the capital refund and benefit.")
    computed_capital_loss: float = money("The capital loss that the law leaves to carry forward.")
    listed_capital_loss: float = money("The capital loss carryforward that the workpaper lists, if any.")
    computed_operating_loss: float = money("The operating loss that the law leaves to carry forward.")
    listed_operating_loss: float = money("The operating loss carryforward that the workpaper lists, if any.")
    computed_credits: float = money("The credits that the law leaves to carry forward.")
    listed_credits: float = money("The credit carryforward that the workpaper lists, if any.")
    credits_carried_back: float = money("This year's general business credits that go back a year.")
    losses_freed: float = money("Operating losses that earlier years no longer use, because of a capital carryback.")
    credits_freed: float = money("Credits that earlier years no longer use, because of a loss carryback.")
    section_382_unused: float = money("The section 382 limit that carries on to next year. Null if no limit applied.")
    gifts: float = money("The year's charitable gifts, which pretax income is already net of.")
    gift_base: float = money(
        "Taxable income before gifts, the dividends deduction and carrybacks, which sets their limit."
    )
    gifts_added_back: float = money("The gifts that are over the limit or under the floor.")
    gift_carryforwards_used: float = money(
        "Earlier years' gifts that are deducted. Negative if the listed balance rose."
    )
    dividends_deduction: float = money("The dividends received deduction, after its limit and proration.")
    true_up: float = money("The part of prior_year that comes from last year's filed return. Null without one.")


class TaxReturns(CompanyResult):
    """The recent tax returns that a carryback can reach, as they stand at each year-end, after its own carrybacks."""

    tax_year: int = calendar_year("The year that the return is for.", key=True)
    source: str = choice(
        "`close` if dtaflow closed that year, `return` if tax_years gave the return, or `tax_paid` if it gave the tax.",
        ["close", "return", "tax_paid"],
    )
    tax_rate: float = ratio("That year's corporate rate.")
    ordinary_income: float = money(
        "Ordinary income before the operating loss deduction. From `tax_paid`, tax over rate."
    )
    capital_gain: float = money("Net capital gain, after capital losses.")
    losses_used: float = money("The operating loss deduction, including losses carried back.")
    credits_used: float = money("The credits used.")
    tax: float = money("The tax that the year bears. It is less than the return's own where tax_years gave less.")
    capital_gain_before: float = money(
        "Net capital gain before this year's carrybacks. Null unless this year is closed."
    )
    losses_used_before: float = money("The operating loss deduction before this year's carrybacks.")
    credits_used_before: float = money("The credits used before this year's carrybacks.")
    tax_before: float = money("The tax before this year's carrybacks.")
    refund: float = money("What this year's close recovers from that year: tax_before less tax.")


class DeferredItems(CompanyResult):
    """Each workpaper item's deferred tax, rolled forward. A DTL is negative, and a positive movement adds DTA."""

    item: str = identifier("The item's name.", key=True)
    kind: str = choice("The item's kind. Last year's, if the item is gone.", ["deductible", "taxable", *CARRYFORWARDS])
    character: str = choice("Its tax character.", CHARACTERS)
    category: str = choice("Its category in Note 9.", list(CATEGORIES))
    note9_line: str = text("The line of part C2 or C3 that holds it this year.")
    through: str = choice("Where its own movement is booked.", list(THROUGH))
    source: str = choice(
        "Where its amount is from. Null if it is gone.", ["amount", "bases", "premiums", "carried_forward"]
    )
    opening_difference: float = money(
        "Last year's amount before tax, negative if taxable. A credit is at its tax value."
    )
    closing_difference: float = money("This year's amount before tax, negative if taxable.")
    opening: float = money("Last year's DTA, at the rate then enacted.")
    through_income: float = money("The movement that offsets current tax, at this year's rate.")
    through_unrealized: float = money("The movement in unrealized gains, with any change of rate on it.")
    through_nonadmitted: float = money("The movement in nonadmitted assets.")
    through_surplus: float = money("Other movement that went straight to surplus.")
    expired: float = money("The DTA on a carryforward that expired, as a negative.")
    rate_change: float = money("Remeasurement at a new rate.")
    closing: float = money("This year's DTA: the opening one plus the six movements.")
    reversal_1: float = money("The amount that reverses next year, as given or from its shares or years.")
    reversal_2: float = money("The amount that reverses in the second year.")
    reversal_3: float = money("The amount that reverses in the third year.")
    origin_year: int = calendar_year("The year in which a carryforward arose.")
    credit_type: str = choice("A credit's type.", list(CREDIT_TYPES))


class RateReconciliation(CompanyResult):
    """Note 9, part D: from tax at the statutory rate to total tax. There is no total among the lines."""

    line: str = identifier(
        "An adjustment's name, or `statutory_rate`, `nonadmitted`, `surplus`, `allowance`, `expired`, `refund_rate` "
        "`true_up` or `rate_change`. Of these eight, only `statutory_rate` and `rate_change` are shown when zero.",
        key=True,
    )
    position: int = count("Its place in the reconciliation.")
    caption: str = text("The line as printed.")
    amount: float = money("The tax. Positive is an expense.")
    share: float = ratio("The amount over book income.")


class Carryforwards(CompanyResult):
    """Losses and credits by year of origin. The movements are null where the year is not closed."""

    kind: str = choice("A loss or a gift, before tax, or a credit.", CARRYFORWARDS, key=True)
    character: str = choice("Its tax character.", CHARACTERS, key=True)
    origin_year: int = calendar_year("The year in which it arose.", key=True)
    credit_type: str = choice("A credit's type, which is part of its key. Null for a loss.", list(CREDIT_TYPES))
    opening: float = money("Last year's balance.")
    added: float = money("What this year leaves to carry forward, after its own use and any carryback, or gets back.")
    used: float = money("What this year used of the opening balance.")
    expired: float = money("The amount that expired unused this year.")
    closing: float = money("The balance carried forward to next year.")
    last_year: int = calendar_year("The last year in which it can be used. Null if it never expires.", high=2300)
    freed: float = money("What a carryback freed from earlier returns. `added` and `used` are net of it.")


class RecoverableTax(CompanyResult):
    """Note 9, part E: the tax of this year and the two before that next year's loss could recover, after the close."""

    tax_year: int = calendar_year("The year for which the tax was paid.", key=True)
    ordinary: float = money("The tax on ordinary income that next year's operating loss could reach.")
    capital: float = money("The tax on capital gains that next year's loss could reach.")
    total: float = money("Ordinary plus capital.")
    tax_paid_ordinary: float = money(
        "The year's tax on ordinary income, less refunds, whether or not a loss reaches it."
    )
    tax_paid_capital: float = money("The year's tax on capital gains, less refunds.")


class Journal(CompanyResult):
    """The entries for the whole year's tax, in cents. Each entry balances."""

    entry: str = choice("The entry.", ENTRIES, key=True)
    account: str = identifier("The account.", key=True)
    position: int = count("Its place in the journal.")
    debit: float = money("The debit, or 0.")
    credit: float = money("The credit, or 0.")


class Note9(CompanyResult):
    """Note 9, parts A and C, for each workpaper. DTLs are positive. A3(a), A4(a)2 and A4(a)4 are fractions."""

    line: str = identifier("The line, such as `A2(b)1` or `C2(a)5`.", key=True)
    position: int = count("Its place in the note.")
    caption: str = text("The line as printed.")
    ordinary: float = money("The ordinary part, where the line is split.")
    capital: float = money("The capital part.")
    total: float = money("The line's amount.")


class AllowanceSupport(CompanyResult):
    """How much of a workpaper's gross DTA each source of income supports, beyond the sources before it."""

    character: str = choice("The tax character.", CHARACTERS, key=True)
    gross_dta: float = money("The DTA on the workpaper's items.")
    from_taxable_differences: float = money("Supported by the reversal of taxable differences.")
    from_carryback: float = money("Supported by tax paid in past years.")
    from_forecast: float = money("Supported by the forecast: 0 after a cumulative loss, and null if there is none.")
    from_strategies: float = money("Supported by tax planning strategies.")
    indicated_allowance: float = money("The DTA that no source supports. Null with no forecast and no cumulative loss.")
    expires_unused: float = money("The part of indicated_allowance on existing carryforwards that will expire unused.")
    booked_allowance: float = money("The company's own allowance, which is the one used in every other table.")
    cumulative_loss: bool = flag("Whether this year and the two before sum to a loss. Null unless all are known.")
