"""Life reserves for tax (IRC 807(d)). The statutory reserve's excess over the tax reserve is deductible later."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR, INPUTS, MART
from dtaflow.schemas.differences import DerivedDifferences
from dtaflow.schemas.findings import Check, combine, run_checks
from dtaflow.schemas.table import Frames
from dtaflow.transforms.arithmetic import positive_part
from dtaflow.transforms.differences.run_off import check_scheduled, run_off_evenly
from dtaflow.transforms.rules import in_force, rulebook

# A year with more rows than this is a list of contracts. They make one item, so that the close stays readable.
MOST_BLOCKS = 100
ALL_CONTRACTS = "Life reserves"
STATUTORY, METHOD, SHARE = pl.col("statutory_reserve"), pl.col("method_reserve"), pl.col("share")


def life_reserves_differences(inputs: Frames) -> DerivedDifferences:
    """Return the difference of each block, or of all the contracts together, and `mart.life_tax_reserves`."""
    reserves = INPUTS["life_reserves"].with_defaults(inputs["life_reserves"])
    reserves = reserves.with_columns(share=in_force("life_reserves", "share", pl.col("year")))
    too_early = reserves.filter(SHARE.is_null()).unique(COMPANY_YEAR, keep="first", maintain_order=True)
    reserves = (
        _with_items(reserves.filter(SHARE.is_not_null()), inputs["differences"])
        .with_columns(tax_reserve=_tax_reserve())
        .with_columns(difference=STATUTORY - pl.col("tax_reserve"))
    )
    parts = reserves.with_columns(amount="difference", years="reversal_years")
    table = MART["life_tax_reserves"]
    return DerivedDifferences(
        run_off_evenly(parts).with_columns(category=pl.lit("policyholder_reserves")),
        too_early.select(COMPANY_YEAR),
        combine([_refuse_early_years(too_early), check_scheduled(parts, "life_reserves", "a reserve difference")]),
        {table.name: reserves.select(list(table.columns)).sort(table.key)},
    )


def _tax_reserve() -> pl.Expr:
    """Return the tax reserve, by IRC 807(d)(1)(A) or, for a variable contract, (B), under the cap of (C)."""
    surrender, separate_account = pl.col("surrender_value"), pl.col("separate_account")
    floor = pl.max_horizontal(surrender, separate_account)
    variable = floor + SHARE * positive_part(METHOD - floor)
    fixed = pl.max_horizontal(surrender, SHARE * METHOD)
    return pl.min_horizontal(STATUTORY, pl.when(separate_account.is_null()).then(fixed).otherwise(variable))


def _with_items(reserves: pl.DataFrame, typed: pl.DataFrame) -> pl.DataFrame:
    """Return the reserves with the `item` that each adds to. A typed row keeps its name, to be replaced."""
    names = typed.select(*COMPANY_YEAR, block="item", is_typed=True).unique()
    keeps_name = (pl.len().over(COMPANY_YEAR) <= MOST_BLOCKS) | pl.col("is_typed").is_not_null()
    return reserves.join(names, on=[*COMPANY_YEAR, "block"], how="left", maintain_order="left").with_columns(
        item=pl.when(keeps_name).then("block").otherwise(pl.lit(ALL_CONTRACTS))
    )


def _refuse_early_years(too_early: pl.DataFrame) -> pl.DataFrame:
    message = (
        f"Tax reserves are worked out only from {rulebook()['life_reserves'][0]['from_year']}, since earlier years "
        "had another method, so this year was not closed. Remove its rows, and type its differences instead."
    )
    return run_checks(
        too_early, "life_reserves", [Check("life_reserves_too_early", pl.lit(True), "year", message, "error")]
    )
