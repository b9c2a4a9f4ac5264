"""The provisions' tables laid out from their schemas, so that every published column is shown with its meaning."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import polars as pl

from dtaflow.reports.content.sections import UNIT_STYLES, Cell, Section, Style, from_frame
from dtaflow.reports.text import UNKNOWN, words
from dtaflow.schemas.table import Table

MOST_COLUMNS = 8
TIME = ("t", "year")
CHARGES = {
    "none": "no charge",
    "cost": "the cost charged",
    "grossed_up": "the grossed-up cost charged",
    "load": "the load charged",
}
_CAPITALS = {"act", "coi", "dac", "dftp", "dta", "dtl", "e", "edta", "fii", "fta", "ftco", "i", "irr", "mtar", "nc1"}
_CAPITALS |= {"placo", "plbco", "plift", "pv"}
_HEADINGS = {
    "t": "t",
    "stand_alone_dta": "Stand-alone DTA",
    "in_force_value": "In-force value",
    "block_id": "Block",
    "i_minus_e": "I-E",
    "edta": "Economic DTA",
    "tax_dac": "Tax DAC",
}


def heading(name: str) -> str:
    text = " ".join(word.upper() if word in _CAPITALS else word for word in name.split("_"))
    return _HEADINGS.get(name, text[0].upper() + text[1:])


def meaning_of(table: Table, name: str) -> str:
    """The dictionary speaks of the warehouse, where unknown is null."""
    return re.sub(r"\bnull\b", UNKNOWN, table.columns[name].description)


def money_style(sizes: Iterable[float | None]) -> Style:
    """Provisions are worked for anything from one unit of premium to a whole company."""
    largest = max((abs(size or 0) for size in sizes), default=0)
    return "money" if largest >= 100_000 else "fractions" if 0 < largest < 10 else "cents"


def amounts(table: Table) -> list[str]:
    return [name for name, meaning in table.columns.items() if meaning.unit == "amount"]


def style_of(table: Table, name: str, money: Style) -> Style:
    styles: dict[str, Style] = UNIT_STYLES | {"amount": money, "choice": "words"}
    styles |= {"year": "plain", "count": "plain", "flag": "flag"}
    return styles.get(table.columns[name].unit, "text")


def in_order(table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    """By key, with a choice's values in the order that the schema lists them."""
    choices = {key: list(table.columns[key].choices) for key in table.key}
    return rows.sort(pl.col(key).cast(pl.Enum(values)) if values else pl.col(key) for key, values in choices.items())


def in_parts(names: Sequence[str], most: int = MOST_COLUMNS) -> list[Sequence[str]]:
    """Runs of about equal length, each of which fits across a printed page."""
    size = math.ceil(len(names) / math.ceil(len(names) / most)) if names else 1
    return [names[start : start + size] for start in range(0, len(names), size)]


def figure_list(title: str, table: Table, rows: pl.DataFrame, money: Style) -> Section:
    """A block's figures down the page, with a column for each of its rows."""
    cases = [", ".join(case(key, row[key]) for key in table.key[1:]) or "value" for row in rows.iter_rows(named=True)]
    lines = [
        [
            Cell(heading(name)),
            *(Cell(v, style_of(table, name, money)) for v in rows[name]),
            Cell(meaning_of(table, name)),
        ]
        for name, meaning in table.columns.items()
        if not meaning.key and (rows[name].count() or meaning.unit not in ("id", "year"))
    ]
    note = " ".join(table.columns[key].description for key in table.key[1:])
    return Section(title, ["Figure", *(text.capitalize() for text in cases), "Meaning"], lines, note)


def case(key: str, value: str) -> str:
    """One value of a key that is not time, in words."""
    return CHARGES.get(value, words(value)) if key == "charge" else f"{words(value)} {words(key)}"


def across(title: str, table: Table, rows: pl.DataFrame, money: Style, keys: Sequence[str]) -> list[Section]:
    """A table's rows, in as many parts as its columns need. Each repeats `keys`, and says what its columns mean."""
    sections = []
    for index, names in enumerate(in_parts([name for name in rows.columns if name not in table.key])):
        columns = {name: (heading(name), style_of(table, name, money)) for name in (*keys, *names)}
        section = from_frame(f"{title}, continued" if index else title, rows, columns)
        sections.append(replace(section, legend=[(heading(name), meaning_of(table, name)) for name in names]))
    return sections
