"""A run's summary: what was loaded, the headline figures, what needs attention, and where the results are."""

import textwrap
from collections import Counter
from dataclasses import replace
from typing import Any

import polars as pl

from dtaflow.reports.content.findings import FIRST_FEW, WIDTH, finding_lines
from dtaflow.reports.content.study import STACKED_SURPLUS
from dtaflow.reports.text import SEGMENT_NAMES, UNKNOWN, counted, money, percent, proof, safe, short_money, table, words
from dtaflow.schemas.advice import FRAME_COLUMNS, TERMINAL, Audience, word_advice
from dtaflow.schemas.findings import errors
from dtaflow.schemas.run import NOT_PUBLISHED, PROPOSED_MAP, RunSummary
from dtaflow.schemas.sources import File, Reading
from dtaflow.transforms.arithmetic import known_sum

MOST_FILES, MOST_TABLES, MOST_SCENARIOS, MOST_CLOSES = 20, 12, 5, 6
MOST_NAMES, LONGEST_NAME = 12, 60
PROVISIONS = {
    "pba_reserve": "principles-based reserve",
    "tax_dac": "Tax DAC company-year",
    "dac_pricing": "priced plan",
    "calm_balance_sheet": "CALM block",
    "uk_tax": "UK office-year",
    "uk_profit_test": "UK profit-test step",
}
BLOCK_REPORT = {
    "terminal": "dtaflow report --block ID --out FILE.html",
    "python": 'dtaflow.report("FILE.html", block=ID)',
}
LOAD_AGAIN = {"terminal": "dtaflow run", "python": "dtaflow.run"}
HEADLINES = [
    "Segment",
    "Year",
    "Companies",
    "RBC ratio",
    "At action level",
    "Net admitted DTA",
    "Nonadmitted DTA",
    "Net DTL",
    "DTABG charge",
]


def verdict(summary: RunSummary) -> str:
    """Return how the run went, and what to do about any unmapped accounts."""
    return " ".join(filter(None, [_outcome(summary), _next_step(summary)]))


def _outcome(summary: RunSummary) -> str:
    rows = counted(summary.rows_loaded, "row")
    set_aside = f", {summary.rows_set_aside:,} set aside" if summary.rows_set_aside else ""
    if summary.status == NOT_PUBLISHED:
        return f"Nothing was published: {word_advice(summary.refusal or '', summary.audience)}."
    if summary.withdrawn:
        return f"Published run {summary.run_id}, without what run {summary.withdrawn} loaded."
    if summary.run_id is None:
        return f"Checked, and nothing written. A run would publish: {rows} loaded{set_aside}."
    failed = " and the ".join(output.kind for output in summary.outputs if output.error)
    return f"Published run {summary.run_id}: {rows} loaded{set_aside}." + (
        f" But the {failed} failed." if failed else ""
    )


def _next_step(summary: RunSummary) -> str | None:
    """Return where the proposed map is and what to do with it, or None if every account is mapped."""
    if summary.proposal.is_empty():
        return None
    lacking = f"The account map lacks {counted(summary.proposal.height, 'account')}."
    output = next((output for output in summary.outputs if output.kind == PROPOSED_MAP), None)
    if output is None:
        return f"{lacking} A run would write a proposed map beside the warehouse, for you to review."
    if output.error:
        return lacking
    where = "A proposed map is in" if output.is_new else "An earlier proposed map, left as it was, is in"
    blank = ", choose each role that is blank" if summary.proposal["role"].has_nulls() else ""
    command = LOAD_AGAIN[summary.audience]
    # A run that published nothing has kept none of its files.
    files = "it with your other files" if summary.status == NOT_PUBLISHED else "it"
    return (
        f"{lacking} {where} {output.path}. Review each row{blank}, clear is_guess, save, and give {files} to {command}."
    )


def failures(summary: RunSummary) -> list[str]:
    """Return why the proposed map, the report or the export could not be written."""
    return [output.error for output in summary.outputs if output.error]


def summary_text(summary: RunSummary, all_findings: bool = False) -> str:
    """Return the summary as the terminal shows it."""
    lines = [_outcome(summary)]
    if summary.files:
        files = sorted(summary.files, key=lambda file: bool(file.skipped))
        # Whoever has published nothing yet is deciding whether to, and needs every guess with its proof.
        in_full = summary.run_id is None
        shown = files if in_full else files[:MOST_FILES]
        rows = [row for file in shown for row in _file_rows(file, summary.audience, in_full)]
        lines += ["", "Files", *table(None, rows, "ll")]
        lines += [f"  and {len(files) - MOST_FILES:,} more, listed in audit.files"] if files[len(shown) :] else []
    if summary.headlines.height:
        lines += ["", *_headline_lines(summary)]
    if summary.tied_out:
        tested = counted(summary.tied_out, "filed year-end")
        lines += ["", f"Tie-out: the computed net admitted DTA ties in {summary.ties:,} of {tested}."]
    if summary.closes.height:
        lines += ["", *_close_lines(summary.closes)]
    if summary.scenarios.height:
        lines += ["", *_scenario_lines(summary.scenarios)]
    if provisions := [
        counted(summary.table_rows[n], noun) for n, noun in PROVISIONS.items() if summary.table_rows.get(n)
    ]:
        lines += ["", "Provisions", *(f"  {line}" for line in textwrap.wrap(", ".join(provisions) + ".", WIDTH))]
        if summary.run_id is not None:
            lines.append(f"  For one block's figures and charts: {BLOCK_REPORT[summary.audience]}")
    lines += ["", *_attention(summary, all_findings)]
    if summary.run_id is not None:
        filled = sum(map(bool, summary.table_rows.values()))
        lines += ["", f"Results: {safe(summary.warehouse)}, in {counted(filled, 'table')} of the schema mart."]
    lines += [f"{label + ':':<8} {safe(text)}" for label, text in _output_rows(summary)]
    if step := _next_step(summary):
        lines += ["", *textwrap.wrap(safe(step), WIDTH, break_long_words=False, break_on_hyphens=False)]
    return "\n".join(lines)


def summary_rows(summary: RunSummary) -> list[dict[str, str]]:
    """Return the summary as one table of two columns, for Prefect's artifact."""
    rows = [("Result", verdict(summary)), ("Warehouse", str(summary.warehouse)), *_output_rows(summary)]
    rows += [(file.name, text) for file in summary.files for _, text in _file_rows(file, summary.audience)]
    for figures in summary.headlines.iter_rows(named=True):
        segment, year, *cells = _headline(figures)
        rows += [(f"{segment} {year}: {name}", cell) for name, cell in zip(HEADLINES[2:], cells, strict=True)]
    kinds = summary.findings.group_by("severity", "code", maintain_order=True).len()
    rows += [(code, counted(number, severity)) for severity, code, number in kinds.iter_rows()]
    return [{"item": item, "value": value} for item, value in rows]


def _output_rows(summary: RunSummary) -> list[tuple[str, str]]:
    return [(out.kind.capitalize(), f"FAILED. {out.error}" if out.error else str(out.path)) for out in summary.outputs]


def _headline_lines(summary: RunSummary) -> list[str]:
    rows = summary.headlines.to_dicts()
    basis = "authorized control level RBC" if summary.charge_basis == "acl" else "the C-0 component of RBC"
    notes = [f"The DTABG charge is a 2010 proposal that is not in force. It would be added to {basis}."]
    if any(row["companies"] > 1 for row in rows):
        notes.append(STACKED_SURPLUS)
    if later := sorted({row["year"] for row in rows if row["is_later"]}):
        years = " and ".join(map(str, later)) + (" has" if len(later) == 1 else " have")
        notes.insert(0, f"{years} too few companies so far to be the year of the study and the scenarios.")
    return [
        "Regulators' risk-based capital (RBC) and deferred tax, by segment, in dollars",
        *table(HEADLINES, map(_headline, rows), "l" + "r" * (len(HEADLINES) - 1)),
        *(f"  {note}" for note in notes),
    ]


def _file_rows(file: File, audience: Audience, in_full: bool = False) -> list[tuple[str, str]]:
    """Return a file's rows of the summary. In full, each reading has a line of its own, and nothing is cut short."""
    # A layout with a column for each year gives several sources that were read alike.
    tables: Counter[tuple[str | None, str, tuple[Reading, ...]]] = Counter()
    for source in file.sources:
        tables[source.sheet, source.input, tuple(dict.fromkeys(source.readings))] += source.rows
    reload = word_advice("; {reload} loads it again", audience) if file.already_loaded else ""
    notes = [f"skipped: {file.skipped}{reload}"] if file.skipped else []
    for (sheet, name, readings), rows in list(tables.items())[: None if in_full else MOST_TABLES]:
        where = f" on sheet {sheet}" if sheet and len(tables) > 1 else ""
        heading = f"{counted(rows, 'row')} of {name}{where}"
        if in_full:
            notes += [heading + ":" * bool(readings), *(f"  {_reading(reading, audience)}" for reading in readings)]
        else:
            notes.append(heading + (f": {_in_brief(readings, audience)}" if readings else ""))
    if len(tables) > MOST_TABLES and not in_full:
        notes.append(f"and {counted(len(tables) - MOST_TABLES, 'more table')}, listed in audit.readings")
    for label, names in (("columns not used", file.unused_columns), ("sheets skipped", file.skipped_sheets)):
        if names and not file.skipped and in_full:
            notes.append(f"{label}: {'; '.join(names)}")
        elif names and not file.skipped:
            more = f" and {len(names) - MOST_NAMES} more" if names[MOST_NAMES:] else ""
            notes.append(f"{label}: {'; '.join(name[:LONGEST_NAME] for name in names[:MOST_NAMES])}{more}")
    return [(file.name if index == 0 else "", note) for index, note in enumerate(notes)]


def _in_brief(readings: tuple[Reading, ...], audience: Audience) -> str:
    """Return a table's readings on one line, with long values shortened, and unused text only counted."""
    guesses = [replace(r, value=_shortened(r.value)) for r in readings if r.aspect != "text"]
    told = [_reading(reading, audience) for reading in guesses]
    if texts := len(readings) - len(guesses):
        told.append(f"{counted(texts, 'cell')} of other text, listed in audit.readings")
    return "; ".join(told)


def _shortened(value: str) -> str:
    return value if len(value) <= LONGEST_NAME else f"{value[:LONGEST_NAME]}..."


def _reading(reading: Reading, audience: Audience) -> str:
    value, origin = reading.value, reading.origin
    if reading.aspect == "text":
        return f'text that changed nothing: "{value}" ({origin})'
    # The warehouse records an option by its flag.
    if origin.startswith("--") and origin[2:] in FRAME_COLUMNS:
        origin = word_advice(f"{{{origin[2:]}}}", audience)
    if value == "by row":
        return f"{reading.aspect} in {reading.origin}"
    named = f"{words(reading.aspect)} {value}" if reading.aspect not in ("units", "year", "segment") else value
    return f"{named} ({origin})"


def _headline(figures: dict[str, Any]) -> list[str]:
    at_action_level = figures["at_action_level"]
    return [
        SEGMENT_NAMES[figures["segment"]],
        str(figures["year"]),
        f"{figures['companies']:,}",
        percent(figures["rbc_ratio"], 0),
        UNKNOWN if at_action_level is None else f"{at_action_level:,}",
        *(short_money(figures[name]) for name in ("net_admitted_dta", "nonadmitted_dta", "net_dtl", "dta_charge")),
    ]


def _close_lines(closes: pl.DataFrame) -> list[str]:
    """Return the table of closed years. Those that do not tie come first, and then the latest."""
    ties = pl.col("unexplained").round(2) == 0
    shown = closes.sort(ties.fill_null(True), ties.is_null(), -pl.col("year"), "company_id").head(MOST_CLOSES)
    rows = [
        [
            *(row["company_id"], row["year"]),
            *(money(row[name]) for name in ("current_tax", "change_in_deferred", "total_tax")),
            percent(row["effective_rate"]),
            _reconciliation(row["unexplained"]),
        ]
        for row in shown.iter_rows(named=True)
    ]
    title = "The year's tax, in dollars"
    if shown.height < closes.height:
        title += f": {shown.height} of {closes.height:,} years, of which {closes.filter(ties).height:,} tie"
    header = ["Company", "Year", "Current tax", "Change in deferred", "Total tax", "Effective rate", "Reconciliation"]
    return [title, *table(header, rows, "lrrrrrl")]


def _reconciliation(unexplained: float | None) -> str:
    if unexplained is None:
        return "none: from totals"
    return f"does not tie: {proof(unexplained)}" if round(unexplained, 2) else proof(unexplained)


def _scenario_lines(by_segment: pl.DataFrame) -> list[str]:
    counts = ("companies_estimated", "companies_worse", "companies_better")
    totals = (
        by_segment.group_by("scenario", "year")
        .agg(known_sum(pl.col(name).cast(pl.Float64)).alias(name) for name in ("change_in_surplus", *counts))
        .sort("change_in_surplus", "scenario", nulls_last=True)
    )
    shown = totals.head(MOST_SCENARIOS)
    rows = [
        [
            name,
            year,
            ("about " if estimated else "") + short_money(amount),
            *(UNKNOWN if count is None else f"{count:,.0f}" for count in (estimated, *moved)),
        ]
        for name, year, amount, estimated, *moved in shown.iter_rows()
    ]
    title = (
        "Scenarios"
        if totals.height <= MOST_SCENARIOS
        else f"Scenarios: the worst {MOST_SCENARIOS} of {totals.height:,}"
    )
    header = ["Scenario", "Year", "Change in surplus", "Estimated", "Worse", "Better"]
    key = "  The counts are of companies. Worse and Better are by action level."
    return [title, *table(header, rows, "lrrrrr"), key]


def _attention(summary: RunSummary, all_findings: bool) -> list[str]:
    findings = summary.findings
    if findings.is_empty():
        return ["Nothing needs attention."] if summary.status != NOT_PUBLISHED else []
    error_count = errors(findings).height
    lines = [f"Needs attention: {counted(error_count, 'error')}, {counted(findings.height - error_count, 'warning')}"]
    lines += finding_lines(findings, None if all_findings else FIRST_FEW)
    if summary.run_id is not None:
        lines.append(f"  All of them are in audit.findings, under run_id {summary.run_id}.")
    elif not all_findings and findings["code"].unique_counts().gt(FIRST_FEW).any():
        in_terminal = summary.audience == TERMINAL
        lines.append(
            "  Add --all-findings to see the rest." if in_terminal else "  The rest are in the result's findings."
        )
    return lines
