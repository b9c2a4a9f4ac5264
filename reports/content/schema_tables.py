"""Lay out the provisions' tables from their schemas, so that every published column is shown with its meaning."""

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
    """Return a column's name as a heading, with abbreviations in capitals."""
    text = " ".join(word.upper() if word in _CAPITALS else word for word in name.split("_"))
    return _HEADINGS.get(name, text[0].upper() + text[1:])


def meaning_of(table: Table, name: str) -> str:
    """Return a column's description, with the warehouse's "null" replaced by the reports' "n/a"."""
    return re.sub(r"\bnull\b", UNKNOWN, table.columns[name].description)


def money_style(sizes: Iterable[float | None]) -> Style:
    """Return the style that suits the largest amount. A block may be one unit of premium or a whole company."""
    largest = max((abs(size or 0) for size in sizes), default=0)
    return "money" if largest >= 100_000 else "fractions" if 0 < largest < 10 else "cents"


def amount_columns(table: Table) -> list[str]:
    """Return the names of the table's columns that hold money."""
    return [name for name, meaning in table.columns.items() if meaning.unit == "amount"]


def style_of(table: Table, name: str, money: Style) -> Style:
    """Return the style for a column's unit, using `money` for amounts."""
    styles: dict[str, Style] = UNIT_STYLES | {"amount": money, "choice": "words"}
    styles |= {"year": "plain", "count": "plain", "flag": "flag"}
    return styles.get(table.columns[name].unit, "text")


def sort_by_key(table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    """Return the rows sorted by key. A key with fixed choices sorts in the order that the schema lists them."""
    choices = {key: list(table.columns[key].choices) for key in table.key}
    return rows.sort(pl.col(key).cast(pl.Enum(values)) if values else pl.col(key) for key, values in choices.items())


def column_groups(names: Sequence[str], most: int = MOST_COLUMNS) -> list[Sequence[str]]:
    """Return the column names split into nearly equal groups of at most `most`, so that each fits a printed page."""
    size = math.ceil(len(names) / math.ceil(len(names) / most)) if names else 1
    return [names[start : start + size] for start in range(0, len(names), size)]


def figure_list(title: str, table: Table, rows: pl.DataFrame, money: Style) -> Section:
    """Return the table transposed: a row for each figure with its meaning, and a column for each case."""
    cases = [
        ", ".join(case_label(key, row[key]) for key in table.key[1:]) or "value" for row in rows.iter_rows(named=True)
    ]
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


def case_label(key: str, value: str) -> str:
    """Return a label for one value of a key other than time, such as "net investor"."""
    return CHARGES.get(value, words(value)) if key == "charge" else f"{words(value)} {words(key)}"


def page_wide_tables(title: str, table: Table, rows: pl.DataFrame, money: Style, keys: Sequence[str]) -> list[Section]:
    """Return the rows as tables that each fit a page. Each repeats `keys` and has a legend of its columns."""
    sections = []
    for index, names in enumerate(column_groups([name for name in rows.columns if name not in table.key])):
        columns = {name: (heading(name), style_of(table, name, money)) for name in (*keys, *names)}
        section = from_frame(f"{title}, continued" if index else title, rows, columns)
        sections.append(replace(section, legend=[(heading(name), meaning_of(table, name)) for name in names]))
    return sections
