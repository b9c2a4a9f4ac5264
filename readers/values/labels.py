"""Patterns, in Polars' syntax, for the ways in which people label totals and mark footnotes."""

import polars as pl

_TOTAL = r"(?:(?:grand|sub|industry)[ -]?)?totals?"
_STATISTIC = r"sum|average|avg|mean|median"
_OF_DIFFERENCES = r"deductible|taxable|temporary|differences?|deferred|tax|assets?|liabilit(?:y|ies)|dt[al]s?|position"
_SCOPE = (
    rf"(?:{_OF_DIFFERENCES}|of|for|all|the|and|above|gross|net|overall|ordinary|capital|items?|loss(?:es)?|nols?"
    r"|credits?|carryforwards?|life|health|accident|fraternals?|property|casualty|p\W?c|l\W?h|a&h|non|industry"
    r"|compan(?:y|ies)|insurers|groups?|peers?|segments?|years?|products?|premiums?"
    r"|perm(?:anent)?s?|adjustments?|exempt|admitted|surplus|equity|(?:fy)?[0-9]+)"
)
_GAP = r"[\W_]"

SUMMARY = rf"(?i)^(?:{_TOTAL}|{_STATISTIC}):?$"
"""Matches a label that is only a word such as "Total" or "Average"."""
PLAINLY_A_TOTAL = rf"(?i)^{_GAP}*(?:{_SCOPE}{_GAP}+)*(?:{_TOTAL}|{_STATISTIC})(?:{_GAP}+{_SCOPE})*{_GAP}*$"
"""Matches such a word together with what it adds up: "Total Life", "Deductible subtotal"."""
PLAINLY_A_NET = rf"(?i)^{_GAP}*net(?:{_GAP}+(?:{_OF_DIFFERENCES}|amount))*{_GAP}*$"
PERHAPS_A_TOTAL = (
    rf"(?i)(?:^|[^a-z])(?:{_TOTAL}|{_STATISTIC})(?:$|[^a-z])"
    rf"|^(?:all|combined|consolidated|aggregate)(?:$|[^a-z])|{PLAINLY_A_NET}"
)
"""Matches any label with such a word, including real items and companies: "Total return swaps"."""
_RANK = (
    r"(?:[0-9]+(?:st|nd|rd|th)?|top|bottom|upper|lower|first|third)\W*(?:percentile|pctl|pctile|%ile|quartile|decile)"
    r"|percentile|quartile|min(?:imum)?|max(?:imum)?|highest|lowest|st(?:an)?d(?:ard)?\W*dev(?:iation)?"
    rf"|(?:weighted|simple|wtd)\W+(?:{_STATISTIC})"
)
A_STATISTIC = rf"(?i)^{_GAP}*(?:{_SCOPE}{_GAP}+)*(?:{_RANK})(?:{_GAP}+{_SCOPE})*{_GAP}*$"
"""Matches a statistic such as "75th percentile". Use it only for companies: "Minimum tax credit" is a real item."""
MANY_COMPANIES = (
    r"(?i)\b(?:consolidated|consol|combined|aggregated?|composite|peers|peer (?:group|set)|benchmark|eliminations?"
    r"|pro ?forma|percentile|quartile|average|avg|median|all others?|all companies)\b"
)
AN_INSURER = r"(?i)\b(?:insurance|ins|assurance|mutual|life|co|company|corp|inc)\.?(?: of \w+)?$"
EQUITY = (
    r"(?i)^(?:total )?(?:liabilities,? (?:and |& )?)?"
    r"(?:(?:capital (?:and|&) |unassigned |statutory |policyholders'? )?surplus"
    r"|(?:(?:share|stock)holders'? )?equity|retained earnings|unassigned funds(?: \(surplus\))?):?$"
)
"""Matches the line that balances a trial balance, and so repeats the differences of all its other lines."""
SUBTOTAL = r"(?i)\b(?:sub|grand)[ -]?totals?\b"
GRAND_TOTAL = r"(?i)^(?:grand |industry )?totals?:?$"

_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈᵉᶠ⁽⁾"
FOOTNOTE_SIGN = rf"(?:[*†‡§]+|[{_RAISED}]+(?:[,˒][{_RAISED}]+)*)"
# (k), (m) and (b) may be units.
FOOTNOTE = rf"(?:{FOOTNOTE_SIGN}|[(\[](?:[1-9][0-9]?|[ac-jAC-J])[)\]])"


def matches(pattern: str, *names: str) -> pl.Expr:
    """Return whether any of these columns matches the pattern. A blank cell does not."""
    return pl.any_horizontal(pl.col(name).str.strip_chars().str.contains(pattern).fill_null(False) for name in names)
