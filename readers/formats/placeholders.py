"""Finds the zeros that a library saved as formulas' results without calculating them."""

import re

import polars as pl

from dtaflow.readers.formats.merges import CellRange
from dtaflow.readers.formats.sheets import parse_range

CELL = r"[A-Z]{1,3}\d+"
TERM = rf"{CELL}|SUM\({CELL}:{CELL}\)|\d+(?:\.\d+)?"
MOST_PROOFS = 2000


def placeholder_zeros(cells: pl.DataFrame, arrays: list[CellRange]) -> pl.Expr:
    """Return an expression that is true where a formula's saved zero may be a placeholder.

    The zero is trusted if the formula is a simple sum of cells that do add up to zero.
    """
    calculated = pl.col("formula").is_not_null()
    for array in arrays:
        calculated |= _within(array)
    suspect = (calculated & (pl.col("number") == 0)).fill_null(False)
    cells = cells.select("row", "column", "number", "text", "formula", suspect=suspect).with_row_index()
    zeros = cells.filter("suspect").head(MOST_PROOFS).select("index", "formula")
    proven = [index for index, formula in zeros.iter_rows() if _sums_to_zero(formula or "", cells)]
    return suspect & ~pl.int_range(pl.len()).is_in(proven)


def _within(block: CellRange) -> pl.Expr:
    return pl.col("row").is_between(block.top, block.bottom) & pl.col("column").is_between(block.left, block.right)


def _sums_to_zero(formula: str, cells: pl.DataFrame) -> bool:
    formula = re.sub(r"[$\s]", "", formula.upper())
    if not re.fullmatch(rf"[-+]?(?:{TERM})(?:[-+](?:{TERM}))*", formula):
        return False
    total = 0.0
    for sign, term in re.findall(rf"([-+]?)({TERM})", formula):
        if term[0].isdigit():
            value = float(term)
        else:
            block = parse_range(term)
            used = cells.filter(_within(block))
            # `cells` may be only one batch of the sheet, and the formula may refer to rows outside it.
            at_hand = cells["row"][0] <= block.top and block.bottom <= cells["row"][-1]
            if not at_hand or used["suspect"].any() or used["number"].has_nulls():
                return False
            value = float(used["number"].sum())
        total += -value if sign == "-" else value
    return total == 0
