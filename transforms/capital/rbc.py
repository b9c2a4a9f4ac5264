"""The RBC ratios, and the charge on the DTA under each method."""

from itertools import pairwise

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR, MART
from dtaflow.transforms.admission.cases import PAYS_TAX
from dtaflow.transforms.admission.filed import BOOKS_OPEN
from dtaflow.transforms.arithmetic import margin_over, positive_part, quotient
from dtaflow.transforms.capital.action_levels import action_level, with_trend_figures
from dtaflow.transforms.capital.naic_charge import ACL_BEFORE_CHARGE, ACL_WITH_CHARGE, SHARE_IN_ACL, with_naic_charge
from dtaflow.transforms.rules import Rule, rule_value, rulebook

# The share of a charge that reaches ACL: all of it if it is added to ACL itself, and half if it is added to C-0.
CHARGE_BASES = {"acl": 1.0, "c0": SHARE_IN_ACL}

YEAR, TAC, ACL, NET_DTA = pl.col("year"), pl.col("tac"), pl.col("acl"), pl.col("net_admitted_dta")
DTABG_CAPITAL = TAC - positive_part(NET_DTA) - pl.col("other_adjustments")


def positions(cases: pl.DataFrame, tested: pl.DataFrame) -> pl.DataFrame:
    """Return every case with its RBC ratios and action levels, and the figures that the studies use.

    Closed books keep their filed figures. On open books, the net DTA computed in `tested` replaces the booked one in
    surplus and TAC, and the `_once_closed` columns also have the NAIC's charge on it in ACL.
    """
    results = tested.select(
        *COMPANY_YEAR,
        "basis",
        "tier",
        "carryback_dta",
        "future_dta",
        "ssap10_net_dta",
        "acl_once_closed",
        ratio_that_picked_band=pl.when(pl.col("band_source") == "ex_dta_ratio").then("band_ratio"),
        computed_net="net_admitted_dta",
        computed_nonadmitted="nonadmitted_dta",
    )
    next_year = cases.select("company_id", year=YEAR - 1, next_year_closed="closed")
    opens_a_close = pl.col("next_year_closed").fill_null(False) & ~pl.col("closed")
    books_open = pl.col("basis").is_not_null() & BOOKS_OPEN
    added = pl.when(books_open).then(pl.col("computed_net") - pl.col("booked_dta")).otherwise(0.0)
    # On an industry row, the net DTA and the net DTL belong to different companies, so they are not netted.
    filed = pl.when(pl.col("level") == "industry").then(NET_DTA).otherwise("filed_net_dta")
    filed_carryback = pl.when("carryback_given").then(pl.col("carryback_ordinary") + pl.col("carryback_capital"))
    without_dta, closed_acl = TAC - positive_part(NET_DTA), pl.col("acl_once_closed")

    def if_taxed(value: pl.Expr) -> pl.Expr:
        return pl.when(PAYS_TAX).then(value).otherwise(0.0)

    return (
        cases.join(results, on=COMPANY_YEAR, how="left", maintain_order="left")
        .join(next_year, on=COMPANY_YEAR, how="left", maintain_order="left")
        .lazy()
        .with_columns(
            books_open=books_open,
            # A year loaded only as a comparative, or as the opening balances of the next close, gets no RBC warnings.
            in_background=pl.col("comparative_of").is_not_null() | (pl.col("basis").is_null() & opens_a_close),
            surplus=pl.col("surplus") + added,
            tac=TAC + added,
            net_admitted_dta=if_taxed(pl.coalesce(filed, "computed_net")),
            nonadmitted_dta=if_taxed(pl.coalesce("nonadmitted_dta", "computed_nonadmitted")),
            carryback_dta=pl.coalesce("carryback_dta", filed_carryback),
            acl_once_closed=pl.when(books_open & (ACL >= 0.005)).then(closed_acl).otherwise(ACL),
        )
        .pipe(with_trend_figures)
        .with_columns(
            rbc_ratio=quotient(TAC, ACL),
            ex_dta_ratio=quotient(without_dta, ACL),
            ex_dta_ratio_once_closed=pl.coalesce("ratio_that_picked_band", quotient(without_dta, closed_acl)),
            dtabg_ratio=quotient(DTABG_CAPITAL, ACL_BEFORE_CHARGE),
            action_level=action_level(TAC, ACL),
            action_level_ex_dta=action_level(without_dta, ACL),
            action_level_ex_dta_once_closed=action_level(without_dta, closed_acl),
        )
        .collect(engine="in-memory")
    )


def charges(companies: pl.DataFrame, charge_basis: str) -> pl.DataFrame:
    """Return `mart.rbc`: a row for each position and each method of charging the DTA."""
    rows, share = companies.lazy(), CHARGE_BASES[charge_basis]
    floor = rule_value("dtabg_charge", "uncapped_floor", YEAR)
    methods = {
        "dtabg": _with_dtabg_charge(rows, pl.lit(0.0), pl.lit(0.0), share),
        "dtabg_uncapped": _with_dtabg_charge(rows, pl.col("nonadmitted_dta"), floor, share),
        "naic": _with_naic_method(rows),
    }
    tac, acl = pl.col("tac_after"), pl.col("acl_after")
    results = [
        result.with_columns(
            method=pl.lit(name), rbc_ratio_after=quotient(tac, acl), action_level_after=action_level(tac, acl)
        )
        .select(*MART["rbc"].columns)
        .collect(engine="in-memory")
        for name, result in methods.items()
    ]
    return pl.concat(results)


def tiered_factor(ratio: pl.Expr) -> pl.Expr:
    """Return the DTABG's factor (section IX.D) for this ratio, under the version of the rule for each row's year."""
    first, *later = rulebook()["dtabg_charge"]
    factor = _interpolate_factor(ratio, first)
    for rule in later:
        factor = pl.when(YEAR.ge(rule["from_year"])).then(_interpolate_factor(ratio, rule)).otherwise(factor)
    return factor


def _interpolate_factor(ratio: pl.Expr, rule: Rule) -> pl.Expr:
    """Return the factor on straight lines between the rule's points. It is level beyond the first and the last."""
    factor = pl.lit(rule["factors"][0])
    for (start, end), (high, low) in zip(pairwise(rule["ratios"]), pairwise(rule["factors"]), strict=True):
        factor -= (high - low) * (ratio.clip(start, end) - start) / (end - start)
    return factor


def _with_dtabg_charge(rows: pl.LazyFrame, also_admitted: pl.Expr, floor: pl.Expr, share_in_acl: float) -> pl.LazyFrame:
    """Return the rows with the DTABG's proposed charge, which replaces any DTA charge already in ACL.

    At or below the rule's lowest ratio there is no charge, and the covered DTA is deducted from TAC instead.
    """
    ratio, covered = pl.col("dtabg_ratio"), pl.col("covered_dta")
    lowest_ratio = rule_value("dtabg_charge", "ratios", YEAR).list.first()
    deducts_dta = pl.when(ratio.is_not_null()).then(margin_over(DTABG_CAPITAL, lowest_ratio, ACL_BEFORE_CHARGE) <= 0)
    return (
        rows.with_columns(
            covered_dta=positive_part(NET_DTA + also_admitted - pl.col("carryback_dta").fill_null(0)),
            charge_factor=pl.when(deducts_dta | ~PAYS_TAX)
            .then(0.0)
            .otherwise(tiered_factor(ratio).clip(lower_bound=floor)),
            deducted=pl.when(PAYS_TAX).then(deducts_dta).otherwise(False).cast(pl.Float64),
        )
        .with_columns(dta_charge=pl.col("charge_factor") * covered, capital_deduction=pl.col("deducted") * covered)
        .with_columns(
            tac_after=TAC + also_admitted - pl.col("capital_deduction"),
            acl_after=ACL_BEFORE_CHARGE + share_in_acl * pl.col("dta_charge"),
        )
    )


def _with_naic_method(rows: pl.LazyFrame) -> pl.LazyFrame:
    """Return the rows with the NAIC's charge. A filed ACL already includes it, so only open books' ratios move."""
    covered = pl.col("covered_dta")
    return with_naic_charge(rows, pl.col("computed_net")).with_columns(
        charge_factor=pl.when(covered == 0).then("factor").otherwise(pl.col("dta_charge") / covered),
        capital_deduction=pl.when(covered.is_not_null()).then(0.0),
        tac_after=TAC,
        acl_after=pl.when(pl.col("books_open") & (ACL > 0)).then(ACL_WITH_CHARGE).otherwise(ACL),
    )
