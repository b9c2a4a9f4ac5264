"""What a title, heading or note says of a table's unit, year and segment.

A claim is `sure` only where its whole clause is understood. Any other mention is a doubt, for the user to settle.
"""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass

from dtaflow.readers.values.spellings import MONTH, choice_spellings, normalise, parse_period
from dtaflow.schemas.catalog import INPUTS


@dataclass(frozen=True)
class Claim:
    aspect: str
    value: float | int | str | None
    """For a year, None is a period that ends no year."""
    sure: bool = True


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Words that can stand around a unit, and around a year or segment, without changing what it says.
_UNIT_WORDS = _words(
    "above all amount amounts and are as balances below cad currency data denominated displayed dollar dollars "
    "expressed figures financial gbp given here in is magnitude monetary money n nb note notes numbers of omitted "
    "pounds presented reported s scale scaling shown stated sterling table the these this u unit units us usd values"
)
TITLE_WORDS = _UNIT_WORDS | _words(
    "a actual admitted an annual asset assets at balance based basis blank business calendar capital close combined "
    "companies current date dated deferred details dta end ended ending export filed filers filing filings financials "
    "fiscal focus for highlights income industry information input inputs insurance insurer insurers key liabilities "
    "months on peer peers period provision rbc report reporting results risk schedule sector segment sheet statement "
    "statements statutory summary tax taxes total twelve type valuation workpaper writers year yearend"
)
_HEDGES = _words("by except gives give if nearest only other over rounded some than threshold under where with")
_DENIALS = _words(
    "converted divide divided formerly multiplied multiply not originally press previously prior was were"
)
_NOT_ITS_OWN_DATE = _DENIALS | _words("acquired after before compared effective from merged since until versus vs")
_BOILERPLATE = re.compile(
    r"©|\(c\) ?(19|20)|copyright|rights reserved|download|^\W*(page \d|continued|sources?\b|confidential)"
    r"|\b(generated|exported|printed|prepared|created|retrieved|refreshed|updated|extracted|accessed)\b"
    r"|\brun (date|on|at)\b"
)

_MONEY = r"(?:\$|£|\busd|\bgbp)"
_LABEL = r"\b(?:units?|magnitude|scale): ?\$?"


def _power(zeros: str, words: str, letters: str) -> str:
    digits = rf"1,?{zeros}(?![,.]?\d)"
    return (
        rf"(?<![a-z])(?:{words})(?![a-z])|(?<![\d,.a-z#/-])'?{zeros}(?:'?s)?(?![\w,.-]\d|\w)|usd'?{zeros}s?(?![\d,])"
        rf"|(?:{_MONEY}|{_LABEL}) ?(?:{letters})\b|\b(?:{letters}) ?(?:\$|usd\b)"
        rf"|(?:[x×] ?|\bin (?:units of )?|{_LABEL})\$?{digits}(?:'?s)?|(?<![\d,])\$?1,?{zeros}'?s\b"
    )


_UNITS = {
    1e9: _power("000,?000,?000", "billions?|bn", "b|bil"),
    1e6: _power("000,?000", r"millions?|mil|(?<![/:.-])mm(?![/:.-])|mln|mio|(?<=\()mn", "m|mn|mill"),
    1e3: _power("000", r"thousands?|thous|thsds?|ths|tusd|(?<=in )k", "k"),
    1.0: rf"(?:whole|actual|exact) (?:us )?dollars|{_LABEL}(?:actuals?|ones|dollars|1(?![\d,]))",
}
_QUANTITY = re.compile(r"(?<![\d,])\d[\d,.]* ?(?:thousand|million|billion|mil|mm|bn)\b")
_HARMLESS_EXCEPTION = re.compile(
    r"(?:except|excluding|unless)\b(?:\W+(?:for|as|where|otherwise|noted|stated|indicated|specified|per|shares?|data"
    r"|amounts|ratios?|rates|percent(?:age)?s?|counts?|and|or|rbc))+\W*$"
)
_DAY, _YEAR = r"\d\d?(?:st|nd|rd|th)?", r"(?:19|2[01])\d\d"
_PERIOD = re.compile(
    rf"(?<![\w$,.])(?:(?:{_DAY}[ -]*(?:{MONTH})[a-z]*|(?:{MONTH})[a-z]*\.? *{_DAY})[ ,-]+(?:{_YEAR}|\d\d\b)"
    rf"|\d{{1,4}}[/.-]\d\d?[/.-]\d{{1,4}}|{_YEAR}[ -]?q[1-4]|(?:q[1-4]|[1-4]q)[ '-]*(?:{_YEAR}|\d\d)"
    rf"|(?:fy|cy|ye)? ?{_YEAR} ?(?:y|fy|ye)?|fy ?'?\d\d)(?!\w|,\d)"
)
_QUARTER_END = re.compile(r"q[1-4]|[1-4]q|mar\w*\W+31|31\W+mar|(jun|sep)\w*\W+30|30\W+(jun|sep)|\b0?(3\W31|[69]\W30)")
_SEGMENT_WORD = re.compile(r"\b(life|health|casualty|fraternals?|p ?[&/] ?c|annuity)\b")


def _plain(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).lower().replace("’", "'").replace("_", " ").split())


def _tokens(text: str) -> list[str]:
    return re.findall(r"[a-z]+", text)


def is_boilerplate(text: str) -> bool:
    """A download date, a source or a copyright line."""
    return bool(_BOILERPLATE.search(_plain(text)))


def is_neutral(text: str) -> bool:
    """Whether it only says what any table of ours could be called."""
    return set(_tokens(_plain(text))) <= TITLE_WORDS


def claims_in(text: str, is_title: bool, names_some_columns: Callable[[str], bool] = lambda _: False) -> list[Claim]:
    """A title may say more than its claim, such as a company's name. A note must say nothing else."""
    plain = _plain(re.sub(r"\b(Thousand|Million) (?!Dollar|USD|US\b)[A-Z][a-z]+", " ", text[:2000]))
    units, rest = _unit_claims(plain, is_title, names_some_columns)
    if is_boilerplate(text):
        return units
    years, rest = _year_claims(rest, is_title)
    return [*units, *years, *_segment_claims(rest, is_title)]


def _unit_claims(text: str, is_title: bool, names_some_columns: Callable[[str], bool]) -> tuple[list[Claim], str]:
    marked, scales = _QUANTITY.sub(" quantity ", text), []
    for scale, pattern in _UNITS.items():
        marked, count = re.subn(pattern, "\0", marked)
        scales += [scale] * bool(count)
    if not scales:
        return [], text
    marked = _HARMLESS_EXCEPTION.sub("", re.sub(r"\0\W*\([kmb]\)", "\0", marked))
    own = [clause for clause in re.split(r"[,;|()\[\]–—]|\. | - ", marked) if "\0" in clause]
    before, after = (set(_tokens(" ".join(c.partition("\0")[side] for c in own))) - _UNIT_WORDS for side in (0, 2))
    subject = " ".join(word for word in _tokens(marked) if word == "and" or word not in _UNIT_WORDS)
    sure = (
        len(scales) == 1
        and not (_DENIALS | {"except", "excluding"}) & set(_tokens(marked))
        and after <= (TITLE_WORDS if is_title else set())
        and (not before or (is_title and not before & _HEDGES))
        and not names_some_columns(subject)
    )
    return [Claim("units", scale, sure) for scale in scales], marked.replace("\0", " ")


def _year_claims(text: str, is_title: bool) -> tuple[list[Claim], str]:
    claims, rest = [], _PERIOD.sub(" ", text)
    whole = set(_tokens(_SEGMENT_WORD.sub("", rest)))
    for match in _PERIOD.finditer(text):
        period = parse_period(match[0].strip())
        start, end = (
            re.split(r"[,;|–—]| -(?: |$)", text[: match.start()])[-1],
            re.split(r"[,;|–—]| -(?: |$)", text[match.end() :]),
        )
        clause = set(_tokens(_SEGMENT_WORD.sub("", f"{start} {end[0]}"))) - {"property", "non"}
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


def _segment_claims(text: str, is_title: bool) -> list[Claim]:
    spellings = choice_spellings(INPUTS["statements"].columns["segment"])
    clauses = [text, *(re.split(r"[,;|()–—]| - ", text) if is_title else ())]
    for candidates in (clauses[:1], clauses[1:]):
        found = {spellings.get(normalise(_without_title_words(clause))) for clause in candidates} - {None}
        if found:
            denied = bool({"excluding", "excludes", "except", "not"} & set(_tokens(text)))
            return [Claim("segment", segment, len(found) == 1 and not denied) for segment in sorted(map(str, found))]
    return [Claim("segment", None, sure=False)] if _SEGMENT_WORD.search(text) else []


def _without_title_words(clause: str) -> str:
    words = _tokens(clause.replace("&", " and "))
    kept = [index for index, word in enumerate(words) if word not in TITLE_WORDS]
    return " ".join(words[kept[0] : kept[-1] + 1]) if kept else ""
