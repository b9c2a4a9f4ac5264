"""One function for each command. Each prints its answer and returns the exit status."""

from argparse import Namespace
from dataclasses import fields
from importlib.resources import files
from pathlib import Path

from dtaflow.flows import year_end
from dtaflow.flows.engines import run_on
from dtaflow.flows.request import Request
from dtaflow.flows.runner import Runner
from dtaflow.progress import progress
from dtaflow.reports.summary import summary_text
from dtaflow.reports.tabular import render
from dtaflow.reports.text import safe
from dtaflow.sql.query import run_query
from dtaflow.sql.warehouse import reading

SAMPLE = Path(str(files("dtaflow.data"))) / "sample"


def run(arguments: Namespace) -> int:
    with progress() as say:
        summary = run_on(arguments.engine, _request(arguments), say)
    print(summary_text(summary, arguments.all_findings))
    return summary.status


def demo(arguments: Namespace) -> int:
    with progress() as say:
        summary = run_on(arguments.engine, Request((SAMPLE,), arguments.warehouse), say)
    print(summary_text(summary))
    print("The sample's companies are invented. Its industry rows for 2003 to 2009 are the DTABG report's.")
    return summary.status


def check(arguments: Namespace) -> int:
    with progress() as say:
        summary = year_end.check(_request(arguments), Runner(say))
    print(summary_text(summary, arguments.all_findings))
    return summary.status


def withdraw(arguments: Namespace) -> int:
    with progress() as say:
        summary = year_end.withdraw(arguments.warehouse, arguments.run_id, Runner(say))
    print(summary_text(summary))
    return summary.status


def template(arguments: Namespace) -> int:
    from dtaflow.reports.template import write_template

    write_template(arguments.path)
    print(f"Wrote {safe(arguments.path)}. Fill in what you need, then: dtaflow run {safe(arguments.path)}")
    return 0


def query(arguments: Namespace) -> int:
    with reading(arguments.warehouse) as db:
        rows = run_query(db, arguments.sql)
    print(render(rows, arguments.format))
    return 0


def _request(arguments: Namespace) -> Request:
    options = {
        field.name: getattr(arguments, field.name) for field in fields(Request) if hasattr(arguments, field.name)
    }
    options["paths"] = tuple(arguments.paths)
    return Request(**options)
