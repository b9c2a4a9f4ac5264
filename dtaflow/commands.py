"""One function for each command. Each prints its answer and returns the exit status."""

from argparse import Namespace
from importlib.resources import files
from pathlib import Path

from dtaflow.flows import exports, outputs, year_end
from dtaflow.flows.comparison import compare
from dtaflow.flows.delivery import check_outputs
from dtaflow.flows.orchestration.engines import run_on
from dtaflow.flows.request import Request
from dtaflow.flows.runner import Runner
from dtaflow.options import as_request
from dtaflow.progress import progress
from dtaflow.reports.content.comparison import comparison_text
from dtaflow.reports.content.summary import summary_text
from dtaflow.reports.forms.as_json import diff_json, dumps, run_json
from dtaflow.reports.forms.tabular import render
from dtaflow.reports.text import counted, safe
from dtaflow.schemas.errors import DtaflowError
from dtaflow.schemas.run import RunSummary
from dtaflow.sql.query import run_query
from dtaflow.sql.warehouse import reading

SAMPLE = Path(str(files("dtaflow.data"))) / "sample"


def run(arguments: Namespace) -> int:
    if not (arguments.paths or arguments.recalculate):
        raise DtaflowError("Name a PATH to load: a file or a folder. Only --recalculate needs none.")
    with progress() as say:
        summary = run_on(arguments.engine, as_request(vars(arguments)), say)
    return _print_summary(summary, arguments)


def _print_summary(summary: RunSummary, arguments: Namespace) -> int:
    print(dumps(run_json(summary)) if arguments.format == "json" else summary_text(summary, arguments.all_findings))
    return summary.status


def demo(arguments: Namespace) -> int:
    page = arguments.warehouse.with_name(f"{arguments.warehouse.stem}-report.html")
    with progress() as say:
        summary = run_on(arguments.engine, Request((SAMPLE,), arguments.warehouse, command="demo"), say)
        say("Write the report")
        outputs.write_report(arguments.warehouse, page)
    print(summary_text(summary))
    print(f"Report:  {safe(page)}")
    print("\nThe sample's companies are invented; its industry rows for 2003 to 2009 are the DTABG report's.")
    elsewhere = "" if arguments.warehouse == Request.warehouse else f" --warehouse {safe(arguments.warehouse)}"
    print(f"Next, try: dtaflow explain INV001 --year 2025{elsewhere}")
    return summary.status


def check(arguments: Namespace) -> int:
    request = as_request(vars(arguments))
    check_outputs(request)
    with progress() as say:
        summary = year_end.check(request, Runner(say))
    return _print_summary(summary, arguments)


def withdraw(arguments: Namespace) -> int:
    with progress() as say:
        summary = year_end.withdraw(arguments.warehouse, arguments.run_id, Runner(say))
    print(summary_text(summary))
    return summary.status


def template(arguments: Namespace) -> int:
    from dtaflow.reports.forms.input_templates import write_template

    write_template(arguments.path, arguments.purpose)
    print(f"Wrote {safe(arguments.path)}. Fill in what you need, then: dtaflow run {safe(arguments.path)}")
    return 0


def rollover(arguments: Namespace) -> int:
    from dtaflow.flows.rollover import write_rollover

    with progress() as say:
        say("Write next year's inputs")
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
    with reading(arguments.warehouse) as db:
        rows = run_query(db, arguments.sql)
    print(render(rows, arguments.format))
    return 0


def explain(arguments: Namespace) -> int:
    subject = (arguments.warehouse, arguments.company, arguments.year, arguments.block)
    print(dumps(outputs.explanation_json(*subject)) if arguments.format == "json" else outputs.explanation(*subject))
    return 0


def report(arguments: Namespace) -> int:
    with progress() as say:
        say("Write the report")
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
    with progress() as say:
        say("Export the tables")
        written = exports.export(arguments.warehouse, arguments.folder, arguments.format)
    print(f"Wrote {len(written)} {arguments.format} files to {safe(arguments.folder)}.")
    return 0


def diff(arguments: Namespace) -> int:
    with progress() as say:
        say("Compare the runs")
        comparison = compare(arguments.warehouse, arguments.runs)
    print(dumps(diff_json(comparison)) if arguments.format == "json" else comparison_text(comparison, arguments.all))
    return 0


def schedule(arguments: Namespace) -> int:
    from dtaflow.flows.orchestration.schedule import serve_schedule

    request = as_request(vars(arguments))
    serve_schedule(request, arguments.cron, arguments.timezone, lambda line: print(safe(line), flush=True))
    print("The schedule has stopped.")
    return 0
