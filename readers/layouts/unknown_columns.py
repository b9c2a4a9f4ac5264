"""Ask about a column that was not understood, if it could change a row's sign, currency or period.

A column is judged by its values as well as its caption. One that only confirms the reading, such as a currency that is
USD in every row, is recorded and passed over.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import polars as pl

from dtaflow.readers.layouts.body import find_body
from dtaflow.readers.layouts.captions import IGNORED
from dtaflow.readers.layouts.columns import Column
from dtaflow.readers.layouts.context import Text, error_about, mentions_a_unit
from dtaflow.readers.layouts.ignored_rows import without_ignored_rows
from dtaflow.readers.layouts.ledger_columns import find_ledger_columns
from dtaflow.readers.layouts.tables import Part
from dtaflow.readers.options import ReadOptions
from dtaflow.readers.values.spellings import (
    MONTH_NAME,
    UNKNOWN,
    is_month_end,
    normalize,
    parse_period,
    tidy_caption,
    year_named,
)
from dtaflow.schemas.errors import DtaflowError
from dtaflow.schemas.sources import Reading

MOST_VALUES = 200
IF_YEAR_END = "If they are the year-end's figures, give {year_end}."
_IGNORE = "If the column changes nothing, map its caption to nothing with {map}."
_REMEDIES = {
    "currency": ("currency_unclear", f"Convert the amounts, and remove the column. {_IGNORE}"),
    "sign": ("sign_unclear", f"Give each amount its own sign, and remove the column. {_IGNORE}"),
    "period": ("not_year_end", f"Keep only the rows of the year-end. {IF_YEAR_END} {_IGNORE}"),
    "year": ("year_unclear", f"If the column gives each row's year, caption it year. {_IGNORE}"),
    "basis": ("basis_unclear", f"Keep only the actual, statutory figures. {_IGNORE}"),
}
_OWN_CURRENCY = {"uk_offices": "GBP", "uk_products": "GBP", "calm_projections": "CAD"}
_SPELLINGS = {
    "USD": r"usd|us ?\$|\$|(?:(?:u\.?s\.?|united states) )?dollars?|840",
    "GBP": r"gbp|£|(?:british )?pounds?(?: sterling)?|sterling",
    "CAD": r"cad|c?\$|(?:canadian )?dollars?",
}
_CURRENCY = (
    r"usd|eur|gbp|jpy|cad|aud|nzd|chf|cny|rmb|hkd|sgd|twd|krw|inr|mxn|brl|clp|ars|bmd|kyd|sek|nok|dkk|pln|czk|zar|ils"
    r"|aed|thb|myr|idr|php|[$€£¥]|us\$|euros?|yen|sterling"
)
_IN_A_CURRENCY = rf"(?i)(?:^\W*|\(|(?:amounts|figures)(?: are)? )in (?:(?:thousands|millions) of )?({_CURRENCY})\b"
_CREDIT, _DEBIT = r"cr?\.?|credit|-|-1|\(-\)|minus|negative", r"dr?\.?|debit|\+|\+?1|\(\+\)|plus|positive"
_NOT_ACTUAL = r"(?:budget|bud|forecast|fcst|plan|projected|projection|pro ?forma|(?:us )?gaap|ifrs)(?:[\W\d]*|\W+fy\d+)"
_ACTUAL = r"actuals?|act|final|stat|statutory|sap|tax"
_OF_A_BASIS = ("scenario", "version", "ledger", "book", "basis", "ledgername", "ledgertype")
_OF_A_PERIOD = (
    r"(?:(?:fiscal|fisc|accounting|acctg|posting|reporting|report|gl|calendar|balance|valuation|statement) )*"
    r"(?:period|per|prd|month|mth|mo|quarter|qtr|q|as of|as at|asof|(?<=\w )date|year|yr|fy|year period|year month)"
    r"(?: (?:no|num|number|name|id|end|ended|ending|date))*"
)
_OF_AN_EVENT = (
    r"matur|acqui|purchas|issue|expir|due|revers|incept|commenc|incorporat|servic|updat|modif|creat|run|print|extract"
    r"|export|load|review|prepar|approv|sign|fil(?:ed|ing)|exam|rating|renew|sold|sale|paid|pay|settle|start|origin"
)


@dataclass(frozen=True)
class _Verdict:
    """Hold what a column bears on, and those of its values that would change the rows that hold them."""

    aspect: str
    doubts: Sequence[str]


def judge_unknown_columns(part: Part, options: ReadOptions) -> Part:
    """Return the table with its harmless unknown columns recorded and ignored. Raise if one could change a row."""
    header = part.header
    _refuse_doubtful_titles(part)
    if not header.holding("amount") or all(column.name is not None for column in header.columns):
        return part
    body = find_body(part.grid, header, part.start, part.stop, [*part.skipped, *part.headings])
    body, _ = without_ignored_rows(part.grid, header, body, options.ignore_rows)
    # The Dr/Cr marks and account types beside a workpaper's bases are understood, and are read with its sides.
    unknown = [c for c in find_ledger_columns(part.grid, header, body)[0].columns if c.name is None and not c.period]
    rows = body.cells.filter(pl.col("fields").is_null())
    columns, readings = list(header.columns), list(part.readings)
    for column in unknown:
        cells = rows[str(column.index)].str.strip_chars()
        distinct = cells.drop_nulls().unique(maintain_order=True)[:MOST_VALUES]
        values = [value for value in distinct if value.upper() not in UNKNOWN]
        if not values or not (verdict := _judge(part, column, values, rows, options)):
            continue
        answered = verdict.aspect == "period" and options.year_end
        if verdict.doubts and not answered:
            code, advice = _REMEDIES[verdict.aspect]
            named = f"The column '{column.caption[:60]}'" if column.caption else "A column with no caption"
            raise DtaflowError(
                f"{named} is not known, and its '{verdict.doubts[0][:60]}' may change the row's {verdict.aspect}.",
                code=code,
                place=part.grid.locate(column.index, rows["row"].filter(cells == verdict.doubts[0])[0] - 1),
                advice=advice,
            )
        # A currency such as "USD 000" also gives a unit, which is read later.
        if not any(mentions_a_unit(Text(value, "", False)) for value in values):
            columns[column.index] = replace(column, name=IGNORED)
        origin = "--year-end" if verdict.doubts else f"every row of {part.grid.place(column.index)}"
        shown = "year-end" if verdict.aspect == "period" else ", ".join(values[:3])
        readings += [Reading(verdict.aspect, shown, origin)] if verdict.aspect != "year" else []
    return replace(part, header=replace(header, columns=columns), readings=readings)


def _refuse_doubtful_titles(part: Part) -> None:
    """Raise if a title says of every row what such a column would, as "Currency: EUR" or "Scenario: Budget" does."""
    table = part.header.table
    for text in (text for text in part.texts if text.is_title and part.header.holding("amount")):
        label, _, value = (side.strip() for side in text.text.lower().partition(":"))
        if stated := re.search(_IN_A_CURRENCY, text.text):
            label, value = "currency", stated[1]
        verdict = None
        if value and re.fullmatch(r"(reporting |ledger )?currency", label):
            verdict = _currency(label, _matching(_CURRENCY, value.split()[:1]), _OWN_CURRENCY.get(table.name, "USD"))
        elif value and "year" in table.key and normalize(label) in _OF_A_BASIS:
            verdict = _basis(label, [value])
        if verdict and verdict.doubts:
            advice = "If the figures are the ones to load as they stand, remove that text."
            raise error_about([text], f"may change every row's {verdict.aspect}.", _REMEDIES[verdict.aspect][0], advice)


def _judge(part: Part, column: Column, values: list[str], rows: pl.DataFrame, options: ReadOptions) -> _Verdict | None:
    """Return what the column bears on, or None if it is only a description."""
    words = re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", column.caption).lower())
    caption, table = " ".join(words), part.header.table
    verdict = _currency(caption, values, _OWN_CURRENCY.get(table.name, "USD")) or _sign(caption, values)
    if verdict or "year" not in table.key or table.name == "tax_payments":
        return verdict
    period = _period(caption, values)
    if period and (options.year_end or not period.doubts) and (others := _other_years(part, column, rows, options)):
        return _Verdict("year", others)
    return period or _basis(caption, values)


def _matching(pattern: str, values: Sequence[str]) -> list[str]:
    return [value for value in values if re.fullmatch(pattern, tidy_caption(value), re.IGNORECASE)]


def _currency(caption: str, values: list[str], own: str) -> _Verdict | None:
    if re.search(r"\b(fx|exchange|conversion|translation) rate|^fx$|\bper usd", caption):
        rates = _matching(r"[\d.,]+", values)
        return (
            _Verdict("currency", [rate for rate in rates if not re.fullmatch(r"1([.,]0+)?", rate)]) if rates else None
        )
    captioned = re.search(r"\b(currency|ccy|curr|cur|crcy)( code| key| id)?$", caption)
    named = _matching(r"[^\d(-].*|\d{3}", values) if captioned and _matching(r"\D+.*", values) else []
    if not named and 2 * len(named := _matching(_CURRENCY, values)) <= len(values):
        return None
    at_home = _matching(rf"(?:in )?(?:(?:{_SPELLINGS[own]})(?![a-z]).*|thousands|millions|000s?)", named)
    return _Verdict("currency", [value for value in named if value not in at_home])


def _sign(caption: str, values: list[str]) -> _Verdict | None:
    credits, debits = _matching(_CREDIT, values), _matching(_DEBIT, values)
    captioned = re.search(r"\b(sign|dr cr|d c|dc|drcr|debit credit)\b", caption)
    # Alone, "C" may be a grade, "Credit" a line of business and "-" a zero.
    plain = _matching(r"[cd]r\.?|debit|\+", values) or {"C", "D"} == set(values)
    return _Verdict("sign", credits) if len(credits + debits) == len(values) and (captioned or plain) else None


def _period(caption: str, values: list[str]) -> _Verdict | None:
    captioned = bool(re.fullmatch(_OF_A_PERIOD, caption))
    if not captioned and re.search(_OF_AN_EVENT, caption):
        return None
    in_quarters = bool(re.search(r"\bq(uarter|tr)?\b", caption))
    ends = {value: _ends_the_year(tidy_caption(value).lower(), captioned, in_quarters) for value in values}
    known = [value for value, end in ends.items() if end is not None]
    if not known or (not captioned and 2 * len(known) <= len(values)):
        return None
    return _Verdict("period", [value for value in known if not ends[value]])


def _ends_the_year(value: str, captioned: bool, in_quarters: bool) -> bool | None:
    """Return whether a period is the last of its year, or None if the value is not a period.

    A bare number, or a date within a month, is a period only under a caption that says so.
    """
    if match := re.search(r"(?<![a-z])(?:q|qtr ?|quarter )([1-4])(?!\d)|^([1-4])(?:q|(?:st|nd|rd|th) q)", value):
        return "4" in match.groups() if len(value) < 20 else None
    if re.fullmatch(rf"(?:{MONTH_NAME})(?:[ '-]+\d\d)?", value):
        return value.startswith("dec")
    if (period := parse_period(value)) and not re.fullmatch(r"ytd|ltm|mrq", value):
        return period.year is not None if captioned or is_month_end(value) else None
    year = r"(?:fy ?)?20\d\d"
    number = re.fullmatch(rf"(?:{year}[ ./-]?)?(p|m|per ?|period |month )?(\d{{1,3}})(?:\.0|[ ./-]{year})?", value)
    if not number or not (captioned or (number[1] or "").startswith(("period", "month"))):
        return None
    # Ledgers number their year-end adjustments from period 13.
    return int(number[2]) == 4 if in_quarters else int(number[2]) >= 12


def _other_years(part: Part, column: Column, rows: pl.DataFrame, options: ReadOptions) -> list[str]:
    """Return the column's periods that name another year than the one their row would be given."""
    own = next((str(c.index) for c in part.header.columns if c.name == "year"), None)
    stated = part.stated.get("year")
    year = stated.value if stated and stated.sure else options.year
    pairs = rows.select(
        period=pl.col(str(column.index)).str.strip_chars(), year=pl.col(own) if own else pl.lit(str(year))
    ).drop_nulls()
    years = {pair: set(map(year_named, pair)) for pair in pairs.unique(maintain_order=True)[:MOST_VALUES].iter_rows()}
    return [period for (period, _), named in years.items() if len(named - {None}) > 1]


def _basis(caption: str, values: list[str]) -> _Verdict | None:
    others, actual = _matching(_NOT_ACTUAL, values), _matching(_ACTUAL, values)
    captioned = normalize(caption) in _OF_A_BASIS
    if others and (captioned or len(others + actual) == len(values)):
        return _Verdict("basis", others)
    return _Verdict("basis", []) if captioned and len(actual) == len(values) == 1 else None


def as_year_end(part: Part) -> Part:
    """Return the table with each quarter or date, in its header or its year column, replaced by the year it names."""
    columns = [
        replace(c, period=replace(c.period, year=c.period.year or year_named(c.period.text))) if c.period else c
        for c in part.header.columns
    ]
    cells = part.grid.cells
    for name in (str(column.index) for column in columns if column.name == "year"):
        periods = filter(parse_period, cells[name][part.start : part.stop].drop_nulls().unique())
        years = {text: str(year) for text in periods if (year := year_named(text))}
        cells = cells.with_columns(pl.col(name).replace(years)) if years else cells
    return replace(part, grid=replace(part.grid, cells=cells), header=replace(part.header, columns=columns))
