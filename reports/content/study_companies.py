"""Lay out the study's tables that name companies and groups."""

from dataclasses import replace

import polars as pl

from dtaflow.reports.content.action_levels import company_action_ratio
from dtaflow.reports.content.company_peers import SIZES
from dtaflow.reports.content.sections import Columns, Section, from_frame
from dtaflow.reports.content.study import COMPANY, Study
from dtaflow.transforms.rules import rule_at

NEAR, MOST_RANKED = 0.10, 10
RATIOS: Columns = {"rbc_ratio": ("RBC ratio", "percent"), "ex_dta_ratio": ("Ex-DTA RBC ratio", "percent")}
EX_DTA_ACL = "ACL in the ex-DTA ratio"
OPEN_BOOKS = " On open books, the ex-DTA RBC ratio's ACL has the NAIC's charge on the computed DTA in it."
LEVEL: Columns = {"action_level": ("Action level", "words")}
DTA_MEASURES: Columns = {
    "dta_to_surplus": ("Net admitted DTA to surplus", "percent"),
    "nonadmitted_share": ("Share nonadmitted", "percent"),
    "ratio_from_dta": ("RBC points from the DTA", "points"),
    "implied_charge": ("Implied charge", "percent"),
}


def at_action_level(study: Study) -> pl.DataFrame:
    """Return the companies that are at an RBC action level, lowest ratio first."""
    return study.companies.filter(pl.col("action_level") != "none").sort("rbc_ratio", "company_id")


def at_level_without_dta(study: Study) -> pl.DataFrame:
    """Return the companies at no action level that would be at one without their DTA, trend test included."""
    rows = study.companies.filter(pl.col("action_level_ex_dta") != "none", action_level="none")
    return rows.sort("ex_dta_ratio", "company_id")


def by_dta_to_surplus(study: Study) -> pl.DataFrame:
    """Return the companies whose net admitted DTA is a positive share of surplus, highest share first."""
    rows = study.companies.filter(pl.col("dta_to_surplus") > 0)
    return rows.sort("dta_to_surplus", "company_id", descending=[True, False])


def action_levels(study: Study, most: int | None = None) -> list[Section]:
    """Return tables of the companies at an action level, and of those that would be at one without their DTA."""
    columns = COMPANY | {"net_admitted_dta": ("Net admitted DTA", study.money)} | RATIOS
    columns["acl_once_closed"] = (EX_DTA_ACL, study.money)
    threshold = company_action_ratio(study.rule_year)
    at_level = (
        f"Lowest ratio first. A company listed at {threshold:.0%} or more has failed the trend test. "
        "The ex-DTA RBC ratio is the RBC ratio with the net admitted DTA taken out of capital."
    ) + _open_books_note(study)
    without_dta = (
        "At no action level today, but at one with the net admitted DTA taken out of capital. "
        f"A company listed with an ex-DTA RBC ratio of {threshold:.0%} or more would fail the trend test. "
        "One that lacks the test's inputs is judged on its ratio alone."
    ) + _open_books_note(study)
    return [
        _first_rows("Companies at an action level", at_action_level(study), columns | LEVEL, at_level, most),
        _first_rows(
            "Companies that would be at an action level without their DTA",
            at_level_without_dta(study),
            columns | {"action_level_ex_dta": ("Action level without the DTA", "words")},
            without_dta,
            most,
        ),
    ]


def near_thresholds(study: Study, most: int | None = None) -> Section:
    """Return the companies within ten points of an action level or of a step in the DTA limits."""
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
    band_is_by_rbc = (pl.col("regime").fill_null("ssap101") == "ssap101") & (
        pl.col("band_source").fill_null("ex_dta_ratio") == "ex_dta_ratio"
    )
    near = pl.concat(
        study.companies.filter(
            (pl.col(ratio) - threshold).abs() <= NEAR + 1e-9,
            ratio == "rbc_ratio" or band_is_by_rbc,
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
    return _first_rows("Companies near a threshold", near, columns, note, most)


def highest_dta_to_surplus(study: Study) -> Section:
    """Return the ten companies whose net admitted DTA is the highest share of surplus."""
    rows = by_dta_to_surplus(study).head(MOST_RANKED if study.companies.height > 1 else 0)
    shown = {name: DTA_MEASURES[name] for name in ("dta_to_surplus", "ratio_from_dta")}
    columns = COMPANY | {"net_admitted_dta": ("Net admitted DTA", study.money)} | shown
    columns["rbc_ratio"] = RATIOS["rbc_ratio"]
    note = (
        "The highest shares of surplus, among companies with a positive surplus. "
        "RBC points from the DTA are the net admitted DTA over ACL."
    )
    return from_frame("Who leans most on the DTA", rows, columns, note)


def groups(study: Study, most: int | None = None) -> Section:
    """Return each group's total DTA, largest first."""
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
    note = (
        "Largest first. A net DTL counts as zero. "
        "Surplus is not added up, since a parent's may already hold its subsidiaries'."
    )
    if study.run["population"]:
        note += f" Only {study.run['population']} are counted."
    return _first_rows("Group totals", rows.filter(study.companies.height > 1), columns, note, most)


def every_company(study: Study, in_full: bool = False) -> Section:
    """Return a searchable list of all companies. `in_full` adds the columns that only a workbook has room for."""
    columns: Columns = COMPANY | {"state": ("State", "text"), "group_id": ("Group", "text")}
    columns |= {
        "surplus": ("Surplus", study.money),
        "net_admitted_dta": ("Net admitted DTA", study.money),
        "nonadmitted_dta": ("Nonadmitted DTA", study.money),
        "dta_to_surplus": DTA_MEASURES["dta_to_surplus"],
    }
    columns |= RATIOS | {"acl_once_closed": (EX_DTA_ACL, study.money)} | LEVEL
    threshold = company_action_ratio(study.rule_year)
    note = "A negative net admitted DTA is a net DTL."
    note += f" An action level at an RBC ratio of {threshold:.0%} or more means that the trend test failed."
    note += _open_books_note(study)
    if in_full:
        columns |= {"tac": ("TAC", "money"), "acl": ("ACL as given", "money"), "size_band": ("Size band", "text")}
        columns |= DTA_MEASURES
        columns |= {
            f"{name}_percentile": (f"Percentile: {label}", "percent") for name, (label, _) in DTA_MEASURES.items()
        }
        note += " A percentile is the share of the segment's other companies that are lower, even in a narrowed study."
    rows = study.companies.with_columns(size_band="Surplus " + pl.col("size_band").replace(SIZES))
    known = {name: column for name, column in columns.items() if study.companies[name].count()}
    return replace(from_frame("All companies", rows, known, note), searchable=True)


def _open_books_note(study: Study) -> str:
    return OPEN_BOOKS if study.companies["books_open"].any() else ""


def _first_rows(title: str, rows: pl.DataFrame, columns: Columns, note: str, most: int | None) -> Section:
    """Return a section of the first `most` rows, with a note if any are left out."""
    if most and rows.height > most:
        rows, note = rows.head(most), f"{note} These are the first {most} of {rows.height:,}; the workbook has all."
    return from_frame(title, rows, columns, note)
