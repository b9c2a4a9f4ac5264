"""Find the year of each column of a transposed sheet, whose fields run down the page."""

import re
from collections.abc import Mapping

from dtaflow.readers.grid import Grid
from dtaflow.readers.layouts.captions import is_caption
from dtaflow.readers.layouts.context import (
    Text,
    cells_as_texts,
    error_about,
    is_label,
    mentions_a_unit,
    sheet_name_texts,
    stated_setting,
    with_claims,
)
from dtaflow.readers.values.spellings import looks_like_a_number, normalize, parse_period, split_period, split_unit
from dtaflow.schemas.errors import DtaflowError

_CORNERS = {"", "line", "item", "lineitem", "description", "category", "kind", "field", "account", "caption", "metric"}
_BESIDE_A_YEAR = r"(?:actuals?|amount|balance|audited|year|ended|end|as|of|at|filed|reported|statutory)*"
_COMPARISON = re.compile(r"(?i)change|\bchg|\bvar(iance)?\b|\bdiff|increase|growth|movement|yoy|\bvs\b|[%Δ]")
_YEARS_BACK = {
    0: r"(?:current|this)(?:year|yr|period)(?:end)?|current|cy",
    1: r"(?:first)?(?:prior|previous|last|preceding)(?:year|yr|period)(?:end)?|prior|py",
    2: r"second(?:prior|previous|preceding)year",
}


def is_corner(cell: str) -> bool:
    """Return whether the cell only heads the column of labels, as "Item" does."""
    return normalize(split_unit(cell)[0]) in _CORNERS


def date_columns(
    grid: Grid, lines: list[list[str]], labels: int, own_captions: Mapping[str, str], year: int | None
) -> tuple[list[str], DtaflowError | None]:
    """Rewrite `lines` so that each column is headed by its period, and blank the columns that are not periods.

    Return a warning for each blanked column, and an error if "Current Year" or "Prior Year" cannot be dated. `labels`
    is the index of the column of labels.
    """
    fields = [at for at, line in enumerate(lines) if _is_field(line[labels], own_captions) and any(line[labels + 1 :])]
    if not fields:
        return [], None
    filled = [index for index in range(labels + 1, len(lines[0])) if any(lines[at][index] for at in fields)]
    heads = [at for at in range(fields[0]) if all(lines[at][index] for index in filled)]
    for at in heads:
        periods = {index: period for index in filled if (period := _period(lines[at][index]))}
        if periods and (
            not is_caption(lines[at][labels], own_captions)
            or is_corner(lines[at][labels])
            or _labels_periods(lines[at][labels])
        ):
            for index, period in periods.items():
                lines[at][index] = period
            return _leave_out_others(grid, lines, at, labels, list(periods)), None
    for at in heads:
        back = {
            i: n for i in filled for n, words in _YEARS_BACK.items() if re.fullmatch(words, normalize(lines[at][i]))
        }
        if any(back.values()):
            problem = None
            if (current := _year_of_titles(grid, lines[: fields[0]], at, labels) or year) is None:
                headings = [Text(lines[at][index], grid.cell(at, index), True) for index in back]
                advice = "Write the years there, or give the current one with {year}."
                problem = error_about(headings, "must be dated, but the sheet names no year.", "year_missing", advice)
            for index, years in back.items():
                lines[at][index] = str(current - years) if current else lines[at][index]
            return _leave_out_others(grid, lines, at, labels, list(back)), problem
    return [], None


def _is_field(label: str, own_captions: Mapping[str, str]) -> bool:
    return is_caption(label, own_captions) and not is_corner(label) and not is_label(label)


def _labels_periods(label: str) -> bool:
    return bool(re.search(r"(?i)year|period|date|as of", label))


def _period(cell: str) -> str | None:
    """Return the period in "2024" or "2024 Actual", and None for "2025 Budget"."""
    if parse_period(cell):
        return cell
    rest, period = split_period(cell)
    return period.text if period and re.fullmatch(_BESIDE_A_YEAR, normalize(rest)) and "$" not in rest else None


def _year_of_titles(grid: Grid, lines: list[list[str]], head: int, labels: int) -> int | None:
    texts = sheet_name_texts(grid)
    for at, line in enumerate(lines):
        texts += cells_as_texts(grid, at, line[: labels + 1] if at == head else line, is_title=True)
    stated = stated_setting([with_claims(text) for text in texts], "year")
    return stated.value if stated and stated.sure and isinstance(stated.value, int) else None


def _leave_out_others(grid: Grid, lines: list[list[str]], head: int, labels: int, dated: list[int]) -> list[str]:
    """Blank the columns that are not periods, such as "Change", and return a warning for each."""
    warnings = []
    for index, caption in enumerate(lines[head]):
        if index <= labels or index in dated or not caption:
            continue
        # Keep a column headed by a mistyped year, so that it is refused, and one that states a unit.
        is_words = bool(re.search("[A-Za-z]{3}", caption)) and not looks_like_a_number(caption)
        texts = (Text(line[index], "", False) for line in lines[head:] if re.search("[a-z$]", line[index]))
        has_unit = any(map(mentions_a_unit, texts))
        if _COMPARISON.search(caption) or (is_words and not has_unit):
            warnings.append(f"'{caption[:60]}' ({grid.cell(head, index)}) is not a year, so its column was left out.")
            for line in lines[head:]:
                line[index] = ""
    return warnings
