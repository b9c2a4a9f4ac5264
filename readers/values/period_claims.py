"""Find what a title or note says of the table's year, or of a part of a year."""

import re

from dtaflow.readers.values.claims import DENIALS, SEGMENT_WORD, TITLE_WORDS, Claim, tokens, word_set
from dtaflow.readers.values.spellings import MONTH, MONTH_NAME, is_month_end, parse_period, year_named

_NOT_ITS_OWN_DATE = DENIALS | word_set("acquired after before compared effective from merged since until versus vs")
_DAY, _YEAR = r"\d\d?(?:st|nd|rd|th)?", r"(?:19|2[01])\d\d"
_PERIOD = re.compile(
    rf"(?<![\w$,.])(?:(?:{_DAY}[ -]*(?:{MONTH})[a-z]*|(?:{MONTH})[a-z]*\.? *{_DAY})[ ,-]+(?:{_YEAR}|\d\d\b)"
    rf"|\d{{1,4}}[/.-]\d\d?[/.-]\d{{1,4}}|{_YEAR}[ -]?q[1-4]|(?:q[1-4]|[1-4]q)[ '-]*(?:{_YEAR}|\d\d)"
    rf"|(?:{MONTH_NAME})[ .,-]*{_YEAR}|(?:fy|cy|ye)? ?{_YEAR} ?(?:y|fy|ye)?|fy ?'?\d\d)(?!\w|,\d)"
)
# The first half of a range such as "January - December 2024" or "from 1/1/2024 to 12/31/2024".
_RANGE_START = re.compile(
    rf"(?:\bfrom:? )?(?<![\w/.-])((?:{_DAY} )?(?:{MONTH_NAME})\.?(?: {_DAY})?(?:[ ,-]+{_YEAR})?"
    rf"|\d{{1,4}}[/.-]\d\d?[/.-]\d{{1,4}}) ?(?:[–—-]|\.\.|to:?|through|thru) ?(?=(?:{_DAY} )?(?:{MONTH})|\d+[/.-]\d)"
)
_PERIOD_NUMBERS = re.compile(r"\bp\d\d?\b|(?<=period )\d+ (?:to|through) \d+")
# A month as a ledger writes it: "Period: 09/2024", "Period 2024/009" or "SEP-24".
_SHORT_MONTH = re.compile(
    rf"(^|\b(?:period|month|as of|ended|ending):? )(?:(?P<name>{MONTH})-(?P<short>[12]\d)"
    rf"|(?P<first>0?[1-9]|1[0-2])[/.-](?P<last>{_YEAR})|(?P<year>{_YEAR})[/.-]?0?(?P<number>0[1-9]|1[0-2]))(?![\w/.-])"
)
_MONTH_AFTER_YEAR = re.compile(rf"\bfy ?({_YEAR}) ?- ?({MONTH_NAME})$")
_TWO_YEARS = re.compile(r"\b(?:fy|fiscal year) ?20\d\d[/-](?:20)?[23]\d\b")
_NEW_YEAR = re.compile(rf".*jan|0?1[/.-]0?1[/.-]|{_YEAR}[/.-]0?1[/.-]0?1$")
_CLAUSE_BREAK = re.compile(r"[,;|–—]| -(?: |$)")
_QUARTER_END = re.compile(r"q[1-4]|[1-4]q|mar\w*\W+31|31\W+mar|(jun|sep)\w*\W+30|30\W+(jun|sep)|\b0?(3\W31|[69]\W30)")
_PART_YEAR = re.compile(
    r"\b(?:(?:first |last )?(?:three|four|five|six|seven|eight|nine|ten|eleven|[1-9]|1[01])[ -]?(?:months?|mos?)"
    r"|(?:first|second|third|1st|2nd|3rd) (?:quarter|qtr|half)|(?:two|three) quarters|half[ -]year"
    r"|quarterly statements?"
    r"|(?:(?:fiscal|accounting|posting) )?(?:period|month):? 0*(?:[1-9]|1[01])(?![\d/.,-]| (?:to|through|-) ?1[2-6])"
    rf"|(?<=\d\d[ ,/-])p0?(?:[1-9]|1[01])\b|p0?(?:[1-9]|1[01])(?=[ /-](?:fy ?)?{_YEAR})"
    rf"|(?:period|month): (?!dec)(?:{MONTH_NAME})$|quarter:? q?[1-3]$"
    rf"|quarter(?= end(?:ed|ing))|(?:[369]m|h[12]|[12]h)(?= ?(?:fy)?{_YEAR})"
    rf"|(?:ytd|year[ -]to[ -]date)(?= (?:through |to )?(?!dec)(?:{MONTH})))(?![a-z])"
)


def _month_in_full(match: re.Match[str]) -> str:
    name = match["name"] or MONTH.split("|")[int(match["first"] or match["number"]) - 1]
    return f"{match[1]}{name} {match['last'] or match['year'] or '20' + match['short']}"


def year_claims(text: str, is_title: bool) -> tuple[list[Claim], str]:
    """Return the text's claims about the year, and the text with its periods removed."""
    text = _SHORT_MONTH.sub(_month_in_full, _MONTH_AFTER_YEAR.sub(r"\2 \1", text))
    if is_title and _TWO_YEARS.search(text):
        return [Claim("year", None, sure=False)], _TWO_YEARS.sub(" ", text)
    starts_late = any(not _NEW_YEAR.match(start) for start in _RANGE_START.findall(text))
    text = _RANGE_START.sub(" ending ", text)
    claims, rest = [], _PERIOD.sub(" ", text)
    whole = set(tokens(SEGMENT_WORD.sub("", rest)))
    for match in _PERIOD.finditer(text):
        period = parse_period(match[0].strip())
        start, end = _CLAUSE_BREAK.split(text[: match.start()])[-1], _CLAUSE_BREAK.split(text[match.end() :])[0]
        clause = set(tokens(SEGMENT_WORD.sub("", _PERIOD_NUMBERS.sub("", f"{start} {end}")))) - {
            "property",
            "non",
            "ytd",
        }
        dates_the_table = re.search(r"\b(as (of|at)|for the year|ended|ending)\W*$", start)
        understood = (clause if is_title else whole) <= TITLE_WORDS or (is_title and dates_the_table is not None)
        its_own = not whole & _NOT_ITS_OWN_DATE
        if period and period.year:
            year_end_date = is_title and len(re.findall(r"\d+", match[0])) > 1
            claims.append(Claim("year", period.year, (understood or year_end_date) and its_own))
            claims += [Claim("part_year", match[0])] if starts_late and is_title and its_own else []
        elif _QUARTER_END.search(match[0]) and ("q" in match[0] or dates_the_table or "period" in clause):
            claims.append(Claim("year", year_named(match[0]), is_title))
            claims += [Claim("part_year", match[0])] if is_title else []
        elif period and is_title and its_own and (dates_the_table or is_month_end(match[0])):
            # Unless it ends a period, it may only be the day of the report, and gives way to any other year.
            ends_a_period = bool(re.search(r"\b(ended|ending|period|month)\W*$", start))
            claims += [Claim("year", year_named(match[0]), ends_a_period), Claim("part_year", match[0])]
        elif period and re.match(rf"(?:{MONTH_NAME})\W*{_YEAR}", match[0]):
            claims.append(Claim("year", year_named(match[0]), sure=False))
    if not claims and re.search(r"\b(prior|previous|last|preceding|next) year", text):
        claims.append(Claim("year", None, sure=False))
    return claims, rest


def part_year_claims(text: str, is_title: bool) -> list[Claim]:
    """Return a claim for a part of a year, as in "Nine months 2024" but not "Companies licensed for six months"."""
    for clause in re.split(r"[;|()–—]| - |,(?! ?\d)", text):
        if match := _PART_YEAR.search(clause):
            rest = re.sub(rf"\b(?:{MONTH})[a-z]*|\b(?:to|through|fy|ytd)(?![a-z])", "", _PART_YEAR.sub(" ", clause))
            dated = re.match(rf" ?(?:end(?:ed|ing)|(?:of )?{_YEAR})", clause[match.end() :])
            whole = set(tokens(SEGMENT_WORD.sub("", rest))) <= TITLE_WORDS
            if (whole or (dated and is_title)) and not set(tokens(clause)) & _NOT_ITS_OWN_DATE:
                return [Claim("part_year", match[0])]
    return []
