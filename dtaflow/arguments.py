"""The command line's arguments. This imports nothing heavy, so help is instant."""

import argparse
from pathlib import Path
from typing import NoReturn

ENGINES = ("auto", "prefect", "local")
BLOCK = "a reserve or CALM block, a pricing plan, a UK office or product, or a company for its Tax DAC alone"
EXIT_STATUS = (
    "Exit status: 0, published; 1, published with rows set aside; 2, nothing published; "
    "3, published, but the report or the export failed."
)
SEGMENTS = ("life", "pc", "health", "fraternal")
EXPORT_FORMATS = ("parquet", "csv", "excel-csv")
JSON_COMMANDS = ("run", "check", "explain", "diff")


class UsageError(SystemExit):
    """argparse's exit, with the message that it printed."""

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
    run.add_argument("--recalculate", action="store_true", help="calculate everything, not only what the run touches")
    run.add_argument("--dask", metavar="ADDRESS", help="spread scenario batches over this Dask scheduler's workers")

    _add_engine(command("demo", "run on the bundled sample, and write its report beside the warehouse"), "prefect")

    check = command("check", "validate files and print the findings, writing nothing")
    _add_loading(check)
    check.add_argument("--engine", choices=ENGINES, help="no effect: lets a run's command line be checked as it is")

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
    report.add_argument("--out", type=Path, required=True, metavar="FILE", help="an .html or .xlsx file")
    reported = report.add_mutually_exclusive_group()
    reported.add_argument(
        "--company", metavar="ID", help="default: the industry study, or with no statements the blocks"
    )
    reported.add_argument("--block", metavar="ID", help=BLOCK)
    report.add_argument("--year", type=int, help="default: a company's latest, or the latest that most have filed")
    report.add_argument("--segment", choices=SEGMENTS, help="narrow the study to one segment")
    report.add_argument("--state", metavar="XX", help="narrow the study to one state of domicile, such as NY")
    report.add_argument("--group", metavar="ID", help="narrow the study to one group's members")

    export = command("export", "write one file for each published table, and one of the findings")
    export.add_argument("folder", type=Path, metavar="DIR")
    export.add_argument(
        "--format",
        choices=EXPORT_FORMATS,
        default="parquet",
        help="excel-csv is csv with the mark that Excel needs to show accents (default: parquet)",
    )

    diff = command("diff", "show what changed between two runs")
    diff.add_argument("runs", nargs="*", type=int, metavar="RUN", help="two run numbers (default: the last two)")
    diff.add_argument("--all", action="store_true", help="show every change, not the largest few")

    schedule = command("schedule", "serve the year-end flow on a schedule, until stopped")
    _add_loading(schedule, once=False)
    schedule.add_argument("--cron", required=True, metavar="EXPR", help="such as '0 6 * * *'")
    schedule.add_argument("--timezone", default="UTC", metavar="TZ", help="such as America/New_York (default: UTC)")
    return parser


def _add_loading(parser: argparse.ArgumentParser, once: bool = True, paths: str = "+") -> None:
    add = parser.add_argument
    add("paths", nargs=paths, type=Path, metavar="PATH", help="a CSV, Excel, Parquet or PDF file, or a folder of them")
    add("--units", choices=["dollars", "thousands", "millions"], help="for files that do not say")
    add("--segment", choices=SEGMENTS, help="for files that do not say")
    add("--year", type=int, help="for files that do not say")
    add("--company", metavar="ID", help="for files that do not say")
    add("--map", type=Path, metavar="FILE", help="your own captions, each beside the column that it means")
    add("--decimal", choices=["point", "comma"], help="the decimal mark, where the numbers do not show it")
    add("--encoding", help="the code page of text that is not Unicode (default: cp1252)")
    add("--charge-basis", choices=["acl", "c0"], default="acl", help="add the DTABG charge to ACL whole, or halved")
    add("--strict", action="store_true", help="publish nothing if any row has an error")
    add("--report", type=Path, metavar="FILE", help="after a run publishes, write the study to this .html or .xlsx")
    add("--export", type=Path, metavar="DIR", help="after a run publishes, export the tables to this folder")
    add("--export-format", choices=EXPORT_FORMATS, default="parquet", help="default: parquet")
    if once:
        add("--reload", action="store_true", help="load files even if they have been loaded before")
        add("--all-findings", action="store_true", help="print every finding, not the first few of each kind")
        parser.epilog = EXIT_STATUS


def _add_engine(parser: argparse.ArgumentParser, default: str) -> None:
    parser.add_argument(
        "--engine",
        choices=ENGINES,
        default=default,
        help=f"auto is prefect where a Prefect server is configured, and otherwise local (default: {default})",
    )
