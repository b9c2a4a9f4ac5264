"""Matching each item of a filed return to the difference or the adjustment that the provision had."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR, INPUTS
from dtaflow.schemas.findings import Check, errors, run_checks
from dtaflow.schemas.table import Frames
from dtaflow.transforms.tax.law import CARRIES_FORWARD

KIND, NAME = pl.col("kind"), pl.col("item").str.to_lowercase().alias("name")
DESCRIBED = ("character", "credit_type", "ownership")


def match_returns(inputs: Frames) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the returns' items, named and described as in the provision, and an error for each that cannot be.

    A return with an error is left out whole.
    """
    filed, key = inputs["tax_return"], [*COMPANY_YEAR, "name"]
    differences = INPUTS["differences"].with_defaults(inputs["differences"].join(filed, on="company_id", how="semi"))
    adjustments = INPUTS["adjustments"].with_defaults(inputs["adjustments"].join(filed, on="company_id", how="semi"))
    # A difference that is gone by the year-end still moved in the year.
    moved = (
        pl.concat([differences, differences.with_columns(pl.col("year") + 1)])
        .with_columns(NAME)
        .unique(key, keep="first")
    )
    worked_out = CARRIES_FORWARD | (pl.col("through") != "income")
    provided = pl.concat(
        [
            moved.select(*key, "item", "character", kind=pl.lit("temporary"), unfit=worked_out),
            adjustments.select(
                *COMPANY_YEAR, NAME, "item", "kind", *DESCRIBED, unfit=KIND.is_in(["prior_year", "foreign_tax"])
            ),
        ],
        how="diagonal",
    )
    candidates = filed.select(*COMPANY_YEAR, NAME, "item", said=KIND).join(provided, on=key, suffix="_provided")
    # Where a difference and an adjustment share a name, the return's kind picks one.
    candidates = candidates.filter(
        (pl.col("said") == KIND) | ~(pl.col("said") == KIND).any().over(*COMPANY_YEAR, "item")
    )
    matches = candidates.group_by(*COMPANY_YEAR, "item").agg(pl.all().first(), matches=pl.len())
    rows = filed.join(matches, on=[*COMPANY_YEAR, "item"], how="left", suffix="_provided", maintain_order="left")
    findings = run_checks(rows, "tax_return", _checks())
    matched = rows.with_columns(
        pl.coalesce(f"{name}_provided", name).alias(name) for name in ("item", "kind", *DESCRIBED)
    )
    return matched.select(filed.columns).join(
        errors(findings), on=COMPANY_YEAR, how="anti", maintain_order="left"
    ), findings


def _checks() -> list[Check]:
    def error(when: pl.Expr, field: str, text: str) -> Check:
        message = pl.format(f"'{{}}' {text} The return was not used, and the next year was not closed.", "item")
        return Check("return_item_unmatched", when, field, message, "error")

    provided = pl.col("kind_provided")
    return [
        error(
            provided.is_null() & KIND.is_null(),
            "kind",
            "is not in that year's provision. Correct its name, or give its kind.",
        ),
        error(
            pl.col("matches") > 1,
            "kind",
            "is the name of several items in the provision. Give its kind, or rename one.",
        ),
        error(
            provided != KIND, "kind", "has another kind in the provision. Give it 0 there, and add a new item for this."
        ),
        error(
            pl.col("unfit"),
            "item",
            "is a carryforward, a tax, or a difference that bypasses income, and so adds none to it. Remove it.",
        ),
        error(
            pl.col("item_provided").is_not_null() & pl.struct(*COMPANY_YEAR, "name").is_duplicated(),
            "item",
            "is listed twice. Keep one.",
        ),
    ]
