"""For open books, find the net admitted DTA that is still right after it is booked.

Booking it changes the test's own inputs in two ways: a net DTL lowers surplus and TAC, and the NAIC's charge on the DTA
raises ACL.
"""

from collections.abc import Callable

import polars as pl

from dtaflow.transforms.admission.filed import BOOKS_OPEN
from dtaflow.transforms.admission.limits import FULL, NONE, REDUCED, BookingEffect, choose_tier
from dtaflow.transforms.arithmetic import least, positive_part
from dtaflow.transforms.capital.naic_charge import (
    ACL_BEFORE_CHARGE,
    ACL_WITH_CHARGE,
    SHARE_IN_ACL,
    highest_factor,
    with_naic_charge,
)

ACL = pl.col("acl")


def _booking_effect(liability: pl.Expr, acl: pl.Expr) -> BookingEffect:
    return BookingEffect(
        pl.when(BOOKS_OPEN).then(liability.clip(upper_bound=0)).fill_null(0),
        pl.when(BOOKS_OPEN & (acl >= 0.005)).then(acl).otherwise(ACL),
    )


def solve_tier(cases: pl.DataFrame, test: Callable[[pl.DataFrame], pl.DataFrame]) -> pl.DataFrame:
    """Return the cases, each with the highest tier for which it still qualifies once that tier's result is booked.

    `test` runs the admissibility test at a given tier. It is tried only on open books whose tier differs between the
    best and the worst that booking could do.
    """
    # The best case has no net DTL and no charge. The worst has the whole DTL and the highest charge on the whole DTA.
    at_best = choose_tier(cases.lazy(), _booking_effect(pl.lit(0.0), ACL_BEFORE_CHARGE)).collect(engine="in-memory")
    highest_acl = ACL + SHARE_IN_ACL * highest_factor() * pl.col("adjusted_gross_dta")
    in_doubt = (
        at_best.lazy()
        .filter(BOOKS_OPEN)
        .with_columns(best_tier="tier")
        .pipe(choose_tier, _booking_effect(-pl.col("dtl"), highest_acl))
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
    """Return the cases with the ratio, the ACL and the tier, `tier_once_closed`, that booking their result gives."""
    net = pl.col("net_admitted_dta")
    booking = _booking_effect(net, ACL_WITH_CHARGE)
    bands = (
        choose_tier(with_naic_charge(tested.lazy(), net), booking)
        .select("case", "band_ratio", "band_acl", tier_once_closed="tier", acl_once_closed=booking.acl)
        .collect(engine="in-memory")
    )
    return tested.drop("band_ratio", "band_acl").join(bands, on="case", how="left", maintain_order="left")


def deduct_unbooked_dtl(dta: pl.LazyFrame) -> pl.LazyFrame:
    """Return the cases with the adjusted surplus and the cap of open books lowered by the net DTL that they will book.

    The net figure N is negative only where some DTL is left after every DTA that can offset it. N is then the lesser of
    the whole DTA less the DTL, and K plus the capital DTA admitted on line 2(b). K, or `net_before_capital`, is the
    ordinary DTA plus the capital line 2(a), less the ordinary DTL. Where the cap limits line 2(b), N = K + rate x
    (surplus + N), so the cap is rate x (surplus + K) / (1 - rate).
    """
    surplus, rate, limit = pl.col("adjusted_surplus"), pl.col("cap_rate"), pl.col("surplus_limit")
    on_own_surplus = BOOKS_OPEN & (pl.col("cap_source") == "adjusted_surplus")
    net_before_capital = (
        pl.col("adjusted_gross_dta_ordinary") + pl.col("carryback_dta_capital") - pl.col("dtl_ordinary")
    )
    solved = (rate * positive_part(surplus + net_before_capital) / (1 - rate)).fill_nan(0)
    cap = pl.when("uncapped").then(float("inf")).when(on_own_surplus).then(solved).otherwise(limit)
    net = least(
        pl.col("adjusted_gross_dta") - pl.col("dtl"), net_before_capital + least(pl.col("realizable_dta_capital"), cap)
    )
    needs_deduction = BOOKS_OPEN & (pl.col("cap_source") != "prior_adjusted_surplus")
    return dta.with_columns(
        adjusted_surplus=surplus + pl.when(needs_deduction).then(net.clip(upper_bound=0)).fill_null(0)
    ).with_columns(
        surplus_limit=pl.when(on_own_surplus & (rate > 0)).then(rate * positive_part(surplus)).otherwise(limit)
    )
