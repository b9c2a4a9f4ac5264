"""The NAIC's own RBC charge on the DTA. On open books it is added to the ACL that sets the band."""

import polars as pl

from dtaflow.transforms.admission.limits import FULL, REDUCED
from dtaflow.transforms.arithmetic import pick, positive_part
from dtaflow.transforms.rules import in_force, rulebook

# The charge is added outside the covariance adjustment, and ACL is half of the total, so half of it reaches ACL.
SHARE_IN_ACL = 0.5
ACL_BEFORE_CHARGE = pl.col("acl") - pl.col("dta_charge_in_acl")
ACL_WITH_CHARGE = ACL_BEFORE_CHARGE + SHARE_IN_ACL * pl.col("dta_charge")


def highest_factor() -> float:
    """Return the highest factor of any segment and year, which bounds the charge from above."""
    charges = (rules for name, rules in rulebook().items() if name.startswith("naic_charge."))
    return float(max(rule["factor"] for rules in charges for rule in rules))


def with_naic_charge(rows: pl.LazyFrame, computed_net: pl.Expr) -> pl.LazyFrame:
    """Return the rows with `factor`, `covered_dta` and `dta_charge`, which is null where an input is missing."""

    def rule(value: str) -> pl.Expr:
        segments = ("life", "pc", "health")
        return pick(pl.col("segment"), {s: in_force(f"naic_charge.{s}", value, pl.col("year")) for s in segments})

    carryback, covered, factor, tier = pl.col("carryback_dta"), pl.col("covered_dta"), pl.col("factor"), pl.col("tier")
    # What SSAP 10R added is known only from a workpaper, which gives both the one-year and the three-year DTA.
    added_by_10r = (
        pl.when(~pl.col("elected_10r") | (tier == REDUCED))
        .then(0.0)
        .when((tier == FULL) & (pl.col("basis") == "workpaper"))
        .then(positive_part(computed_net - pl.col("ssap10_net_dta")))
    )
    bases = {
        "nothing": pl.lit(0.0),
        "net_admitted": positive_part(pl.col("net_admitted_dta")),
        "added_by_10r": added_by_10r,
        "parts_a_and_b": carryback + pl.col("future_dta"),
    }
    relief = pl.when("files_own_return").then((factor - rule("own_return_factor")) * carryback).fill_null(0)
    return (
        rows.with_columns(applies_to=rule("applies_to").fill_null("nothing"), factor=rule("factor").fill_null(0.0))
        .with_columns(covered_dta=pick(pl.col("applies_to"), bases))
        .with_columns(dta_charge=factor * covered - relief)
    )
