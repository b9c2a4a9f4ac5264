"""Messages are written for the command line. In Python they name the keyword, or for a frame the column."""

import contextlib
import re
from collections.abc import Callable, Iterator

import polars as pl

from dtaflow.schemas.errors import DtaflowError

Wording = Callable[[str], str]

_FLAG = r"(?<![^\s(])--"
_FOR_FILES = [
    (r"dtaflow report --block ID --out FILE\.html", 'dtaflow.report("FILE.html", block=ID)'),
    (r"use `report --company`, or `explain` without --block", "name it with company="),
    (r"Add --all-findings to see the rest", "The rest are in the result's findings"),
    (_FLAG + r"(engine|decimal) (local|point|comma)\b", r'\1="\2"'),
    (_FLAG + r"units dollars, thousands or millions", 'units="dollars", "thousands" or "millions"'),
    (_FLAG + r"(strict|reload)\b", r"\1=True"),
    (_FLAG + r"(map|company) (FILE|CODE)\b", r"\1=\2"),
    (_FLAG + r"(units|segment|year|company|map|decimal|encoding|warehouse|dask|block|state|group)\b", r"\1="),
]
_FOR_FRAMES = [
    (r",? or (give|use) --(year|segment|company|map)\b", ""),
    (r", give --company|, or name your own caption for it with --map", ""),
    (r"(?s), or pick one with --map FILE.*", "."),
    (r"Say which is the decimal mark with --decimal point or --decimal comma", "Give the column as numbers"),
    (_FLAG + r"units dollars, thousands or millions", "a units column of dollars, thousands or millions"),
    (_FLAG + r"company\b", "a company_id column"),
    (_FLAG + r"(units|year|segment)\b", r"a \1 column"),
]


def for_files(message: str) -> str:
    return _reworded(message, _FOR_FILES)


def for_frames(message: str) -> str:
    return _reworded(message, _FOR_FRAMES)


def _reworded(message: str, rules: list[tuple[str, str]]) -> str:
    for pattern, replacement in rules:
        message = re.sub(pattern, replacement, message)
    return message


def reworded_findings(findings: pl.DataFrame, wording: Wording) -> pl.DataFrame:
    advice = findings["message"].filter(findings["message"].str.contains("--", literal=True)).unique()
    if advice.is_empty():
        return findings
    return findings.with_columns(pl.col("message").replace({message: wording(message) for message in advice}))


@contextlib.contextmanager
def reworded_errors(wording: Wording = for_files) -> Iterator[None]:
    try:
        yield
    except DtaflowError as error:
        error.problem, error.audience = wording(error.problem), "python" if wording is for_files else "frames"
        raise
