"""The industry studies of the DTABG report: section VII and Appendices 2 to 5."""

import polars as pl

from dtaflow.schemas.rounding import tidy
from dtaflow.schemas.studies import BANDS
from dtaflow.transforms.admission.cases import PAYS_TAX
from dtaflow.transforms.arithmetic import exact_sum, known_sum, margin_over, positive_part, quotient
from dtaflow.transforms.capital.alternatives import SOURCE
from dtaflow.transforms.rules import enacted_at, rule_value

SEGMENT_YEAR = ("segment", "year")
POPULATION_YEAR = ("segment", "year", "population")
IS_STUDIED = PAYS_TAX & (pl.col("level") == "company")
PARTS = ("admitted", "nonadmitted", "total")
ADMITTED, NONADMITTED, TOTAL = (pl.col(part) for part in PARTS)
IN_A_BAND = ((pl.col("surplus") >= 0.005) & TOTAL.is_not_null() & pl.col("rbc_ratio").is_not_null()).fill_null(False)


def populations(positions: pl.DataFrame) -> pl.DataFrame:
    """Return the rows that the studies add up. Companies form one population, and each industry row forms its own."""
    admitted, rate = positive_part(pl.col("net_admitted_dta")), enacted_at("corporate_rate", "rate", pl.col("year"))
    return (
        positions.lazy()
        .filter(PAYS_TAX & (pl.col("level") != "group"))
        .select(
            *SEGMENT_YEAR,
            *("level", "surplus", "admitted_assets", "tac", "acl", "in_background"),
            *("company_id", "group_id", "net_admitted_dta"),
            rbc_ratio=quotient(pl.col("tac"), pl.col("acl")),
            population=pl.when(IS_STUDIED).then(pl.lit("companies")).otherwise("company_id"),
            admitted=admitted,
            nonadmitted="nonadmitted_dta",
            total=admitted + pl.col("nonadmitted_dta"),
            unrealized_tax=pl.col("unrealized_change") * rate / (1 - rate),
        )
        .collect()
    )


def left_out_of_bands(rows: pl.DataFrame) -> pl.DataFrame:
    """Return, for each segment and year, the number of companies that lack a figure which the band study needs."""
    years = rows.filter(IS_STUDIED).group_by(SEGMENT_YEAR)
    counts = years.agg(
        segment_left_out=(~IN_A_BAND).sum(),
        needs_warning=(~IN_A_BAND & ~pl.col("in_background")).any() & (pl.len() > 1),
    )
    return counts.sort(SEGMENT_YEAR)


def band_study(rows: pl.DataFrame, left_out: pl.DataFrame) -> pl.LazyFrame:
    """Return DTA as a share of surplus for each band of the RBC ratio (DTABG section VII).

    A ratio of exactly 100% or 200% falls in the band above it, and exactly 300% in the band below.
    """
    tac, acl, surplus = pl.col("tac"), pl.col("acl"), pl.col("surplus")
    steps = (margin_over(tac, 1, acl) >= 0, margin_over(tac, 2, acl) >= 0, margin_over(tac, 3, acl) > 0)
    return (
        rows.lazy()
        .filter(IS_STUDIED & IN_A_BAND)
        .group_by(*SEGMENT_YEAR, band=pl.sum_horizontal(steps))
        .agg(
            companies=pl.len(),
            **{f"mean_{part}": exact_sum(pl.col(part) / surplus, 12) / pl.len() for part in PARTS},
            **{f"pooled_{part}": _ratio_of_sums(pl.col(part), surplus) for part in PARTS},
        )
        .with_columns(pl.col("band").replace_strict(dict(enumerate(BANDS)), return_dtype=pl.String))
        .join(left_out.lazy(), on=SEGMENT_YEAR)
    )


def industry_history(rows: pl.DataFrame) -> pl.DataFrame:
    """Return each population's DTA totals and ratios by year (DTABG Appendices 3 to 5)."""
    return (
        rows.lazy()
        .group_by(POPULATION_YEAR)
        .agg(
            **{f"{part}_dta": known_sum(pl.col(part)) for part in PARTS},
            **{f"{part}_to_surplus": _ratio_of_sums(pl.col(part), pl.col("surplus")) for part in PARTS},
            admitted_share=_ratio_of_sums(ADMITTED, TOTAL),
            nonadmitted_share=_ratio_of_sums(NONADMITTED, TOTAL),
            admitted_to_assets=_ratio_of_sums(ADMITTED, pl.col("admitted_assets")),
            tax_on_unrealized=known_sum(pl.col("unrealized_tax")),
        )
        .collect()
    )


def with_changes(history: pl.DataFrame) -> pl.LazyFrame:
    """Return the history with each year's change in the DTA, taken between the rounded totals that are published."""
    names = ("admitted_dta", "total_dta")
    rounded = history.lazy().with_columns(tidy(pl.col(name), 6).alias(name) for name in names)
    year_before = rounded.select("segment", "population", pl.col("year") + 1, *names)
    return rounded.join(year_before, on=POPULATION_YEAR, how="left", suffix="_before").with_columns(
        (pl.col(name) - pl.col(f"{name}_before")).alias(f"change_in_{name}") for name in names
    )


def with_entry_and_exit(history: pl.LazyFrame, rows: pl.DataFrame) -> pl.LazyFrame:
    """Return the history with its counts of companies, and the part of each change that is entry and exit.

    That part comes from the companies that have the figure in only one of the two years, so the rest of the change is
    that of the same companies in both.
    """
    has_affiliate = pl.col("group_id").is_not_null() & (pl.len().over(*POPULATION_YEAR, "group_id") > 1)
    now = (
        rows.lazy()
        .filter(IS_STUDIED)
        .select(*POPULATION_YEAR, "company_id", "admitted", "total", has_affiliate=has_affiliate, present=True)
    )
    before = now.with_columns(pl.col("year") + 1)
    is_here, was_here = pl.col("present").is_not_null(), pl.col("present_before").is_not_null()

    def from_entry_and_exit(part: str) -> pl.Expr:
        own, earlier = pl.col(part), pl.col(f"{part}_before")
        moved = pl.when(earlier.is_null()).then(own).when(own.is_null()).then(-earlier)
        return pl.when((own.count() > 0) & (earlier.count() > 0)).then(exact_sum(moved))

    counts = (
        now.join(before, on=[*POPULATION_YEAR, "company_id"], how="full", coalesce=True, suffix="_before")
        .group_by(POPULATION_YEAR)
        .agg(
            companies=is_here.sum(),
            companies_with_affiliates=pl.col("has_affiliate").sum(),
            companies_entering=pl.when(was_here.any()).then((~was_here).sum()),
            companies_leaving=pl.when(was_here.any()).then((~is_here).sum()),
            admitted_change_from_entry_and_exit=from_entry_and_exit("admitted"),
            total_change_from_entry_and_exit=from_entry_and_exit("total"),
        )
    )
    return history.join(counts, on=POPULATION_YEAR, how="left")


def _company_action_level() -> pl.Expr:
    return pl.col("acl") * rule_value("action_level", "company_action", pl.col("year"))


def charge_implied() -> pl.Expr:
    """Return the charge on the total DTA that would lower the RBC ratio as much as the caps do (DTABG Appendix 2).

    As in the report, the ratio is to Company Action Level.
    """
    return quotient(quotient(NONADMITTED, pl.col("tac")) * _company_action_level(), TOTAL)


def implied_charge(rows: pl.DataFrame) -> pl.LazyFrame:
    """Return each population's ratios with no DTA, the admitted DTA and the total DTA, and the implied charge."""
    tac, action_level = pl.col("tac"), _company_action_level()
    with_total = tac + NONADMITTED
    return (
        rows.lazy()
        .filter(TOTAL.is_not_null() & pl.col("rbc_ratio").is_not_null())
        .group_by(POPULATION_YEAR)
        .agg(exact_sum(pl.col(name)).alias(name) for name in ("tac", "acl", *PARTS))
        .with_columns(
            ratio_without_dta=(tac - ADMITTED) / action_level,
            ratio_with_limits=tac / action_level,
            ratio_with_total_dta=with_total / action_level,
            implied_charge=charge_implied(),
        )
    )


def charge_impact(rbc: pl.DataFrame) -> pl.LazyFrame:
    """Return each method's total charge, and the number of companies whose action level it changes, by segment.

    `rbc` is rows of `mart.rbc` in any order, with `segment` and `level` joined on.
    """
    known = pl.col("dta_charge").is_not_null()
    changed = known & (pl.col("action_level") != pl.col("action_level_after"))
    return (
        rbc.lazy()
        .filter(IS_STUDIED)
        .group_by(*SEGMENT_YEAR, "method")
        .agg(
            companies=known.sum(),
            dta_charge=known_sum(pl.col("dta_charge")),
            capital_deduction=known_sum(pl.col("capital_deduction")),
            companies_changing_level=pl.when(known.any()).then(changed.sum()),
        )
    )


def dta_by_source(items: pl.DataFrame, positions: pl.DataFrame) -> pl.LazyFrame:
    """Return the gross DTA and DTL from each source, by segment and year (DTABG section III).

    `items` is rows of `mart.deferred_items`, and `positions` gives each company-year's `segment` and `level`. Both may
    be in any order.
    """
    closing = pl.col("closing")
    return (
        items.lazy()
        .filter(closing != 0)
        .join(positions.lazy().filter(IS_STUDIED).select("company_id", *SEGMENT_YEAR), on=["company_id", "year"])
        .group_by(*SEGMENT_YEAR, source=SOURCE)
        .agg(
            companies=pl.col("company_id").n_unique(),
            gross_dta=exact_sum(positive_part(closing)),
            dtl=exact_sum(positive_part(-closing)),
        )
    )


def with_shares(by_source: pl.LazyFrame) -> pl.LazyFrame:
    """Return the rows with each source's share of its segment's gross DTA."""
    gross = pl.col("gross_dta")
    return by_source.with_columns(share_of_gross_dta=quotient(gross, exact_sum(gross).over(SEGMENT_YEAR)))


def dta_drivers(cases: pl.DataFrame) -> pl.LazyFrame:
    """Return the gross DTA from the unearned premium offset and from discounting loss reserves (DTABG Appendix 3)."""
    rate, share = pl.col("tax_rate"), rule_value("unearned_premium", "share", pl.col("year"))
    return (
        cases.lazy()
        .filter(PAYS_TAX & pl.any_horizontal(pl.col("unearned_premium", "loss_reserves").is_not_null()))
        .select(
            "company_id",
            "year",
            unearned_premium_dta=pl.col("unearned_premium") * share * rate,
            loss_discount_dta=pl.col("loss_reserves") * (1 - pl.col("loss_discount_factor")) * rate,
        )
    )


def _ratio_of_sums(numerator: pl.Expr, denominator: pl.Expr) -> pl.Expr:
    both = numerator.is_not_null() & denominator.is_not_null()
    return quotient(exact_sum(pl.when(both).then(numerator)), exact_sum(pl.when(both).then(denominator)))


def headline_years(rows: pl.LazyFrame, year: int | None) -> pl.LazyFrame:
    """Return each segment's company rows for its latest year up to `year`, and for every year after `year`."""
    own, is_later = pl.col("year"), pl.col("year") > (year or 0)
    return rows.filter(level="company").filter(is_later | (own == own.filter(~is_later).max().over("segment")))


def headlines(positions: pl.DataFrame, charge_impact: pl.DataFrame, year: int | None) -> pl.DataFrame:
    """Return the totals by segment and year that open a run's summary."""
    has_ratio = quotient(pl.col("tac"), pl.col("acl")).is_not_null()
    charges = charge_impact.filter(method="dtabg").select(*SEGMENT_YEAR, "dta_charge")
    net, is_later = pl.col("net_admitted_dta"), pl.col("year") > (year or 0)
    return (
        headline_years(positions.lazy(), year)
        .group_by(SEGMENT_YEAR)
        .agg(
            companies=pl.len(),
            net_admitted_dta=known_sum(positive_part(net)),
            net_dtl=known_sum(positive_part(-net)),
            nonadmitted_dta=known_sum(pl.col("nonadmitted_dta")),
            rbc_ratio=quotient(*(exact_sum(pl.when(has_ratio).then(name)) for name in ("tac", "acl"))),
            at_action_level=pl.when(has_ratio.any()).then((pl.col("action_level") != "none").sum()),
        )
        .join(charges.lazy(), on=SEGMENT_YEAR, how="left")
        .with_columns(is_later=is_later)
        .sort("is_later", *SEGMENT_YEAR)
        .collect()
    )
