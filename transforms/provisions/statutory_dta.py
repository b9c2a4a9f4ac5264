"""Calculates Robbins's step 3, the statutory DTA: what a block adds to its company's net admitted DTA."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR
from dtaflow.schemas.findings import Check, dollars
from dtaflow.schemas.table import Frames
from dtaflow.transforms.admission.admissibility import ON_WORKPAPER, admit
from dtaflow.transforms.admission.workpapers import FUTURE
from dtaflow.transforms.arithmetic import positive_part
from dtaflow.transforms.provisions.block_reversals import longest_horizon
from dtaflow.transforms.provisions.panel import HALF_A_CENT
from dtaflow.transforms.year_end import CompanyResults, calculate_company_results

BLOCK_AMOUNTS = pl.col("block_deductible", "block_taxable", *(f"block_reversal_{k}" for k in FUTURE))
WORKPAPER_RESULTS = pl.Schema(
    {"block_id": pl.String, "blocks_on_workpaper": pl.UInt32, "oversized": pl.Boolean, "excess_year": pl.Int32}
    | dict.fromkeys(("excess", "alone", "joint_dta", "allocated"), pl.Float64)
)


def statutory_dta(blocks: pl.DataFrame, inputs: Frames) -> pl.DataFrame:
    """Return the blocks with their statutory DTA and its basis.

    Where the company has a workpaper, the figure comes from its admissibility test with and without its blocks.
    Otherwise it is the block's `block_basis_dta`.
    """
    on_workpaper = pl.col("blocks_on_workpaper").is_not_null()
    return blocks.join(_on_workpapers(blocks, inputs), on="block_id", how="left", maintain_order="left").with_columns(
        statutory_dta=pl.when(on_workpaper).then("allocated").otherwise("block_basis_dta"),
        stand_alone_dta=pl.when(on_workpaper).then("alone").otherwise("block_basis_dta"),
        statutory_dta_basis=pl.when(on_workpaper).then(pl.lit("workpaper")).otherwise(pl.lit("block")),
    )


def _on_workpapers(blocks: pl.DataFrame, inputs: Frames) -> pl.DataFrame:
    """Return the stand-alone, joint and allocated DTA of each block whose company has a workpaper for its year."""
    companies = blocks.join(inputs["differences"], on=COMPANY_YEAR, how="semi")["company_id"].unique()
    if companies.is_empty():
        return WORKPAPER_RESULTS.to_frame()
    base = calculate_company_results(inputs, pl.col("company_id").is_in(companies.implode()))
    with_all = base.tested.cases.filter(ON_WORKPAPER).select(*COMPANY_YEAR, with_all="net_admitted_dta")
    cases = (
        blocks.select("block_id", *COMPANY_YEAR, BLOCK_AMOUNTS)
        .join(with_all, on=COMPANY_YEAR, maintain_order="left")
        .join(base.cases, on=COMPANY_YEAR, maintain_order="left")
        .with_columns(same_amounts=pl.struct(BLOCK_AMOUNTS))
        .sort(*COMPANY_YEAR, pl.col("block_deductible") - pl.col("block_taxable"), BLOCK_AMOUNTS, "block_id")
    )
    all_out = cases.with_columns(BLOCK_AMOUNTS.sum().over(COMPANY_YEAR))
    # The test runs with the blocks taken out in four ways: each alone, all together, and in turn from either end.
    removals = {
        "without_it": cases,
        "without_any": all_out,
        "without_smaller": cases.with_columns(BLOCK_AMOUNTS.cum_sum().over(COMPANY_YEAR)),
        "without_larger": cases.with_columns(BLOCK_AMOUNTS.cum_sum(reverse=True).over(COMPANY_YEAR)),
    }
    trials = pl.concat(rows.with_columns(removal=pl.lit(name)) for name, rows in removals.items())
    net_admitted = _test_without_blocks(trials, base).pivot("removal", index="block_id", values="net_admitted_dta")
    reversals = base.workpapers.select(*COMPANY_YEAR, *(f"reversal_ordinary_{k}" for k in FUTURE))
    return (
        all_out.join(net_admitted, on="block_id", maintain_order="left")
        .join(reversals, on=COMPANY_YEAR, maintain_order="left")
        .with_columns(
            **_excess_reversals(),
            blocks_on_workpaper=pl.len().over(COMPANY_YEAR),
            oversized=pl.min_horizontal(_left_on_workpaper().values()) < -HALF_A_CENT,
            alone=pl.col("with_all") - pl.col("without_it"),
            joint_dta=pl.col("with_all") - pl.col("without_any"),
        )
        .with_columns(allocated=_allocated())
        .with_columns(pl.col("allocated").mean().over(*COMPANY_YEAR, "same_amounts"))
        .select(pl.col(name).cast(dtype) for name, dtype in WORKPAPER_RESULTS.items())
    )


def _left_on_workpaper() -> dict[str, pl.Expr]:
    """Return the ordinary DTA and DTL without the row's block amounts. They are negative if those are too large."""
    return {
        "gross_dta_ordinary": pl.col("gross_dta_ordinary") - pl.col("block_deductible") * pl.col("tax_rate"),
        "dtl_ordinary": pl.col("dtl_ordinary") - pl.col("block_taxable") * pl.col("tax_rate"),
    }


def _test_without_blocks(cases: pl.DataFrame, base: CompanyResults) -> pl.DataFrame:
    """Return each case's admissibility test, with the block amounts on its row taken out of its workpaper."""
    left = {name: positive_part(amount) for name, amount in _left_on_workpaper().items()}
    cases = cases.with_columns(**left, paper=pl.int_range(pl.len()))
    workpapers = (
        cases.select(*COMPANY_YEAR, "paper", BLOCK_AMOUNTS)
        .join(base.workpapers.drop("paper"), on=COMPANY_YEAR, maintain_order="left")
        .with_columns(positive_part(pl.col(f"reversal_ordinary_{k}") - pl.col(f"block_reversal_{k}")) for k in FUTURE)
    )
    return admit(cases, workpapers).cases


def _allocated() -> pl.Expr:
    """Return a block's average effect when the blocks are taken out one by one, smallest first and largest first.

    Each order adds up to the joint effect. For two blocks this is the Shapley value, which for more would need a test
    of every subset.
    """

    def effect(left: str, step: int) -> pl.Expr:
        return pl.col(left).shift(step).over(COMPANY_YEAR).fill_null(pl.col("with_all")) - pl.col(left)

    return (effect("without_smaller", 1) + effect("without_larger", -1)) / 2


def _excess_reversals() -> dict[str, pl.Expr]:
    """Return the first year within the horizon in which the blocks reverse more than the workpaper, and the excess."""
    excess = {k: pl.col(f"block_reversal_{k}") - pl.col(f"reversal_ordinary_{k}") for k in FUTURE}
    found = {k: pl.when((excess[k] > HALF_A_CENT) & (longest_horizon() >= k)) for k in FUTURE}
    return {
        "excess_year": pl.coalesce(found[k].then(pl.col("year") + k) for k in FUTURE),
        "excess": pl.coalesce(found[k].then(excess[k]) for k in FUTURE),
    }


def statutory_dta_checks() -> list[Check]:
    """Return the warnings that a statutory DTA is unknown, had no workpaper, or does not fit its workpaper."""
    on_block = pl.col("statutory_dta_basis") == "block"
    blocks = (
        pl.when(pl.col("blocks_on_workpaper") > 1)
        .then(pl.format("Block {}, with the others on its workpaper,", "block_id"))
        .otherwise(pl.format("Block {}", "block_id"))
    )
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
            pl.format("{} has a larger difference than its company's whole workpaper. Reconcile them.", blocks),
        ),
        Check(
            "block_reversals_exceed_workpaper",
            pl.col("excess").is_not_null(),
            "company_id",
            pl.format(
                "{} reverses {} more in {} than all the ordinary deductible items of its company's workpaper. "
                "Step 3 took out only what the workpaper has, so the statutory DTA may be too low. Reconcile them.",
                blocks,
                dollars(pl.col("excess")),
                "excess_year",
            ),
        ),
    ]
