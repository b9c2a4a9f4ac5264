"""The admissibility test of Note 9: how much of the adjusted gross DTA counts as an asset."""

from dataclasses import dataclass

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR
from dtaflow.schemas.workpapers import CHARACTERS
from dtaflow.transforms.admission.filed import total
from dtaflow.transforms.admission.limits import ELECTED_10R, NONE, ON_NON_RBC_TABLE, REDUCED, apply_tier
from dtaflow.transforms.admission.open_books import deduct_unbooked_dtl, solve_tier, with_tier_once_booked
from dtaflow.transforms.admission.projection import Projection, project
from dtaflow.transforms.arithmetic import least, positive_part

LINES = (
    "gross_dta",
    "valuation_allowance",
    "carryback_dta",
    "realizable_dta",
    "future_dta",
    "offset_dta",
    "admitted_dta",
    "nonadmitted_dta",
    "net_admitted_dta",
)
ON_WORKPAPER = pl.col("basis") == "workpaper"
PROJECTED = ON_WORKPAPER | pl.col("has_past_tax")


@dataclass(frozen=True)
class Tested:
    """The cases with their lines of Note 9, and the tax schedules behind those lines."""

    cases: pl.DataFrame
    projection: Projection
    """The tax schedules of the `PROJECTED` cases, which are those tested on a workpaper or with past tax given."""


def admit(cases: pl.DataFrame, workpapers: pl.DataFrame) -> Tested:
    """Return the admissibility test of each `TESTABLE` case, in the order given.

    `schemas.cases.Cases` describes the columns that are read. A computed line replaces a filed column of the same name.
    """
    # A scenario or a liability block can test one company-year several times, so each case gets a key of its own.
    cases = cases.with_row_index("case").lazy().pipe(adjusted_gross).collect(engine="in-memory")
    # The SSAP 10R guardrail looks at the company with only its SSAP 10 DTA, so that test comes first.
    ssap10 = _line_at_narrower_limits(cases.filter(ELECTED_10R), workpapers, "net_admitted_dta", "ssap10_net_dta")
    # So does line 2(a) where the band's ratio is net of it. Under SSAP 101 that line is the same in every band.
    carryback = _line_at_narrower_limits(cases.filter(ON_NON_RBC_TABLE), workpapers, "carryback_dta", "band_carryback")
    for line in (ssap10, carryback):
        cases = cases.join(line, on="case", how="left", maintain_order="left")
    tested = _test(solve_tier(cases, lambda trials: _test(trials, workpapers).cases), workpapers)
    return Tested(with_tier_once_booked(tested.cases).drop("case"), tested.projection)


def _line_at_narrower_limits(cases: pl.DataFrame, workpapers: pl.DataFrame, line: str, name: str) -> pl.DataFrame:
    """Return each case's key and, as `name`, one line of its test under the narrower limits."""
    if cases.is_empty():
        return pl.DataFrame(schema={"case": cases.schema["case"], name: pl.Float64})
    tested = _test(cases.with_columns(tier=REDUCED, realizable_years=None), workpapers)
    return tested.cases.select("case", pl.col(line).alias(name))


def _test(cases: pl.DataFrame, workpapers: pl.DataFrame) -> Tested:
    """Return the lines of Note 9 for cases whose `tier` is already chosen."""
    limited = cases.lazy().pipe(apply_tier).pipe(choose_basis).collect(engine="in-memory")
    projection = project(limited.filter(PROJECTED), workpapers)
    tested = (
        limited.lazy()
        .join(projection.amounts.lazy().drop(COMPANY_YEAR), on="case", how="left", maintain_order="left")
        .pipe(carry_back)
        .pipe(realize)
        .pipe(deduct_unbooked_dtl)
        .pipe(cap_future_income)
        .pipe(offset_against_dtl)
        .pipe(total_lines)
    )
    return Tested(tested.collect(engine="in-memory"), projection)


def adjusted_gross(cases: pl.LazyFrame) -> pl.LazyFrame:
    """Return the cases with Note 9, line 1(c): gross DTA less the valuation allowance, but not below zero."""
    return cases.with_columns(
        positive_part(pl.col(f"gross_dta_{c}") - pl.col(f"valuation_allowance_{c}")).alias(f"adjusted_gross_dta_{c}")
        for c in CHARACTERS
    ).with_columns(_total("adjusted_gross_dta"), _total("dtl"))


def choose_basis(cases: pl.LazyFrame) -> pl.LazyFrame:
    """Return the cases with `basis`, which says whether line 2(b)1 is computed from the workpaper or read as filed.

    The workpaper is used, unless its forecast is shorter than the horizon and a filed line 2(b)1 is available.
    """
    covered = (pl.col("forecast_years") >= pl.col("horizon_years")).fill_null(False)
    workpaper = pl.col("has_workpaper") & (covered | pl.col("realizable_ordinary").is_null())
    return cases.with_columns(basis=pl.when(workpaper).then(pl.lit("workpaper")).otherwise(pl.lit("note9")))


def _dta_open_to_2a_and_2b(character: str) -> pl.Expr:
    """Return the adjusted gross DTA, less the DTA on a scenario's capital loss, which is taken to be unrealizable."""
    adjusted = pl.col(f"adjusted_gross_dta_{character}")
    return positive_part(adjusted - pl.col("unrealizable_capital")) if character == "capital" else adjusted


def carry_back(dta: pl.LazyFrame) -> pl.LazyFrame:
    """Return the cases with Note 9, line 2(a): computed where past tax is given, and otherwise as filed.

    The parent's refund limit is applied to capital first, then to ordinary.
    """

    def claimed(character: str) -> pl.Expr:
        refund = pl.when("has_past_tax").then(f"refund_{character}").otherwise(f"carryback_{character}")
        return least(refund, _dta_open_to_2a_and_2b(character))

    parent = pl.col("parent_refund_limit").fill_null(float("inf"))
    return dta.with_columns(carryback_dta_capital=least(claimed("capital"), parent)).with_columns(
        carryback_dta_ordinary=least(claimed("ordinary"), parent - pl.col("carryback_dta_capital"))
    )


def realize(dta: pl.LazyFrame) -> pl.LazyFrame:
    """Return the cases with Note 9, line 2(b)1: the DTA expected to be realized within the horizon.

    On a workpaper it is the tax saved less line 2(a). Otherwise it is the filed line, prorated if a scenario shortens
    the horizon. Either way it is limited to the DTA that line 2(a) did not admit.
    """
    share_in_horizon = (
        (pl.col("horizon_years") / pl.col("realizable_years")).fill_nan(None).clip(upper_bound=1).fill_null(1)
    )
    added = {"ordinary": pl.col("added_realizable"), "capital": pl.lit(0.0)}

    def realizable(character: str) -> pl.Expr:
        carryback = pl.col(f"carryback_dta_{character}")
        left = pl.col(f"adjusted_gross_dta_{character}") - carryback
        saved = (
            pl.when(ON_WORKPAPER)
            .then(positive_part(pl.col(f"saved_{character}") - carryback))
            .otherwise(pl.col(f"realizable_{character}") * share_in_horizon + added[character])
        )
        return pl.when("uncapped").then(left).otherwise(least(saved, _dta_open_to_2a_and_2b(character) - carryback))

    return dta.with_columns(realizable(c).alias(f"realizable_dta_{c}") for c in CHARACTERS)


def cap_future_income(dta: pl.LazyFrame) -> pl.LazyFrame:
    """Return the cases with Note 9, line 2(b): the lesser of line 2(b)1 and the cap on line 2(b)2.

    Capital uses the cap first. That admits the most, since an ordinary DTA left over can offset any DTL in line 2(c).
    """
    cap = pl.when("uncapped").then(float("inf")).otherwise("surplus_limit")
    return dta.with_columns(future_dta_capital=least(pl.col("realizable_dta_capital"), cap)).with_columns(
        future_dta_ordinary=least(pl.col("realizable_dta_ordinary"), cap - pl.col("future_dta_capital"))
    )


def offset_against_dtl(dta: pl.LazyFrame) -> pl.LazyFrame:
    """Return the cases with Note 9, line 2(c): the remaining DTA that is admitted against the DTL.

    A capital DTA offsets only a capital DTL. An ordinary DTA offsets either (DTABG report, section V).
    """

    def left(c: str) -> pl.Expr:
        return positive_part(
            pl.col(f"adjusted_gross_dta_{c}") - pl.col(f"carryback_dta_{c}") - pl.col(f"future_dta_{c}")
        )

    return dta.with_columns(offset_dta_capital=least(left("capital"), pl.col("dtl_capital"))).with_columns(
        offset_dta_ordinary=least(left("ordinary"), pl.col("dtl") - pl.col("offset_dta_capital"))
    )


def total_lines(dta: pl.LazyFrame) -> pl.LazyFrame:
    """Return the cases with lines 2(d), 1(d) and 1(g), each line's total, the tie-out and the limit that binds."""
    for c in CHARACTERS:
        admitted = pl.col(f"carryback_dta_{c}") + pl.col(f"future_dta_{c}") + pl.col(f"offset_dta_{c}")
        dta = dta.with_columns(admitted.alias(f"admitted_dta_{c}")).with_columns(
            positive_part(pl.col(f"adjusted_gross_dta_{c}") - pl.col(f"admitted_dta_{c}")).alias(
                f"nonadmitted_dta_{c}"
            ),
            (pl.col(f"admitted_dta_{c}") - pl.col(f"dtl_{c}")).alias(f"net_admitted_dta_{c}"),
        )
    nonadmitted, future = pl.col("nonadmitted_dta"), pl.col("future_dta")
    return (
        dta.with_columns(_total(line) for line in LINES)
        .with_columns(
            room_under_cap=pl.col("surplus_limit") - future,
            room_under_realizable=pl.col("realizable_dta") - future,
            room_under_dtl=pl.col("dtl") - pl.col("offset_dta"),
            difference_from_filed=pl.col("net_admitted_dta") - pl.col("filed_net_dta"),
        )
        .with_columns(
            binding_limit=pl.when(nonadmitted < 0.005)
            .then(pl.lit("none"))
            .when(nonadmitted.is_null())
            .then(None)
            .when(pl.col("tier") == NONE)
            .then(pl.lit("no_horizon"))
            .when(pl.col("room_under_cap") < 0.005)
            .then(pl.lit("surplus_limit"))
            .otherwise(pl.lit("realizable"))
        )
    )


def _total(line: str) -> pl.Expr:
    return total(line).alias(line)
