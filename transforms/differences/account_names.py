"""What insurers' account names usually mean for tax. These are the patterns behind a proposed account map.

A pattern matches from the start of a word, in a name that is in lower case with its punctuation turned into spaces.
The signs % and < are first spelled out, as "percent" and "under".
In each table the first match wins.
"""

from typing import NamedTuple

SHEET, INCOME, SURPLUS = "balance_sheet", "income", "surplus"

_MOVEMENT = r"(change|chg|chng|increase|decrease|incr|decr|movement)s?\b"
_HELD = (
    r"payable|pay\b|receivable|rec\b|recv|recoverable|accrued|accr\b|accrual|due\b|prepaid|liabilit|withheld|a [pr]\b"
)
_DEFERRED_TAX = r"(deferred|def|defd) (federal |fed )?(income |inc )?tax|deferred fit\b|dt[al]s?\b|dfit\b"
_INCOME_TAX = (
    r"(federal|fed|income|inc|foreign|current|capital gains?) tax|fit\b|^tax (expense|exp|provision|benefit)\b"
)
_OTHER_TAX = r"(premium|prem|state|local|payroll|property|estate|sales|excise|franchise|employee)s? (income |inc )?tax"
_NONADMITTED = r"non ?admit|non ?adm\b|not admitted"
_UNREALIZED = r"unreali[sz]ed|unrlzd|unreal\b|(market|mkt|fair) val(ue)? adj|mark to market"
_REALIZED = r"reali[sz]ed|rlzd|capital (gain|loss)|(gain|loss)\w* on (the )?(sale|disposal)|otti\b|impairment"
_IMR, _AVR = r"imr\b|interest maintenance", r"avr\b|asset valuation"
_UNEARNED = r"unearned prem|upr\b|uepr?\b|prepaid reins"
_POLICYHOLDERS = r"policy ?(holder|owner)|ph\b"
_UNPAID_LOSSES = r"unpaid (loss|claim|lae)|(loss|losses|lae|expense|case|claims?) (reserve|unpaid)|ibnr\b"
_LIFE_RESERVES = r"(life|policy|annuity|aggregate|benefit) reserve|reserves? for (life|annuit)"
_EXEMPT = r"tax (exempt|free)|exempt (interest|income|bond)|munis?\b|municipal (bond|int|inc)|non ?taxable"


def _both(one: str, other: str) -> str:
    """Return a pattern for a name that holds both patterns, in either order."""
    return rf"({one}).*\b({other})|({other}).*\b({one})"


def _held(percent: str) -> str:
    """Return a pattern for a name that says how much of a company is held."""
    share = f"({percent}) percent"
    return f"{share} (or more )?(own|held|holding|stake|sub|affil)|(owned|held|ownership) {share}"


class Place(NamedTuple):
    """Hold the part of the ledger that a name points to. Where it is not clear, the account's number outranks it."""

    pattern: str
    part: str
    is_clear: bool = True


PLACES = (
    Place(_both(_MOVEMENT, f"{_NONADMITTED}|{_UNREALIZED}|{_DEFERRED_TAX}|{_AVR}"), SURPLUS),
    Place(_both(_IMR, "amort"), INCOME, is_clear=False),
    Place(_both(_IMR, "transfer"), SURPLUS),
    Place(_MOVEMENT, INCOME, is_clear=False),
    Place(r"(bad debts?|doubtful accounts) (exp|written)|accrual of discount", INCOME),
    Place("expenses? reserve|unearned (inv|int|rent|rev)|unbilled|in course of collection", SHEET),
    Place(rf"{_HELD}|unpaid|allowance for|accum\w* (depr|amort)", SHEET),
    Place(
        r"surplus( notes?)?$|unassigned|paid in (capital|surplus)|retained earnings|capital stock|treasury stock",
        SURPLUS,
    ),
    Place(r"dividends? (paid )?to (stock|share|parent)|(stock|share)holders? div", SURPLUS),
    Place(_both(_DEFERRED_TAX, "asset"), SHEET),
    Place(_both(_DEFERRED_TAX, "expense|benefit|provision"), SURPLUS, is_clear=False),
    Place(f"{_NONADMITTED}|{_UNREALIZED}|{_DEFERRED_TAX}|{_IMR}|{_AVR}|{_UNEARNED}", SHEET, is_clear=False),
    Place(f"{_UNPAID_LOSSES}|{_LIFE_RESERVES}|deferred comp|uncollected|agents? (s )?balance", SHEET, is_clear=False),
    Place("otti|impairment", INCOME, is_clear=False),
    Place(r"(advance|deposit) prem|premiums? (received )?in advance|funds held", SHEET),
    Place(r"earned|written|incurred|expenses?\b|exp\b|revenue|(investment|interest|dividend|other|fee) income", INCOME),
    Place(rf"salaries|wages|meals|entertainment|penalt|lobbying|advertising|travel|{_REALIZED}", INCOME),
    Place(r"interest|dividend|premium|commission|benefits|fees?\b|tax|fit\b|rent\b|paid\b|surrender", INCOME, False),
    Place(r"depreciation|amorti|charit|donation|fines?\b|bonus|dues\b|losses|claims", INCOME, is_clear=False),
    Place(
        r"cash\b|bonds\b|money market|short term invest|(mortgage|policy) loans|stocks\b",
        SHEET,
    ),
    Place(r"treasur(y|ies)\b|investments? in\b", SHEET),
    Place(r"stock\b|real estate|equipment|furniture|software|goodwill|reserve|assets?\b|suspense", SHEET, False),
)


class Treatment(NamedTuple):
    """Hold the cells of the map that a name suggests in one part of the ledger. The role is by default that part."""

    part: str
    pattern: str
    reason: str
    role: str | None = None
    tax_share: float | None = None
    kind: str | None = None
    ownership: str | None = None
    category: str | None = None
    character: str | None = None
    through: str | None = None
    reversal_years: int | None = None
    unless_loaded: str | None = None
    """An input that gives the same difference. For a company that has it, this treatment is passed over."""


_WHEN_PAID = "An accrual that is deducted when paid."
_NO_BASIS = "A nonadmitted asset keeps its tax basis, so this contra account has none."
_DIVIDENDS = r"dividend|divs?\b"

# fmt: off
TREATMENTS = (
    Treatment(SHEET, _DEFERRED_TAX, "A deferred tax balance, or its nonadmitted part.", role="deferred_tax"),
    Treatment(SHEET, _both(_NONADMITTED, "agent|receivable|premium|uncollected"), _NO_BASIS,
              tax_share=0, category="nonadmitted_receivables", through="nonadmitted", reversal_years=1),
    Treatment(SHEET, _both(_NONADMITTED, "furniture|equipment|software|edp|fixed|leasehold"), _NO_BASIS,
              tax_share=0, category="fixed_assets", through="nonadmitted"),
    Treatment(SHEET, _NONADMITTED, _NO_BASIS, tax_share=0, through="nonadmitted"),
    Treatment(SHEET, _UNREALIZED, "An unrealized gain or loss is not taxed until the sale.", tax_share=0,
              category="investments", character="capital", through="unrealized", unless_loaded="investments"),
    Treatment(SHEET, _UNREALIZED, "No difference here, because your investment lots give the unrealized gain."),
    Treatment(SHEET, _UNEARNED, "80% is deducted. Use 1 for life or noncancellable contracts or a Blue plan, and 0.9 "
              "for long guaranties of securities.", tax_share=0.8, category="unearned_premium", reversal_years=1),
    Treatment(SHEET, f"{_IMR}|{_AVR}", "The IMR and the AVR give no difference."),
    Treatment(SHEET, _UNPAID_LOSSES, "No difference here. Load unpaid_losses for the discount."),
    Treatment(SHEET, _LIFE_RESERVES, "No difference here. Load life_reserves for the tax reserve."),
    Treatment(SHEET, _both(r"tax(es)?\b|fit\b", _HELD), "A tax payable or recoverable, which is not the expense."),
    Treatment(SHEET, _both(_POLICYHOLDERS, _DIVIDENDS), _WHEN_PAID,
              tax_share=0, category="policyholder_dividends", reversal_years=1),
    Treatment(SHEET, r"pension|post ?retire|opeb\b|serp\b", _WHEN_PAID, tax_share=0, category="pension"),
    Treatment(SHEET, "deferred comp", _WHEN_PAID, tax_share=0, category="compensation"),
    Treatment(SHEET, r"bonus|vacation|pto\b|paid time off|severance|incentive", _WHEN_PAID,
              tax_share=0, category="compensation", reversal_years=1),
    Treatment(SHEET, r"guarant\w+ (fund|assess)|litigation", _WHEN_PAID, tax_share=0),
    Treatment(SHEET, "doubtful|bad debt|uncollectible", "A bad debt is deducted when it is written off.", tax_share=0),
    Treatment(SHEET, "depr", "Tax depreciation differs. Type that difference in differences."),
    Treatment(SHEET, "accr.* (interest|invest|income|div)|(interest|income) .*accr", "Income is taxed as it accrues."),
    Treatment(SHEET, "accr", "An accrual. Give it a tax_share of 0 if it is deducted only when paid."),
    Treatment(INCOME, _both(_IMR, "amort"), "The IMR's amortization is not taxed.", tax_share=0),
    Treatment(INCOME, f"{_IMR}|{_AVR}|{_UNREALIZED}|{_NONADMITTED}|{_DEFERRED_TAX}",
              "This is no part of pretax income or of current tax.", role=SURPLUS),
    Treatment(INCOME, r"(officer|key ?man|key person).*life ins|coli\b",
              "Life insurance that the company owns is neither deducted nor taxed.", tax_share=0),
    Treatment(INCOME, _both("penalt", "surrender|withdrawal|prepay"), "Taxed as booked."),
    Treatment(INCOME, r"penalt|fines?\b|lobbying|political|club dues", "This is not deductible.", tax_share=0),
    Treatment(INCOME, _OTHER_TAX, "A tax other than federal income tax is an ordinary expense."),
    Treatment(INCOME, "foreign (income )?tax", "Foreign income tax.", role="current_tax", kind="foreign_tax"),
    Treatment(INCOME, _both(_INCOME_TAX, "prior|true ?up"), "The true-up of an earlier year's tax.",
              role="current_tax", kind="prior_year"),
    Treatment(INCOME, _both(_REALIZED, r"tax(es)?\b"), "The tax on realized gains, unless this is the gain net of it.",
              role="current_tax"),
    Treatment(INCOME, _both(_REALIZED, "furniture|equipment|fixed asset"), "Other income, taxed as booked."),
    Treatment(INCOME, _REALIZED, "Realized gains and losses, before their tax.", role="realized_gains"),
    Treatment(INCOME, "taxable muni", "Taxed as booked."),
    Treatment(INCOME, _EXEMPT, "Tax-exempt interest.", kind="tax_exempt"),
    Treatment(INCOME, _INCOME_TAX, "The income tax expense, which is not the payable.", role="current_tax"),
    Treatment(INCOME, _both(_DIVIDENDS, f"{_POLICYHOLDERS}|paid|expense|incurred"),
              "Dividends to policyholders are an expense, with no dividends-received deduction."),
    Treatment(INCOME, _both(_DIVIDENDS, "interest"), "Give its dividends an account of their own."),
    Treatment(INCOME, _both(_DIVIDENDS, "foreign|reit|money market|fhlb"), "These seldom earn a deduction."),
    Treatment(INCOME, _both(_DIVIDENDS, "(under|below|less than) 20 percent"), "Dividends from a small holding.",
              kind="dividends", ownership="portfolio"),
    Treatment(INCOME, _both(_DIVIDENDS, "(under|below|less than) 80 percent"), "Check that 20% or more is held.",
              kind="dividends", ownership="twenty_percent"),
    Treatment(INCOME, _both(_DIVIDENDS, _held(r"[89]\d|100")), "Dividends from a payer that is 80% or more owned.",
              kind="dividends", ownership="affiliate"),
    Treatment(INCOME, _both(_DIVIDENDS, _held(r"[2-7]\d")), "Dividends from a payer that is 20% to 80% owned.",
              kind="dividends", ownership="twenty_percent"),
    Treatment(INCOME, _both(_DIVIDENDS, _held(r"1?\d")), "Dividends from a payer that is under 20% owned.",
              kind="dividends", ownership="portfolio"),
    Treatment(INCOME, _both(_DIVIDENDS, "affiliate|subsidiar"), "Dividends from an affiliate. Check how much is held.",
              kind="dividends", ownership="affiliate"),
    Treatment(INCOME, _DIVIDENDS, "Dividends received. Check that they earn the deduction, and how much is held.",
              kind="dividends", ownership="portfolio"),
    Treatment(INCOME, "meals", "Half of meals is deductible. Entertainment is not.", tax_share=0.5),
    Treatment(INCOME, "entertainment", "This is not deductible.", tax_share=0),
    Treatment(INCOME, "charit|donation|^contributions$", "Gifts, whose deduction has a limit.", kind="charitable"),
    Treatment(SHEET, "", "An asset or a liability, with no difference."),
    Treatment(INCOME, "", "Income or expense, taxed as booked."),
    Treatment(SURPLUS, "", "Part of surplus, which gives nothing to the close."),
)
# fmt: on

# The subledger that supports a balance-sheet account of each name. Those of the first row have none.
SUPPORTED = (
    (rf"{_NONADMITTED}|{_IMR}|{_AVR}|tax(es)?\b.*\b({_HELD})|paid (loss|claim|lae)", None),
    (f"{_UNPAID_LOSSES}|salvage|subrogation|(loss|claim).* unpaid|reserves? for (loss|claim|lae)", "unpaid_losses"),
    (_LIFE_RESERVES, "life_reserves"),
    (r"payable|receivable|due\b|accrued|interest|dividend|cash\b", None),
    (r"bonds?\b|stocks?\b|equities|securities|treasur(y|ies)\b|mortgage|investments?\b", "investments"),
    (rf"otti\b|impairment|{_UNREALIZED}", "investments"),
)

# The role and name of the account that each line of the tax journal is posted to.
POSTINGS = (
    ("deferred_tax", _NONADMITTED, "nonadmitted_dta"),
    ("deferred_tax", "allowance", "allowance"),
    ("deferred_tax", r"net\b|asset|dta", "net_dta"),
    ("deferred_tax", "liabilit|dtl", "dtl"),
    ("current_tax", _REALIZED, "gains_tax"),
    ("current_tax", "", "tax_expense"),
    (SHEET, r"^(current |accrued )?((federal|fed) (income )?|income )tax|fit\b", "tax_payable"),
    (SURPLUS, _both(_UNREALIZED, "tax"), "surplus_unrealized"),
    (SURPLUS, _NONADMITTED, "surplus_nonadmitted"),
    (SURPLUS, _DEFERRED_TAX, "surplus_deferred"),
    (SURPLUS, "unassigned|retained earnings|^surplus$", "surplus"),
)
