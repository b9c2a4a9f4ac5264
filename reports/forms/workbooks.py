"""The study and the company report as workbooks."""

from dtaflow.reports.content import trace, what_ifs
from dtaflow.reports.content.company import Company
from dtaflow.reports.content.sections import findings_section
from dtaflow.reports.content.study import Study
from dtaflow.reports.forms.note9_sheet import add_note_9
from dtaflow.reports.forms.spreadsheet import Book

# A sheet holds about a million rows. The limit on findings is for each kind.
MOST_FINDINGS, MOST_SCENARIOS, MOST_COMPANIES = 20_000, 10_000, 50_000


def study_workbook(study: Study) -> bytes:
    book = Book()
    sheets = {
        "Overview": [study.overview(), study.charge_impact()],
        "Bands": [study.bands()],
        "Implied charge": [study.implied_charge()],
        "Year by year": study.histories(),
        "Reserves": [study.drivers()],
        "Near a threshold": [study.near_thresholds()],
        "Scenarios": what_ifs.study_sections(study, MOST_SCENARIOS, MOST_COMPANIES),
        "Findings": [findings_section(study.tables["findings"], MOST_FINDINGS)],
    }
    for name, sections in sheets.items():
        book.add_sections(name, study.title, f"Amounts in dollars. {study.subtitle}", sections)
    return book.close()


def company_workbook(company: Company) -> bytes:
    book = Book()
    if company.test:
        add_note_9(book, company)
    sheets = {
        "Limits": [company.limits(), company.tie_out()] if company.test else [company.note_9()],
        "Schedules": company.schedules(),
        "RBC": [company.rbc(), company.beside_last_year()],
        "Scenarios": what_ifs.company_sections(company, MOST_SCENARIOS),
        "Provisions": company.provisions(),
        "Inputs": trace.inputs(company),
        "Rules": [trace.rules(company)],
        "Findings": [findings_section(company.tables["findings"], MOST_FINDINGS)],
    }
    for name, sections in sheets.items():
        book.add_sections(name, company.title, company.subtitle, sections)
    return book.close()
