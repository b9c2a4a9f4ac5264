"""Findings: what is wrong or doubtful, and where."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal, cast

import polars as pl

from dtaflow.schemas.advice import Audience, word_advice

Severity = Literal["error", "warning"]

FINDINGS = pl.Schema(
    {
        "severity": pl.String,
        "code": pl.String,
        "input": pl.String,
        "source_id": pl.Int64,
        "row": pl.Int64,
        "field": pl.String,
        "company_id": pl.String,
        "year": pl.Int64,
        "subject": pl.String,
        "message": pl.String,
        "advice": pl.String,
        "about_blank": pl.Boolean,
        "file": pl.String,
    }
)
# A finding as users see it, with its place in their file.
LOCATED = [
    *("severity", "code", "file", "sheet", "row", "column", "cell"),
    *("input", "field", "company_id", "year", "subject", "message"),
]
SUBJECTS = ("block_id", "plan_id", "product_id", "office_id", "scenario", "alternative")


@dataclass(frozen=True)
class Check:
    """One thing to look for. The message says what is wrong and what to do, and is built only for the rows at fault."""

    code: str
    when: pl.Expr
    field: str | pl.Expr | None
    message: str | pl.Expr
    severity: Severity = "warning"
    about_blank: bool = False
    """The field is blank. Where a file lacks the whole column, such findings are merged into one."""
    advice: str | None = None
    """What to do, where that names an option: see `dtaflow.schemas.advice`."""


def blank(code: str, field: str, consequence: str, when: pl.Expr | bool = True) -> Check:
    """Return a check that warns where `field` is needed but blank."""
    message = f"{field} is not given, so {consequence}. Add it if you have it."
    return Check(code, pl.col(field).is_null() & when, field, message, about_blank=True)


def run_checks(rows: pl.DataFrame, input_name: str, checks: Iterable[Check]) -> pl.DataFrame:
    """Return a finding for each row and each check that the row fails."""
    checks = list(checks)
    if rows.is_empty() or not checks:
        return no_findings()
    hits = rows.with_columns(check.when.alias(f"check {index}") for index, check in enumerate(checks))
    return combine(
        report(hits.lazy().filter(f"check {index}"), input_name, check)
        for index, check in enumerate(checks)
        if hits[f"check {index}"].any()
    )


def report(rows: pl.DataFrame | pl.LazyFrame, input_name: str, check: Check) -> pl.DataFrame:
    """Return a finding for each of `rows`, whatever the check's condition."""
    has = rows.collect_schema()
    subject = next((pl.col(name) for name in SUBJECTS if name in has), None)
    values: dict[str, Any] = {name: pl.col(name) for name in ("source_id", "row", "company_id", "year") if name in has}
    values |= {"input": input_name, "subject": subject}
    values |= {name: getattr(check, name) for name in ("severity", "code", "field", "message", "advice", "about_blank")}
    columns = {name: _expression(values.get(name)).cast(dtype) for name, dtype in FINDINGS.items()}
    return rows.lazy().with_columns(**columns).select(FINDINGS.names()).collect(engine="in-memory")


def notice(code: str, message: str, severity: Severity = "warning", **place: str | int | None) -> pl.DataFrame:
    """Return a single finding about a file or a run."""
    return pl.DataFrame([{"severity": severity, "code": code, "message": message, **place}], schema=FINDINGS)


@cache
def no_findings() -> pl.DataFrame:
    """Return an empty frame of findings."""
    return pl.DataFrame(schema=FINDINGS)


def combine(findings: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """Return several frames of findings as one."""
    return pl.concat([no_findings(), *findings])


def errors(findings: pl.DataFrame) -> pl.DataFrame:
    """Return the findings that are errors."""
    return findings.filter(pl.col("severity") == "error")


def with_advice(findings: pl.DataFrame, audience: Audience) -> pl.DataFrame:
    """Return the findings with their advice worded into their messages, and with the `option` that it names first."""
    advice, given = pl.col("advice"), findings["advice"].drop_nulls().unique()
    worded = advice.replace({text: word_advice(text, audience) for text in given})
    message = pl.concat_str("message", worded, separator=" ", ignore_nulls=True).str.strip_chars_end()
    return findings.with_columns(message=message, option=advice.str.extract(r"\{([a-z_]+)")).drop("advice")


def dollars(value: pl.Expr) -> pl.Expr:
    """Return an amount as text for a message, in whole dollars with thousands separators."""
    return value.map_batches(_with_separators, pl.String, is_elementwise=True)


def _with_separators(amounts: pl.Series) -> pl.Series:
    digits = amounts.abs().round().cast(pl.Int128, strict=False).cast(pl.String)
    longest = cast(int | None, digits.str.len_bytes().max()) or 1
    text, length = pl.col("digits"), pl.col("digits").str.len_bytes()
    groups = (pl.when(length > end).then(text.str.slice(-end - 3, 3)) for end in reversed(range(0, longest, 3)))
    grouped = pl.when(text.is_not_null()).then(pl.concat_str(groups, separator=",", ignore_nulls=True))
    sign = pl.when("negative").then(pl.lit("-")).otherwise(pl.lit(""))
    return pl.DataFrame({"digits": digits, "negative": amounts <= -0.5}).select(sign + grouped).to_series()


def percentage(share: pl.Expr) -> pl.Expr:
    """Return a fraction as text for a message, as a percentage with one decimal place."""
    tenths = (share.abs() * 1000).round()
    last_digit = (tenths % 10).cast(pl.Int8, strict=False)
    return pl.format(
        "{}{}.{}%", pl.when(share < 0).then(pl.lit("-")).otherwise(pl.lit("")), dollars(tenths // 10), last_digit
    )


def plain(value: pl.Expr) -> pl.Expr:
    """Return any value as text for a message, without a float's trailing zero."""
    return value.cast(pl.String).str.strip_suffix(".0").fill_null("blank")


def _expression(value: Any) -> pl.Expr:
    return value if isinstance(value, pl.Expr) else pl.lit(value)
