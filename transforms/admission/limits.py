"""Sets the horizon and cap of Note 9, line 2(b), from each company's band.

A `tier` is one of the three bands. Their thresholds, horizons and caps are in `transforms/rules/admissibility.toml`.
"""

from dataclasses import dataclass

import polars as pl

from dtaflow.transforms.admission.cases import without_dta
from dtaflow.transforms.arithmetic import margin_over, pick, positive_part, quotient
from dtaflow.transforms.rules import rule_value

# The tiers: the wider limits (3 years and 15%), the narrower limits (1 year and 10%), and nothing on line 2(b).
FULL, REDUCED, NONE = 2, 1, 0
YEAR = pl.col("year")
HAS_RBC = pl.col("tac").is_not_null() & (pl.col("acl") >= 0.005).fill_null(False)
ELECTED_10R = (pl.col("regime") == "ssap10r") & pl.col("elected_10r")
ON_NON_RBC_TABLE = (pl.col("regime") == "ssap101") & (pl.col("filer_type") == "non_rbc")


@dataclass(frozen=True)
class BookingEffect:
    """What booking the net DTA does to the figures that set the band. On closed books it changes nothing."""

    liability: pl.Expr
    """A net DTL that has not yet been deducted from surplus and TAC, as a negative amount."""
    acl: pl.Expr


def choose_tier(cases: pl.LazyFrame, booking: BookingEffect) -> pl.LazyFrame:
    """Return the cases with `tier`, and with the `band_source`, `band_ratio` and `band_acl` that decided it.

    SSAP 101 has a table for each type of filer (paragraph 11.b, in summary). SSAP 10R gives the wider limits to a
    company that elects them and passes the guardrail with only `ssap10_net_dta` (DTABG report, footnote 2). Any other
    company gets the narrower limits. The ratio of a `non_rbc` filer is net of line 2(a), which is `band_carryback`.
    """
    filer = pl.col("filer_type")
    ssap101 = pl.col("regime") == "ssap101"
    filed, guaranty = pl.col("filed_ex_dta_ratio").round(10), pl.col("guaranty_ratio").round(10)
    after_carryback = pl.col("adjusted_gross_dta") - pl.col("band_carryback")
    surplus = pl.col("current_adjusted_surplus") + booking.liability
    acl, ex_dta = booking.acl, without_dta("tac") + booking.liability
    with_ssap10 = pl.col("tac") - pl.col("booked_dta") + pl.col("ssap10_net_dta")

    rbc, guarantor, non_rbc = (
        {tier: rule_value(f"band.{table}", tier, YEAR) for tier in ("full", "reduced")}
        for table in ("rbc", "guaranty", "non_rbc")
    )
    guardrails = {segment: rule_value(f"guardrail.{segment}", "ratio", YEAR) for segment in ("life", "pc", "health")}
    past_guardrail = {
        segment: pl.when(HAS_RBC).then(margin_over(with_ssap10, minimum, acl) >= 0).otherwise(filed >= minimum)
        for segment, minimum in guardrails.items()
    }
    by_filer = {
        "rbc": pl.when(HAS_RBC)
        .then(_tier(margin_over(ex_dta, rbc["full"], acl) > 0, margin_over(ex_dta, rbc["reduced"], acl) >= 0))
        .otherwise(_tier(filed > rbc["full"], filed >= rbc["reduced"])),
        "guaranty": _tier(guaranty > guarantor["full"], guaranty >= guarantor["reduced"]),
        "non_rbc": _tier(
            margin_over(after_carryback, non_rbc["full"], surplus) < 0,
            margin_over(after_carryback, non_rbc["reduced"], surplus) <= 0,
        ),
    }
    sources = [
        (~ssap101 & ~ELECTED_10R, "regime", pl.lit(None)),
        (ssap101 & (filer == "guaranty"), "guaranty_ratio", guaranty),
        (ON_NON_RBC_TABLE, "dta_to_surplus", quotient(after_carryback, surplus)),
        (ssap101 & HAS_RBC, "ex_dta_ratio", ex_dta / acl),
        (HAS_RBC, "guardrail_ratio", with_ssap10 / acl),
        (filed.is_not_null(), "filed_ex_dta_ratio", filed),
    ]
    source, ratio = pl.lit(None), pl.lit(None)
    for applies, name, value in reversed(sources):
        source = pl.when(applies).then(pl.lit(name)).otherwise(source)
        ratio = pl.when(applies).then(value).otherwise(ratio)
    return cases.with_columns(
        tier=pl.when(ssap101)
        .then(pick(filer, by_filer))
        .when(ELECTED_10R)
        .then(_tier(pick(pl.col("segment"), past_guardrail), pl.lit(True)))
        .otherwise(REDUCED),
        band_source=source,
        band_ratio=ratio,
        band_acl=pl.when(source.is_in(["ex_dta_ratio", "guardrail_ratio"])).then(acl),
    )


def _tier(full: pl.Expr, at_least_reduced: pl.Expr) -> pl.Expr:
    """Return FULL where both conditions hold, REDUCED where only one does, and NONE where neither does."""
    return full.cast(pl.Int8) + at_least_reduced.cast(pl.Int8)


def apply_tier(cases: pl.LazyFrame) -> pl.LazyFrame:
    """Return the cases with their tier's horizon and its cap, which is Note 9, line 2(b)2.

    The cap is computed where the inputs allow, and is otherwise the filed one. `reversal_years` is the number of years
    of reversals that line 2(a) may carry back.
    """
    tier, ssap101 = pl.col("tier"), pl.col("regime") == "ssap101"
    full, reduced = (
        {value: rule_value(name, value, YEAR) for value in ("years", "cap")}
        for name in ("limits.full", "limits.reduced")
    )

    def by_tier(value: str) -> pl.Expr:
        return (
            pl.when(tier == FULL)
            .then(full[value])
            .when(tier == REDUCED)
            .then(reduced[value])
            .when(tier == NONE)
            .then(0)
        )

    prior, current = pl.col("prior_adjusted_surplus"), pl.col("current_adjusted_surplus")
    filed, cap_rate, source = pl.col("filed_surplus_limit"), pl.col("cap_rate"), pl.col("cap_source")
    return (
        cases.with_columns(
            horizon_years=by_tier("years").cast(pl.Int64),
            cap_rate=pl.when(tier == NONE).then(0.0).otherwise(pl.coalesce("chosen_cap_rate", by_tier("cap"))),
            reversal_years=pl.when(ssap101).then(full["years"]).otherwise(by_tier("years").fill_null(reduced["years"])),
            cap_source=pl.when(tier.is_not_null() & ssap101 & (current.is_not_null() | (tier == NONE)))
            .then(pl.lit("adjusted_surplus"))
            .when(tier.is_not_null() & ~ssap101 & prior.is_not_null())
            .then(pl.lit("prior_adjusted_surplus"))
            .when(filed.is_not_null())
            .then(pl.lit("filed_surplus_limit"))
            .when(tier.is_not_null() & current.is_not_null())
            .then(pl.lit("adjusted_surplus")),
        )
        .with_columns(adjusted_surplus=pl.when(source == "prior_adjusted_surplus").then(prior).otherwise(current))
        .with_columns(
            surplus_limit=pl.when(tier == NONE)
            .then(0.0)
            .when(source == "filed_surplus_limit")
            .then(filed * (cap_rate / pl.col("filed_cap_rate")).fill_null(1.0))
            .when(source.is_not_null())
            .then(cap_rate * positive_part(pl.col("adjusted_surplus")))
        )
    )
