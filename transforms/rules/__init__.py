"""Looks up the law, which the TOML files in this folder hold as dated rules with their sources.

A rule has one or more versions. Each applies from its `from_year`, and is known from the year-end `enacted`, which is
`from_year` unless it is given. Look a rule up for the year at hand, and never at import time.
"""

import tomllib
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from typing import Any

import polars as pl

Rule = dict[str, Any]


@cache
def rulebook() -> dict[str, list[Rule]]:
    """Return the versions of every rule, oldest first, by the rule's dotted name."""
    book: dict[str, list[Rule]] = {}
    for path in sorted(files(__name__).iterdir(), key=lambda path: path.name):
        if path.name.endswith(".toml"):
            book.update(_flatten(tomllib.loads(path.read_text("utf-8"))))
    return book


def _flatten(tree: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, list[Rule]]]:
    for name, branch in tree.items():
        if isinstance(branch, dict):
            yield from _flatten(branch, f"{prefix}{name}.")
        else:
            versions = [{"enacted": rule["from_year"], **rule} for rule in branch]
            yield prefix + name, sorted(versions, key=lambda rule: rule["from_year"])


def rule_at(name: str, year: int) -> Rule:
    """Return the version of a rule for `year`. A year before the first version takes the first."""
    first, *later = rulebook()[name]
    return next((rule for rule in reversed(later) if rule["from_year"] <= year), first)


def rule_value(name: str, value: str, year: pl.Expr) -> pl.Expr:
    """Return one of a rule's values for each row's `year`. A year before the first version takes the first."""
    first, *later = rulebook()[name]
    result = pl.lit(first[value])
    for rule in later:
        result = pl.when(year >= rule["from_year"]).then(pl.lit(rule[value])).otherwise(result)
    return result


def in_force(name: str, value: str, year: pl.Expr, known_at: pl.Expr | None = None) -> pl.Expr:
    """Return a rule's value for `year` as the law stood at the year-end `known_at`, or null if no version covers it."""
    known_at = year if known_at is None else known_at
    result = pl.lit(None)
    for rule in rulebook()[name]:
        applies = (year >= rule["from_year"]) & (known_at >= rule["enacted"])
        result = pl.when(applies).then(pl.lit(rule.get(value))).otherwise(result)
    return result


def enacted_at(name: str, value: str, year_end: pl.Expr) -> pl.Expr:
    """Return a rule's value for the year after `year_end`, as enacted by then. The 2017 year-end thus gets 21%."""
    return in_force(name, value, year_end + 1, known_at=year_end)


def rules_table() -> pl.DataFrame:
    """Return the rows of `mart.rules`. Each meaning is filled in from its rule's values, so the two always agree."""
    return pl.DataFrame(
        {"rule": name, "meaning": rule["meaning"].format(**rule)}
        | {field: rule[field] for field in ("from_year", "enacted", "source", "status")}
        for name, versions in rulebook().items()
        for rule in versions
    )
