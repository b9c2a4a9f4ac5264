"""Rank each company among its peers, and add up the DTA of each group."""

import polars as pl

from dtaflow.schemas.rounding import RATIO_DECIMALS
from dtaflow.schemas.studies import SIZE_BANDS
from dtaflow.transforms.arithmetic import known_sum, positive_part, quotient
from dtaflow.transforms.studies.industry import ADMITTED, IS_STUDIED, NONADMITTED, SEGMENT_YEAR, TOTAL, charge_implied


def peers(rows: pl.DataFrame) -> pl.LazyFrame:
    """Return each company's DTA ratios, and their percentiles in its segment and size band.

    `rows` come from `industry.populations`.
    """
    surplus, in_band = pl.col("surplus"), [*SEGMENT_YEAR, "size_band"]
    band = pl.coalesce(pl.when(surplus >= start).then(pl.lit(name)) for name, start in reversed(SIZE_BANDS.items()))
    measures = {
        "dta_to_surplus": quotient(ADMITTED, surplus),
        "nonadmitted_share": quotient(NONADMITTED, TOTAL),
        "ratio_from_dta": pl.when(pl.col("rbc_ratio").is_not_null()).then(ADMITTED / pl.col("acl")),
        "implied_charge": pl.when(pl.col("rbc_ratio").is_not_null()).then(charge_implied()),
    }

    def percentile(name: str) -> pl.Expr:
        others = pl.col(name).count().cast(pl.Float64) - 1
        return quotient(pl.col(name).rank("min").cast(pl.Float64) - 1, others)

    def banded(value: pl.Expr) -> pl.Expr:
        return pl.when(pl.col("size_band").is_not_null()).then(value.over(in_band))

    return (
        rows.lazy()
        .filter(IS_STUDIED)
        .select(
            *("company_id", *SEGMENT_YEAR),
            # Round before ranking, so that equal ratios get the same percentile.
            *(measure.round(RATIO_DECIMALS).alias(name) for name, measure in measures.items()),
            size_band=band,
        )
        .with_columns(
            *(percentile(name).over(SEGMENT_YEAR).alias(f"{name}_percentile") for name in measures),
            *(banded(percentile(name)).alias(f"{name}_band_percentile") for name in measures),
            segment_companies=pl.len().over(SEGMENT_YEAR),
            band_companies=banded(pl.len()),
        )
    )


def group_totals(rows: pl.DataFrame) -> pl.LazyFrame:
    """Return the DTA totals of each group's member companies, by year."""
    return (
        rows.lazy()
        .filter(IS_STUDIED, pl.col("group_id").is_not_null())
        .group_by("group_id", "year")
        .agg(
            companies=pl.len(),
            companies_with_dta=ADMITTED.count(),
            net_admitted_dta=known_sum(ADMITTED),
            net_dtl=known_sum(positive_part(-pl.col("net_admitted_dta"))),
            nonadmitted_dta=known_sum(NONADMITTED),
            total_dta=known_sum(TOTAL),
        )
    )
