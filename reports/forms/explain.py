"""Write the text of `dtaflow explain`: every step from a company's or a block's inputs to its results."""

import textwrap

import polars as pl

from dtaflow.reports.content import (
    admission,
    close,
    company_inputs,
    company_peers,
    company_rbc,
    company_rules,
    company_years,
    earlier_returns,
    records,
    schedules,
)
from dtaflow.reports.content.block_report import BlockReport
from dtaflow.reports.content.company import Company
from dtaflow.reports.content.company_conclusion import conclusion
from dtaflow.reports.content.findings import WIDTH, finding_lines
from dtaflow.reports.content.provenance import provenance
from dtaflow.reports.content.sections import Section
from dtaflow.reports.text import safe, table


def explain(company: Company) -> str:
    """Return a company's results, inputs, rules and findings as plain text."""
    sections = [
        conclusion(company),
        *admission.sections(company),
        *company_inputs.items_in_test(company),
        *schedules.schedules(company),
        *earlier_returns.sections(company),
        *close.sections(company),
        *records.record_sections(company),
        *company_years.sections(company),
        *company_rbc.sections(company),
        *company_peers.sections(company),
    ]
    lines = [safe(company.title), company.subtitle, provenance(company.run)]
    for section in [*sections, *company_inputs.inputs(company)]:
        lines += _section_lines(section)
    return "\n".join([*lines, *_rule_lines(company_rules.rules(company)), *_findings(company.tables["findings"])])


def explain_block(report: BlockReport) -> str:
    """Return a block's results, inputs, rules and findings as plain text."""
    lines = [safe(report.title), *textwrap.wrap(report.subtitle, WIDTH), report.provenance]
    for section in [*report.conclusions(), *report.figures(), *report.yearly(), *report.inputs()]:
        lines += _section_lines(section)
    for section in report.rules():
        lines += _rule_lines(section)
    return "\n".join([*lines, *_findings(report.tables["findings"])])


def _rule_lines(rules: Section) -> list[str]:
    lines = ["", rules.title]
    for meaning, from_year, source, status in rules.rows:
        lines += _hanging(f"[{status}] {meaning} ({source}; from {from_year})")
    return [*lines, *_note(rules.note)]


def _findings(findings: pl.DataFrame) -> list[str]:
    return ["", "Findings", *(finding_lines(findings, None) or ["  None."])]


def _section_lines(section: Section) -> list[str]:
    """Return one section as lines for the terminal."""
    align = "".join("r" if numeric else "l" for numeric in section.numeric_columns)
    header = section.header if any(section.header) else None
    return [
        "",
        section.title,
        *table(None, section.tiles, "lr"),
        *(line for paragraph in section.lead for line in _note(safe(paragraph))),
        *(table(header, section.rows, align) if section.rows else []),
        *_note(section.note),
        *(line for heading, meaning in section.legend for line in _hanging(f"{heading}: {meaning}")),
    ]


def _hanging(text: str) -> list[str]:
    return textwrap.wrap(text, WIDTH, initial_indent="  ", subsequent_indent="      ")


def _note(note: str) -> list[str]:
    return textwrap.wrap(note, WIDTH, initial_indent="  ", subsequent_indent="  ")
