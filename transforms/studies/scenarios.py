"""Run the scenarios. Each changes a case's columns, and the case then takes the usual admissibility test."""

from dataclasses import dataclass

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR, INPUTS, MART
from dtaflow.schemas.results import ACTION_LEVELS
from dtaflow.schemas.table import Frames
from dtaflow.transforms.admission.admissibility import admit
from dtaflow.transforms.admission.cases import PAYS_TAX, TESTABLE
from dtaflow.transforms.arithmetic import known_sum, positive_part, quotient
from dtaflow.transforms.capital.action_levels import TREND_FIGURES, action_level
from dtaflow.transforms.outcome import Outcome
from dtaflow.transforms.studies.checks import check_scenarios
from dtaflow.transforms.studies.default_year import default_year
from dtaflow.transforms.studies.estimates import estimate_note_9
from dtaflow.transforms.studies.industry import IS_STUDIED
from dtaflow.transforms.studies.levers import LOSS, ON_NOTE_9, RATE_FACTOR, UNCAPPED, apply_scenario
from dtaflow.transforms.year_end import CompanyResults, calculate_company_results

# A batch has one row for each scenario and company. This limit on its rows bounds the memory that it uses.
ROWS_IN_A_BATCH = 100_000
LEVERS = ("tax_rate", "regime", "cap_rate", "unrealized_loss", "income_factor")
ON_SUMMARY = pl.col("depth") == "summary"


@dataclass(frozen=True)
class Batch:
    """Some scenarios, with the cases and workpapers that they need, so that they can run on their own."""

    scenarios: pl.DataFrame
    companies: pl.DataFrame
    workpapers: pl.DataFrame


def plan_batches(inputs: Frames) -> list[Batch]:
    """Return the scenarios in order, in batches. The batches share one copy of the cases and workpapers."""
    statements, year = inputs["statements"], pl.col("year")
    usual = pl.lit(default_year(statements), pl.Int64)
    own = statements.join(inputs["scenarios"], on="company_id", how="semi").group_by("company_id").agg(own=year.max())
    skips_later_year = (
        year.is_null() & pl.col("company_id").is_null() & (usual < pl.lit(statements["year"].max(), pl.Int64))
    )
    scenarios = (
        INPUTS["scenarios"]
        .with_defaults(inputs["scenarios"])
        .join(own, on="company_id", how="left", maintain_order="left")
        .with_columns(year=pl.coalesce(year, "own", usual), skips_later_year=skips_later_year)
    )
    years = scenarios["year"].unique()
    # Earlier years are needed too: the life trend test looks three years back, and a tax close builds on all before it.
    with_close = (
        inputs["statements"].drop_nulls("pretax_income").join(inputs["differences"], on="company_id", how="semi")
    )
    in_years = pl.col("year").is_in(pl.concat([years, years - 1, years - 3]).implode())
    base = calculate_company_results(
        inputs, in_years | pl.col("company_id").is_in(with_close["company_id"].unique().implode())
    )
    companies = _base_cases(base, years)
    size = max(ROWS_IN_A_BATCH // max(companies["year"].unique_counts(), default=1), 1)
    return [Batch(part, companies, base.workpapers) for part in scenarios.iter_slices(size)]


def _base_cases(base: CompanyResults, years: pl.Series) -> pl.DataFrame:
    """Return the cases of those years with their results before any scenario, as `base_` and `booked_` columns.

    A company that gives too few figures for the test is tested on an estimated Note 9.
    """
    wanted = pl.col("year").is_in(years.implode()) & (pl.col("level") != "industry")
    booked = {f"booked_{name}": name for name in ("net_admitted_dta", "surplus", "tac")}
    positions = base.positions.select(
        *COMPANY_YEAR,
        *TREND_FIGURES,
        depth=pl.col("basis").fill_null("summary"),
        action_level_before="action_level",
        **booked,
    )
    cases = base.cases.filter(wanted).join(positions, on=COMPANY_YEAR, how="left", maintain_order="left")
    needs_estimate = ~TESTABLE & PAYS_TAX & pl.col("filed_net_dta").is_not_null()
    names = ("basis", "horizon_years", "cap_rate", "adjusted_surplus", "net_admitted_dta")
    tests = [base.tested.cases]
    if cases.select(needs_estimate.any()).item():
        estimated = estimate_note_9(cases.filter(needs_estimate), base.workpapers)
        cases = pl.concat([cases.filter(~needs_estimate), estimated]).sort(COMPANY_YEAR)
        tests.append(admit(estimated, base.workpapers).cases)
    tested = pl.concat(test.select(*COMPANY_YEAR, **{f"base_{name}": name for name in names}) for test in tests)
    return cases.join(tested, on=COMPANY_YEAR, how="left", maintain_order="left")


def run_batch(batch: Batch) -> Outcome:
    """Return the batch's rows of `mart.scenario_results` and `mart.scenario_summary`, with its findings."""
    asked = batch.scenarios.select(
        "scenario", "year", "loss_character", pl.col("company_id", *LEVERS).name.prefix("new_")
    )
    share = pl.col("new_unrealized_loss").fill_null(0)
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
    key = MART["scenario_results"].key
    retested = admit(
        rows.lazy().drop_nulls("base_basis").pipe(apply_scenario).collect(), batch.workpapers
    ).cases.select(
        *key,
        tested_change=pl.col("net_admitted_dta") - pl.col("base_net_admitted_dta"),
        added_years=pl.when(~UNCAPPED).then(pl.col("horizon_years") - pl.col("base_horizon_years")),
        fell_back=pl.col("basis") != pl.col("base_basis"),
    )
    results = (
        rows.lazy()
        .join(retested.lazy(), on=key, how="left", maintain_order="left")
        .pipe(_with_change)
        .pipe(_with_capital)
        .select(*MART["scenario_results"].columns, "segment", "level", "added_years")
        .collect()
    )
    tables = {"scenario_results": results, "scenario_summary": summarize_scenarios(results)}
    return Outcome(tables, check_scenarios(batch.scenarios, results))


def _with_change(rows: pl.LazyFrame) -> pl.LazyFrame:
    """Return the rows with the `change` in net admitted DTA, and with whether it is an estimate."""
    net, new_rate = pl.col("booked_net_admitted_dta"), pl.col("tax_rate") * RATE_FACTOR
    new_regime = (pl.col("new_regime") != pl.col("regime")).fill_null(False)
    new_limits = (new_regime & ~UNCAPPED) | pl.col("new_cap_rate").is_not_null()
    remeasured, has_loss = RATE_FACTOR != 1, LOSS.ne_missing(0)
    new_income = pl.col("new_income_factor").fill_null(1) != 1
    all_admitted = (net + pl.col("nonadmitted_dta")) * RATE_FACTOR + LOSS * new_rate
    change = (
        pl.when(~PAYS_TAX | ~(remeasured | has_loss | new_limits | UNCAPPED | new_income))
        .then(0.0)
        .when(ON_SUMMARY & UNCAPPED)
        .then(all_admitted - net)
        # A company that gives no DTA figure gets no tax relief, so the whole loss comes off its surplus.
        .when(pl.col("base_basis").is_null() & ~remeasured & ~new_limits)
        .then(0.0)
        .otherwise("tested_change")
    )
    moves_the_test = remeasured | has_loss | (new_limits & ~UNCAPPED)
    beyond_the_note = (pl.col("added_years") != 0) | (pl.col("realizable_stands_in") & moves_the_test)
    reasons_to_estimate = [
        ON_SUMMARY & moves_the_test,
        ON_NOTE_9 & ~UNCAPPED & (beyond_the_note | new_income),
        ~UNCAPPED & pl.col("fell_back"),
    ]
    return rows.with_columns(
        basis="depth",
        change=change,
        is_estimate=(PAYS_TAX & (change - LOSS).is_not_null() & pl.any_horizontal(reasons_to_estimate)).fill_null(
            False
        ),
    )


def _with_capital(rows: pl.LazyFrame) -> pl.LazyFrame:
    """Return the rows with surplus, the RBC ratio and the action level under the scenario.

    Life RBC factors are net of tax, so regulators may reset them when the rate changes. The `_if_reset` columns show a
    full reset.
    """
    change, rate = pl.col("change_in_surplus"), pl.col("tax_rate")
    tac, acl = pl.col("booked_tac") + change, pl.col("acl")
    reset = acl * pl.when(pl.col("segment") == "life").then((1 - rate * RATE_FACTOR) / (1 - rate)).otherwise(1.0)
    return rows.with_columns(change_in_surplus=pl.col("change") - LOSS).with_columns(
        net_admitted_dta=pl.col("booked_net_admitted_dta") + pl.col("change"),
        surplus=pl.col("booked_surplus") + change,
        rbc_ratio=quotient(tac, acl),
        action_level=action_level(tac, acl),
        rbc_ratio_if_reset=quotient(tac, reset),
        action_level_if_reset=action_level(tac, reset),
    )


def summarize_scenarios(results: pl.DataFrame) -> pl.DataFrame:
    """Return each scenario's total effect on the companies of each segment."""
    change, key = pl.col("change_in_surplus"), MART["scenario_summary"].key
    after, before = (
        pl.col(name).cast(pl.Enum(ACTION_LEVELS)).to_physical() for name in ("action_level", "action_level_before")
    )

    def count(moved: pl.Expr) -> pl.Expr:
        return pl.when(moved.count() > 0).then(moved.sum())

    return (
        results.lazy()
        .filter(IS_STUDIED)
        .group_by(key)
        .agg(
            companies=change.count(),
            change_in_surplus=known_sum(change),
            companies_changing_level=count(after != before),
            companies_estimated=pl.col("is_estimate").sum(),
            companies_worse=count(after < before),
            companies_better=count(after > before),
        )
        .sort(key)
        .collect()
    )
