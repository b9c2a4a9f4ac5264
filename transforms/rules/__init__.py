"""The law as dated data. Each TOML file here holds rules with their source and status."""

import tomllib
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from typing import Any

import polars as pl

Rule = dict[str, Any]


@cache
def rulebook() -> dict[str, list[Rule]]:
    """Every rule by its dotted name, oldest version first."""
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


def fixed(name: str) -> Rule:
    """A rule that has had one version only."""
    (rule,) = rulebook()[name]
    return rule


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
    """A rule's value for `year`, as the law stood at the year-end `known_at`. Null where no version covers it."""
    known_at = year if known_at is None else known_at
    result = pl.lit(None)
    for rule in rulebook()[name]:
        applies = (year >= rule["from_year"]) & (known_at >= rule["enacted"])
        result = pl.when(applies).then(pl.lit(rule.get(value))).otherwise(result)
    return result


def enacted_at(name: str, value: str, year_end: pl.Expr) -> pl.Expr:
    """A rule's value for the years after a valuation: the 2017 year-end already measures at 21%."""
    return in_force(name, value, year_end + 1, known_at=year_end)


def rules_table() -> pl.DataFrame:
    """The rulebook for `mart.rules`. Each meaning quotes its rule's own values, so the two cannot drift apart."""
    return pl.DataFrame(
        {"rule": name, "meaning": rule["meaning"].format(**rule)}
        | {field: rule[field] for field in ("from_year", "enacted", "source", "status")}
        for name, versions in rulebook().items()
        for rule in versions
    )
