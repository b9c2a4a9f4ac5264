"""Run every worked case in the folders beside this file. README.md describes the format."""

import csv
import tomllib
from functools import cache
from pathlib import Path

import duckdb
import polars as pl
import pytest

import dtaflow

CASES = {path: tomllib.loads(path.read_text("utf-8")) for path in sorted(Path(__file__).parent.glob("*/*.toml"))}
CHECKS = {"expected", "findings", "forbidden_findings", "no_other_findings", "refused"}
WORDS = {"null": None, "true": True, "false": False}
# In a shared calculation these columns start with the case's number, so that no two cases' names meet.
NAMES = r"^(.*_id|scenario)$"


def read_table(text):
    header, *rows = ([cell.strip() for cell in row] for row in csv.reader(text.splitlines(), skipinitialspace=True))
    return pl.DataFrame(rows, dict.fromkeys(header, pl.String), orient="row").select(pl.all().replace("", None))


def read_inputs(path):
    return {name: read_table(text) for name, text in CASES[path]["inputs"].items()}


@cache
def batch_of(path):
    """Return the name of the calculation that the case shares, or None if it must run alone."""
    by_company = all("company_id" in rows and not rows["company_id"].has_nulls() for rows in read_inputs(path).values())
    if not by_company or CASES[path].get("alone") or "refused" in CASES[path]:
        return None
    # Other cases can raise findings that name no company, and those would count against a case that allows none.
    return "no other findings" if CASES[path].get("no_other_findings") else path.parent.name


@cache
def calculate_batch(batch):
    """Return the prefix of each case in the batch, and the tables of their one calculation."""
    prefixes = {path: f"case {n:03} " for n, path in enumerate(CASES) if batch_of(path) == batch}
    inputs = {}
    for path, prefix in prefixes.items():
        for name, rows in read_inputs(path).items():
            inputs.setdefault(name, []).append(rows.with_columns(pl.col(NAMES).str.replace("^", prefix)))
    try:
        return prefixes, dtaflow.calculate(**{name: pl.concat(parts, how="diagonal") for name, parts in inputs.items()})
    except dtaflow.DtaflowError:
        return {}, {}  # Each case now runs alone, so only the one at fault fails.


def calculate_case(path):
    """Return the case's own tables, and the codes of any shared findings that name no company."""
    prefixes, tables = calculate_batch(batch_of(path)) if batch_of(path) else ({}, {})
    if path not in prefixes:
        return dtaflow.calculate(**read_inputs(path)), set()
    is_own, unprefixed = pl.col("company_id").str.starts_with(prefixes[path]), pl.col(NAMES).str.slice(9)
    own = {name: rows.filter(is_own).with_columns(unprefixed) for name, rows in tables.items() if "company_id" in rows}
    return own, set(tables["findings"].filter(pl.col("company_id").is_null())["code"])


def wrong_figures(expected, tables):
    """Yield a line for each expected figure that the tables do not hold."""
    for row in read_table(expected).iter_rows(named=True):
        table, where, column, value = row["table"], row["where"] or "true", row["column"], row["value"]
        duckdb.register("result", tables[table])
        actual = [found for (found,) in duckdb.sql(f"SELECT {column} FROM result WHERE {where}").fetchall()]
        tolerance = {"abs": float(row["within"])} if row.get("within") else {"rel": 1e-9}
        try:
            wanted = pytest.approx(float(value), **tolerance)
        except ValueError:
            wanted = WORDS.get(value, value)
        if actual != [wanted]:
            yield f"{table}.{column} where {where}: expected {value}, got {', '.join(map(str, actual)) or 'no row'}"


@pytest.mark.parametrize("path", CASES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_case(path):
    case = CASES[path]
    assert case.keys() - CHECKS - {"alone"} == {"title", "working", "inputs"}, "a key is missing or misspelled"
    assert any(map(case.get, CHECKS)), "the case checks nothing"
    if "refused" in case:
        with pytest.raises(dtaflow.DtaflowError, match=case["refused"]):
            calculate_case(path)
        return
    tables, shared_codes = calculate_case(path)
    faults = list(wrong_figures(case["expected"], tables)) if "expected" in case else []
    found, wanted = set(tables["findings"]["code"]), set(case.get("findings", []))
    faults += [f"expected the finding {code}, got {sorted(found)}" for code in wanted - found]
    found |= shared_codes
    forbidden = found - wanted if case.get("no_other_findings") else set(case.get("forbidden_findings", []))
    faults += [f"did not expect the finding {code}" for code in found & forbidden]
    if faults:
        pytest.fail("\n".join([case["title"], *faults, "", case["working"]]), pytrace=False)
