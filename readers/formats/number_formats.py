"""Interprets a spreadsheet's formatting: percentages, scaled numbers, dates, superscripts, headers and footers."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import pairwise

import polars as pl

from dtaflow.readers.looks import FORMAT_TOKEN, Look
from dtaflow.readers.values.spellings import PERCENT

BUILT_IN = {9: "0%", 10: "0%"} | dict.fromkeys([*range(14, 23), *range(27, 37), 45, 47, *range(50, 59)], "yyyy")
LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]|General|E[+-]', re.IGNORECASE)
SUPERSCRIPTS = str.maketrans("0123456789+-=()abcdefghijklmnoprstuvwxyz", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁼⁽⁾ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻ")
SUFFIXES = {
    PERCENT: "%|pct|percent",
    1e3: "k|thous|thousands?|,000|000s",
    1e6: "mm?|mn|mil|millions?",
    1e9: "bn?|bil|billions?",
}
DAYS_FROM_1900_TO_1904, DAYS_FROM_1900_TO_1970, LAST_DAY = 1462, 25569, 2958465


def shown_in(code: str) -> float | None:
    """Return the unit in which a number format shows its number, or None if it shows the number as stored.

    That is 0.01 for a percentage, a factor of 1,000 for each scaling comma, or else `unit_of_suffix`.
    """
    sections = LITERALS.sub("", code).split(";")
    section = next((part for part in sections if re.search("[0#?%]", part)), "")
    if "%" in section:
        return PERCENT
    commas = sum(map(len, re.findall(r"(?<=[0#?.]),+(?![,0#?])", section)))
    if commas:
        return 1000.0**commas
    written = re.findall(r'"([^"]*)"|\\(.)|[_*].|\[[^\]]*\]|([kK])', code.split(";")[0])
    return unit_of_suffix("".join(map("".join, written))) if section or "general" in code.lower() else None


def unit_of_suffix(suffix: str) -> float | None:
    """Return the unit that a suffix such as "K" names, or None.

    The unit is negative, which is how `Grid.shown_in` marks a format that names a unit but scales nothing.
    """
    word = re.sub(r"usd|[\s$£().]", "", suffix.lower())
    return next((-unit for unit, words in SUFFIXES.items() if re.fullmatch(words, word)), None)


@lru_cache(maxsize=1024)
def id_pattern(code: str) -> str | None:
    """Return how a format writes a whole number as an id, such as "00000", "00-0000000" or "C000", or else None."""
    tokens = FORMAT_TOKEN.findall(code.split(";")[0])
    # Spacing, colors and locales write nothing. A condition is kept, so that the pattern fails to match.
    written = "".join(token.strip('"\\') for token in tokens if not re.match(r"[_*]|\[[^<>=]", token)).lstrip("#")
    return written if re.fullmatch(r"(?i)(?!cr|dr|usd)([a-z]+-?)?0[0-]*0", written) else None


def as_shown_id(text: str, code: str) -> str:
    """Return a whole number as a format for ids shows it: "00421" for 421 under `00000`. Return any other unchanged."""
    pattern = id_pattern(code)
    if not pattern or not text.isdecimal():
        return text
    digits = text.zfill(pattern.count("0"))
    first = len(digits) - pattern.count("0") + 1
    return pattern.replace("0", "{}").format(digits[:first], *digits[first:])


def margin_lines(code: str) -> list[str]:
    """Return the lines of a printed header or footer, without Excel's codes for position, font and fields."""
    codes = r'&(?:(&)|"[^"]*"|K[0-9A-F+-]{6}|\d+|[A-Z])'
    text = re.sub(codes, lambda found: found[1] or ("\n" if found[0] in ("&L", "&C", "&R") else ""), code)
    return [line.strip() for line in text.replace("_x000a_", "\n").splitlines() if line.strip()]


def is_date(code: str) -> bool:
    """Return whether the number format shows a date or a time."""
    section = LITERALS.sub("", code).split(";")[0]
    return bool(re.search("[dmyhs]", section, re.IGNORECASE)) and not re.search("[#?]|(?<![.0])0", section)


def to_superscript(text: str) -> str:
    """Return a footnote mark in superscript characters, so that it cannot be read as part of a figure."""
    return text.translate(SUPERSCRIPTS) if re.search(r"\d", text) or len(text.strip("() ")) == 1 else text


def convert_superscript_runs(text: str, runs: Sequence[tuple[int, int]], superscript: Sequence[bool]) -> str:
    """Return the text with its superscript runs in superscript characters.

    `runs` gives each run's start and font number. `superscript` says, by font number, which fonts are superscript.
    """
    for (start, font), (end, _) in pairwise([*runs, (len(text), 0)]):
        if font < len(superscript) and superscript[font]:
            text = text[:start] + to_superscript(text[start:end]) + text[end:]
    return text


def format_code(number: int, custom: Mapping[int, str]) -> str:
    """Return the code of a numbered format. `custom` holds the workbook's own formats."""
    return custom.get(number, BUILT_IN.get(number, ""))


def apply_styles(cells: pl.DataFrame, looks: Sequence[Look], from_1904: bool) -> pl.DataFrame:
    """Return `STYLED_CELLS` as `CELLS`: dates and numbers become text, with the unit that their format shows.

    `looks` gives each style's look, by the style's number.
    """
    codes = [look.number_format for look in looks]
    units = {index: unit for index, code in enumerate(codes) if (unit := shown_in(code))}
    dates = [index for index, code in enumerate(codes) if is_date(code)]
    number, style = pl.col("number"), pl.col("style")
    dated = (style.is_in(dates) & number.is_between(0, LAST_DAY)).fill_null(False)
    days = pl.when(dated).then(number) + (DAYS_FROM_1900_TO_1904 if from_1904 else 0) - DAYS_FROM_1900_TO_1970
    date = ((days * 86_400).round().cast(pl.Int64) * 1000).cast(pl.Datetime("ms")).dt.strftime("%Y-%m-%d %H:%M:%S")
    date = date.str.strip_suffix(" 00:00:00")
    shown = style.replace_strict(units, default=None, return_dtype=pl.Float64) if units else pl.lit(None, pl.Float64)
    numeric = number.is_not_null() & ~dated
    cells = cells.select(
        "row",
        "column",
        text=pl.coalesce(date, number.cast(pl.String).str.strip_suffix(".0"), "text"),
        numeric=numeric,
        shown_in=pl.when(numeric).then(shown),
        look=style,
    )
    patterns = [index for index, code in enumerate(codes) if id_pattern(code)]
    ids = cells.filter("numeric", pl.col("look").is_in(patterns)).select("look", "text").unique()
    if ids.is_empty():
        return cells
    ids = ids.with_columns(id=pl.Series([as_shown_id(text, codes[look]) for look, text in ids.iter_rows()]))
    ids = ids.filter(pl.col("id") != pl.col("text"))
    cells = cells.join(ids, on=["look", "text"], how="left", maintain_order="left")
    still_a_number = pl.col("id").str.contains(r"^\d+$").fill_null(True)
    return cells.with_columns(text=pl.coalesce("id", "text"), numeric=pl.col("numeric") & still_a_number).drop("id")
