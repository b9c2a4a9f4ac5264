"""Lay out findings as tables for a page or a workbook."""

import polars as pl

from dtaflow.reports.content.findings import GRAVEST_FIRST, place
from dtaflow.reports.content.provenance import WHERE
from dtaflow.reports.content.sections import Cell, Row, Section
from dtaflow.reports.text import counted, listed

MOST_FINDINGS, MOST_NAMES, MOST_PLACES = 10, 8, 3
RANKED_BY_SIZE = ("filed_mismatch", "filed_limit_mismatch")


def count_by_severity(findings: pl.DataFrame) -> str:
    """Return a count such as "1 error and 2 warnings", or "" if there are none."""
    counts = {name: findings.filter(severity=name).height for name in ("error", "warning")}
    return " and ".join(counted(count, name) for name, count in counts.items() if count)


def findings_section(
    findings: pl.DataFrame, most: int | None = MOST_FINDINGS, companies: pl.DataFrame | None = None
) -> Section:
    """Return a table with one row for each cause, and up to `most` causes for each code.

    `companies` gives the company_name to show for each company_id.
    """
    message = pl.col("message")
    # Across companies, messages that differ only in figures or quoted text count as one cause.
    several = findings["company_id"].drop_nulls().n_unique() > 1
    cause = message.str.replace_all(r"\B'[^']*'|(?:under )?[-(]?\$?\d[\d,.]*\)?", "#") if several else message
    # Gaps from the filing arrive with the largest first, and keep that order.
    most_common_first = pl.when(~pl.col("code").is_in(RANKED_BY_SIZE)).then(-pl.col("count").cast(pl.Int64))
    causes = (
        _named(findings, companies)
        .group_by("severity", "code", cause.alias("cause"), maintain_order=True)
        .agg(
            count=pl.len(),
            varies=message.n_unique() > 1,
            first=pl.struct(pl.all()).first(),
            few=pl.struct(pl.all()).head(MOST_PLACES),
            names=pl.coalesce("subject", "name", WHERE).replace("", None).drop_nulls().unique(maintain_order=True),
        )
        .sort(*GRAVEST_FIRST, most_common_first, maintain_order=True)
    )
    shown = causes.filter(pl.int_range(pl.len()).over("severity", "code") < most) if most else causes
    rows = []
    for row in shown.iter_rows(named=True):
        first = row["first"]
        if row["count"] <= MOST_PLACES or not several:
            places = list(dict.fromkeys(filter(None, map(_place_by_name, row["few"]))))
            rest = row["count"] - len(row["few"])
            where = "; ".join(places) + (f" and {rest:,} more" if rest and places else "")
        else:
            where = listed(row["names"], MOST_NAMES)
        example = f"For example, {first['name'] or place(first) or 'the first'}: " if row["varies"] else ""
        kind = [Cell(row["severity"]), Cell(row["code"], "words"), Cell(row["count"], "count")]
        rows.append([*kind, Cell(example + first["message"]), Cell(where)])
    notes = ["There are none for this year."] if findings.is_empty() else []
    if shown.height < causes.height:
        notes.append(f"These are the {most} most common causes of each kind, or the largest gaps from the filing.")
    if shown["count"].sum() > shown.height or shown.height < causes.height:
        notes.append(f"{findings.height:,} findings, grouped by cause. The table audit.findings lists each one.")
    if (findings["severity"] == "error").any():
        notes.append("An earlier loading error is listed until its rows are supplied or its file loads without it.")
    return Section("Findings", ["Severity", "Kind", "Count", "What", "Where"], rows, " ".join(notes))


def every_finding(findings: pl.DataFrame, most: int, companies: pl.DataFrame | None = None) -> Section:
    """Return a searchable table with one row for each finding, and up to `most` rows for each code."""
    shown = _named(findings, companies).filter(pl.int_range(pl.len()).over("severity", "code") < most)
    rows = [
        [
            *(Cell(row["severity"]), Cell(row["code"], "words"), Cell(row["run_id"], "plain")),
            *(Cell(row["name"]), Cell(place(row)), Cell(row["message"])),
        ]
        for row in shown.iter_rows(named=True)
    ]
    cut = f"The first {most:,} of each kind; the table audit.findings has all." if len(rows) < findings.height else ""
    return Section("Each finding", ["Severity", "Kind", "Run", "Company", "Where", "What"], rows, cut, searchable=True)


def _named(findings: pl.DataFrame, companies: pl.DataFrame | None) -> pl.DataFrame:
    if companies is None:
        return findings.with_columns(name="company_id")
    names = companies.select("company_id", name="company_name").unique("company_id")
    joined = findings.join(names, on="company_id", how="left", maintain_order="left")
    return joined.with_columns(name=pl.coalesce("name", "company_id"))


def _place_by_name(finding: Row) -> str:
    return place(finding | {"company_id": finding["name"]})
