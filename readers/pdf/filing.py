"""Turns a surveyed PDF into rows of `statements`, or says why it gives none."""

from collections.abc import Iterator

import polars as pl

from dtaflow.readers.layouts.captions import Captions
from dtaflow.readers.layouts.sheet import Loaded
from dtaflow.readers.options import ReadOptions
from dtaflow.readers.pdf.identity import (
    PageHeader,
    StatedSetting,
    codes_of,
    is_quarterly,
    own_header,
    page_headers,
    segment_of,
    without_strays,
)
from dtaflow.readers.pdf.statement import UNREADABLE_REMEDY, exhibits_of, read_statement, why_unreadable
from dtaflow.readers.pdf.survey import EXHIBITS, Survey
from dtaflow.readers.printed.figures import Figure, Printed, as_statements
from dtaflow.schemas.errors import DtaflowError
from dtaflow.schemas.findings import Severity, combine, no_findings, notice
from dtaflow.schemas.sources import File, Heading, Reading

NOT_A_STATEMENT = (
    "it is a PDF, but not an insurer's annual statement on the NAIC blank. Export its table as .xlsx or CSV."
)
HEALTH_UNTRIED = "No real health statement has been tried. Check the figures against the pages that `explain` names."
OPTIONS = {"company_id": "company", "segment": "segment", "year": "year"}
# With these codes the file is an annual statement, so leaving it out of a folder is an error and not a warning.
UNUSABLE_STATEMENT = ("year_unknown", "company_unknown", "statement_without_figures", "several_statements")


def read_pdf(
    survey: Survey, file: File, named_by_user: bool, options: ReadOptions, source_ids: Iterator[int]
) -> tuple[list[Loaded], pl.DataFrame]:
    """Return the PDF's rows and findings. In a folder, a PDF that cannot be read is skipped and the run goes on."""
    try:
        loaded, findings = _read(survey, options, source_ids)
    except DtaflowError as error:
        if named_by_user:
            raise
        file.skipped = error.problem.partition(". ")[0].rstrip(".")
        if error.code == "not_a_statement":
            return [], no_findings()
        severity: Severity = "error" if error.code in UNUSABLE_STATEMENT else "warning"
        message = f"It was not loaded: {error.problem}"
        return [], notice("pdf_not_read", message, severity, advice=error.advice or None, file=file.name)
    file.sources = [part.source for part in loaded]
    return loaded, findings.with_columns(file=pl.lit(file.name))


def _read(survey: Survey, options: ReadOptions, source_ids: Iterator[int]) -> tuple[list[Loaded], pl.DataFrame]:
    header, settings = _annual_header(survey), _Settings(options)
    survey, strays = without_strays(survey, header)
    stated_year = StatedSetting(str(header.year), f"page {header.page}") if header else _year_of_history(survey)
    chosen_year = settings.choose("year", stated_year)
    if chosen_year is None or not chosen_year.value.isdecimal():
        raise DtaflowError("no readable page says which year it is for.", code="year_unknown", advice="Give {year}.")
    year = int(chosen_year.value)
    printed = read_statement(survey, year)
    printed.warnings += map(_stray_warning, strays)
    if not printed.figures:
        reasons = " ".join(message for _, message in printed.warnings[:3])
        problem = f"it is an annual statement, but none of its figures could be read. {reasons}"
        raise DtaflowError(problem.strip(), code="statement_without_figures")
    code, group = codes_of(survey, year)
    if (company := settings.choose("company_id", code)) is None:
        advice = "Run it by itself, with {company=CODE}."
        raise DtaflowError("no readable page says what its NAIC code is.", code="company_unknown", advice=advice)
    identity = {"company_id": (company.value, Heading("NAIC Company Code", place=company.place))}
    if segment := settings.choose("segment", segment_of(survey)):
        identity["segment"] = segment.value, Heading("segment", place=segment.place)
        if segment.value == "health":
            settings.findings.append(notice("health_untried", HEALTH_UNTRIED))
    if header and header.name:
        identity["company_name"] = header.name, Heading("Annual statement of the", place=f"page {header.page}")
    if group:
        # The group code is for this year only, since the company may have been in another group before.
        printed.figures.append(Figure("group_id", year, group.value, Heading("NAIC Group Code", place=group.place)))
    printed.readings += settings.readings
    warnings = [notice(code, message) for code, message in dict.fromkeys(printed.warnings)]
    return as_statements(printed, year, identity, None, source_ids), combine(warnings + settings.findings)


def _stray_warning(header: PageHeader) -> tuple[str, str]:
    kind = "quarterly " * header.is_quarterly + "combined " * header.is_combined
    message = (
        f"Page {header.page} was not used: its header is that of the {header.year} {kind}statement of {header.name}."
    )
    return "page_of_other_statement", f"{message} Save each statement as a file of its own."


def _annual_header(survey: Survey) -> PageHeader | None:
    """Return the statement's page header, if it has one. Raise if the PDF is not one company's annual statement."""
    if survey.refusal:
        raise survey.refusal
    headers, pages = page_headers(survey), {page for kind in EXHIBITS for page in survey.found.get(kind, ())}
    own = [header for header in headers if not header.is_separate_accounts]
    header = own_header(survey, own) if own else None
    if is_quarterly(survey, header):
        problem = "it is a quarterly statement, which has no RBC. Use the annual one."
        raise DtaflowError(problem, code="quarterly_statement")
    if headers and not own:
        problem = "it is a statement of separate accounts. Use the company's own annual statement."
        raise DtaflowError(problem, code="separate_accounts_statement")
    if not own and not pages:
        if 2 * len({*survey.textless, *survey.unmapped, *survey.damaged, *survey.crowded}) > survey.pages:
            raise DtaflowError(f"{why_unreadable(survey)}. {UNREADABLE_REMEDY}", code="pdf_text_unreadable")
        raise DtaflowError(NOT_A_STATEMENT, code="not_a_statement")
    if header and header.is_combined:
        problem = "it is a group's combined statement. Use each company's own annual statement."
        raise DtaflowError(problem, code="combined_statement")
    return header


def _year_of_history(survey: Survey) -> StatedSetting | None:
    tables = exhibits_of(survey, "history", Printed())
    return StatedSetting(str(tables[0].columns[0]), f"page {tables[0].page}") if tables else None


class _Settings:
    """Chooses the year, company and segment, and records where each came from and what it overruled."""

    def __init__(self, options: ReadOptions) -> None:
        self.options, self.readings, self.findings = options, list[Reading](), list[pl.DataFrame]()

    def choose(self, name: str, stated: StatedSetting | None) -> StatedSetting | None:
        """Return what the statement says, or else a folder's name, or else the option. Warn of any that differs."""
        captions, option = Captions("statements", self.options.captions), OPTIONS[name]
        offers = [stated] if stated else []
        offers += [
            StatedSetting(value, f"folder {caption}={value}")
            for caption, value in self.options.folders.items()
            if value and captions.column(caption) == name and (name != "segment" or value in ("life", "pc", "health"))
        ]
        if (given := getattr(self.options, option)) is not None:
            offers.append(StatedSetting(str(given), f"--{option}"))
        if not offers:
            return None
        chosen = offers[0]
        self.readings.append(Reading(name, chosen.value, chosen.origin))
        used = f"{name} is {chosen.value}, by {chosen.origin}."
        for other in offers[1:]:
            if other.value.lstrip("0") == chosen.value.lstrip("0"):
                continue
            if other.origin == f"--{option}":
                self.findings.append(notice("option_not_used", used, advice=f"That was used, and not {{{option}}}."))
            else:
                self.findings.append(notice("option_not_used", f"{used} That was used, and not {other.origin}."))
        return chosen
