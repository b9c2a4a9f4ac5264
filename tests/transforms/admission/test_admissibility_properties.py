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
    has_credit = rng.random() < 0.5
    return {
        "year": year,
        "has_credit": has_credit,
        "changed": year + rng.choice([-99, -99, -3, 0, 0, 1]),
        "limit": some(80),
        "status": status,
        "horizon": 1 if year == 2005 else rng.choice([1, 3, 3]),
        "reversal_years": 1 if year == 2005 else 3,
        "parent": rng.choice([1e9, 1e9, some(40)]),
        "paid": {year - back: (some(40), some(15)) for back in range(4)},
        "income": {k: some(400, -200) for k in (1, 2, 3)},
        "gain": {k: some(200, -50) for k in (1, 2, 3)},
        "credits": {k: some(10) * has_credit for k in (1, 2, 3)},
        "reversals": {character: {k: some(150) for k in (1, 2, 3)} for character in CHARACTERS},
        "losses": [
            {
                "character": c,
                "origin": o,
                "left": 120 + some(150),
                "schedule": rng.choice([None, None, [1 + some(39) for _ in range(3)]]),
                "law": (3, 5, 1.0) if c == "capital" else loss_law(status, o),
            }
            for c, o in origins
        ],
    }


def as_rows(name, case):
    key = {"company_id": name, "year": case["year"]}
    statement = {"segment": "pc", "tax_status": case["status"], "surplus": 1e6, "parent_refund_limit": case["parent"]}
    statement |= {"tac": 1e6, "acl": 1e5 if case["horizon"] == 3 else 4e5}
    if case["changed"] > 1990:
        statement |= {"ownership_change_year": case["changed"], "section_382_limit": float(case["limit"])}

    def schedule(by_year):
        return {"amount": 1e5} | {f"reversal_{k}": float(value) for k, value in by_year.items()}

    items = [{"kind": "deductible", "character": c} | schedule(case["reversals"][c]) for c in CHARACTERS]
    items += [{"kind": "credit_carryforward"} | schedule(case["credits"])] * case["has_credit"]
    items += [
        {
            "kind": "loss_carryforward",
            "character": loss["character"],
            "amount": loss["left"],
            "origin_year": loss["origin"],
        }
        | {f"reversal_{k}": float(most) for k, most in enumerate(loss["schedule"] or [], start=1)}
        for loss in case["losses"]
    ]
    years = [{"tax_year": y, "tax_paid_ordinary": o, "tax_paid_capital": c} for y, (o, c) in case["paid"].items()]
    years += [
        {
            "tax_year": case["year"] + k,
            "income_before_reversals": case["income"][k],
            "gain_before_reversals": case["gain"][k],
        }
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


def closed_books(inputs, tables):
    """Each company's books, closed at the figure that they were given, with the NAIC's charge in ACL."""
    key = ["company_id", "year"]
    charge = tables["rbc"].filter(method="naic").select(*key, half=pl.col("dta_charge") / 2)
    positions = tables["positions"].select(*key, "surplus", "tac", "nonadmitted_dta", net="net_admitted_dta")
    return (
        inputs["statements"]
        .drop("surplus", "tac", "dta_in_surplus")
        .join(positions, on=key)
        .join(charge, on=key)
        .with_columns(
            net_admitted_dta=pl.col("net").clip(0),
            net_dtl=(-pl.col("net")).clip(0),
            acl=pl.col("acl") + (pl.col("half") - pl.col("dta_charge_in_acl")).fill_null(0),
            dta_charge_in_acl=pl.col("half"),
        )
        .drop("net", "half")
    )


def test_open_books_tie_once_closed_unless_the_band_is_unstable():
    rng, count = np.random.default_rng(5), 6000

    def some(high):
        return (rng.uniform(0, high, count) * (rng.random(count) < 0.7)).round(2)

    held, near_an_edge = some(400_000) - some(200_000), rng.choice([2, 2.5, 3], count) + rng.normal(0, 0.01, count)
    capital = 1e6 * np.where(rng.random(count) < 0.4, near_an_edge, rng.uniform(1.8, 4.2, count)).round(6)
    lines = {"gross_dta": 900_000, "dtl": 700_000, "carryback": 50_000, "realizable": 700_000}
    statements = pl.DataFrame(
        {f"{line}_{c}": some(high) for line, high in lines.items() for c in CHARACTERS}
        | {
            "company_id": [f"C{index:04}" for index in range(count)],
            "year": rng.choice([2005, 2010, 2024, 2024], count),
        }
        | {"segment": rng.choice(["life", "pc", "health"], count), "files_own_return": rng.random(count) < 0.5}
        | {"filer_type": rng.choice(["rbc", "rbc", "rbc", "non_rbc"], count), "edp": some(50_000), "acl": 1e6}
        | {"surplus": capital * rng.uniform(0.4, 1, count).round(2) + held, "tac": capital + held}
        | {"dta_in_surplus": held, "dta_charge_in_acl": some(2000)}
    )
    opened = calculate(statements=statements)
    closed = calculate(statements=closed_books({"statements": statements}, opened))["admissibility"]
    unstable = set(opened["findings"].filter(code="band_unstable")["company_id"])
    assert set(closed.filter(pl.col("difference_from_filed").abs() > 0.01)["company_id"]) <= unstable
    moved = closed["horizon_years"] != opened["admissibility"]["horizon_years"]
    assert set(closed.filter(moved)["company_id"]) == unstable
    assert 0 < len(unstable) < 200
    for name in ("adjusted_surplus", "surplus_limit", "band_ratio"):
        same_band = ~moved & (closed["regime"] != "ssap10r")
        assert (closed[name] - opened["admissibility"][name]).filter(same_band).abs().max() < 0.01
    assert closed.filter(pl.col("net_admitted_dta") < 0, binding_limit="surplus_limit").height > 50


def test_a_workpaper_and_the_note_9_that_it_produces_admit_the_same(inputs, tables):
    key, lines = ["company_id", "year"], ("gross_dta", "dtl", "carryback_dta", "realizable_dta")
    papers = tables["admissibility"].filter(pl.col("regime") != "ssap10r", basis="workpaper")
    note = papers.select(
        *key,
        *(
            pl.col(f"{line}_{c}").alias(f"{line if line == 'gross_dta' else line.removesuffix('_dta')}_{c}")
            for line in lines
            for c in CHARACTERS
        ),
    )
    statements = inputs["statements"].drop(note.columns[2:]).join(note, on=key)
    from_note = calculate(statements=statements)["admissibility"]
    assert (from_note.height > 500, set(from_note["basis"])) == (True, {"note9"})
    for name in ("admitted_dta_ordinary", "admitted_dta_capital"):
        assert (from_note[name] - papers[name]).abs().max() < 0.02


@pytest.mark.parametrize("forecast", ["income_before_reversals", "gain_before_reversals"])
def test_within_one_band_more_income_never_admits_less(inputs, forecast):
    # Two exceptions follow from the method itself, and test_forecasts.py works one: a refund at an older, higher
    # rate, and a forecast capital loss that uses up the carryback by itself.
    years = inputs["tax_years"].filter(~pl.col("year").is_between(2017, 2019))
    extra = pl.Series(np.random.default_rng(2).uniform(0, 2e7, years.height))
    poor = years.with_columns(pl.col("income_before_reversals") - extra.shuffle(1))
    less, more = (
        calculate(**inputs | {"tax_years": rows})["admissibility"]
        for rows in (poor, poor.with_columns(pl.col(forecast) + extra))
    )
    gain = (more["admitted_dta"] - less["admitted_dta"]).filter(more["horizon_years"] == less["horizon_years"])
    assert gain.min() > -0.02
    assert (gain > 1).sum() > 100


def test_the_two_forms_of_a_forecast_give_the_same_figures(inputs, tables):
    key, step = ["company_id", "year"], pl.col("tax_year") - pl.col("year")
    reversals = (
        inputs["differences"]
        .filter(kind="deductible")
        .unpivot(["reversal_1", "reversal_2", "reversal_3"], index=[*key, "character"])
        .with_columns(tax_year=pl.col("year") + pl.col("variable").str.slice(-1).cast(pl.Int64))
        .pivot("character", index=[*key, "tax_year"], values="value", aggregate_function="sum")
    )
    after = inputs["tax_years"].join(reversals, on=[*key, "tax_year"], how="left")
    after = after.with_columns(
        ordinary_income=pl.when(step > 0).then(pl.col("income_before_reversals") - pl.col("ordinary")),
        capital_gain=pl.when(step > 0).then(pl.col("gain_before_reversals") - pl.col("capital")),
    ).drop("income_before_reversals", "gain_before_reversals", *CHARACTERS)
    assert_frame_equal(calculate(**inputs | {"tax_years": after})["admissibility"], tables["admissibility"])


def test_the_sample_is_what_its_script_makes_and_ties_out(mart):
    for name, rows in invented.sample().items():
        assert (SAMPLE / f"{name}.csv").read_text() == rows.write_csv()
    assert mart("admissibility")["difference_from_filed"].abs().max() <= 1
