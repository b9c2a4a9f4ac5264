"""Recognize the ways in which people spell captions, units, periods and choices."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from dtaflow.schemas.fields import Meaning

UNKNOWN = ["", "NA", "N/A", "N.A.", "NM", "N/M", "N.M.", "NULL", "NONE", "<NA>", "\\N"]
FLAGS = dict.fromkeys(["true", "t", "yes", "y", "1", "x"], True) | dict.fromkeys(["false", "f", "no", "n", "0"], False)
PERCENT = 0.01
_MONEY = r"(?:us\$|usd|gbp|[$£]|dollars|pounds)"
# A lone letter or digit in brackets marks a footnote, so "m" is a unit only in "$m".
_SCALES = {
    1e3: r"['’]?000['’]?s?|thousands?|thous\.?|(?<=[$£])k|(?<=usd )k|k(?=\s*(?:\$|usd))|[x×*] ?1,?000|1,?000['’]?s",
    1e6: r"000,?000s?|millions?|mil|mm|mn|(?<=[$£])m|(?<=usd )m|m(?=\s*(?:\$|usd))",
    1e9: r"billions?|bil|bn|(?<=[$£])b",
    1.0: r"actuals?|units?|whole|ones|x|",
    PERCENT: r"%|percent|pct",
}
_YEAR = r"((?:19|2[01])\d\d)"
_FULL_YEAR = rf"(?:fy|cy|ye|y)?\s*{_YEAR}(?:\.0+)?\s*(?:y|fy|ye)?"
_QUARTER = (
    rf"(?:f?y?\s*{_YEAR}|\d\d)[\s-]*[fc]?[qh][1-4]|[fc]?[qh][1-4][\s'-]*(?:fy)?(?:{_YEAR}|\d\d)"
    r"|[1-4]q[\s'-]*\d{2,4}|mrq|ltm|ytd"
)
MONTH = r"jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
MONTH_NAME = (
    r"jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?|oct(?:ober)?"
    r"|nov(?:ember)?|dec(?:ember)?"
)
_DATE = r"\d{1,4}[/.-]\d{1,2}[/.-]\d{1,4}"


@lru_cache(maxsize=4096)
def normalize(text: str) -> str:
    """Return the text in lowercase, without spacing or punctuation."""
    text = unicodedata.normalize("NFKC", text).lower().replace("&", " and ")
    return re.sub(r"_x000[9ad]_|[\W_]", "", text)


def tidy_caption(text: str) -> str:
    """Return the text with line breaks and runs of spaces reduced to single spaces."""
    return " ".join(text.replace("_x000D_", " ").split())


def scale_of(text: str) -> float | None:
    """Return what one unit is worth if the whole text names a unit, such as `$000`, `in millions` or `%`; else None."""
    for scale, words in _SCALES.items():
        pattern = rf"(?:in\s+)?{_MONEY}?\s*(?:in\s+)?(?:{words})\s*(?:of\s+)?{_MONEY}?(?:\s*omitted)?"
        if text.strip() and re.fullmatch(pattern, text.strip().lower()):
            return scale
    return None


def split_unit(caption: str) -> tuple[str, float | None]:
    """Return the caption without its unit, and what that unit is worth."""
    units = r"[$£] ?(?:['’]?000['’]?s?|k|mm?|bn)|['’]?000['’]?s|thousands|millions|billions"
    bare_suffix = rf"[\s,_]((?:[$£] )?(?:in )?(?:{units})(?: of dollars)?|%)\s*$"
    for match in re.finditer(rf"(?i)[(\[]([^()\[\]]+)[)\]]|{bare_suffix}", caption):
        if (scale := scale_of(match[1] or match[2])) is not None:
            return caption[: match.start()] + caption[match.end() :], scale
    return caption, None


@dataclass(frozen=True)
class Period:
    """Hold a period as written, and its year. `year` is None for a quarter, or any date but December 31."""

    text: str
    year: int | None

    @property
    def refusal(self) -> str:
        """Return the message that refuses a period which is not a year-end."""
        text = re.sub(r"[ T]00:00:00[.0]*$", "", self.text)
        return f"'{text}' is a quarter or a date within the year. Use year-end figures, such as 2024 or 2024Y."


def parse_period(text: str) -> Period | None:
    """Return the period if the whole text is a year, a quarter or a date; else None."""
    lower = re.sub(r"[ t]\d\d?:\d\d.*$", "", text.strip().lower())
    if match := re.fullmatch(_FULL_YEAR, lower):
        return Period(text, int(match[1]))
    if match := re.fullmatch(r"fy\s*'?(\d\d)", lower):
        return Period(text, 2000 + int(match[1]))
    if re.fullmatch(_QUARTER, lower):
        return Period(text, None)
    if match := re.fullmatch(rf"({MONTH_NAME})[ .,-]*{_YEAR}", lower):
        return Period(text, int(match[2]) if match[1].startswith("dec") else None)
    if match := re.fullmatch(rf"{_YEAR}([01]\d)([0-3]\d)", lower):
        lower = "-".join(match.groups())
    day = r"\d\d?(?:st|nd|rd|th)?"
    named = rf"(?:\w+day,? )?(?:{day}[ .-]*(?:{MONTH})[a-z]*|(?:{MONTH})[a-z]*[ .-]*{day})[ ,./-]+(?:\d\d|\d{{4}})"
    if not re.fullmatch(f"{_DATE}|{named}", lower):
        return None
    parts = [int(part) for part in re.findall(r"\d+", lower)]
    if "dec" in lower:
        parts.insert(0, 12)
    # The order counts: 3/31/12 has a 12 and a 31 too.
    match parts:
        case [12, 31, year] | [31, 12, year] | [year, 12, 31]:
            return Period(text, year if year > 99 else 2000 + year)
        case [year, 31, 12] if year > 99:
            return Period(text, year)
    return Period(text, None)


def year_named(period: str) -> int | None:
    """Return the year in which a period falls, whether or not it is the year's end: 2024 for "9/30/24" or "3Q24"."""
    text = re.sub(r"[ t]\d\d?:\d\d.*$", "", period.strip().lower())
    if match := re.search(rf"(?<!\d){_YEAR}", text):
        return int(match[1])
    match = re.search(r"(?:[a-z][ '-]*|\d[/.-]\d+[/.-]|[a-z] \d+, )(\d\d)$|^(\d\d)\W*q", text)
    return 2000 + int(match[1] or match[2]) if match and not re.match(r"p|m\d|month", text) else None


def is_month_end(period: str) -> bool:
    """Return whether a period is a month, or a date among the last days of one."""
    text = re.sub(r"[ t]\d\d?:\d\d.*$", "", period.strip().lower())
    return bool(re.search(rf"(?<!\d)(?:2[89]|3[01])(?!\d)|^(?:{MONTH_NAME})[ .,-]*{_YEAR}$", text))


def split_period(caption: str) -> tuple[str, Period | None]:
    """Return a caption such as "Surplus 2024Y" without its period, and that period."""
    pattern = rf"(?i)(?<![a-z0-9])(?:{_DATE}|{_QUARTER}|{_FULL_YEAR})(?![a-z0-9])"
    if match := re.search(pattern, caption):
        return caption[: match.start()] + " " + caption[match.end() :], parse_period(match[0].strip())
    return caption, None


def choice_spellings(meaning: Meaning) -> dict[str, str]:
    """Return the value that each normalized spelling of a column's choices stands for."""
    return {normalize(other): value for value, others in meaning.choices.items() for other in (value, *others)}


def looks_like_a_number(cell: str) -> bool:
    """Return whether the cell is digits with nothing but a sign, brackets, separators, a currency or a percent sign."""
    return bool(re.fullmatch(r"[-+(]?[$£]?\d[\d., ]*\)?%?", cell))
