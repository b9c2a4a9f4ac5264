"""The study's tables that name companies and groups."""

from dataclasses import replace

import polars as pl

from dtaflow.reports.content.action_levels import company_action_ratio
from dtaflow.reports.content.company_peers import SIZES
from dtaflow.reports.content.sections import Columns, Section, from_frame
from dtaflow.reports.content.study import COMPANY, Study
from dtaflow.transforms.rules import rule_at

NEAR, MOST_LEANING = 0.10, 10
RATIOS: Columns = {"rbc_ratio": ("RBC ratio", "percent"), "ex_dta_ratio": ("Ex-DTA RBC ratio", "percent")}
LEVEL: Columns = {"action_level": ("Action level", "words")}
LEANING: Columns = {
    "dta_to_surplus": ("Net admitted DTA to surplus", "percent"),
    "nonadmitted_share": ("Share nonadmitted", "percent"),
    "ratio_from_dta": ("RBC points from the DTA", "points"),
    "implied_charge": ("Implied charge", "percent"),
}


def at_a_level(study: Study) -> pl.DataFrame:
    return study.companies.filter(pl.col("action_level") != "none").sort("rbc_ratio", "company_id")


def held_up_by_dta(study: Study) -> pl.DataFrame:
    """Companies at no action level that would be at one without their DTA, trend test included."""
    rows = study.companies.filter(pl.col("action_level_ex_dta") != "none", action_level="none")
    return rows.sort("ex_dta_ratio", "company_id")


def leaning(study: Study) -> pl.DataFrame:
    rows = study.companies.filter(pl.col("dta_to_surplus") > 0)
    return rows.sort("dta_to_surplus", "company_id", descending=[True, False])


def action_levels(study: Study, most: int | None = None) -> list[Section]:
    columns = COMPANY | {"net_admitted_dta": ("Net admitted DTA", study.money)} | RATIOS
    threshold = company_action_ratio(study.rule_year)
    at_level = (
        f"Lowest ratio first. A company listed at {threshold:.0%} or more has failed the trend test. "
        "The ex-DTA RBC ratio is the RBC ratio with the net admitted DTA taken out of capital."
    )
    held_up = (
        "At no action level today, but at one with the net admitted DTA taken out of capital. ACL is unchanged. "
        f"A company listed with an ex-DTA RBC ratio of {threshold:.0%} or more would fail the trend test. "
        "One that lacks the test's inputs is judged on its ratio alone."
    )
    return [
        _first("Companies at an action level", at_a_level(study), columns | LEVEL, at_level, most),
        _first(
            "Companies that would be at an action level without their DTA",
            held_up_by_dta(study),
            columns | {"action_level_ex_dta": ("Action level without the DTA", "words")},
            held_up,
            most,
        ),
    ]


def near_thresholds(study: Study, most: int | None = None) -> Section:
    levels, band = rule_at("action_level", study.rule_year), rule_at("band.rbc", study.rule_year)
    lines = [
        ("rbc_ratio", "RBC ratio", levels[name], name.replace("_", " "))
        for name in levels
        if name.endswith(("_control", "_action"))
    ]
    lines += [
        ("ex_dta_ratio", "Ex-DTA RBC ratio", band["reduced"], "one-year DTA limits"),
        ("ex_dta_ratio", "Ex-DTA RBC ratio", band["full"], "three-year DTA limits"),
    ]
    near = pl.concat(
        study.companies.filter(
            (pl.col(ratio) - threshold).abs() <= NEAR + 1e-9,
            ratio == "rbc_ratio" or pl.col("regime").fill_null("ssap101") == "ssap101",
        ).select(*COMPANY, measure=pl.lit(label), ratio=ratio, threshold=pl.lit(threshold), meaning=pl.lit(meaning))
        for ratio, label, threshold, meaning in lines
    ).sort((pl.col("ratio") - pl.col("threshold")).abs(), "company_id", "measure")
    columns: Columns = {
        **COMPANY,
        "measure": ("Measure", "text"),
        "ratio": ("Ratio", "percent"),
        "threshold": ("Threshold", "percent"),
        "meaning": ("For", "text"),
    }
    note = f"Within {NEAR * 100:.0f} points on either side, nearest first."
    return _first("Companies near a threshold", near, columns, note, most)


def leaning_most(study: Study) -> Section:
    rows = leaning(study).head(MOST_LEANING if study.companies.height > 1 else 0)
    shown = {name: LEANING[name] for name in ("dta_to_surplus", "ratio_from_dta")}
    columns = COMPANY | {"net_admitted_dta": ("Net admitted DTA", study.money)} | shown
    columns["rbc_ratio"] = RATIOS["rbc_ratio"]
    note = (
        "The highest shares of surplus, among companies with a positive surplus. "
        "RBC points from the DTA are the RBC ratio less the ex-DTA RBC ratio."
    )
    return from_frame("Who leans most on the DTA", rows, columns, note)


def groups(study: Study, most: int | None = None) -> Section:
    rows = study.tables["group_totals"].sort("net_admitted_dta", "group_id", descending=[True, False], nulls_last=True)
    columns: Columns = {
        "group_id": ("Group", "text"),
        "companies": ("Companies", "count"),
        "companies_with_dta": ("With a known DTA", "count"),
        "net_admitted_dta": ("Net admitted DTA", study.money),
        "nonadmitted_dta": ("Nonadmitted DTA", study.money),
    }
    if rows["companies"].equals(rows["companies_with_dta"]):
        del columns["companies_with_dta"]
    note = "Largest first. A net DTL counts as zero. Surplus is not added up, since one member may own another."
    if study.run["population"]:
        note += f" Only {study.run['population']} are counted."
    return _first("Group totals", rows.filter(study.companies.height > 1), columns, note, most)


def every_company(study: Study, in_full: bool = False) -> Section:
    """The page has room for the main figures. A workbook has them `in_full`."""
    columns: Columns = COMPANY | {"state": ("State", "text"), "group_id": ("Group", "text")}
    columns |= {
        "surplus": ("Surplus", study.money),
        "net_admitted_dta": ("Net admitted DTA", study.money),
        "nonadmitted_dta": ("Nonadmitted DTA", study.money),
        "dta_to_surplus": LEANING["dta_to_surplus"],
    }
    columns |= RATIOS | LEVEL
    threshold = company_action_ratio(study.rule_year)
    note = "A negative net admitted DTA is a net DTL."
    note += f" An action level at an RBC ratio of {threshold:.0%} or more means that the trend test failed."
    if in_full:
        columns |= {"tac": ("TAC", "money"), "acl": ("ACL", "money"), "size_band": ("Size band", "text")}
        columns |= LEANING
        columns |= {f"{name}_percentile": (f"Percentile: {label}", "percent") for name, (label, _) in LEANING.items()}
        note += " A percentile is the share of the segment's other companies that are lower, even in a narrowed study."
    rows = study.companies.with_columns(size_band="Surplus " + pl.col("size_band").replace(SIZES))
    known = {name: column for name, column in columns.items() if study.companies[name].count()}
    return replace(from_frame("All companies", rows, known, note), searchable=True)


def _first(title: str, rows: pl.DataFrame, columns: Columns, note: str, most: int | None) -> Section:
    if most and rows.height > most:
        rows, note = rows.head(most), f"{note} These are the first {most} of {rows.height:,}; the workbook has all."
    return from_frame(title, rows, columns, note)
