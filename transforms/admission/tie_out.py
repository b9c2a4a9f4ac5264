"""Tie the computed test to what was filed, and name the line of Note 9 that differs."""

from typing import NamedTuple

import polars as pl

from dtaflow.schemas.findings import Check, combine, dollars, percentage, report
from dtaflow.schemas.workpapers import CHARACTERS
from dtaflow.transforms.admission.admissibility import ON_WORKPAPER
from dtaflow.transforms.admission.filed import TOLERANCE, total

LIMIT, FILED_LIMIT = pl.col("surplus_limit"), pl.col("filed_surplus_limit")
FILED_CARRYBACK = pl.when("carryback_given").then(total("carryback"))
FILED_REALIZABLE = pl.when(~pl.col("realizable_stands_in")).then(total("realizable"))
NET_DTA = pl.coalesce("filed_net_dta", "net_admitted_dta")


class Gap(NamedTuple):
    """A computed amount less the filed one, and the check that reports it."""

    amount: pl.Expr
    check: Check


def differs(computed: pl.Expr, filed: pl.Expr) -> pl.Expr:
    """Return whether two amounts differ by more than the row's allowance for rounding."""
    return (computed - filed).abs() > TOLERANCE


def check_ties(tested: pl.DataFrame) -> pl.DataFrame:
    """Return a finding for each computed line of Note 9 that differs from the filed one, with the largest gap first.

    Gaps are ranked by their share of surplus, and then by their share of the net DTA. `queries/open_findings.sql`
    ranks the stored findings in the same way.
    """
    gaps = [
        _net_gap(),
        _limit_gap(),
        *(_against_differences(f"{line}_{c}") for line in ("gross_dta", "dtl") for c in CHARACTERS),
        _recomputed("2(a)", "carryback", pl.col("has_past_tax"), FILED_CARRYBACK),
        _recomputed("2(b)1", "realizable", ON_WORKPAPER & (pl.col("horizon_years") > 0), FILED_REALIZABLE),
    ]
    findings = []
    for gap, check in gaps:
        if (rows := tested.filter(check.when)).height:
            ranked = rows.sort(_shares(gap), descending=True, nulls_last=True, maintain_order=True)
            findings.append(report(ranked, "statements", check))
    return combine(findings)


def _shares(gap: pl.Expr) -> list[pl.Expr]:
    """Return a gap as a share of surplus and of the net DTA. A share is null if its base is unknown or zero."""
    return [pl.when(base.abs() >= 0.5).then((gap / base).abs()) for base in (pl.col("surplus"), NET_DTA)]


def _size(gap: pl.Expr) -> pl.Expr:
    """Return a sentence that sets a gap against the net DTA and surplus, as far as those are known."""
    of_surplus, of_dta = (
        pl.when(share < 0.0005).then(pl.lit("under 0.1%")).otherwise(percentage(share)) for share in _shares(gap)
    )
    name = pl.when(NET_DTA < 0).then(pl.lit("net DTL")).otherwise(pl.lit("net admitted DTA"))
    parts = pl.format("{} of the {}", of_dta, name), pl.format("{} of surplus", of_surplus)
    known = pl.concat_str(parts, separator=" and ", ignore_nulls=True)
    return pl.when(known != "").then(pl.format("The gap is {}. ", known)).otherwise(pl.lit(""))


def _net_gap() -> Gap:
    net, filed, gap = pl.col("net_admitted_dta"), pl.col("filed_net_dta"), pl.col("difference_from_filed")
    message = pl.format(
        "The computed net admitted DTA is {}, which is {} {} the filed {}. {}{}",
        dollars(net),
        dollars(gap.abs()),
        pl.when(gap < 0).then(pl.lit("below")).otherwise(pl.lit("above")),
        dollars(filed),
        _size(gap),
        _line_that_differs(),
    )
    return Gap(gap, Check("filed_mismatch", differs(net, filed), "net_admitted_dta", message))


def _limit_gap() -> Gap:
    text = "Line 2(b)2 computes as {}, which was used, but was filed as {}. {}"
    gap, remedy = LIMIT - FILED_LIMIT, "Check surplus, EDP, goodwill and the band."
    message = pl.format(text + remedy, dollars(LIMIT), dollars(FILED_LIMIT), _size(gap))
    return Gap(gap, Check("filed_limit_mismatch", differs(LIMIT, FILED_LIMIT), "filed_surplus_limit", message))


def _against_differences(name: str) -> Gap:
    given, computed = pl.col(name), pl.col(f"paper_{name}")
    text = f"The statement's {name} is {{}}, and was used, but the differences give {{}}. {{}}Reconcile them."
    message = pl.format(text, dollars(given), dollars(computed), _size(computed - given))
    return Gap(computed - given, Check("workpaper_disagrees", differs(computed, given), name, message))


def _recomputed(line: str, name: str, when: pl.Expr, filed: pl.Expr) -> Gap:
    computed = pl.col(f"{name}_dta")
    text = f"The workpaper gives {{}} for line {line}, which was used, but the statement has {{}}. {{}}Reconcile them."
    message = pl.format(text, dollars(computed), dollars(filed), _size(computed - filed))
    check = Check("workpaper_disagrees", when & differs(computed, filed), f"{name}_ordinary", message)
    return Gap(computed - filed, check)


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
