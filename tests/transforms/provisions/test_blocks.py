"""What the provision inputs share: bad blocks go aside by name, and neighbours do not matter."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from support import SAMPLE, calculate, rows_of, write_csv

import dtaflow
from dtaflow.schemas.catalog import INPUTS, MART

SAMPLES = {
    "reserve_projections": ["robbins_table_1", "invented_reserve_projection"],
    "pricing_plans": ["easley_sedlak_plans"],
    "calm_projections": ["cia_examples"],
    "uk_offices": ["invented_uk_office", "mehta_instance_offices"],
    "uk_products": ["invented_uk_products"],
    "premiums": ["invented_premiums"],
}


def calm(name, changes=None):
    rows = [
        {
            "block_id": name,
            "t": t,
            "mtar": 30 - 10 * t,
            "plift": 0,
            "tax_rate": 0.3 + t / 100,
            "interest_rate": 0.05,
            "recovery": "",
        }
        for t in range(4)
    ]
    return [row | (changes or {}).get(row["t"], {}) for row in rows]


def test_bad_blocks_are_named_and_the_others_published():
    bad = {
        "gap": calm("gap", {3: {"t": 4}}),
        "late": calm("late")[1:],
        "no rate": calm("no rate", {2: {"tax_rate": ""}}),
        "endless": calm("endless", {3: {"mtar": 5}}),
        "undecided": calm("undecided", {0: {"recovery": "self_sheltered"}, 1: {"recovery": "surplus_first"}}),
        "typo": calm("typo", {1: {"tax_rate": 31}}),
    }
    result = dtaflow.run(write_csv("calm.csv", calm("good") + [row for rows in bad.values() for row in rows]))
    found = result.findings.filter(severity="error")
    assert dict(found.select("subject", "code").rows()) == {
        "gap": "gap_in_steps",
        "late": "gap_in_steps",
        "no rate": "missing_rate",
        "endless": "never_runs_off",
        "undecided": "conflicting_values",
        "typo": "invalid_value",
    }
    assert (result.status, found.height) == (1, len(bad))
    assert rows_of("SELECT block_id FROM mart.calm_balance_sheet") == [("good",)]
    assert dtaflow.run(write_csv("more.csv", calm("later"))).status == 0


@pytest.mark.parametrize(
    ("name", "rows", "message"),
    [
        ("reserve_projections", [{"t": 0, "year": 2010}, {"t": 1, "cash_flow": -1}], "Block X has no tax_reserve"),
        (
            "reserve_projections",
            [{"t": 0, "year": 2024}, {"t": 1, "reserve": 100}],
            "Block X still has a difference of 7",
        ),
        ("reserve_projections", [{"t": 0, "year": 2024, "premium": 5}, {"t": 1}], "Block X has no dac_rate"),
        ("pricing_plans", [{"t": 0, "year": 2024}, {"t": 1}], "Plan X has no earned_rate"),
        ("uk_products", [{"t": 0, "office": "gross", "nc1_rate": 0.3}], "Product X has no selling_rate"),
        (
            "uk_products",
            [
                {
                    "t": 0,
                    "office": "turning_net",
                    "net_from": 0,
                    "nc1_profit_from": 5,
                    "basic_rate": 0.25,
                    "nc1_rate": 0.3,
                }
            ],
            "Product X has no discount_rate",
        ),
        ("uk_offices", [{"year": 1991, "expenses": 1}], "Office X has no basic_rate for 1991"),
        ("uk_offices", [{"year": 1990, "expenses": 1}, {"year": 1992}], "Office X has no row for 1991"),
        (
            "uk_products",
            [
                {"t": 0, "office": "turning_net", "selling_until": 3, "net_from": 2}
                | {"basic_rate": 0.25, "nc1_rate": 0.3, "selling_rate": 0.1}
            ],
            "Product X needs selling_until, net_from and gross_from in that order",
        ),
        (
            "premiums",
            [
                {"year": 2024, "product": "annuity", "premium": 1, "general_deductions": 5},
                {"year": 2024, "product": "pension", "premium": 1, "general_deductions": 6},
            ],
            "X has more than one general_deductions for 2024",
        ),
    ],
)
def test_each_input_says_what_its_block_lacks(name, rows, message):
    common = {INPUTS[name].key[0]: "X"} | ({"interest_rate": 0} if name == "reserve_projections" else {})
    with pytest.raises(dtaflow.DtaflowError, match=message):
        calculate(**{name: [common | row for row in rows]})


def test_a_blank_rate_at_t_0_is_named_only_where_it_is_used():
    def rows(key, name, first, later):
        start = {key: name, "t": 0, "year": 2024, "product": "annuity"} | first
        return [start, *({key: name, "t": t} | later for t in (1, 2))]

    plan = {"earned_rate": 0.08, "spread": 0.02, "hurdle_rate": 0.15}
    block = {"interest_rate": 0.05, "cash_flow": -100, "tax_rate": 0.3, "tax_reserve_ratio": 0.8}
    dac = {"premium": 100, "dac_rate": 0.05, "dac_years": 5}
    findings = calculate(
        pricing_plans=rows("plan_id", "plan", {"premium": 100}, plan | dac | {"tax_rate": 0.3})
        + rows("plan_id", "no premium", {}, plan | dac),
        reserve_projections=rows("block_id", "block", {}, block)
        + rows("block_id", "tax reserve given", {"tax_reserve": 150}, block),
    )["findings"]
    assert set(findings.filter(code="rate_filled_in").select("subject", "field").rows()) == {
        ("plan", "tax_rate"),
        ("plan", "dac_rate"),
        ("plan", "dac_years"),
        ("block", "tax_reserve_ratio"),
    }


@pytest.mark.parametrize("name", SAMPLES)
def test_a_blocks_result_does_not_depend_on_its_neighbours(name):
    key, step = INPUTS[name].key[:2]
    rows = pl.concat([pl.read_csv(SAMPLE / f"{file}.csv") for file in SAMPLES[name]], how="diagonal_relaxed")
    first = rows.filter(pl.col(key) == rows[key][0])
    tail = first.filter(pl.col(step) == pl.col(step).max())
    longer = pl.concat([first, *(tail.with_columns(pl.col(step) + n) for n in range(1, 40))]).with_columns(
        pl.lit("A longer one").alias(key)
    )
    together = calculate(**{name: pl.concat([rows, longer]).sample(fraction=1, shuffle=True, seed=1)})
    for block in rows[key].unique().sort().head(3):
        alone = calculate(**{name: rows.filter(pl.col(key) == block)})
        tables = [table for table in MART if MART[table].key[0] == key and alone[table].height]
        assert tables
        for table in tables:
            assert_frame_equal(alone[table], together[table].filter(pl.col(key) == block), rel_tol=1e-12, abs_tol=1e-9)


def test_the_demo_fills_every_table(mart):
    assert [name for name in MART if mart(name).is_empty()] == []


def test_a_bad_block_goes_aside_in_each_file_that_repeats_it():
    gap = calm("gap", {3: {"t": 4}})
    dtaflow.run(write_csv("first.csv", calm("good") + gap))
    result = dtaflow.run("first.csv", write_csv("second.csv", gap))
    assert set(result.findings.filter(code="gap_in_steps")["file"]) == {"first.csv", "second.csv"}
    assert rows_of("SELECT block_id FROM mart.calm_balance_sheet") == [("good",)]
