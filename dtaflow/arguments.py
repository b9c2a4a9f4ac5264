"""The command line's arguments. This imports nothing heavy, so help is instant."""

import argparse
from collections.abc import Collection
from pathlib import Path
from typing import NoReturn

from dtaflow.flows.request import OPTIONS
from dtaflow.schemas.advice import CHOICES

BLOCK = "a reserve or CALM block, a pricing plan, a UK office or product, or a company for its Tax DAC alone"
EXIT_STATUS = (
    "Exit status: 0, published; 1, published with rows set aside; 2, nothing published; "
    "3, published, but the report or the export failed."
)
JSON_COMMANDS = ("run", "check", "explain", "diff")


class UsageError(SystemExit):
    """The exit that argparse takes for bad arguments, with the message that it printed."""

    def __init__(self, message: str) -> None:
        super().__init__(2)
        self.message = message


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        try:
            super().error(message)
        except SystemExit:
            raise UsageError(message) from None


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of every command."""
    parser = _Parser(
        prog="dtaflow",
        description="Admitted deferred tax assets, their effect on RBC, and tax provisions in policy liabilities.",
        epilog="Start with `dtaflow demo`. " + EXIT_STATUS,
    )
    parser.add_argument("--version", action="store_true", help="show the version")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    def command(name: str, summary: str, warehouse: bool = True) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary[0].upper() + summary[1:] + ".")
        if warehouse:
            sub.add_argument("--warehouse", type=Path, default="dta.duckdb", metavar="FILE", help="default: dta.duckdb")
        if name in JSON_COMMANDS:
            sub.add_argument("--format", choices=["text", "json"], default="text", help="json prints one object")
        return sub

    run = command("run", "load files or folders, validate, calculate and publish")
    _add_loading(run, paths="*")
    _add_engine(run, "auto")

    _add_engine(command("demo", "run on the bundled sample, and write its report beside the warehouse"), "prefect")

    check = command("check", "validate files and print the findings, writing nothing")
    _add_loading(check, without=("recalculate", "dask"))
    check.add_argument(
        "--engine", choices=CHOICES["engine"], help="no effect: lets a run's command line be checked as it is"
    )

    withdraw = command("withdraw", "take back what a mistaken run loaded, and publish again")
    withdraw.add_argument("run_id", type=int, metavar="RUN", help="the run's number")

    template = command("template", "write the blank inputs", warehouse=False)
    template.add_argument("path", type=Path, metavar="PATH", help="an .xlsx file, or a folder for CSV files")
    template.add_argument(
        "--purpose",
        choices=["all", "close", "note9", "provisions"],
        default="all",
        help="only what is needed to close a year, to analyze filed notes, or for tax provisions in policy "
        "liabilities (default: all)",
    )

    rollover = command("rollover", "write next year's inputs, brought forward from a year-end's workpapers")
    rollover.add_argument("--year", type=int, required=True, help="the year-end to start from")
    rollover.add_argument("--out", type=Path, required=True, metavar="FILE", help="a new .xlsx file")
    rollover.add_argument("--company", metavar="ID", help="default: every company with a workpaper that year")

    query = command("query", "run a read-only SQL query")
    query.add_argument("sql", metavar="SQL")
    query.add_argument("--format", choices=["table", "csv", "json"], default="table")

    explain = command("explain", "show every step from a company's or a block's inputs to its results")
    explained = explain.add_mutually_exclusive_group(required=True)
    explained.add_argument("company", nargs="?", metavar="COMPANY_ID")
    explained.add_argument("--block", metavar="ID", help=BLOCK)
    explain.add_argument("--year", type=int, help="default: the company's latest")

    report = command("report", "write the industry study, one company's year-end, or one block's provision")
    report.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="FILE",
        help="an .html or .xlsx file, or with --company a .csv file of the journal that is left to post",
    )
    reported = report.add_mutually_exclusive_group()
    reported.add_argument(
        "--company", metavar="ID", help="default: the industry study, or with no statements the blocks"
    )
    reported.add_argument("--block", metavar="ID", help=BLOCK)
    report.add_argument("--year", type=int, help="default: a company's latest, or the latest that most have filed")
    report.add_argument("--segment", choices=CHOICES["segment"], help="narrow the study to one segment")
    report.add_argument("--state", metavar="XX", help="narrow the study to one state of domicile, such as NY")
    report.add_argument("--group", metavar="ID", help="narrow the study to one group's members")

    export = command("export", "write one file for each published table, and one of the findings")
    export.add_argument("folder", type=Path, metavar="DIR")
    export.add_argument(
        "--format",
        choices=CHOICES["export_format"],
        default="parquet",
        help="excel-csv is csv with the mark that Excel needs to show accents (default: parquet)",
    )

    diff = command("diff", "show what changed between two runs")
    diff.add_argument("runs", nargs="*", type=int, metavar="RUN", help="two run numbers (default: the last two)")
    diff.add_argument("--all", action="store_true", help="show every change, not the largest few")

    schedule = command("schedule", "serve the year-end flow on a schedule, until stopped")
    _add_loading(schedule, without=("recalculate", "dask", "reload", "all_findings"))
    schedule.add_argument("--cron", required=True, metavar="EXPR", help="such as '0 6 * * *'")
    schedule.add_argument("--timezone", default="UTC", metavar="TZ", help="such as America/New_York (default: UTC)")
    return parser


def _add_loading(parser: argparse.ArgumentParser, without: Collection[str] = (), paths: str = "+") -> None:
    """Add the paths, and a flag for each of a run's options but those named."""
    help = "a CSV, Excel, Parquet or PDF file, or a folder of them"
    parser.add_argument("paths", nargs=paths, type=Path, metavar="PATH", help=help)
    for name, option in OPTIONS.items():
        if option.metadata and name not in without:
            flag, kind = f"--{name.replace('_', '-')}", int if name == "year" else str
            if option.type is bool:
                parser.add_argument(flag, action="store_true", help=option.metadata["help"])
            else:
                parser.add_argument(flag, type=kind, choices=CHOICES.get(name), **option.metadata)
    if "all_findings" not in without:
        parser.add_argument(
            "--all-findings", action="store_true", help="print every finding, not the first few of each kind"
        )
        parser.epilog = EXIT_STATUS


def _add_engine(parser: argparse.ArgumentParser, default: str) -> None:
    parser.add_argument(
        "--engine",
        choices=CHOICES["engine"],
        default=default,
        help=f"auto is prefect where a Prefect server is configured, and otherwise local (default: {default})",
    )
