"""Show the results of scenarios, in the study and in a company's report."""

import polars as pl

from dtaflow.reports.content.company import Company
from dtaflow.reports.content.sections import Columns, Section, from_frame
from dtaflow.reports.content.study import COMPANY, Study

SCENARIO: Columns = {"scenario": ("Scenario", "text")}
LEVELS: Columns = {"action_level_before": ("Action level", "words"), "action_level": ("Under the scenario", "words")}
ESTIMATE: Columns = {"estimate": ("Estimate", "text")}
ESTIMATE_LABEL = pl.when("is_estimate").then(pl.lit("estimate"))
IF_RESET: Columns = {
    "rbc_ratio_if_reset": ("Ratio if reset", "percent"),
    "action_level_if_reset": ("Level if reset", "words"),
}
MOST_ROWS = 50_000
ACL_NOTE = "ACL does not change in a scenario."
ESTIMATE_NOTE = " A result is an estimate where the company's figures are not detailed enough to calculate it exactly."
RESET_NOTE = (
    " Life RBC factors are net of tax, so regulators may reset them for a new rate:"
    " the figures 'if reset' pass the whole change through to ACL, which is the most it could move."
)


def largest_scenarios(rows: pl.DataFrame, most: int) -> tuple[pl.DataFrame, str]:
    """Return the rows of the `most` scenarios that move surplus furthest, and a note if any are left out."""
    sizes = rows.group_by("scenario").agg(size=pl.col("change_in_surplus").sum().abs())
    kept = sizes.sort("size", "scenario", descending=[True, False]).head(most)
    note = f" These are the {most} largest of {sizes.height:,} scenarios." if sizes.height > most else ""
    return rows.join(kept, on="scenario", how="semi", maintain_order="left"), note


def study_sections(study: Study, most_scenarios: int, most_companies: int) -> list[Section]:
    """Return each scenario's totals by segment, and the companies that change action level."""
    summary, note = largest_scenarios(study.tables["scenario_summary"], most_scenarios)
    if summary.is_empty():
        return []
    by_segment: Columns = {
        "segment": ("Segment", "segment"),
        "companies": ("Companies", "count"),
        "change_in_surplus": ("Change in surplus", study.money),
        "companies_estimated": ("Companies estimated", "count"),
        "companies_worse": ("Worse level", "count"),
        "companies_better": ("Better level", "count"),
    }
    about = f"The last two columns count companies whose action level changes. {ACL_NOTE}"
    about += ESTIMATE_NOTE if summary["companies_estimated"].sum() else ""
    about += study.surplus_caveat
    movers = study.tables["scenario_movers"].join(summary, on="scenario", how="semi", maintain_order="left")
    shown = movers.filter(pl.int_range(pl.len()).over("scenario") < most_companies).head(MOST_ROWS)
    shown = shown.with_columns(estimate=ESTIMATE_LABEL)
    outcome, outcome_note = _outcome(shown)
    if movers.is_empty():
        outcome_note = "There are none."
    elif movers.height > shown.height:
        outcome_note += (
            f" These are {shown.height:,} of {movers.height:,}, lowest ratios first; mart.scenario_results has all."
        )
    return [
        from_frame("Scenarios by segment", summary, SCENARIO | by_segment, about + note),
        from_frame("Companies that change action level", shown, SCENARIO | COMPANY | outcome, outcome_note),
    ]


def company_sections(company: Company, most: int) -> list[Section]:
    """Return one company's DTA, surplus and RBC under each scenario, or nothing if there are no scenarios."""
    results, note = largest_scenarios(company.tables["scenario_results"], most)
    figures: Columns = {
        "net_admitted_dta": ("Net admitted DTA", company.money),
        "surplus": ("Surplus", company.money),
        "change_in_surplus": ("Change in surplus", company.money),
    }
    outcome, outcome_note = _outcome(results)
    section = from_frame(
        "Scenarios", results.with_columns(estimate=ESTIMATE_LABEL), SCENARIO | figures | outcome, outcome_note + note
    )
    return [section] if section.rows else []


def _outcome(results: pl.DataFrame) -> tuple[Columns, str]:
    """Return the RBC columns and their note. Those for estimates and a reset ACL appear only if some row needs them."""
    columns: Columns = LEVELS | {"rbc_ratio": ("RBC ratio after", "percent")}
    note = ACL_NOTE
    if ((results["rbc_ratio_if_reset"] - results["rbc_ratio"]).abs() > 1e-9).any():
        columns, note = columns | IF_RESET, note + RESET_NOTE
    if results["is_estimate"].any():
        columns, note = columns | ESTIMATE, note + ESTIMATE_NOTE
    return columns, note


def star_estimates(rows: pl.DataFrame) -> tuple[pl.DataFrame, str]:
    """Return the rows with a star on each scenario that includes an estimate, and a note that explains the star.

    The star goes before the name, because a chart cuts off the end of a long label.
    """
    estimated = pl.col("is_estimate") if "is_estimate" in rows.columns else pl.col("companies_estimated") > 0
    name = pl.when(estimated.any().over("scenario")).then(pl.format("* {}", "scenario")).otherwise("scenario")
    note = " A star marks a result that is wholly or partly an estimate." if rows.select(estimated.any()).item() else ""
    return rows.with_columns(scenario=name), note
