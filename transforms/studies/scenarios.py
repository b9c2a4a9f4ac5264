"""What-ifs. A scenario changes a case's columns, and the case then takes the same test as ever."""

from dataclasses import dataclass

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR, INPUTS, MART
from dtaflow.schemas.findings import Check, run_checks
from dtaflow.schemas.table import Frames
from dtaflow.schemas.workpapers import CHARACTERS
from dtaflow.transforms.admission.admissibility import admit, spread
from dtaflow.transforms.admission.limits import ELECTED_10R
from dtaflow.transforms.arithmetic import known_sum, positive_part, quotient
from dtaflow.transforms.capital.action_levels import action_level
from dtaflow.transforms.outcome import Outcome
from dtaflow.transforms.rules import fixed
from dtaflow.transforms.studies.industry import IS_STUDIED
from dtaflow.transforms.year_end import Base, base_of

# Scenarios times companies, which is what sets a batch's memory.
ROWS_IN_A_BATCH = 100_000
LEVERS = ("tax_rate", "regime", "cap_rate", "unrealized_loss", "income_factor")
LOSS, RATE_FACTOR = pl.col("loss"), pl.col("rate_factor")
ON_NOTE_9 = pl.col("base_basis") == "note9"


@dataclass(frozen=True)
class Batch:
    """Some scenarios, with all that they need: small enough to send to another machine."""

    scenarios: pl.DataFrame
    companies: pl.DataFrame
    papers: pl.DataFrame


def plan_batches(inputs: Frames) -> list[Batch]:
    """In the order of the scenarios. The batches share their frames, so the list itself is small."""
    latest = inputs["statements"].select(pl.col("year").max()).item()
    scenarios = (
        INPUTS["scenarios"]
        .with_defaults(inputs["scenarios"])
        .with_columns(pl.col("year").fill_null(pl.lit(latest, pl.Int64)))
    )
    years = scenarios["year"].unique()
    # The life trend test looks three years back.
    base = base_of(inputs, pl.col("year").is_in(pl.concat([years, years - 1, years - 3]).implode()))
    companies = _companies(base, years)
    papers = base.papers[companies["paper"].drop_nulls()]
    companies = companies.with_columns(
        paper=pl.when(pl.col("paper").is_not_null()).then(pl.col("paper").cum_count() - 1)
    )
    size = max(ROWS_IN_A_BATCH // max(companies["year"].unique_counts(), default=1), 1)
    return [Batch(part, companies, papers) for part in scenarios.iter_slices(size)]


def _companies(base: Base, years: pl.Series) -> pl.DataFrame:
    """Each case of those years, beside its base results."""
    wanted = pl.col("year").is_in(years.implode()) & (pl.col("level") != "industry")
    tested = {
        f"base_{name}": name for name in ("basis", "horizon_years", "cap_rate", "adjusted_surplus", "net_admitted_dta")
    }
    booked = {f"booked_{name}": name for name in ("net_admitted_dta", "surplus", "tac")}
    positions = base.positions.filter(wanted).select(
        "margin_1", "margin_3", action_level_before="action_level", **booked
    )
    return (
        base.cases.filter(wanted)
        .hstack(positions)
        .join(base.tested.cases.select(*COMPANY_YEAR, **tested), on=COMPANY_YEAR, how="left", maintain_order="left")
    )


def run_batch(batch: Batch) -> Outcome:
    asked = batch.scenarios.select(
        "scenario", "year", "loss_character", pl.col("company_id", *LEVERS).name.prefix("new_")
    )
    share, net = pl.col("new_unrealized_loss").fill_null(0), pl.col("booked_net_admitted_dta")
    adjusted_surplus = pl.coalesce("base_adjusted_surplus", "current_adjusted_surplus")
    rows = (
        asked.lazy()
        .join(batch.companies.lazy(), on="year", maintain_order="left_right")
        .filter(pl.col("new_company_id").fill_null(pl.col("company_id")) == pl.col("company_id"))
        .with_columns(
            loss=pl.when(share == 0).then(0.0).otherwise(share * positive_part(adjusted_surplus)),
            rate_factor=(pl.col("new_tax_rate") / pl.col("tax_rate")).fill_null(1.0),
        )
        .collect()
    )
    has_test = rows["base_basis"].is_not_null()
    tested = admit(
        rows.lazy().filter(has_test).pipe(_at_new_rate).pipe(_after_loss).pipe(_under_new_rules).collect(), batch.papers
    ).cases
    retested = tested.select(
        tested_change=pl.col("net_admitted_dta") - pl.col("base_net_admitted_dta"),
        prorated=(pl.col("horizon_years") < pl.col("realizable_years")).cast(pl.Float64),
    )
    # With no test there is only the net figure to go on, and an asset is not marked up.
    untested_change = net * (pl.when(net > 0).then(RATE_FACTOR.clip(upper_bound=1)).otherwise(RATE_FACTOR) - 1)
    change, tac = pl.col("change"), pl.col("booked_tac") + pl.col("change_in_surplus")
    results = (
        rows.lazy()
        .with_columns(spread(column, has_test) for column in retested)
        .with_columns(
            basis=pl.col("base_basis").fill_null("summary"),
            change=pl.when(pl.all_horizontal(pl.col(f"new_{lever}").is_null() for lever in LEVERS))
            .then(0.0)
            .when(pl.col("base_basis").is_not_null())
            .then("tested_change")
            .when(RATE_FACTOR == 1)
            .then(0.0)
            .otherwise(untested_change),
        )
        .with_columns(change_in_surplus=change - LOSS)
        .with_columns(
            net_admitted_dta=net + change,
            surplus=pl.col("booked_surplus") + pl.col("change_in_surplus"),
            rbc_ratio=quotient(tac, pl.col("acl")),
            action_level=action_level(tac, pl.col("acl")),
        )
        .select(*MART["scenario_results"].columns, "segment", "level", "prorated")
        .collect()
    )
    return Outcome(
        {"scenario_results": results, "scenario_summary": _summary(results)}, _findings(batch.scenarios, results)
    )


def _at_new_rate(cases: pl.LazyFrame) -> pl.LazyFrame:
    """Deferred amounts move with the rate. Credits stand at their tax value, and a refund of past tax never rises."""
    lines = [f"{line}_{c}" for line in ("gross_dta", "valuation_allowance", "dtl", "realizable") for c in CHARACTERS]
    credits = pl.min_horizontal(pl.col("credits").fill_null(0), "gross_dta_ordinary")
    scaled = {name: pl.col(name) * RATE_FACTOR for name in lines}
    scaled["gross_dta_ordinary"] += pl.when(ON_NOTE_9).then(0.0).otherwise(credits * (1 - RATE_FACTOR))
    return cases.with_columns(
        pl.col("carryback_ordinary", "carryback_capital") * RATE_FACTOR.clip(upper_bound=1),
        **scaled,
        tax_rate=pl.coalesce("new_tax_rate", "tax_rate"),
        realization_rate=pl.col("realization_rate").clip(upper_bound=pl.col("new_tax_rate").fill_null(1)),
    )


def _after_loss(cases: pl.LazyFrame) -> pl.LazyFrame:
    """The loss adds a DTA, and comes off whichever capital picks the band and bears the cap."""
    relief, ordinary = LOSS * pl.col("tax_rate"), pl.col("loss_character") == "ordinary"
    wide = (pl.col("regime") == "ssap101") | ELECTED_10R
    usual_rate = pl.when(wide).then(fixed("limits.full")["cap"]).otherwise(fixed("limits.reduced")["cap"])
    filed_rate = pl.coalesce("base_cap_rate", usual_rate)
    surplus_left = (1 - quotient(LOSS, pl.col("current_adjusted_surplus"))).fill_null(1)
    return cases.with_columns(
        pl.col("tac", "current_adjusted_surplus", "prior_adjusted_surplus") - LOSS,
        pl.col("filed_ex_dta_ratio", "guaranty_ratio") * surplus_left,
        gross_dta_ordinary=pl.col("gross_dta_ordinary") + relief * ordinary,
        gross_dta_capital=pl.col("gross_dta_capital") + relief * ~ordinary,
        added_realizable=relief * ordinary,
        filed_surplus_limit=pl.when(filed_rate > 0).then(
            positive_part(pl.col("filed_surplus_limit") - filed_rate * LOSS)
        ),
        filed_cap_rate=filed_rate,
    )


def _under_new_rules(cases: pl.LazyFrame) -> pl.LazyFrame:
    uncapped = (pl.col("new_regime") == "uncapped").fill_null(False)
    return cases.with_columns(
        uncapped=uncapped,
        regime=pl.when(uncapped).then("regime").otherwise(pl.coalesce("new_regime", "regime")),
        chosen_cap_rate="new_cap_rate",
        income_factor=pl.col("new_income_factor").fill_null(1),
        realizable_years=pl.when(ON_NOTE_9 & ~uncapped).then("base_horizon_years"),
    )


def _summary(results: pl.DataFrame) -> pl.DataFrame:
    change, key = pl.col("change_in_surplus"), MART["scenario_summary"].key
    moved = pl.col("action_level") != pl.col("action_level_before")
    return (
        results.lazy()
        .filter(IS_STUDIED)
        .group_by(key)
        .agg(
            companies=change.count(),
            change_in_surplus=known_sum(change),
            companies_changing_level=pl.when(moved.count() > 0).then(moved.sum()),
        )
        .sort(key)
        .collect()
    )


def _findings(scenarios: pl.DataFrame, results: pl.DataFrame) -> pl.DataFrame:
    """One finding for each scenario and kind, with a count: one for each company could run to millions."""
    counts = results.group_by("scenario").agg(
        companies=pl.len(),
        prorated=pl.col("prorated").sum().cast(pl.Int64),
        unknown=pl.col("change_in_surplus").null_count(),
        untested=(pl.col("basis") == "summary").sum(),
        without_forecast=(pl.col("basis") != "workpaper").sum(),
    )

    def counted(code: str, count: str, field: str | None, text: str, when: pl.Expr | bool = True) -> Check:
        message = pl.format(f"In scenario {{}}, for {{}} of {{}} companies, {text}", "scenario", count, "companies")
        return Check(code, (pl.col(count) > 0) & when, field, message)

    changes_rules = pl.any_horizontal(pl.col("regime", "cap_rate").is_not_null())
    checks = [
        Check(
            "scenario_matches_nothing",
            pl.col("companies").is_null(),
            "year",
            pl.format("No statement matches scenario {}. Check its year and company_id.", "scenario"),
        ),
        counted("realizable_prorated", "prorated", None, "the horizon shortens, so the filed line 2(b)1 was prorated."),
        counted("scenario_unknown", "unknown", None, "a needed figure is missing, so the effect is unknown."),
        counted(
            "scenario_not_applied",
            "untested",
            "regime",
            "there is no test, so its rules change nothing.",
            changes_rules,
        ),
        counted(
            "scenario_not_applied",
            "without_forecast",
            "income_factor",
            "there is no forecast to scale.",
            pl.col("income_factor") != 1,
        ),
    ]
    return run_checks(scenarios.join(counts, on="scenario", how="left", maintain_order="left"), "scenarios", checks)
