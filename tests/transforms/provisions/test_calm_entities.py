"""One block's losses against another's income. The cases are invented."""

import random

import polars as pl
import pytest
from pytest import approx
from support import calculate, rows_of, write_csv

import dtaflow


def block(name, incomes, entity="E", **settings):
    settings = {"tax_entity": entity, "tax_rate": 0.4, "interest_rate": 0, "recovery": "self_sheltered"} | settings
    return [
        {"block_id": name, "t": t, "mtar": float(sum(incomes[t:])), "plift": 0} | settings
        for t in range(len(incomes) + 1)
    ]


@pytest.fixture(scope="module")
def worked():
    other = {"recovery": "surplus_first", "other_income": 60}
    rows = block("gain", [100]) + block("big", [-150]) + block("small", [-50]) + block("alone", [-50], None)
    rows += block("short", [-80], "F") + block("long", [0, 50, 50], "F")
    rows += block("paid", [100, 0], "G") + block("refunded", [0, -100], "G")
    rows = [row | {"tax_rate": 0.3} if (row["tax_entity"], row["t"]) == ("G", 2) else row for row in rows]
    rows += block("one", [-100], "H", **other) + block("two", [-100], "H", **other)
    rows += block("policy", [0], "I", loss_carryforward=50, loss_policy_related=True, **other)
    rows += block("surplus", [0], "I", loss_carryforward=50, **other)
    return calculate(calm_projections=rows)["calm"]


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        # Income of 100 relieves half of the losses of 200, and nothing outside the entity.
        ("taxable_income", {"gain": [100], "big": [-75], "small": [-25], "alone": [0]}),
        # A loss outlives its block.
        ("taxable_income", {"short": [0, -50, -30], "long": [0, 50, 50]}),
        # A carryback reaches another block's tax, at the 40% that it paid.
        ("tax_cash_flow", {"paid": [40, 0], "refunded": [0, -40]}),
        # Other income of 60 is used once.
        ("taxable_income", {"one": [-30], "two": [-30]}),
        # The provision takes 50 of it, which leaves the accountant 10.
        ("opening_loss_used", {"policy": [50], "surplus": [10]}),
    ],
)
def test_worked_cases(worked, column, expected):
    for name, line in expected.items():
        assert worked.filter(block_id=name)[column].to_list()[1:] == approx(line), name


def test_an_entitys_blocks_add_up_to_the_one_block_that_they_would_make():
    rng, rows = random.Random(7), []
    for n in range(60):
        common = {"recovery": rng.choice(["surplus_first", "liabilities_first", "self_sheltered"])}
        common |= {"interest_rate": 0.05, "loss_policy_related": n % 2 == 0}
        yearly = [{"tax_rate": rng.uniform(0.2, 0.4), "other_income": rng.uniform(0, 60)} for _ in range(11)]
        parts = [[rng.uniform(-100, 100) for _ in range(rng.randint(1, 10))] for _ in range(3)]
        whole = [sum(part[t] for part in parts if t < len(part)) for t in range(max(map(len, parts)))]
        losses = [rng.choice([0, 80]) for _ in parts]
        blocks = [block(f"{i} of {n}", parts[i], f"E{n}", loss_carryforward=losses[i], **common) for i in range(3)]
        blocks.append(block(f"E{n}", whole, None, loss_carryforward=sum(losses), **common))
        rows += [row | yearly[row["t"]] for steps in blocks for row in steps]
    tables = calculate(calm_projections=rows)
    years = tables["calm"].join(tables["calm_balance_sheet"].select("block_id", "tax_entity"), on="block_id")
    figures = pl.col(pl.Float64).fill_null(0)
    summed = years.drop_nulls("tax_entity").group_by("tax_entity", "t").agg(figures.sum()).sort("tax_entity", "t")
    merged = years.filter(pl.col("tax_entity").is_null()).sort("block_id", "t").select(figures)
    assert summed["tax_entity"].n_unique() == 60
    for column in merged:
        assert summed[column.name].to_list() == approx(column.to_list(), abs=1e-6), column.name


@pytest.mark.parametrize(
    ("field", "value"), [("tax_rate", 0.3), ("recovery", "surplus_first"), ("year", 2002), ("other_income", 7)]
)
def test_blocks_of_an_entity_must_agree(field, value):
    usual = {"year": 2001, "other_income": 5}
    with pytest.raises(dtaflow.DtaflowError, match=f"tax entity E, which has more than one {field}"):
        calculate(calm_projections=block("A", [10], **usual) + block("B", [-10], **usual | {field: value}))


def test_a_later_block_that_disagrees_leaves_its_entity_unknown():
    dtaflow.run(write_csv("first.csv", block("A", [10]) + block("C", [10], "F")))
    result = dtaflow.run(write_csv("second.csv", block("B", [-10], tax_rate=0.3)))
    assert "tax_entity_disagrees" in result.findings["code"]
    assert rows_of("SELECT block_id, dftp FROM mart.calm_balance_sheet") == [("A", None), ("B", None), ("C", 4)]


def test_a_block_alone_in_its_entity_is_pointed_out():
    findings = calculate(calm_projections=block("A", [1]) + block("B", [1]) + block("C", [1], "e"))["findings"]
    assert findings.filter(code="tax_entity_alone")["subject"].to_list() == ["C"]
