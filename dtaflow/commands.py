"""One function for each command. Each prints its answer and returns the exit status."""

import json
import sys
from argparse import Namespace
from importlib.resources import files
from pathlib import Path

from dtaflow.flows import dry_run, exports, outputs
from dtaflow.flows.comparison import compare
from dtaflow.flows.delivery import attempt, check_outputs, describe_failure, keeping_published
from dtaflow.flows.engines import run_on
from dtaflow.flows.request import Request, make_request
from dtaflow.flows.tasks import on_progress, report_progress, using
from dtaflow.flows.year_end import run_year_end
from dtaflow.progress import progress
from dtaflow.reports.content.comparison import comparison_text
from dtaflow.reports.content.summary import summary_text
from dtaflow.reports.forms.as_json import diff_json, dumps, run_json
from dtaflow.reports.forms.tabular import render
from dtaflow.reports.text import counted, safe
from dtaflow.schemas.errors import DtaflowError
from dtaflow.schemas.run import OUTPUT_FAILED, RunSummary
from dtaflow.warehouse.opening import reading, require
from dtaflow.warehouse.query import run_query

SAMPLE = Path(str(files("dtaflow.data"))) / "sample"


def run(arguments: Namespace) -> int:
    """Load the files, calculate and publish."""
    if not (arguments.paths or arguments.recalculate):
        raise DtaflowError(
            "Name a PATH to load: a file or a folder.", code="bad_option", advice="Only {recalculate} needs none."
        )
    with progress():
        summary = keeping_published(lambda: run_on(arguments.engine, _request(arguments)))
    return _print_summary(summary, arguments)


def _request(arguments: Namespace) -> Request:
    return make_request(arguments.paths, arguments.warehouse, vars(arguments))


def _print_summary(summary: RunSummary, arguments: Namespace, closing: str = "") -> int:
    """Print the summary, and return the exit status. A run that published says so even if its summary fails."""
    as_json = getattr(arguments, "format", None) == "json"
    try:
        all_findings = getattr(arguments, "all_findings", False)
        print(dumps(run_json(summary)) if as_json else summary_text(summary, all_findings) + closing)
    except Exception as error:
        if summary.run_id is None:
            raise
        problem = f"Published run {summary.run_id}, but its summary could not be printed. {describe_failure(error)}"
        print(f"dtaflow: {safe(problem)}", file=sys.stderr)
        if as_json:
            print(json.dumps({"status": OUTPUT_FAILED, "error": problem, "published": True, "run_id": summary.run_id}))
        return OUTPUT_FAILED
    return summary.status


def demo(arguments: Namespace) -> int:
    """Run on the bundled sample, and write its study beside the warehouse."""
    page = arguments.warehouse.with_name(f"{arguments.warehouse.stem}-report.html")
    request = Request(paths=(SAMPLE,), warehouse=arguments.warehouse, command="demo")
    with progress():
        summary = keeping_published(lambda: run_on(arguments.engine, request))
        if summary.run_id is not None:
            report_progress("Write the report")
            summary = attempt("report", page, lambda: outputs.write_report(arguments.warehouse, page), summary)
    elsewhere = "" if arguments.warehouse == Request.warehouse else f" --warehouse {safe(arguments.warehouse)}"
    closing = (
        "\n\nThe sample's companies are invented; its industry rows for 2003 to 2009 are the DTABG report's."
        f"\nNext, try: dtaflow explain INV001 --year 2025{elsewhere}"
    )
    return _print_summary(summary, arguments, closing)


def check(arguments: Namespace) -> int:
    """Show what a run would do, and write nothing."""
    request = _request(arguments)
    check_outputs(request)
    with progress():
        summary = dry_run.check(request)
    return _print_summary(summary, arguments)


def withdraw(arguments: Namespace) -> int:
    """Take back what one run loaded, and publish again."""
    require(arguments.warehouse)
    request = Request(warehouse=arguments.warehouse, command="withdraw", withdraw=arguments.run_id)
    with progress():
        summary = keeping_published(lambda: run_year_end(request))
    return _print_summary(summary, arguments)


def template(arguments: Namespace) -> int:
    """Write the blank inputs."""
    from dtaflow.reports.forms.input_templates import write_template

    write_template(arguments.path, arguments.purpose)
    print(f"Wrote {safe(arguments.path)}. Fill in what you need, then: dtaflow run {safe(arguments.path)}")
    return 0


def rollover(arguments: Namespace) -> int:
    """Write next year's inputs, and say what to fill in."""
    from dtaflow.flows.rollover import write_rollover

    with progress("Write next year's inputs"):
        written = write_rollover(arguments.warehouse, arguments.out, arguments.year, arguments.company)
    companies = counted(written.sheets["statements"].rows.height, "company", "companies")
    print(f"Wrote {safe(arguments.out)}: the inputs of {arguments.year + 1} for {companies}, in dollars.")
    print("\nFill in or review the yellow cells:")
    for step in written.steps:
        print(f"  - {safe(step)}")
    print(f"\nThen load it into the same warehouse, which holds {arguments.year}:")
    print(f"  dtaflow run {_as_typed(arguments.out)} --warehouse {_as_typed(arguments.warehouse)}")
    return 0


def _as_typed(path: Path) -> str:
    return safe(f'"{path}"' if " " in str(path) else path)


def query(arguments: Namespace) -> int:
    """Print the rows of a read-only query."""
    with reading(arguments.warehouse) as db:
        rows = run_query(db, arguments.sql)
    print(render(rows, arguments.format, on_terminal=sys.stdout.isatty()))
    return 0


def explain(arguments: Namespace) -> int:
    """Print every step from a company's or a block's inputs to its results."""
    subject = (arguments.warehouse, arguments.company, arguments.year, arguments.block)
    print(dumps(outputs.explanation_json(*subject)) if arguments.format == "json" else outputs.explanation(*subject))
    return 0


def report(arguments: Namespace) -> int:
    """Write a page or a workbook."""
    with progress("Write the report"):
        outputs.write_report(
            arguments.warehouse,
            arguments.out,
            arguments.company,
            arguments.year,
            arguments.block,
            segment=arguments.segment,
            state=arguments.state,
            group=arguments.group,
        )
    print(f"Wrote {safe(arguments.out)}.")
    return 0


def export(arguments: Namespace) -> int:
    """Write the published tables as files."""
    with progress("Export the tables"):
        written = exports.export(arguments.warehouse, arguments.folder, arguments.format)
    print(f"Wrote {len(written)} {arguments.format} files to {safe(arguments.folder)}.")
    return 0


def diff(arguments: Namespace) -> int:
    """Print what changed between two runs."""
    with progress("Compare the runs"):
        comparison = compare(arguments.warehouse, arguments.runs)
    print(dumps(diff_json(comparison)) if arguments.format == "json" else comparison_text(comparison, arguments.all))
    return 0


def schedule(arguments: Namespace) -> int:
    """Serve the flow on a schedule, until stopped."""
    from dtaflow.flows.schedule import serve_schedule

    with using(on_progress, lambda line: print(safe(line), flush=True)):
        serve_schedule(_request(arguments), arguments.cron, arguments.timezone)
    print("The schedule has stopped.")
    return 0
