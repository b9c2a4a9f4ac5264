"""Open books give the figure that the same books, closed at that figure, tie to.

Closing them feeds back in two ways: a net DTL lowers surplus and TAC, and the NAIC's charge raises ACL.
"""

from collections.abc import Callable

import polars as pl

from dtaflow.transforms.admission.filed import BOOKS_OPEN
from dtaflow.transforms.admission.limits import FULL, NONE, REDUCED, Closing, choose_tier
from dtaflow.transforms.arithmetic import least, positive_part
from dtaflow.transforms.capital.naic_charge import (
    ACL_BEFORE_CHARGE,
    ACL_WITH_CHARGE,
    SHARE_IN_ACL,
    highest_factor,
    with_naic_charge,
)

ACL = pl.col("acl")


def _closing(liability: pl.Expr, acl: pl.Expr) -> Closing:
    return Closing(
        pl.when(BOOKS_OPEN).then(liability.clip(upper_bound=0)).fill_null(0),
        pl.when(BOOKS_OPEN & (acl >= 0.005)).then(acl).otherwise(ACL),
    )


def solve_tier(cases: pl.DataFrame, test: Callable[[pl.DataFrame], pl.DataFrame]) -> pl.DataFrame:
    """Give each case the highest tier that its own result supports. Only those near a threshold need a trial."""
    at_best = choose_tier(cases.lazy(), _closing(pl.lit(0.0), ACL_BEFORE_CHARGE)).collect(engine="in-memory")
    highest_acl = ACL + SHARE_IN_ACL * highest_factor() * pl.col("adjusted_gross_dta")
    in_doubt = (
        at_best.lazy()
        .filter(BOOKS_OPEN)
        .with_columns(best_tier="tier")
        .pipe(choose_tier, _closing(-pl.col("dtl"), highest_acl))
        .filter(pl.col("tier") < pl.col("best_tier"))
        .collect(engine="in-memory")
    )
    if in_doubt.is_empty():
        return at_best
    trials = pl.concat(
        test(in_doubt.with_columns(tier=pl.lit(tier, pl.Int8))).pipe(with_tier_once_booked) for tier in (FULL, REDUCED)
    )
    supported = pl.when(pl.col("tier_once_closed") >= pl.col("tier")).then("tier").max().fill_null(NONE)
    return at_best.update(trials.group_by("case").agg(tier=supported), on="case", maintain_order="left")


def with_tier_once_booked(tested: pl.DataFrame) -> pl.DataFrame:
    """Return the cases with the `band_ratio` and the tier, `tier_once_closed`, that booking their result gives."""
    net = pl.col("net_admitted_dta")
    booked = choose_tier(with_naic_charge(tested.lazy(), net), _closing(net, ACL_WITH_CHARGE))
    bands = booked.select("case", "band_ratio", tier_once_closed="tier").collect()
    return tested.drop("band_ratio").join(bands, on="case", how="left", maintain_order="left")


def deduct_unbooked_dtl(dta: pl.LazyFrame) -> pl.LazyFrame:
    """Lower the adjusted surplus and the cap of open books by the net DTL that they will show.

    The net figure is negative only where the DTL outlasts every DTA that can offset it. It is then the least of the
    whole DTA less the DTL, and K plus the capital DTA under line 2(b), with K as below. Where the cap limits the
    latter, N = K + rate x (surplus + N), which is solved for N.
    """
    surplus, rate, limit = pl.col("adjusted_surplus"), pl.col("cap_rate"), pl.col("surplus_limit")
    on_own_surplus = BOOKS_OPEN & (pl.col("cap_source") == "adjusted_surplus")
    k = pl.col("adjusted_gross_dta_ordinary") + pl.col("carryback_dta_capital") - pl.col("dtl_ordinary")
    solved = (rate * positive_part(surplus + k) / (1 - rate)).fill_nan(0)
    cap = pl.when("uncapped").then(float("inf")).when(on_own_surplus).then(solved).otherwise(limit)
    net = least(pl.col("adjusted_gross_dta") - pl.col("dtl"), k + least(pl.col("realizable_dta_capital"), cap))
    bears_it = BOOKS_OPEN & (pl.col("cap_source") != "prior_adjusted_surplus")
    return dta.with_columns(
        adjusted_surplus=surplus + pl.when(bears_it).then(net.clip(upper_bound=0)).fill_null(0)
    ).with_columns(
        surplus_limit=pl.when(on_own_surplus & (rate > 0)).then(rate * positive_part(surplus)).otherwise(limit)
    )
