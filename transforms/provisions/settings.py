"""Fills in a block's blank rates and choices, from the one row that gives them or else from US law."""

import polars as pl

from dtaflow.schemas.provision_inputs import PRODUCTS
from dtaflow.schemas.table import Input
from dtaflow.transforms.arithmetic import pick
from dtaflow.transforms.rules import in_force

RATES_OF_ONE_ROW = ("commission_rate", "premium_tax_rate", "coi_rate")
DEFAULTS_FROM_LAW = ("tax_rate", "dac_rate", "dac_years")
T, YEAR = pl.col("t"), pl.col("year")


def varying_settings(table: Input) -> list[str]:
    """Return the names of the rates, which may differ from step to step."""
    rates = [
        name for name, meaning in table.columns.items() if meaning.unit in ("rate", "ratio") or name == "dac_years"
    ]
    return [name for name in rates if name not in RATES_OF_ONE_ROW]


def constant_settings(table: Input) -> list[str]:
    """Return the names of the choices, ids and dates, of which a block has one each."""
    figures = ("amount", "rate", "ratio")
    constants = [
        name for name, m in table.columns.items() if not m.key and m.unit not in figures and name != "dac_years"
    ]
    return constants + [name for name in ("loss_carryforward",) if name in table.columns]


def _has_default(table: Input, name: str) -> bool:
    return table.columns[name].default is not None or (name in DEFAULTS_FROM_LAW and "dac_rate" in table.columns)


def fill_settings(rows: pl.DataFrame, table: Input) -> pl.DataFrame:
    """Return the rows with blanks filled from the block's other rows, a default or the law.

    A setting with one value in the block holds for all of it. But where several rows give a rate that has a default,
    the others take that default. `rows` must have a `block` number.
    """
    if "loss_carryforward" in table.columns:
        rows = rows.with_columns(pl.col("loss_carryforward").replace(0, None))
    if "year" in table.columns:
        # Each row may give its own calendar year in place of the valuation's.
        counts_up = ((YEAR - T).min() == (YEAR - T).max()) & (YEAR.count() > 1)
        rows = rows.with_columns(year=pl.when(counts_up.over("block")).then(YEAR - T).otherwise(YEAR))
    constants = constant_settings(table)
    partly_given = [name for name in constants + varying_settings(table) if 0 < rows[name].null_count() < rows.height]

    def sole_value(name: str) -> pl.Expr:
        value = pl.col(name)
        sole = value.count() == 1 if name not in constants and _has_default(table, name) else value.min() == value.max()
        return pl.when(sole).then(value.max()).over("block")

    rows = table.with_defaults(rows.with_columns(pl.col(name).fill_null(sole_value(name)) for name in partly_given))
    return _with_us_law(rows) if "dac_rate" in table.columns else rows


def number_blocks(rows: pl.DataFrame, *key: str) -> pl.DataFrame:
    """Return the rows with a `block` number that rises each time `key` changes. They must be sorted by `key`."""
    return rows.with_columns(block=pl.struct(key).rle_id())


def dac_rate_by_law(tax_year: pl.Expr, known_at: pl.Expr) -> pl.Expr:
    """Return the share of premium that IRC 848(c)(1) capitalizes for each row's product."""
    return pick(pl.col("product"), {name: in_force(f"tax_dac.{name}", "rate", tax_year, known_at) for name in PRODUCTS})


def _with_us_law(rows: pl.DataFrame) -> pl.DataFrame:
    """Return the rows with blank rates taken from US law, and with the premium `capitalized`.

    A past step takes its own year's law, and a future step takes the law as enacted at the valuation date.
    """
    tax_year = pl.col("tax_year")
    by_law = {
        "tax_rate": in_force("corporate_rate", "rate", tax_year, YEAR),
        "dac_rate": dac_rate_by_law(tax_year, YEAR),
        "dac_years": in_force("tax_dac.period", "years", tax_year, YEAR),
    }
    return (
        rows.with_columns(tax_year=YEAR + T)
        .with_columns(pl.col(name).fill_null(value) for name, value in by_law.items())
        .with_columns(
            capitalized=pl.when(pl.col("premium") > 0).then(pl.col("premium") * pl.col("dac_rate")).otherwise(0.0)
        )
    )
