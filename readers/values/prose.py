"""What a title, heading or note says of a table's unit, year and segment.

A claim is `sure` only where its whole clause is understood. Any other mention is a doubt, for the user to settle.
"""

import difflib
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass

from dtaflow.readers.values.spellings import MONTH, choice_spellings, normalize, parse_period
from dtaflow.schemas.catalog import INPUTS


@dataclass(frozen=True)
class Claim:
    aspect: str
    value: float | int | str | None
    """For a year, None is a period that ends no year."""
    sure: bool = True
    direct: bool = False
    """Even if not sure, it is said of some of these figures, and is no passing mention."""


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Words that can stand around a unit, and around a year or segment, without changing what it says.
_UNIT_WORDS = _words(
    "above all amount amounts and are as balances below cad currency data denominated displayed dollar dollars "
    "expressed figures financial gbp given here in is magnitude monetary money n nb note notes numbers of omitted "
    "pounds presented reported s scale scaling shown stated sterling table the these this u unit units us usd values "
    "every file sheets spreadsheet tab tables tabs throughout workbook worksheet worksheets"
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

_NO_TITLE = re.compile(r"\W*(©|\(c\)|copyright|sources?\b)")

_MONEY = r"(?:\$|£|\busd|\bgbp)"
_LABEL = r"\b(?:units?|magnitude|scale): ?\$?"


def _dropped(count: str) -> str:
    return rf"(?:(?:last|final) )?(?:{count}) (?:digits|zeroe?s) (?:are |have been )?(?:dropped|omitted|removed)"


def _power(zeros: str, words: str, letters: str) -> str:
    digits = rf"1,?{zeros}(?![,.]?\d)"
    return (
        rf"(?<![a-z])(?:{words})(?![a-z])|(?<![\d,.a-z#/-])'?{zeros}(?:'?s)?(?![\w,.-]\d|\w)|usd'?{zeros}s?(?![\d,])"
        rf"|(?:{_MONEY}|{_LABEL}) ?(?:{letters})\b|\b(?:{letters}) ?(?:\$|usd\b)"
        rf"|(?:[x×] ?|\bin (?:units of )?|{_LABEL})\$?{digits}(?:'?s)?|(?<![\d,])\$?1,?{zeros}'?s\b"
    )


_UNITS = {
    1e9: _power("000,?000,?000", "billions?|bns?|blns?", "b|bils?"),
    1e6: _power(
        "000,?000",
        rf"millions?|mils?|(?<![/:.-])mm(?![/:.-])|mlns?|mio|(?<=\()mn|(?<=\$ in )(?:mn|mills?|m)|{_dropped('six|6')}",
        "m|mn|mills?",
    ),
    1e3: _power("000", rf"thousands?|thous|thsn?ds?|ths|tusd|(?<=in )(?:k|thou)|{_dropped('three|3')}", "k|thou"),
    1.0: rf"(?:whole|actual|exact) (?:us )?dollars|{_LABEL}(?:actuals?|ones|dollars|1(?![\d,]))",
}
_QUANTITY = re.compile(r"(?<![\d,])\d[\d,.]* ?(?:thousand|million|billion|mil|mm|bn)\b")
_HARMLESS_EXCEPTION = re.compile(
    r"(?:except|excluding|unless)\b(?:\W+(?:for|as|where|otherwise|noted|stated|indicated|specified|per|shares?|data"
    r"|amounts|ratios?|rates|percent(?:age)?s?|counts?|and|or|rbc))+\W*$"
)
_RULED_OUT = re.compile(
    r"(?:and |\()?\b(?:not|rather than) (?:in |rounded to )?\$?(?:thousands|millions|000s)(?: n?or \w+)?"
)
_IN_A_WORD = re.compile(r"(?:(\$|\bdollars|\busd)\)? (?:are |shown |stated )*)?\bin ([a-z]+)(?= ?(?:$|[^\w ]|of\b))")
_NO_UNIT = _words("black blue bold brackets force full green italics parentheses parenthesis red total whole")
_DAY, _YEAR = r"\d\d?(?:st|nd|rd|th)?", r"(?:19|2[01])\d\d"
_PERIOD = re.compile(
    rf"(?<![\w$,.])(?:(?:{_DAY}[ -]*(?:{MONTH})[a-z]*|(?:{MONTH})[a-z]*\.? *{_DAY})[ ,-]+(?:{_YEAR}|\d\d\b)"
    rf"|\d{{1,4}}[/.-]\d\d?[/.-]\d{{1,4}}|{_YEAR}[ -]?q[1-4]|(?:q[1-4]|[1-4]q)[ '-]*(?:{_YEAR}|\d\d)"
    rf"|(?:fy|cy|ye)? ?{_YEAR} ?(?:y|fy|ye)?|fy ?'?\d\d)(?!\w|,\d)"
)
_QUARTER_END = re.compile(r"q[1-4]|[1-4]q|mar\w*\W+31|31\W+mar|(jun|sep)\w*\W+30|30\W+(jun|sep)|\b0?(3\W31|[69]\W30)")
_PART_YEAR = re.compile(
    r"\b(?:(?:first |last )?(?:three|four|five|six|seven|eight|nine|ten|eleven|[1-9]|1[01])[ -]?(?:months?|mos?)"
    r"|(?:first|second|third|1st|2nd|3rd) (?:quarter|qtr|half)|(?:two|three) quarters|half[ -]year"
    r"|quarterly statements?"
    rf"|quarter(?= end(?:ed|ing))|(?:[369]m|h[12]|[12]h)(?= ?(?:fy)?{_YEAR})"
    rf"|(?:ytd|year[ -]to[ -]date)(?= (?:through |to )?(?!dec)(?:{MONTH})))(?![a-z])"
)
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
        return [*units, *_claims_beside_a_stamp(rest, is_title)]
    return [*units, *_other_claims(rest, is_title)]


def _other_claims(text: str, is_title: bool) -> list[Claim]:
    years, rest = _year_claims(text, is_title)
    return [*years, *_part_year_claims(text, is_title), *_segment_claims(rest, is_title)]


def _claims_beside_a_stamp(text: str, is_title: bool) -> list[Claim]:
    """What a line says for certain besides when, or by whom, it was prepared."""
    stamp = _BOILERPLATE.search(text)
    if not stamp or _NO_TITLE.match(text):
        return []
    before, after = text[: stamp.start()], text[stamp.end() :]
    # A bare date beside the stamp is the stamp's own.
    dated = bool(re.search(r"\d", after))
    says_more = dated or set(_tokens(before)) & TITLE_WORDS or re.search(r"\b(fy|ye) ?\d|[,;|(–—-] ?$", before)
    found = _other_claims(before, is_title) if says_more else []
    if is_title and not _NO_TITLE.match(stamp[0]):
        if stamp[0] == "prepared":
            after = re.sub(r"^ (?=as (of|at)\b)", ";", after)
        breaks = r"[;|()–—]| - |\. |,(?! ?\d{4}\W*$)(?<!\d,)|(?<=\d{4}),|\b(?:from|using|(?=for the year|based on))"
        for clause in re.split(breaks, after)[1:]:
            if not is_boilerplate(clause) and set(_tokens(clause)) & (TITLE_WORDS | {"fy", "ye"}) - {
                "on",
                "at",
                "date",
            }:
                found += [claim for claim in _other_claims(clause.strip(), is_title) if claim.value]
    return [claim for claim in found if claim.sure]


def _part_year_claims(text: str, is_title: bool) -> list[Claim]:
    """As in "Nine months 2024", and not in "Companies licensed for six months"."""
    for clause in re.split(r"[;|()–—]| - |,(?! ?\d)", text):
        if match := _PART_YEAR.search(clause):
            rest = re.sub(rf"\b(?:{MONTH})[a-z]*|\b(?:to|through|fy|ytd)(?![a-z])", "", _PART_YEAR.sub(" ", clause))
            dated = re.match(rf" ?(?:end(?:ed|ing)|(?:of )?{_YEAR})", clause[match.end() :])
            whole = set(_tokens(_SEGMENT_WORD.sub("", rest))) <= TITLE_WORDS
            if (whole or (dated and is_title)) and not set(_tokens(clause)) & _NOT_ITS_OWN_DATE:
                return [Claim("part_year", match[0])]
    return []


def _names_an_unknown_unit(text: str) -> bool:
    """As in "Dollars in thousnads"."""
    return any(
        (money and word not in _NO_UNIT | TITLE_WORDS)
        or (word != "billings" and difflib.get_close_matches(word, ["thousands", "millions", "billions"], cutoff=0.8))
        or word in ("hundreds", "lakhs", "crores", "trillions")
        for money, word in _IN_A_WORD.findall(text)
    )


def _unit_claims(text: str, is_title: bool, names_some_columns: Callable[[str], bool]) -> tuple[list[Claim], str]:
    marked, scales = _QUANTITY.sub(" quantity ", text), []
    if _RULED_OUT.search(marked):
        affirmed = re.sub(r"(?:\bin |^\W*)(?:us |u\.s\. )?dollars", "in whole dollars", _RULED_OUT.sub("", marked))
        marked = affirmed if any(re.search(pattern, affirmed) for pattern in _UNITS.values()) else marked
    for scale, pattern in _UNITS.items():
        marked, count = re.subn(pattern, "\0", marked)
        scales += [scale] * bool(count)
    unknown = [Claim("units", None, sure=False)] if _names_an_unknown_unit(marked) else []
    if not scales:
        return unknown, text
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
    excepted = " ".join(
        word for word in _tokens(marked.partition("except")[2]) if word not in {*_UNIT_WORDS, "for"} - {"and"}
    )
    if len(scales) == 1 and excepted and names_some_columns(excepted):
        unknown = [Claim("units", None, sure=False, direct=True)]
    direct = (len(scales) > 1 or bool(unknown) or names_some_columns(subject)) and not _DENIALS & set(_tokens(marked))
    return [*(Claim("units", scale, sure, direct) for scale in scales), *unknown], marked.replace("\0", " ")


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
        found = {spellings.get(normalize(_without_title_words(clause))) for clause in candidates} - {None}
        if found:
            denied = bool({"excluding", "excludes", "except", "not"} & set(_tokens(text)))
            return [Claim("segment", segment, len(found) == 1 and not denied) for segment in sorted(map(str, found))]
    return [Claim("segment", None, sure=False)] if _SEGMENT_WORD.search(text) else []


def _without_title_words(clause: str) -> str:
    words = _tokens(clause.replace("&", " and "))
    kept = [index for index, word in enumerate(words) if word not in TITLE_WORDS]
    return " ".join(words[kept[0] : kept[-1] + 1]) if kept else ""
