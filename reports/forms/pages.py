"""Write the study, a company's report or a block's report as one self-contained HTML page."""

import base64
import hashlib
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from importlib.resources import files

import jinja2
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
    filed_note,
    records,
    rejected_charges,
    schedules,
    study_companies,
    study_conclusion,
    what_ifs,
)
from dtaflow.reports.content.block_report import BlockReport
from dtaflow.reports.content.company import Company
from dtaflow.reports.content.company_conclusion import conclusion
from dtaflow.reports.content.findings_tables import MOST_FINDINGS, findings_section
from dtaflow.reports.content.provenance import provenance
from dtaflow.reports.content.sections import Section
from dtaflow.reports.content.study import Study
from dtaflow.reports.forms import block_charts, charts, study_charts
from dtaflow.reports.forms.waterfall import waterfall
from dtaflow.transforms.rules import rule_at

MOST_COMPANIES, MOST_SCENARIOS, MOST_BLOCKS = 100, 12, 500
MOST_GROUPS, MOST_MOVERS, MOST_NEAR = 15, 8, 25
FILED_NOTE, INPUTS = "Note 9. Income Taxes", "Inputs"
CREDIT = "The methods are those of the American Academy of Actuaries' Deferred Tax Asset Bridge Group (DTABG), 2010."


@dataclass(frozen=True)
class Chart:
    """Hold one chart of a page. It is left out if `svg` is None."""

    title: str
    note: str
    svg: str | None


def study_page(study: Study) -> bytes:
    """Return the industry study as HTML."""
    histories = study.histories()
    by_year = (
        "A net DTL counts as zero. The total DTA, like each ratio, uses the companies that have both of its parts."
    )
    floor = rule_at("dtabg_charge", study.rule_year)["ratios"][0]
    curve = (
        f"The DTABG's proposed charge falls as capital rises. At {floor:.0%} or less, the DTA that it covers is "
        "deducted from capital instead. EDP is electronic data processing equipment."
    )
    parts: list[Section | Chart] = [
        study.overview(),
        *study_companies.action_levels(study, MOST_COMPANIES),
        study_companies.near_thresholds(study, MOST_NEAR),
        study_companies.highest_dta_to_surplus(study),
        study_companies.groups(study, MOST_GROUPS),
        Chart(
            "The DTA over time",
            "A net DTL counts as zero. Each panel has its own scale.",
            study_charts.dta_over_time(study),
        ),
        study.bands(),
        _scenario_chart(study.tables["scenario_summary"]),
        *what_ifs.study_sections(study, MOST_SCENARIOS, MOST_MOVERS),
        study.charge_impact(),
        Chart("Companies along the proposed charge curve", curve, study_charts.charge_curve(study)),
        study.implied_charge(),
        *rejected_charges.study_sections(study),
        Chart(
            "The DTA and unrealized gains",
            "A fall in markets raises the DTA by the tax on the loss.",
            study_charts.dta_against_gains(study),
        ),
        study.drivers(),
    ]
    closing = [
        findings_section(study.findings, companies=study.companies),
        study_companies.every_company(study),
    ]
    parts = [
        study_conclusion.conclusion(study),
        *(part for part in parts if isinstance(part, Chart) or part.rows),
        *([Section("Year by year", [], [], by_year), *histories] if histories else []),
        *(section for section in closing if section.rows),
    ]
    subtitle = f"Tables are in {study.unit}. {study.subtitle}"
    return _render(study.title, subtitle, parts, CREDIT, [section.title for section in histories])


def company_page(company: Company) -> bytes:
    """Return one company's report as HTML."""
    note = filed_note.sections(company)
    about = f"Year-end {company.year}, laid out as the note is filed. Amounts are in dollars, and n/a is unknown."
    parts: list[Section | Chart] = [
        conclusion(company),
        Chart("From gross to net admitted DTA", "", waterfall(company)),
        *admission.sections(company),
        *company_years.sections(company),
        *company_rbc.sections(company),
        *company_peers.sections(company),
        *close.sections(company),
        *records.record_sections(company),
        _scenario_chart(company.tables["scenario_results"]),
        *what_ifs.company_sections(company, MOST_SCENARIOS),
        *company_inputs.items_in_test(company),
        *earlier_returns.sections(company),
        *schedules.schedules(company),
        *schedules.provisions(company),
        findings_section(company.tables["findings"]),
        *([Section(FILED_NOTE, [], [], f"{company.title}. {about}"), *note] if note else []),
        Section(INPUTS, [], [], "Each figure as it was given, with its file and row."),
        *(inputs := company_inputs.inputs(company)),
        company_rules.rules(company),
    ]
    # The note prints on pages of its own.
    new_pages = [FILED_NOTE, INPUTS] if note else []
    subtitle = f"{company.subtitle} {provenance(company.run)}"
    footer = "The rules above give each method's source. n/a is unknown, never zero."
    minor = [section.title for section in (*note, *inputs)]
    return _render(company.title, subtitle, parts, footer, minor, new_pages)


def block_page(report: BlockReport) -> bytes:
    """Return a block's report, or the overview of all blocks, as HTML."""
    parts: list[Section | Chart] = [
        *report.overview(MOST_BLOCKS),
        *report.conclusions(),
        *(
            Chart(report.title_of(block, plot.title), "", block_charts.yearly(block, plot))
            for block in report.blocks
            for plot in block.kind.plots
        ),
        *report.figures(),
        *report.yearly(),
        *report.inputs(),
        report.findings(MOST_FINDINGS),
        *report.rules(),
    ]
    footer = f"{report.provenance} n/a is unknown, never zero."
    return _render(report.title, report.subtitle, parts, footer, contents=False)


def _scenario_chart(results: pl.DataFrame) -> Chart:
    rows, note = what_ifs.largest_scenarios(results, MOST_SCENARIOS)
    rows, estimates = what_ifs.star_estimates(rows)
    about = "A rate cut or a market fall changes the DTA, and also the surplus limit on how much of it is admitted."
    return Chart("What if", about + estimates + note, charts.scenario_bars(rows))


def _render(
    title: str,
    subtitle: str,
    parts: Sequence[Section | Chart],
    footer: str,
    minor: Collection[str] = (),
    new_pages: Collection[str] = (),
    contents: bool = True,
) -> bytes:
    """Return the page's HTML, with a table of contents after the first part if `contents` is true.

    Parts whose titles are in `minor` get a smaller heading and are left out of the contents. Those whose titles are in
    `new_pages` start a new printed page.
    """
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.tests["chart"] = lambda part: isinstance(part, Chart)
    page = environment.from_string(_template("page.html"))
    drawn = [part for part in parts if isinstance(part, Section) or part.svg]
    script = _template("list.js") if any(isinstance(part, Section) and part.searchable for part in drawn) else ""
    return page.render(
        title=title,
        subtitle=subtitle,
        parts=drawn,
        minor=minor,
        new_pages=new_pages,
        footer=footer,
        contents=contents,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    ).encode()


def _template(name: str) -> str:
    return files("dtaflow.reports.forms").joinpath(f"templates/{name}").read_text("utf-8")
