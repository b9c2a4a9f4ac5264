"""Tie the computed test to what was filed, and name the line of Note 9 that differs."""

import polars as pl

from dtaflow.schemas.findings import Check, dollars
from dtaflow.schemas.workpapers import CHARACTERS
from dtaflow.transforms.admission.admissibility import ON_WORKPAPER
from dtaflow.transforms.admission.filed import TOLERANCE, total

LIMIT, FILED_LIMIT = pl.col("surplus_limit"), pl.col("filed_surplus_limit")
FILED_CARRYBACK = pl.when("carryback_given").then(total("carryback"))
FILED_REALIZABLE = pl.when(~pl.col("realizable_stands_in")).then(total("realizable"))


def differs(computed: pl.Expr, filed: pl.Expr) -> pl.Expr:
    """Return whether two amounts differ by more than the row's allowance for rounding."""
    return (computed - filed).abs() > TOLERANCE


def tie_out_checks() -> list[Check]:
    """Return the checks that compare the computed lines of Note 9 with the filed ones."""
    net, filed, difference = pl.col("net_admitted_dta"), pl.col("filed_net_dta"), pl.col("difference_from_filed")
    mismatch = pl.format(
        "The computed net admitted DTA is {}, which is {} {} the filed {}. {}",
        dollars(net),
        dollars(difference.abs()),
        pl.when(difference < 0).then(pl.lit("below")).otherwise(pl.lit("above")),
        dollars(filed),
        _line_that_differs(),
    )
    limit = pl.format(
        "Line 2(b)2 computes as {}, which was used, but was filed as {}. Check surplus, EDP, goodwill and the band.",
        dollars(LIMIT),
        dollars(FILED_LIMIT),
    )
    return [
        Check("filed_mismatch", differs(net, filed), "net_admitted_dta", mismatch),
        Check("filed_limit_mismatch", differs(LIMIT, FILED_LIMIT), "filed_surplus_limit", limit),
        *(_against_differences(f"{line}_{c}") for line in ("gross_dta", "dtl") for c in CHARACTERS),
        _recomputed("2(a)", "carryback", pl.col("has_past_tax"), FILED_CARRYBACK),
        _recomputed("2(b)1", "realizable", ON_WORKPAPER & (pl.col("horizon_years") > 0), FILED_REALIZABLE),
    ]


def _against_differences(name: str) -> Check:
    given, computed = pl.col(name), pl.col(f"paper_{name}")
    text = f"The statement's {name} is {{}}, and was used, but the differences give {{}}. Reconcile them."
    return Check(
        "workpaper_disagrees", differs(computed, given), name, pl.format(text, dollars(given), dollars(computed))
    )


def _recomputed(line: str, name: str, when: pl.Expr, filed: pl.Expr) -> Check:
    computed = pl.col(f"{name}_dta")
    text = f"The workpaper gives {{}} for line {line}, which was used, but the statement has {{}}. Reconcile them."
    message = pl.format(text, dollars(computed), dollars(filed))
    return Check("workpaper_disagrees", when & differs(computed, filed), f"{name}_ordinary", message)


def _line_that_differs() -> pl.Expr:
    """Return a sentence naming the first filed line that differs or, if none does, the line to look at."""

    def as_filed(line: str) -> pl.Expr:
        return pl.col(f"{line}_ordinary") + pl.col(f"{line}_capital").fill_null(0)

    realizable, future, offset = pl.col("realizable_dta"), pl.col("future_dta"), pl.col("offset_dta")
    lines = [
        ("2(a)", pl.col("carryback_dta"), FILED_CARRYBACK, pl.lit(True)),
        ("2(b)1", realizable, FILED_REALIZABLE, ON_WORKPAPER),
        ("2(b)2", LIMIT, FILED_LIMIT, pl.min_horizontal(LIMIT, FILED_LIMIT) < realizable),
        ("2(b)", future, as_filed("future"), pl.lit(True)),
        ("2(c)", offset, as_filed("offset"), pl.lit(True)),
    ]
    mismatches = [
        (matters & differs(computed, filed), pl.lit(line), computed, filed) for line, computed, filed, matters in lines
    ]
    # Polars formats every branch for every row, so choose the line and its figures first, and format them once.
    line, computed, filed = (pl.coalesce(pl.when(own[0]).then(own[part]) for own in mismatches) for part in (1, 2, 3))
    nonadmitted_agrees = ~differs(pl.col("nonadmitted_dta"), pl.col("filed_nonadmitted_dta"))
    line_2b_not_filed = pl.col("future_ordinary").is_null()
    at_cap = pl.col("room_under_cap") < 0.005
    implied = offset - pl.col("difference_from_filed")
    return pl.coalesce(
        pl.format("Line {} computes as {}, and was filed as {}.", line, dollars(computed), dollars(filed)),
        pl.when(nonadmitted_agrees | pl.col("offset_ordinary").is_not_null())
        .then(pl.lit("The lines above it agree, so line 1(g) does not follow from them. Check it and line 1(f)."))
        .when(line_2b_not_filed & at_cap & FILED_LIMIT.is_null())
        .then(pl.format("The cap binds, so compare line 2(b)2, which computes as {}.", dollars(LIMIT)))
        .when(line_2b_not_filed & ON_WORKPAPER & ~at_cap & FILED_REALIZABLE.is_null())
        .then(
            pl.format(
                "Compare lines 2(a) and 2(b)1, which compute as {} and {}.",
                dollars(pl.col("carryback_dta")),
                dollars(realizable),
            )
        )
        .otherwise(
            pl.format(
                "With line 2(b) at {}, line 2(c) computes as {}, where the filed net figure implies {}.",
                dollars(future),
                dollars(offset),
                dollars(implied),
            )
        ),
    )
