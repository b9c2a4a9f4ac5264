"""`dtaflow explain`: every step from a company's inputs to its admitted DTA, its close and its RBC charge."""

import textwrap

from dtaflow.reports.content import close, rejected, trace
from dtaflow.reports.content.company import Company
from dtaflow.reports.content.findings import WIDTH, finding_lines
from dtaflow.reports.content.sections import Section, provenance
from dtaflow.reports.text import safe, table


def explain(company: Company) -> str:
    sections = [
        company.note_9(),
        *([company.limits(), company.tie_out()] if company.test else []),
        *trace.settled_items(company),
        *company.schedules(),
        *close.sections(company),
    ]
    lines = [safe(company.title), company.subtitle, provenance(company.run)]
    for section in [*sections, company.rbc(), *rejected.company_sections(company), *trace.inputs(company)]:
        lines += section_lines(section)
    lines += ["", "Rules"]
    rules = trace.rules(company)
    for meaning, from_year, source, status in rules.rows:
        told = f"[{status}] {meaning} ({source}; from {from_year})"
        lines += textwrap.wrap(told, WIDTH, initial_indent="  ", subsequent_indent="      ")
    lines += _note(rules.note)
    return "\n".join([*lines, "", "Findings", *(finding_lines(company.tables["findings"], None) or ["  None."])])


def section_lines(section: Section) -> list[str]:
    align = "".join("r" if numeric else "l" for numeric in section.numeric_columns)
    header = section.header if any(section.header) else None
    return ["", section.title, *(table(header, section.rows, align) if section.rows else []), *_note(section.note)]


def _note(note: str) -> list[str]:
    return textwrap.wrap(note, WIDTH, initial_indent="  ", subsequent_indent="  ")
