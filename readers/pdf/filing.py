"""A surveyed PDF into rows of `statements`, or the reason why it gives none."""

from collections.abc import Iterator

import polars as pl

from dtaflow.readers.layouts.captions import Captions
from dtaflow.readers.layouts.sheet import Loaded
from dtaflow.readers.options import ReadOptions
from dtaflow.readers.pdf.identity import Head, StatedSetting, codes_of, has_quarterly_cover, heads_of, segment_of
from dtaflow.readers.pdf.statement import WAY_OUT, exhibits_of, read_statement, why_unreadable
from dtaflow.readers.pdf.survey import KINDS, Survey, plain
from dtaflow.readers.printed.figures import Figure, Printed, as_statements
from dtaflow.schemas.errors import DtaflowError
from dtaflow.schemas.findings import Severity, combine, no_findings, notice
from dtaflow.schemas.sources import File, Heading, Reading

NO_STATEMENT = "it is a PDF, but not an insurer's annual statement on the NAIC blank"
FLAGS = {"company_id": "--company", "segment": "--segment", "year": "--year"}


class _Unrelated(DtaflowError):
    """Its text shows that it is something else."""


class _Unusable(DtaflowError):
    """It is an annual statement, and so would be missed."""


def read_pdf(
    seen: Survey, file: File, named_by_user: bool, options: ReadOptions, source_ids: Iterator[int]
) -> tuple[list[Loaded], pl.DataFrame]:
    """One PDF that cannot be read does not stop a folder."""
    try:
        loaded, printed = _read(seen, options, source_ids)
    except DtaflowError as error:
        if named_by_user:
            raise DtaflowError(str(error)) from error
        file.skipped = str(error).partition(". ")[0].rstrip(".")
        if isinstance(error, _Unrelated):
            return [], no_findings()
        severity: Severity = "error" if isinstance(error, _Unusable) else "warning"
        return [], notice("pdf_not_read", f"It was not loaded: {error}", severity, file=file.name)
    file.sources = [part.source for part in loaded]
    return loaded, combine(notice(code, message, file=file.name) for code, message in dict.fromkeys(printed.warnings))


def _read(seen: Survey, options: ReadOptions, source_ids: Iterator[int]) -> tuple[list[Loaded], Printed]:
    head, about = _annual_head(seen), Printed()
    said_year = StatedSetting(str(head.year), f"page {head.page}") if head else _year_of_history(seen)
    chosen_year = _choose("year", said_year, options.year, options, about)
    if chosen_year is None or not chosen_year.value.isdecimal():
        raise _Unusable("no readable page says which year it is for. Give --year.")
    year = int(chosen_year.value)
    printed = read_statement(seen, year)
    if not printed.figures:
        reasons = " ".join(message for _, message in printed.warnings[:3])
        raise _Unusable(f"it is an annual statement, but none of its figures could be read. {reasons}".strip())
    code, group = codes_of(seen, year)
    company = _choose("company_id", code, options.company, options, about)
    if company is None:
        raise _Unusable("no readable page says what its NAIC code is. Run it by itself, with --company CODE.")
    identity = {"company_id": (company.value, Heading("NAIC Company Code", place=company.place))}
    if segment := _choose("segment", segment_of(seen), options.segment, options, about):
        identity["segment"] = segment.value, Heading("segment", place=segment.place)
        if segment.value == "health":
            told = "No real health statement has been tried. Check the figures against the pages that `explain` names."
            about.warnings.append(("health_untried", told))
    if head and head.name:
        identity["company_name"] = head.name, Heading("Annual statement of the", place=f"page {head.page}")
    if group:
        # It may have been in another group in earlier years.
        printed.figures.append(Figure("group_id", year, group.value, Heading("NAIC Group Code", place=group.place)))
    printed.warnings += about.warnings
    printed.readings += about.readings
    return as_statements(printed, year, identity, None, source_ids), printed


def _annual_head(seen: Survey) -> Head | None:
    """Refuse whatever is not one company's annual statement."""
    if seen.refusal:
        raise DtaflowError(seen.refusal)
    heads, pages = heads_of(seen), {page for kind in KINDS for page in seen.found.get(kind, ())}
    own = [head for head in heads if not head.is_separate_accounts]
    if own[0].is_quarterly if own else has_quarterly_cover(seen):
        raise DtaflowError("it is a quarterly statement, which has no RBC. Use the annual one.")
    if heads and not own:
        raise DtaflowError("it is a statement of separate accounts. Use the company's own annual statement.")
    if not own and not pages:
        if 2 * len({*seen.textless, *seen.unmapped, *seen.damaged}) > seen.pages:
            raise DtaflowError(f"{why_unreadable(seen)}. {WAY_OUT}")
        raise _Unrelated(f"{NO_STATEMENT}. Export its table as .xlsx or CSV.")
    if own and own[0].is_combined:
        raise DtaflowError("it is a group's combined statement. Use each company's own annual statement.")
    names = {plain(head.name) for head in own if head.page in seen.found.get("assets", ())}
    if len(names) > 1 or len({(head.year, head.is_quarterly) for head in own if head.page in pages}) > 1:
        raise _Unusable("it holds more than one statement. Save each as a file of its own.")
    return own[0] if own else None


def _year_of_history(seen: Survey) -> StatedSetting | None:
    tables = exhibits_of(seen, "history", Printed())
    return StatedSetting(str(tables[0].columns[0]), f"page {tables[0].page}") if tables else None


def _choose(
    name: str, said: StatedSetting | None, option: object, options: ReadOptions, about: Printed
) -> StatedSetting | None:
    """The statement's own word stands against a folder's name or an option, but never in silence."""
    captions = Captions("statements", options.captions)
    offers = [said] if said else []
    offers += [
        StatedSetting(value, f"folder {caption}={value}")
        for caption, value in options.folders.items()
        if value and captions.column(caption) == name and (name != "segment" or value in ("life", "pc", "health"))
    ]
    offers += [StatedSetting(str(option), FLAGS[name])] if option is not None else []
    if not offers:
        return None
    chosen = offers[0]
    about.readings.append(Reading(name, chosen.value, chosen.origin))
    for other in offers[1:]:
        if other.value.lstrip("0") != chosen.value.lstrip("0"):
            told = f"{name} is {chosen.value}, by {chosen.origin}. That was used, and not {other.origin}."
            about.warnings.append(("option_not_used", told))
    return chosen
