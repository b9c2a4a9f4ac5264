"""Recognize what a ledger's labels suggest. A label only proposes: the figures decide wherever they can."""

import re
from functools import lru_cache

from dtaflow.readers.values.labels import PERHAPS_A_TOTAL, PLAINLY_A_NET, PLAINLY_A_TOTAL

TOTAL = re.compile(r"(?i)\b(?:sub|grand)?[ -]?totals?\b(?! return)|^(?:overall )?results?$|^sum\b|^$")
CHECK = re.compile(
    r"(?i)^(?:(?:balance |total )?per (?:the )?(?:g/?l|general ledger|ledger|t/?b|trial balance|books|annual statement)"
    r"|(?:unreconciled )?(?:difference|variance)|check(?: figure| total)?|proof|control total|out of balance)$"
)
NET = re.compile(rf"{PERHAPS_A_TOTAL.replace('(?i)', '')}|\bnet\b", re.IGNORECASE)
_PLAIN = re.compile(f"{PLAINLY_A_TOTAL}|{PLAINLY_A_NET}".replace("(?i)", ""), re.IGNORECASE)
LESS = re.compile(r"(?i)^(?:less|minus|deduct)\b(?! than)")
CONTRA = re.compile(r"(?i)\bacc(?:um\w*)?\.? (?:dep|amort)|\ballowance for\b")
MEMO = re.compile(r"(?i)^(?:of which|o/w|thereof|including|incl\.|memo(?:randum)?\b)")
LIABILITY = re.compile(
    r"(?i)^(?!.*(?:receivable|recoverable|ceded|prepaid|asset))"
    r".*(?:reserves?\b|\bunpaid\b|\bunearned\b|payable|liabilit|\b(?:ibnr|upr|uepr)\b|deferred (?:comp|revenue)"
    r"|^accrued (?!.*(?:interest|income|dividend|discount|premium)))"
)
_OWNERS = r"(?:(?:share|stock|policy)holder|owner|member|partner)s?['’]?s?"
EQUITY = re.compile(
    rf"(?i)^(?:(?:capital (?:and|&) |unassigned |statutory |special |contributed |{_OWNERS} )?surplus(?: funds)?"
    rf"|surplus as regards policyholders|(?:{_OWNERS}|opening balance) (?:equity|capital|funds)"
    r"|retained (?:earnings|profits?)\b.*|accumulated (?:deficit|other comprehensive income)|unassigned funds"
    r"|(?:gross |additional )?paid.in (?:and contributed )?(?:capital|surplus)|share capital|(?:common )?capital stock"
    r"|capital (?:and|&) reserves|(?:current year|ytd) (?:earnings|profit|net income)"
    r"|net (?:income|profit|loss|earnings)(?: for the (?:year|period))?|profit for the (?:year|period))$"
)
# For an insurer, these are as often investments.
PERHAPS_EQUITY = re.compile(r"(?i)^(?:equity|capital|(?:common|preferred|treasury) stock|dividends(?: paid)?)$")
PERHAPS_INCOME = re.compile(
    r"(?i)^(?!.*(?:accrued|prepaid|payable|deferred|unpaid|unearned|receivable|reserve|fixed income))"
    r".*\b(?:expenses?|income|revenues?|sales|earned|incurred|written|salaries|wages)\b"
)
_INCOME_HEADING = re.compile(
    r"(?i)^(?:(?:other|operating|ordinary|underwriting|trading|direct) )?"
    r"(?:(?:income|revenues?|expenses?|expenditures?|costs?|sales|overheads?)(?:\W+(?:and )?|$))+$"
    r"|^(?:cost of (?:goods sold|sales)|cogs|income statement|profit (?:and|&) loss|p&l)$"
)
_ASSET_TYPE = re.compile(r"(?i)\b(?:bank|cash|receivables?|inventory|prepayments?|investments?|deferred expense)\b")
_LIABILITY_TYPE = re.compile(r"(?i)\b(?:payables?|credit card|(?:deferred|unearned) revenue)\b")
# "Deferred tax liabilities" heads differences that may be in assets, and "Assets and liabilities" heads both.
_NO_SIDE = re.compile(r"(?i)\btax\b|\bdt[al]|asset.*liabilit|liabilit.*asset|^net assets")
_LONGEST_HEADING = 7


@lru_cache(maxsize=4096)
def words_of(label: str) -> str:
    """Return a label without its account number, its closing remark in brackets and the punctuation around it."""
    bare = re.sub(r"^[\W\d_]+|(?<=\w)\s*[(\[][^()]*[)\]]\W*$|[\W\d_]+$", "", " ".join(label.split()))
    return bare or label.strip(" *")


@lru_cache(maxsize=4096)
def is_named_as_a_sum(label: str) -> bool:
    """Return whether the label calls its row a total or a check figure, or is blank."""
    words = words_of(label)
    return bool(TOTAL.search(words) or CHECK.search(words) or _PLAIN.search(words))


IS_CREDIT = dict.fromkeys(("cr", "c", "credit", "h"), True) | dict.fromkeys(("dr", "d", "debit", "s"), False)
# A balance with its side after it, such as "1,200 CR".
MARKED_BALANCE = r"(?i)^(.*[\d)])\s*([cd]r)\.?\s*$"


def section_of(heading: str) -> str | None:
    """Return the section that a heading opens or a total closes: `asset`, `liability`, `equity` or `income`."""
    words = re.sub(r"(?i)^(?:sub)?total (?:for |of )?| total$", "", words_of(heading))
    if len(words.split()) > _LONGEST_HEADING or _NO_SIDE.search(words):
        return None
    if found := re.search(r"(?i)\b(?:(assets?)|liabilit(?:y|ies))\b", words):
        return "asset" if found[1] else "liability"
    if re.fullmatch(r"(?i)non-?admitted(?: items)?|investments", words):
        return "asset"
    if EQUITY.search(words) or words.lower() == "equity":
        return "equity"
    return "income" if _INCOME_HEADING.search(words) else None


def section_of_type(account_type: str) -> str | None:
    """Return the section of an account type, such as "Bank" or "Other Current Liability", or None if it has none."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", account_type)
    if re.search(r"(?i)\bcontra\b", words):
        return None
    if _LIABILITY_TYPE.search(words):
        return "liability"
    return section_of(words) or ("asset" if _ASSET_TYPE.search(words) else None)
