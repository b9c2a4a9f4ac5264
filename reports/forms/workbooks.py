"""Write the study, a company's report or a block's report as an Excel workbook."""

from dtaflow.reports.content import (
    admission,
    allowance,
    company_inputs,
    company_peers,
    company_rbc,
    company_rules,
    company_years,
    rejected_charges,
    schedules,
    study_companies,
    study_conclusion,
    what_ifs,
)
from dtaflow.reports.content.block_report import BlockReport
from dtaflow.reports.content.company import Company
from dtaflow.reports.content.company_conclusion import conclusion
from dtaflow.reports.content.findings_tables import every_finding, findings_section
from dtaflow.reports.content.provenance import provenance
from dtaflow.reports.content.records import record_sections
from dtaflow.reports.content.sections import Section
from dtaflow.reports.content.study import Study
from dtaflow.reports.forms.spreadsheet import Book
from dtaflow.reports.forms.workbook.index import Index
from dtaflow.reports.forms.workbook.live_sheets import add_live_sheets

# A sheet holds about a million rows. MOST_FINDINGS applies to each code separately.
MOST_FINDINGS, MOST_SCENARIOS, MOST_COMPANIES = 20_000, 10_000, 50_000


def study_workbook(study: Study) -> bytes:
    """Return the industry study as a workbook. A sheet with nothing to show is left out."""
    book, findings = Book(), study.findings
    sheets = {
        "Summary": [study_conclusion.conclusion(study), study.overview()],
        "Companies": [study_companies.every_company(study, in_full=True)],
        "Action levels": study_companies.action_levels(study),
        "Near a threshold": [study_companies.near_thresholds(study)],
        "Leaning most": [study_companies.highest_dta_to_surplus(study)],
        "Groups": [study_companies.groups(study)],
        "Bands": [study.bands()],
        "Scenarios": what_ifs.study_sections(study, MOST_SCENARIOS, MOST_COMPANIES),
        "Charges": [study.charge_impact(), study.implied_charge()],
        "By source": rejected_charges.study_sections(study),
        "Year by year": study.histories(),
        "Reserves": [study.drivers()],
        "Findings": [findings_section(findings, companies=study.companies)],
        "Each finding": [every_finding(findings, MOST_FINDINGS, study.companies)],
    }
    for name, sections in sheets.items():
        filled = [section for section in sections if section.rows or section.lead]
        book.add_sections(name, study.title, f"Amounts in dollars. {study.subtitle}", filled)
    return book.close()


def company_workbook(company: Company) -> bytes:
    """Return one company's report as a workbook, with live formulas for its close and admission test."""
    book = Book()
    index = Index(book, company.title, f"{company.subtitle} {provenance(company.run)}")
    subtitle = f"FIXED: these are the run's values, and input cells do not change them. {company.subtitle}"
    untested = [] if company.test else [admission.note_9(company)]
    summary = [conclusion(company), *untested, company_years.beside_last_year(company)]
    book.add_sections("Summary", company.title, subtitle, summary)
    add_live_sheets(book, company)
    for section in record_sections(company, most=None):
        book.add_schedule(section.title, company.title, subtitle, section)
    sheets = {
        "Schedules": [admission.limits(company), admission.tie_out(company), *schedules.schedules(company)]
        if company.test
        else [],
        "Allowance": allowance.support_by_character(company),
        "RBC": company_rbc.sections(company),
        "Trend and peers": [*company_years.trend(company), *company_peers.sections(company)],
        "Scenarios": what_ifs.company_sections(company, MOST_SCENARIOS),
        "Provisions": schedules.provisions(company),
        "Other inputs": [
            section
            for section in company_inputs.inputs(company)
            if section.title.endswith((str(company.year - 1), "premiums"))
        ],
        "Rules": [company_rules.rules(company)],
        "Findings": [findings_section(company.tables["findings"], MOST_FINDINGS)],
    }
    for name, sections in sheets.items():
        book.add_sections(name, company.title, subtitle, sections)
    index.write()
    return book.close()


def block_workbook(report: BlockReport) -> bytes:
    """Return a block's report, or the overview of all blocks, as a workbook."""
    book = Book()
    about = Section("About this report", [], [], f"{report.subtitle} n/a is unknown, never zero.")
    figures = report.figures()
    # A table of several cases is wide, so it goes on its own sheet and does not shrink the printed summary.
    by_case = [section for section in figures if len(section.header) > 3]
    lists = [section for section in figures if section not in by_case]
    sheets = {
        "Summary": [about, *report.overview(MOST_COMPANIES), *report.conclusions(), *lists],
        "Values": by_case,
        "Year by year": report.yearly(),
        "Inputs": report.inputs(),
        "Findings": [report.findings(MOST_FINDINGS)],
        "Rules": report.rules(),
    }
    for name, sections in sheets.items():
        book.add_sections(name, report.title, report.provenance, sections)
    return book.close()
