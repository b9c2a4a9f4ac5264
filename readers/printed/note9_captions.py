"""Identifies a line of Note 9 from its caption."""

import re
from itertools import pairwise

_LABEL = re.compile(
    r"(?:(?:[A-I]?\d{1,2}\.?)?\((?:[a-zA-Z]|\d{1,2}|i{2,3})\)\.?(?:\d{1,2}\.?|\(\d{1,2}\))?"
    r"|[A-I]?\d{0,2}\.?[a-zA-Z]\d{0,2}[.)]|[A-I]?\d{1,2}(?:\.?[a-z]\d{0,2})?[.)]?|-\d{1,2}|[b-i])"
    r"(?: +|$|(?<=[.)])(?=[A-Z]))"
)
_CONTINUES_REFERENCE = re.compile(r"(?i)(?:above|below|and|or|through)\b|[-+–)]")
_FORMULA = re.compile(r"\b(?:\d+[a-z]?\d*|[a-i])\b")
_SHORT = [
    (r"\bnon admitted", "nonadmitted"),
    (r"\bsub total", "subtotal"),
    (r"\bcarry back", "carryback"),
    (r"\bdeferred (?:federal )?(?:income )?tax assets?|\bdtas\b|\bdta s\b", "dta"),
    (r"\bdeferred (?:federal )?(?:income )?tax liabilit(?:y|ies)|\bdtls\b|\bdtl s\b", "dtl"),
    (r"\bdta dta\b", "dta"),
    (r"^(?:less|plus|add|deduct) ", ""),
]
# The first pattern that matches wins. The empty name catches captions that only resemble a line.
_PART_A = {
    "": r".*\b(?:percentage of|planning|amount from note)",
    "A2(a)": r"(?:federal |fit |income |tax|recover|admitted ).*(?:carryback|paid in prior)|(?:loss )?carrybacks?",
    "A2(c)": r"(?:adjusted|gross|dta|admitted|offset).*offset|offset",
    "A2(b)": r"(?:adjusted|gross|dta|admitted).*realized.*(?:excluding|after application|lesser)|(?:the )?lesser of",
    "A2(b)1": r"(?:adjusted|gross|dta|expected).*realized.*(?:following|after the balance|within)",
    "A2(b)2": r"(?:adjusted|gross|dta|allowed).*(?:allowed|per limitation)|(?:surplus )?limitation threshold",
    "A2(b)?": r"(?:adjusted|gross|dta).*expected to be realized",
    "A2(d)": r"(?:total )?(?:dta admitted|admitted dta).*(?:result|application|ssap|under)|total dta admitted",
    "A1(b)": r"(?:statutory )?valuation allowance",
    "A1(d)": r"(?:total )?(?:dta nonadmitted|nonadmitted|dta not admitted)",
    "A1(c)": r"(?:total )?adjusted (?:gross )?dta",
    "A1(a)": r"(?:total )?gross dta|total (?:of )?(?:all )?dta$|dta$",
    "A1(f)": r"(?:total )?(?:of all )?(?:gross )?dtl",
    "A1(e)": r"subtotal|(?:total )?admitted (?:adjusted )?(?:gross )?dta$",
    "A1(g)": r"(?:total )?net (?:admitted )?(?:adjusted )?(?:gross )?(?:dta|dtl)",
}
_PART_C = {
    "C1(g)": r"(?:total )?(?:current )?federal (?:and|&) foreign income tax(?:es)? (?:\w+ ){0,2}incurred"
    r"|total current (?:federal )?income tax|(?:total )?(?:current|federal) income tax(?:es)? incurred$",
    "C2(d)": r"(?:total )?admitted ordinary dta",
    "C2(h)": r"(?:total )?admitted capital dta",
    "C2(i)": r"(?:total )?admitted dta",
    "C4": r"net (?:admitted )?(?:dta|dtl)",
    "assets": r"(?:gross )?dta$",
    "liabilities": r"(?:total )?(?:gross )?dtl$",
    "ordinary": r"ordinary(?: dta| dtl)?$",
    "capital": r"capital(?: dta| dtl)?$",
    "subtotal": r"subtotal|(?:total |gross )+(?:ordinary|capital) (?:gross )?dt[al]$",
    "allowance": r"(?:statutory )?valuation allowance",
    "nonadmitted": r"nonadmitted(?: ordinary| capital)?(?: dta)?$",
}
_IN_FULL = """gross deferred tax assets nonadmitted; statutory valuation allowance adjustments; allowance adjustment;
subtotal net admitted deferred tax asset net deferred tax liability; gross deferred tax liabilities;
federal income taxes paid in prior years recoverable through loss carrybacks; adjusted gross dtas expected;
adjusted gross deferred tax assets expected to be realized excluding the amount of deferred tax assets from;
above after application of the threshold limitation the lesser of; limitation lesser; assets excluding;
realized following the balance sheet date; assets allowed per limitation threshold; dtas allowed; dtas excluding;
above offset by gross dtls; assets admitted as the result of application of ssap no total; dtas admitted;
ratio percentage used to determine recovery period and threshold limitation amount; net admitted dta;
federal and foreign income taxes incurred; tax effect of unrealized gains losses; change in net deferred income tax"""
# A caption continues on the next line if the two words around the break are neighbors in a standard caption.
_PAIRS = {pair for caption in _IN_FULL.split(";") for pair in pairwise(caption.split())}


def split_label(text: str) -> tuple[bool, str]:
    """Return whether the text starts with a label such as "(a)" or "1a", and the rest. "2(a) above" is no label."""
    rest = text
    while (match := _LABEL.match(rest)) and not _CONTINUES_REFERENCE.match(rest, match.end()):
        rest = rest[match.end() :]
    # Alone, "101." or "1b)" is the end of a wrapped caption.
    ends_a_caption = not rest and (text.count(")") > text.count("(") or text.count(" ") > 1)
    return (False, text) if ends_a_caption else (rest != text, rest)


def _words(text: str) -> list[str]:
    return _FORMULA.sub(" ", re.sub(r"[\W_]+", " ", text.lower().replace("&", " and "))).split()


def normalize_caption(caption: str) -> str:
    """Return the caption in lower case, without punctuation or line references, and with "dta" and "dtl" shortened."""
    text = " ".join(_words(caption[:600]))
    for long, short in _SHORT:
        text = re.sub(long, short, text)
    return text


def continues_caption(caption: str, more: str) -> bool:
    """Return whether `more`, a line with no label, continues the caption above it."""
    if not caption or not more[:1].isupper() or caption.count("(") > caption.count(")"):
        return True
    return (*_words(caption)[-1:], *_words(more)[:1]) in _PAIRS


def line_of_part_a(caption: str) -> str | None:
    """Return the line of part A that the caption names, or None. "A2(b)?" means either 2(b) or 2(b)1."""
    text = normalize_caption(caption)
    return next((line or None for line, pattern in _PART_A.items() if re.match(pattern, text)), None)


def line_of_part_c(caption: str) -> str | None:
    """Return the line of part C that the caption names, or a word such as "subtotal" if the headings must decide."""
    text = normalize_caption(caption)
    return next((line for line, pattern in _PART_C.items() if re.match(pattern, text)), None)


def is_ratio(caption: str) -> bool:
    """Return whether the caption is that of line A3(a), the ExDTA ACL RBC ratio."""
    return bool(re.match(r"ratio (?:percentage )?used to|ratio percentage|ex ?dta .*ratio", normalize_caption(caption)))
