"""The few figures that a run's summary leads with."""

import polars as pl

from dtaflow.transforms.arithmetic import exact_sum, known_sum, quotient
from dtaflow.transforms.studies import SEGMENT_YEAR


def headlines(positions: pl.DataFrame, charge_impact: pl.DataFrame) -> pl.DataFrame:
    """Each segment's companies in its latest year."""
    has_ratio = pl.col("rbc_ratio").is_not_null()
    charges = charge_impact.filter(method="dtabg").select(*SEGMENT_YEAR, "dta_charge", "companies_changing_level")
    return (
        positions.lazy()
        .filter(level="company")
        .filter(pl.col("year") == pl.col("year").max().over("segment"))
        .group_by(SEGMENT_YEAR)
        .agg(
            companies=pl.len(),
            net_admitted_dta=known_sum(pl.col("net_admitted_dta")),
            nonadmitted_dta=known_sum(pl.col("nonadmitted_dta")),
            rbc_ratio=quotient(*(exact_sum(pl.when(has_ratio).then(name)) for name in ("tac", "acl"))),
            at_action_level=pl.when(has_ratio.any()).then((pl.col("action_level") != "none").sum()),
        )
        .join(charges.lazy(), on=SEGMENT_YEAR, how="left")
        .sort("segment")
        .collect()
    )
