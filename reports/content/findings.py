"""Findings for the terminal: the first few of each kind."""

import textwrap
from itertools import groupby
from typing import Any

import polars as pl

from dtaflow.reports.text import counted, safe

FIRST_FEW = 3
WIDTH = 110
# Errors come first, and then the figures that do not tie.
GRAVEST_FIRST = ("severity", pl.col("code") != "filed_mismatch")


def place(finding: dict[str, Any]) -> str:
    """Return where a finding is, and which company or block it is about."""
    labels = {"file": "{}", "sheet": "sheet {}", "row": "row {}", "column": "column {}"}
    if str(finding["file"]).lower().endswith(".pdf"):
        del labels["column"]
    where = ", ".join(label.format(finding[name]) for name, label in labels.items() if finding[name] is not None)
    if finding["cell"] and finding["row"] is None:
        where = f"{finding['file']}, {finding['cell']}"
    elif finding["sheet"] and finding["cell"]:
        where += f" ({finding['cell']})"
    company = finding["company_id"] and f"{finding['company_id']} {finding['year'] or ''}".strip()
    who = finding["subject"] or company or ""
    return f"{where} [{who}]" if where and who else where or who


def finding_lines(findings: pl.DataFrame, most: int | None = FIRST_FEW) -> list[str]:
    """Return lines of text: errors, then figures that do not tie, then the rest. A shared message is given once."""
    lines = []
    gravest_first = findings.sort(GRAVEST_FIRST, maintain_order=True)
    for (severity, code), kind in gravest_first.group_by("severity", "code", maintain_order=True):
        count, shown = kind.height, kind[:most]
        more = f", the first {shown.height} shown" if shown.height < count else ""
        lines.append(f"  {code}: {counted(count, severity)}{more}")
        for message, alike in groupby(shown.iter_rows(named=True), key=lambda finding: finding["message"]):
            lines += [f"    {safe(where)}" for finding in alike if (where := place(finding))]
            wrapped = textwrap.wrap(safe(message), WIDTH, break_on_hyphens=False, break_long_words=False)
            lines += [f"      {line}" for line in wrapped]
    return lines
