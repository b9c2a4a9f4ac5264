"""Robbins's step 3: what a block adds to the net admitted DTA, alone or among its company's other blocks."""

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

TAKEN_OUT = pl.col("block_deductible", "block_taxable", *(f"block_reversal_{k}" for k in FUTURE))
ON_PAPER = pl.Schema(
    {"block_id": pl.String, "sharing": pl.UInt32, "oversized": pl.Boolean, "excess_year": pl.Int32}
    | dict.fromkeys(("excess", "alone", "joint_dta", "allocated"), pl.Float64)
)


def statutory_dta(blocks: pl.DataFrame, inputs: Frames) -> pl.DataFrame:
    """The company's test with and without its blocks, or failing that each block's `own_dta`."""
    on_workpaper = pl.col("sharing").is_not_null()
    return blocks.join(_on_workpapers(blocks, inputs), on="block_id", how="left", maintain_order="left").with_columns(
        statutory_dta=pl.when(on_workpaper).then("allocated").otherwise("own_dta"),
        stand_alone_dta=pl.when(on_workpaper).then("alone").otherwise("own_dta"),
        statutory_dta_basis=pl.when(on_workpaper).then(pl.lit("workpaper")).otherwise(pl.lit("block")),
    )


def _on_workpapers(blocks: pl.DataFrame, inputs: Frames) -> pl.DataFrame:
    companies = blocks.join(inputs["differences"], on=COMPANY_YEAR, how="semi")["company_id"].unique()
    if companies.is_empty():
        return ON_PAPER.to_frame()
    base = calculate_company_results(inputs, pl.col("company_id").is_in(companies.implode()))
    with_all = base.tested.cases.filter(ON_WORKPAPER).select(*COMPANY_YEAR, with_all="net_admitted_dta")
    cases = (
        blocks.select("block_id", *COMPANY_YEAR, TAKEN_OUT)
        .join(with_all, on=COMPANY_YEAR, maintain_order="left")
        .join(base.cases, on=COMPANY_YEAR, maintain_order="left")
        .with_columns(alike=pl.struct(TAKEN_OUT))
        .sort(*COMPANY_YEAR, pl.col("block_deductible") - pl.col("block_taxable"), TAKEN_OUT, "block_id")
    )
    all_out = cases.with_columns(TAKEN_OUT.sum().over(COMPANY_YEAR))
    # The test runs with the blocks taken out in four ways: each alone, all together, and in turn from either end.
    removals = {
        "without_it": cases,
        "without_any": all_out,
        "going_up": cases.with_columns(TAKEN_OUT.cum_sum().over(COMPANY_YEAR)),
        "going_down": cases.with_columns(TAKEN_OUT.cum_sum(reverse=True).over(COMPANY_YEAR)),
    }
    trials = pl.concat(rows.with_columns(removal=pl.lit(name)) for name, rows in removals.items())
    net_admitted = _test_without_blocks(trials, base).pivot("removal", index="block_id", values="net_admitted_dta")
    reversals = base.workpapers.select(*COMPANY_YEAR, *(f"reversal_ordinary_{k}" for k in FUTURE))
    return (
        all_out.join(net_admitted, on="block_id", maintain_order="left")
        .join(reversals, on=COMPANY_YEAR, maintain_order="left")
        .with_columns(
            **_excess_reversals(),
            sharing=pl.len().over(COMPANY_YEAR),
            oversized=pl.min_horizontal(_left_on_workpaper().values()) < -HALF_A_CENT,
            alone=pl.col("with_all") - pl.col("without_it"),
            joint_dta=pl.col("with_all") - pl.col("without_any"),
        )
        .with_columns(allocated=_allocated())
        .with_columns(pl.col("allocated").mean().over(*COMPANY_YEAR, "alike"))
        .select(pl.col(name).cast(dtype) for name, dtype in ON_PAPER.items())
    )


def _left_on_workpaper() -> dict[str, pl.Expr]:
    return {
        "gross_dta_ordinary": pl.col("gross_dta_ordinary") - pl.col("block_deductible") * pl.col("tax_rate"),
        "dtl_ordinary": pl.col("dtl_ordinary") - pl.col("block_taxable") * pl.col("tax_rate"),
    }


def _test_without_blocks(cases: pl.DataFrame, base: CompanyResults) -> pl.DataFrame:
    """Return each case's admissibility test, with the block amounts on its row taken out of its workpaper."""
    left = {name: positive_part(amount) for name, amount in _left_on_workpaper().items()}
    cases = cases.with_columns(**left, paper=pl.int_range(pl.len()))
    workpapers = (
        cases.select(*COMPANY_YEAR, "paper", TAKEN_OUT)
        .join(base.workpapers.drop("paper"), on=COMPANY_YEAR, maintain_order="left")
        .with_columns(positive_part(pl.col(f"reversal_ordinary_{k}") - pl.col(f"block_reversal_{k}")) for k in FUTURE)
    )
    return admit(cases, workpapers).cases


def _allocated() -> pl.Expr:
    """The average of its effects as the blocks are taken out one by one, from the smallest and from the largest.

    Each order adds up to the joint effect. For two blocks this is the Shapley value, which for more would need a test
    of every subset.
    """

    def effect(left: str, step: int) -> pl.Expr:
        return pl.col(left).shift(step).over(COMPANY_YEAR).fill_null(pl.col("with_all")) - pl.col(left)

    return (effect("going_up", 1) + effect("going_down", -1)) / 2


def _excess_reversals() -> dict[str, pl.Expr]:
    """The first year within the horizon in which more is taken out than the workpaper reverses, and by how much."""
    excess = {k: pl.col(f"block_reversal_{k}") - pl.col(f"reversal_ordinary_{k}") for k in FUTURE}
    found = {k: pl.when((excess[k] > HALF_A_CENT) & (longest_horizon() >= k)) for k in FUTURE}
    return {
        "excess_year": pl.coalesce(found[k].then(pl.col("year") + k) for k in FUTURE),
        "excess": pl.coalesce(found[k].then(excess[k]) for k in FUTURE),
    }


def step_3_checks() -> list[Check]:
    on_block = pl.col("statutory_dta_basis") == "block"
    blocks = (
        pl.when(pl.col("sharing") > 1)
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
