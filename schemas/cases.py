"""The columns that the admissibility test reads. They are an intermediate result, and are not published."""

from dtaflow.schemas.fields import calendar_year, choice, count, flag, money, rate, ratio, text
from dtaflow.schemas.results import REGIMES, CompanyResult
from dtaflow.schemas.statements import FILER_TYPES, SEGMENTS, TAX_STATUSES
from dtaflow.schemas.table import Table


class Cases(CompanyResult):
    """A case is one company-year, with the figures and the law that the admissibility test needs.

    Amounts are in dollars, and null means unknown. The frame also carries the statement's other columns, for the checks
    and for RBC.
    """

    segment: str = choice("The annual statement that the company files.", SEGMENTS)
    tax_status: str = choice("How the company is taxed, which sets how far its losses carry.", TAX_STATUSES)
    filer_type: str = choice("Which SSAP 101 table sets its horizon and cap.", FILER_TYPES, required=True)
    elected_10r: bool = flag("Whether it elected the wider limits of SSAP 10R.", required=True)
    files_own_return: bool = flag("Whether it files its own tax return or has an insurer parent.", required=True)

    regime: str = choice("The accounting standard in force at the year-end.", REGIMES, required=True)
    tax_rate: float = rate("The enacted corporate rate at which deferred tax is measured.", required=True)
    realization_rate: float = rate("The rate at which future deductions save tax. Null means `tax_rate`.")
    parent_refund_limit: float = money("The most that the parent would refund. Null means no limit.")
    section_382_limit: float = money("The yearly limit on losses from before an ownership change. Null means none.")
    ownership_change_year: int = calendar_year("The year of that ownership change.")
    ownership_change_date: str = text("The day of that change.")
    section_382_unused: float = money("The part of earlier years' limits that carries on.")

    gross_dta_ordinary: float = money("Line 1(a), ordinary: from the statement, or else from the differences.")
    gross_dta_capital: float = money("Line 1(a), capital: from the statement, or else from the differences.")
    valuation_allowance_ordinary: float = money("Line 1(b), ordinary: the valuation allowance.")
    valuation_allowance_capital: float = money("Line 1(b), capital: the valuation allowance.")
    dtl_ordinary: float = money("Line 1(f), ordinary: from the statement, or else from the differences.")
    dtl_capital: float = money("Line 1(f), capital: from the statement, or else from the differences.")
    carryback_ordinary: float = money("Line 2(a) as filed, ordinary. It is used unless `has_past_tax` is true.")
    carryback_capital: float = money("Line 2(a) as filed, capital. It is used unless `has_past_tax` is true.")
    realizable_ordinary: float = money("Line 2(b)1 as filed, ordinary, or line 2(b) where that is blank.")
    realizable_capital: float = money("Line 2(b)1 as filed, capital, or line 2(b) where that stands in for it.")
    filed_surplus_limit: float = money("Line 2(b)2 as filed. It is the cap where the cap cannot be computed.")
    filed_net_dta: float = money("The filed net admitted DTA less the filed net DTL. Null means the books are open.")

    booked_dta: float = money("The net DTA that surplus and TAC already include. Negative is a net DTL.")
    current_adjusted_surplus: float = money("This year's surplus less the booked DTA, EDP equipment and goodwill.")
    prior_adjusted_surplus: float = money("Adjusted surplus in the last filed statement, for SSAP 10 and 10R.")
    tac: float = money("Total Adjusted Capital. On open books it is after any current tax that is not yet booked.")
    acl: float = money("Authorized Control Level RBC.")
    dta_charge_in_acl: float = money("The part of ACL that is a charge on the DTA.")
    filed_ex_dta_ratio: float = ratio("Line 3(a) as filed. It sets the band where TAC or ACL is missing.")
    guaranty_ratio: float = ratio("A guaranty insurer's ex-DTA surplus over its required capital.")

    paper: int = count("The row number of the company-year's workpaper. Null where it has no differences.")
    has_workpaper: bool = flag("Whether it has both differences and `tax_years` rows.", required=True)
    has_past_tax: bool = flag("Whether line 2(a) is computed from past tax paid, and not read as filed.", required=True)
    forecast_years: int = count("How many years in a row after the year-end have a forecast of income.")

    # Only a scenario changes the columns below.
    uncapped: bool = flag("Whether the whole adjusted gross DTA is admitted.", required=True)
    chosen_cap_rate: float = rate("A cap to use in place of the band's own, as a share of surplus.", high=1)
    filed_cap_rate: float = rate("The cap rate behind `filed_surplus_limit`, so that it can be rescaled.", high=1)
    realizable_years: int = count("The horizon that the filed line 2(b)1 covers. A shorter horizon prorates it.")
    income_factor: float = ratio("The multiple applied to the workpaper's forecast.", required=True)
    added_realizable: float = money("The DTA on a scenario's ordinary loss, which is added to the filed line 2(b)1.")
    added_reversal: float = money("A scenario's ordinary loss, which is added to the workpaper's first-year reversals.")
    unrealizable_capital: float = money("The DTA on a scenario's capital loss, which only line 2(c) can admit.")


CASES = Table("cases", Cases)
