"""Seeded properties, each checked on many random companies at once."""

import random

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx
from scalar_workpaper import carryback_and_realizable, loss_law
from support import SAMPLE, calculate

from dtaflow.data import invented

CHARACTERS = ("ordinary", "capital")


@pytest.fixture(scope="module")
def inputs():
    """Both bases in every regime, with odd cents, weak companies and blanks."""
    rng = np.random.default_rng(7)
    filed = invented.statements(120, range(2006, 2020), rng)
    papers = invented.workpapers(filed.head(800), rng)
    statements = pl.concat([papers["statements"], filed.slice(800)], how="diagonal")
    shaken = [
        "surplus",
        "acl",
        "gross_dta_capital",
        "realizable_ordinary",
        "dtl_capital",
        "valuation_allowance_ordinary",
    ]
    statements = statements.with_columns(
        *((pl.col(name) * pl.Series(rng.uniform(0, 2.5, statements.height))).round(2) for name in shaken),
        edp=pl.when(pl.Series(rng.random(statements.height)) < 0.8).then("edp"),
    )
    differences = papers["differences"].with_columns(pl.col("amount") * 1.0137)
    return {"statements": statements, "differences": differences, "tax_years": papers["tax_years"]}


@pytest.fixture(scope="module")
def tables(inputs):
    return calculate(**inputs)


def test_parts_sum_to_the_admitted_dta_which_never_exceeds_the_adjusted_gross(tables):
    tested = tables["admissibility"]
    assert tested["admitted_dta"].count() == 120 * 14
    for suffix in ("", "_ordinary", "_capital"):
        parts = [tested[f"{part}_dta{suffix}"] for part in ("carryback", "future", "offset")]
        assert all((part >= 0).all() for part in parts)
        assert (sum(parts) - tested[f"admitted_dta{suffix}"]).abs().max() < 0.02
        assert (tested[f"admitted_dta{suffix}"] <= tested[f"adjusted_gross_dta{suffix}"] + 0.01).all()


def test_more_surplus_never_admits_less(inputs, tables):
    richer = inputs["statements"].with_columns(pl.col("surplus", "tac") + pl.col("acl") * 0.8)
    more = calculate(**inputs | {"statements": richer})["admissibility"]["admitted_dta"]
    gain = more - tables["admissibility"]["admitted_dta"]
    assert gain.min() > -0.01
    assert gain.max() > 0


def test_row_order_changes_nothing(inputs, tables):
    shuffled = calculate(**{name: rows.sample(fraction=1, shuffle=True, seed=3) for name, rows in inputs.items()})
    for name in tables.keys() - {"findings"}:
        assert_frame_equal(shuffled[name], tables[name], check_exact=True)


def random_case(rng):
    def some(high, low=0):
        return rng.choice([0, rng.uniform(low, high), rng.uniform(low, high)])

    year, status = rng.choice([2005, 2013, 2016, 2017, 2018, 2019, 2024]), rng.choice(["life", "nonlife", "other"])
    origins = [(rng.choice(CHARACTERS), year - rng.choice([0, 2, 3, 4, 7, 13, 14, 18, 19])) for _ in range(3)]
    return {
        "year": year,
        "status": status,
        "horizon": 1 if year == 2005 else rng.choice([1, 3, 3]),
        "reversal_years": 1 if year == 2005 else 3,
        "parent": rng.choice([1e9, 1e9, some(40)]),
        "paid": {year - back: (some(40), some(15)) for back in range(4)},
        "income": {k: some(300, -300) for k in (1, 2, 3)},
        "gain": {k: some(100, -100) for k in (1, 2, 3)},
        "credits": {k: some(10) for k in (1, 2, 3)},
        "reversals": {character: {k: some(150) for k in (1, 2, 3)} for character in CHARACTERS},
        "losses": [
            {
                "character": c,
                "origin": o,
                "left": some(150),
                "law": (3, 5, 1.0) if c == "capital" else loss_law(status, o),
            }
            for c, o in origins
        ],
    }


def as_rows(name, case):
    key = {"company_id": name, "year": case["year"]}
    statement = {"segment": "pc", "tax_status": case["status"], "surplus": 1e6, "parent_refund_limit": case["parent"]}
    statement |= {"tac": 1e6, "acl": 1e5 if case["horizon"] == 3 else 4e5}

    def schedule(by_year):
        return {"amount": 1e5} | {f"reversal_{k}": float(value) for k, value in by_year.items()}

    items = [{"kind": "deductible", "character": c} | schedule(case["reversals"][c]) for c in CHARACTERS]
    items.append({"kind": "credit_carryforward"} | schedule(case["credits"]))
    items += [
        {
            "kind": "loss_carryforward",
            "character": loss["character"],
            "amount": loss["left"],
            "origin_year": loss["origin"],
        }
        for loss in case["losses"]
    ]
    years = [{"tax_year": y, "tax_paid_ordinary": o, "tax_paid_capital": c} for y, (o, c) in case["paid"].items()]
    years += [
        {"tax_year": case["year"] + k, "ordinary_income": case["income"][k], "capital_gain": case["gain"][k]}
        for k in (1, 2, 3)
    ]
    return {
        "statements": [key | statement],
        "differences": [key | item | {"item": str(index)} for index, item in enumerate(items)],
        "tax_years": [key | row for row in years],
    }


def test_with_and_without_agrees_with_the_scalar_version():
    rng = random.Random(11)
    cases = {f"{index:04}": random_case(rng) for index in range(1500)}
    rows = [as_rows(name, case) for name, case in cases.items()]
    tested = calculate(**{name: [row for case in rows for row in case[name]] for name in rows[0]})["admissibility"]
    assert tested.height == len(cases)
    for result in tested.iter_rows(named=True):
        carryback, realizable = carryback_and_realizable(cases[result["company_id"]])
        assert [result[f"carryback_dta_{c}"] for c in CHARACTERS] == approx(carryback, abs=1e-4)
        assert [result[f"realizable_dta_{c}"] for c in CHARACTERS] == approx(realizable, abs=1e-4)


def test_the_sample_is_what_its_script_makes_and_ties_out(mart):
    for name, rows in invented.sample().items():
        assert (SAMPLE / f"{name}.csv").read_text() == rows.write_csv()
    assert mart("admissibility")["difference_from_filed"].abs().max() <= 1
