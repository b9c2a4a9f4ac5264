"""The `statements` input: one row for each company and year-end."""

import pandera.polars as pa

from dtaflow.schemas.fields import amount, calendar_year, choice, flag, identifier, positive, rate, ratio, text
from dtaflow.schemas.note9_captions import printed

SEGMENTS = {
    "life": [
        "L&H",
        "Life & Health",
        "Life/Health",
        "LH",
        "Life, Accident & Health",
        "Life/A&H",
        "Life Insurance",
        "Life/Fraternal",
        "Life & Annuity",
        "Life, Accident & Health/Fraternal",
    ],
    "pc": ["P&C", "Property & Casualty", "Property/Casualty", "Property & Casualty Insurance", "Non-life"],
    "health": ["Health Insurance", "Managed Care"],
    "fraternal": ["Fraternals", "Fraternal Benefit Society"],
}
LEVELS = {"company": ["Individual", "Individual company"], "group": ["Groups"], "industry": ["Total"]}
FILER_TYPES = ["rbc", "guaranty", "non_rbc"]
TAX_STATUSES = ["life", "nonlife", "other"]
DEFAULT_TAX_STATUS = {"life": "life", "pc": "nonlife", "health": "nonlife"}
FIRST_YEAR_END = 2001
# An amendment need not repeat who the company is, so a blank in these never clears an earlier value.
KEPT_WHEN_BLANK = ("segment", "level", "company_name", "entity_key", "state")
# Where a row gives one of the listed columns, a blank in the key column has a meaning, such as that a total is not
# split. Comparative figures must not fill that blank.
BLANK_BESIDE = {
    **{
        f"{line}_capital": (f"{line}_ordinary",)
        for line in ("gross_dta", "valuation_allowance", "dtl", "carryback", "realizable", "future", "offset")
    },
    "net_dtl": ("net_admitted_dta", "dta_in_surplus"),
    "net_admitted_dta": ("dta_in_surplus",),
    "nonadmitted_dta": ("dta_in_surplus",),
    "realized_gains": ("pretax_income",),
}


class CompanyYear(pa.DataFrameModel):
    company_id: str = identifier(
        "The company's id, usually its NAIC code. Text: leading zeros count.",
        key=True,
        captions=["NAIC Company Code", "NAIC Code", "NAIC Cocode", "Cocode", "NAIC"],
    )
    year: int = calendar_year(
        "The year-end. Statutory deferred tax began in 2001.",
        low=FIRST_YEAR_END,
        key=True,
        captions=["Period", "Fiscal Year", "Tax Year", "Year End", "Statement Year", "Statement Date", "Period Ended"],
    )


class Statements(CompanyYear):
    """Figures from a company's annual statement, RBC report and Note 9 at one year-end."""

    segment: str = choice("The annual statement that the company files.", SEGMENTS, captions=["Industry", "Sector"])
    company_name: str = text("The company's name.", captions=["Entity Name", "Entity", "Company", "Name"])
    group_id: str = identifier("The id of its group.", captions=["NAIC Group Number", "NAIC Group Code"])
    entity_key: str = identifier(
        "The data vendor's key. It is the id of a row that has no NAIC code.",
        captions=["SNL Statutory Entity Key", "S&P Statutory Entity Key", "Stat Entity Key", "SNL_STAT_ENTITY_KEY"],
    )
    level: str = choice(
        "Whether the row is a company, a group or an industry total. Only companies are added up.",
        LEVELS,
        default="company",
    )
    tax_status: str = choice(
        "How the company is taxed. By default `life` for life, and `nonlife` for P&C and health.",
        TAX_STATUSES,
    )
    filer_type: str = choice("Which SSAP 101 table applies.", FILER_TYPES, default="rbc")
    elected_10r: bool = flag("Whether it elected the wider limits of SSAP 10R (2009 to 2011).", default=True)
    files_own_return: bool = flag("Whether it files its own tax return or has an insurer parent.", default=False)

    surplus: float = amount(
        "Statutory capital and surplus.",
        captions=[
            "Capital and Surplus",
            "Total Capital and Surplus",
            "Policyholders' Surplus",
            "Statutory Surplus",
            "Statutory Capital and Surplus",
            "Surplus as Regards Policyholders",
        ],
    )
    admitted_assets: float = amount(
        "Net admitted assets.", captions=["Net Total Assets", "Net Admitted Assets", "Total Admitted Assets"]
    )
    net_admitted_dta: float = amount(
        "Net admitted DTA as filed, already inside surplus and TAC. Leave it blank while the books are open.",
        captions=["Net Deferred Tax Asset", "Net Admitted Deferred Tax Asset", *printed("1(g)")],
    )
    nonadmitted_dta: float = positive(
        "Nonadmitted DTA as filed. Leave it blank while the books are open.",
        captions=["Nonadmitted Deferred Tax Asset", *printed("1(d)")],
    )
    net_dtl: float = positive(
        "Net deferred tax liability as filed.", default=0, captions=["Net Deferred Tax Liability"]
    )
    dta_in_surplus: float = amount(
        "While the books are open, the net DTA that surplus and TAC still hold, usually last year's. "
        "Negative for a net DTL. Blank means 0, or the net_dtl given."
    )
    edp: float = positive(
        "Admitted EDP equipment and operating software.",
        default=0,
        captions=["Electronic Data Processing Equipment and Software", "EDP Equipment and Software"],
    )
    goodwill: float = amount("Net goodwill. It counts only where positive.", default=0)
    prior_adjusted_surplus: float = amount("Adjusted surplus in the last filed statement, for SSAP 10 and 10R.")

    tac: float = amount(
        "Total Adjusted Capital.",
        captions=["Adjusted Capital", "RBC - Total Adjusted Capital", "Total Adjusted Capital"],
    )
    acl: float = amount(
        "Authorized Control Level RBC.",
        captions=[
            "Auth Control Level Risk Based Capital",
            "ACL Risk Based Capital",
            "Authorized Control Level Risk-Based Capital",
            "Authorized Control Level RBC",
            "Authorized Control Level",
            "ACL RBC",
        ],
    )
    dta_charge_in_acl: float = positive("The part of ACL that is a charge on the DTA.", default=0)
    combined_ratio: float = ratio("Combined ratio, for the P&C and health trend tests.")
    guaranty_ratio: float = ratio("A guaranty insurer's ex-DTA surplus over its required capital.")

    unrealized_change: float = amount("The year's change in unrealized gains, after tax.")
    unearned_premium: float = amount("Unearned premium reserve.", captions=["Unearned Premiums"])
    loss_reserves: float = amount("Net loss and loss adjustment expense reserves, undiscounted.")
    loss_discount_factor: float = rate("Tax-basis loss reserves over statutory ones.", high=1)

    gross_dta_ordinary: float = positive(
        "Note 9, line 1(a): gross DTA, ordinary, or a total that is not split.",
        captions=printed("1(a)", "Ordinary"),
    )
    gross_dta_capital: float = positive(
        "Note 9, line 1(a): gross DTA, capital. Zero where blank beside an ordinary figure.",
        captions=printed("1(a)", "Capital"),
    )
    valuation_allowance_ordinary: float = positive(
        "Note 9, line 1(b): valuation allowance, ordinary.",
        default=0,
        captions=printed("1(b)", "Ordinary"),
    )
    valuation_allowance_capital: float = positive(
        "Note 9, line 1(b): valuation allowance, capital.",
        default=0,
        captions=printed("1(b)", "Capital"),
    )
    dtl_ordinary: float = positive(
        "Note 9, line 1(f): gross DTL, ordinary.", default=0, captions=printed("1(f)", "Ordinary")
    )
    dtl_capital: float = positive(
        "Note 9, line 1(f): gross DTL, capital.", default=0, captions=printed("1(f)", "Capital")
    )
    carryback_ordinary: float = positive(
        "Note 9, line 2(a): tax recoverable by carryback, ordinary.", default=0, captions=printed("2(a)", "Ordinary")
    )
    carryback_capital: float = positive(
        "Note 9, line 2(a): tax recoverable by carryback, capital.", default=0, captions=printed("2(a)", "Capital")
    )
    realizable_ordinary: float = positive(
        "Note 9, line 2(b)1: DTA expected to be realized, ordinary.", captions=printed("2(b)1", "Ordinary")
    )
    realizable_capital: float = positive(
        "Note 9, line 2(b)1: DTA expected to be realized, capital. Zero where blank beside an ordinary figure.",
        captions=printed("2(b)1", "Capital"),
    )
    future_ordinary: float = positive(
        "Note 9, line 2(b) as filed, ordinary. It is used in place of a blank line 2(b)1.",
        captions=printed("2(b)", "Ordinary"),
    )
    future_capital: float = positive("Note 9, line 2(b) as filed, capital.", captions=printed("2(b)", "Capital"))
    offset_ordinary: float = positive(
        "Note 9, line 2(c) as filed, ordinary. It helps to find the line behind a mismatch.",
        captions=printed("2(c)", "Ordinary"),
    )
    offset_capital: float = positive("Note 9, line 2(c) as filed, capital.", captions=printed("2(c)", "Capital"))

    filed_ex_dta_ratio: float = ratio(
        "Note 9, line 3(a). It sets the band where TAC or ACL is missing.", captions=printed("3(a)")
    )
    filed_surplus_limit: float = positive(
        "Note 9, line 2(b)2. It is used as the cap where the cap cannot be computed.", captions=printed("2(b)2")
    )
    parent_refund_limit: float = positive("The most that the parent would refund. Blank means no such limit.")
    realization_rate: float = rate("The rate at which future deductions save tax, if not the corporate rate.")
    section_382_limit: float = positive("The yearly limit on using losses from before an ownership change (IRC 382).")
    ownership_change_year: int = calendar_year("The year of the ownership change.", low=1987)
    ownership_change_date: str = text("The day of the change, such as 6/30/2025. It splits that year's income by days.")
    section_382_unused: float = positive(
        "The section 382 limit that is unused at this year-end, and carries on. A closed year works out its own.",
        default=0,
    )

    pretax_income: float = amount(
        "Income from operations before federal tax, after policyholder dividends and without realized gains. "
        "With this year's and last year's differences, it lets dtaflow run the year's tax close."
    )
    realized_gains: float = amount("Net realized capital gains, before tax and any transfer to the IMR.", default=0)
    parent_pays_for_losses: bool = flag(
        "Whether the parent pays at once for a loss or credit that the company cannot use.", default=False
    )
    current_tax_in_surplus: float = amount(
        "While the books are open, the year's current tax that surplus and TAC are already net of. The rest of "
        "that tax is deducted from them before the test. Blank means that nothing more is deducted."
    )
    current_tax: float = amount(
        "Note 9, line C1(g) as filed: federal and foreign income taxes incurred.", captions=printed("C1(g)")
    )
    unrealized_tax: float = amount("Deferred tax on the year's unrealized gains, as filed: positive where gains rose.")
    change_in_deferred: float = amount(
        "The change in net deferred income tax as filed, with any write-ins. Positive adds to surplus. "
        "Without workpapers, it is used in place of the change in the balances.",
        captions=["Change in Net Deferred Income Tax"],
    )

    opening_tax_payable: float = amount(
        "The current tax payable at the start of the year, negative if recoverable. Later years carry their own."
    )

    state: str = text(
        "The state of domicile, as its two letters or its name.",
        captions=["State of Domicile", "Domicile", "Domiciliary State", "Domicile State"],
    )
    comparative_of: int = calendar_year(
        "On a row of comparative figures, the year of the later statement that printed them. They only fill what "
        "the year's own figures lack.",
        low=FIRST_YEAR_END,
    )
