"""Find what a title or note says of the table's year, or of a part of a year."""

import re

from dtaflow.readers.values.claims import DENIALS, SEGMENT_WORD, TITLE_WORDS, Claim, tokens, word_set
from dtaflow.readers.values.spellings import MONTH, parse_period

_NOT_ITS_OWN_DATE = DENIALS | word_set("acquired after before compared effective from merged since until versus vs")
_DAY, _YEAR = r"\d\d?(?:st|nd|rd|th)?", r"(?:19|2[01])\d\d"
_PERIOD = re.compile(
    rf"(?<![\w$,.])(?:(?:{_DAY}[ -]*(?:{MONTH})[a-z]*|(?:{MONTH})[a-z]*\.? *{_DAY})[ ,-]+(?:{_YEAR}|\d\d\b)"
    rf"|\d{{1,4}}[/.-]\d\d?[/.-]\d{{1,4}}|{_YEAR}[ -]?q[1-4]|(?:q[1-4]|[1-4]q)[ '-]*(?:{_YEAR}|\d\d)"
    rf"|(?:fy|cy|ye)? ?{_YEAR} ?(?:y|fy|ye)?|fy ?'?\d\d)(?!\w|,\d)"
)
_CLAUSE_BREAK = re.compile(r"[,;|–—]| -(?: |$)")
_QUARTER_END = re.compile(r"q[1-4]|[1-4]q|mar\w*\W+31|31\W+mar|(jun|sep)\w*\W+30|30\W+(jun|sep)|\b0?(3\W31|[69]\W30)")
_PART_YEAR = re.compile(
    r"\b(?:(?:first |last )?(?:three|four|five|six|seven|eight|nine|ten|eleven|[1-9]|1[01])[ -]?(?:months?|mos?)"
    r"|(?:first|second|third|1st|2nd|3rd) (?:quarter|qtr|half)|(?:two|three) quarters|half[ -]year"
    r"|quarterly statements?"
    rf"|quarter(?= end(?:ed|ing))|(?:[369]m|h[12]|[12]h)(?= ?(?:fy)?{_YEAR})"
    rf"|(?:ytd|year[ -]to[ -]date)(?= (?:through |to )?(?!dec)(?:{MONTH})))(?![a-z])"
)


def year_claims(text: str, is_title: bool) -> tuple[list[Claim], str]:
    """Return the text's claims about the year, and the text with its periods removed."""
    claims, rest = [], _PERIOD.sub(" ", text)
    whole = set(tokens(SEGMENT_WORD.sub("", rest)))
    for match in _PERIOD.finditer(text):
        period = parse_period(match[0].strip())
        start, end = _CLAUSE_BREAK.split(text[: match.start()])[-1], _CLAUSE_BREAK.split(text[match.end() :])[0]
        clause = set(tokens(SEGMENT_WORD.sub("", f"{start} {end}"))) - {"property", "non"}
        dates_the_table = re.search(r"\b(as (of|at)|for the year|ended|ending)\W*$", start)
        understood = (clause if is_title else whole) <= TITLE_WORDS or (is_title and dates_the_table is not None)
        if period and period.year:
            year_end_date = is_title and len(re.findall(r"\d+", match[0])) > 1
            claims.append(Claim("year", period.year, (understood or year_end_date) and not whole & _NOT_ITS_OWN_DATE))
        elif _QUARTER_END.search(match[0]) and ("q" in match[0] or dates_the_table or "period" in clause):
            claims.append(Claim("year", None, is_title))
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
