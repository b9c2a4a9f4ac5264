"""Robbins's step 3: what a block adds to the net admitted DTA."""

import numpy as np
import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR
from dtaflow.schemas.findings import Check
from dtaflow.schemas.table import Frames
from dtaflow.transforms.admission.admissibility import ON_WORKPAPER, admit
from dtaflow.transforms.admission.workpapers import FUTURE
from dtaflow.transforms.arithmetic import Array, least, positive_part
from dtaflow.transforms.rules import fixed, in_force
from dtaflow.transforms.year_end import base_of


def existing_differences(reserve_difference: Array, existing_tax_dac: Array, tax: Array) -> dict[str, Array]:
    """The differences at the valuation date, and how they reverse. What arises later has no part (DTABG section V)."""
    deductible = _left_of_opening(reserve_difference) + existing_tax_dac
    taxable = _left_of_opening(-reserve_difference)
    reversal, taxable_reversal = -np.diff(deductible, axis=0), -np.diff(taxable, axis=0)
    tax_saved = (tax[1:] * reversal).cumsum(axis=0)
    return {
        "block_deductible": deductible[0],
        "block_taxable": taxable[0],
        "block_dta": tax_saved[-1],
        "block_dtl": (tax[1:] * taxable_reversal).sum(axis=0),
        **{f"block_reversal_{k}": reversal[k - 1] for k in FUTURE},
        **{f"tax_within_{k}": tax_saved[k - 1] for k in FUTURE},
    }


def _left_of_opening(difference: Array) -> Array:
    """Growth is a new difference, and reverses first: the opening one is left at its lowest level so far."""
    return np.minimum.accumulate(np.maximum(difference, 0), axis=0)


def statutory_dta(blocks: pl.DataFrame, inputs: Frames) -> pl.DataFrame:
    """The company's test with and without the block, or failing that the block's own reversals."""
    regime = in_force("regime", "name", pl.col("year"))
    short, long = (pl.col(f"tax_within_{fixed(f'limits.{tier}')['years']}") for tier in ("reduced", "full"))
    in_horizon = pl.when(regime == "ssap10").then(short).when(regime.is_not_null()).then(long)
    # A DTL counts whole, and the DTA beyond the horizon is admitted against it, as on line 2(c) of Note 9.
    own = least(in_horizon, pl.col("block_dta") - pl.col("block_dtl"))
    effects = _effect_on_workpaper(blocks, inputs)
    on_workpaper = pl.col("oversized").is_not_null()
    return blocks.join(effects, on="block_id", how="left", maintain_order="left").with_columns(
        statutory_dta=pl.when(on_workpaper).then("effect").otherwise(own),
        statutory_dta_basis=pl.when(on_workpaper).then(pl.lit("workpaper")).otherwise(pl.lit("block")),
    )


def _effect_on_workpaper(blocks: pl.DataFrame, inputs: Frames) -> pl.DataFrame:
    companies = blocks.join(inputs["differences"], on=COMPANY_YEAR, how="semi")["company_id"].unique()
    if companies.is_empty():
        return pl.DataFrame(schema={"block_id": pl.String, "effect": pl.Float64, "oversized": pl.Boolean})
    base = base_of(inputs, pl.col("company_id").is_in(companies.implode()))
    with_block = base.tested.cases.filter(ON_WORKPAPER).select(*COMPANY_YEAR, with_block="net_admitted_dta")
    cases = blocks.drop("reserve", "edta").join(with_block, on=COMPANY_YEAR).join(base.cases, on=COMPANY_YEAR)

    papers = base.papers[cases["paper"]].with_columns(
        positive_part(pl.col(f"reversal_ordinary_{k}") - cases[f"block_reversal_{k}"]) for k in FUTURE
    )
    gross = pl.col("gross_dta_ordinary") - pl.col("block_deductible") * pl.col("tax_rate")
    dtl = pl.col("dtl_ordinary") - pl.col("block_taxable") * pl.col("tax_rate")
    without = cases.with_columns(
        oversized=(gross < -0.005) | (dtl < -0.005),
        gross_dta_ordinary=positive_part(gross),
        dtl_ordinary=positive_part(dtl),
        paper=pl.int_range(pl.len()),
    )
    effect = pl.col("with_block") - pl.col("net_admitted_dta")
    return admit(without, papers).cases.select("block_id", "oversized", effect=effect)


def step_3_checks() -> list[Check]:
    on_block = pl.col("statutory_dta_basis") == "block"
    return [
        Check(
            "statutory_dta_unknown",
            pl.col("statutory_dta").is_null(),
            "year",
            pl.when(on_block)
            .then(
                pl.format("Block {} has no year from 2001 on, so its final reserve is unknown. Give one.", "block_id")
            )
            .otherwise(
                pl.format("The test of block {}'s company is incomplete, so its final reserve is unknown.", "block_id")
            ),
        ),
        Check(
            "no_workpaper_for_block",
            on_block & pl.col("company_id").is_not_null(),
            "company_id",
            pl.format(
                "The company of block {} has no workpaper for that year, so step 3 takes the block's own reversals. "
                "Load one to use the full test.",
                "block_id",
            ),
        ),
        Check(
            "block_exceeds_workpaper",
            pl.col("oversized"),
            "company_id",
            pl.format(
                "Block {} has a larger difference than its company's whole workpaper. Reconcile them.", "block_id"
            ),
        ),
    ]
