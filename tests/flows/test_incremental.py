"""After any series of loads, amendments and withdrawals, the tables are those of a full recalculation."""

import random
import shutil

import polars as pl
import pytest
from support import COMPANY, SAMPLE, rows_of, write_csv

import dtaflow
from dtaflow.flows import recalculation
from dtaflow.schemas.catalog import MART
from dtaflow.sql.connection import fetch
from dtaflow.sql.warehouse import reading

COMPANIES = ["00421", "421", "B", "C", "D", "7654321", "E"]
GROUPS = ["0012", "12", "34", None, None]


def statement(rng, company, year):
    figures = {"surplus": rng.uniform(500, 2000), "tac": rng.uniform(200, 900), "acl": rng.choice([100, 200, None])}
    closed = rng.random() < 0.6
    row = COMPANY | figures | {"company_id": company, "year": year, "segment": rng.choice(["life", "life", "pc"])}
    row |= {
        "group_id": rng.choice(GROUPS),
        "pretax_income": rng.uniform(-500, 500),
        "nonadmitted_dta": 220 if closed else None,
    }
    return row if closed else row | {"net_admitted_dta": None, "gross_dta_ordinary": None, "dtl_ordinary": None}


def workpaper(rng, company, year):
    key = {"company_id": company, "year": year}
    items = [key | {"item": "Reserves", "kind": "deductible", "amount": rng.uniform(900, 2000), "reversal_years": 4}]
    items += [key | {"item": "Fed", "kind": "tax_dac"}] * (rng.random() < 0.3)
    return [items, [key | {"tax_year": year + k, "income_before_reversals": rng.uniform(0, 900)} for k in (1, 2, 3)]]


def sample_block(rng, name, **changes):
    rows = pl.read_csv(SAMPLE / name, infer_schema=False)
    owner = rows.columns[0]
    rows = rows.filter(pl.col(owner) == rows[owner][0]).with_columns(pl.lit(rng.choice("XYZ")).alias(owner))
    return [row | changes for row in rows.to_dicts()]


def changes(rng):
    """One of each kind of change, as the tables that it loads."""

    def who():
        return {"company_id": rng.choice(COMPANIES), "year": rng.choice([2023, 2024])}

    return [
        [[who() | {"tac": rng.uniform(100, 900)}]],
        [[who() | {"group_id": rng.choice(GROUPS), "surplus": None}, who() | {"year": 2022, "surplus": "?"}]],
        [[statement(rng, rng.choice(COMPANIES), 2025), statement(rng, "New", 2021)]],
        [[statement(rng, "55555", 2024) | {"entity_key": "7654321"}]],
        [[who() | {"segment": "life", "comparative_of": 2025, "surplus": 5, "edp": 7}]],
        workpaper(rng, **dict(zip(("company", "year"), who().values(), strict=True))),
        [[who() | {"product": "other_life", "premium": rng.uniform(5e7, 2e8)} for _ in range(2)]],
        [sample_block(rng, "robbins_table_1.csv", **who())],
        [sample_block(rng, "cia_examples.csv", tax_entity=rng.choice(["One", None]))],
        [sample_block(rng, "easley_sedlak_plans.csv"), sample_block(rng, "invented_uk_products.csv")],
        [sample_block(rng, "invented_uk_office.csv", open_fund_id=rng.choice(["X", None]))],
        [[{"scenario": rng.choice("PQ"), "tax_rate": rng.uniform(0.1, 0.3)}]],
    ]


def published(warehouse):
    last = "run_id = (SELECT max(run_id) FROM audit.runs)"
    with reading(warehouse) as db:
        tables = {name: fetch(db, f"FROM mart.{name}") for name in MART}
        return tables | {
            "findings": fetch(db, f"SELECT * EXCLUDE (run_id) FROM audit.findings WHERE {last} ORDER BY ALL")
        }


@pytest.mark.parametrize("seed", [15])
def test_every_table_equals_that_of_a_full_recalculation(seed, cli, tmp_path):
    rng = random.Random(seed)
    first = [[statement(rng, company, year) for company in COMPANIES for year in (2022, 2023, 2024)]]
    papers = [workpaper(rng, company, year) for company in COMPANIES[:4] for year in (2023, 2024)]
    first += [[row for paper in papers for row in paper[n]] for n in (0, 1)]
    first += [[{"company_id": c, "year": y, "product": "annuity", "premium": 2e8} for c in "BC" for y in (2023, 2024)]]
    first += [[{"alternative": "basel", "dta_part": "differences", "factor": 0.1}]]
    first += [sample_block(rng, "cia_examples.csv", block_id="W", tax_entity="One")]
    steps = [first, *rng.sample(changes(rng), 12)]
    for number, tables in enumerate(steps, start=1):
        files = [write_csv(f"{number}-{n}.csv", rows) for n, rows in enumerate(tables)]
        cli("run", *files)
        if number % 4 == 1 and number > 1:
            standing = rows_of(
                "SELECT run_id FROM audit.runs WHERE run_id > 1 AND rows_loaded > 0 AND withdrawn_by IS NULL"
            )
            assert cli("withdraw", rng.choice(standing)[0]).status == 0
            shutil.copy("dta.duckdb", "full.duckdb")
            told = [
                dtaflow.run("1-0.csv", warehouse=f"{name}.duckdb", recalculate=name == "full")
                for name in ("dta", "full")
            ]
            assert told[0].summary.split("Needs attention")[0] == told[1].summary.split("Needs attention")[0]
            ours, full = published(tmp_path / "dta.duckdb"), published(tmp_path / "full.duckdb")
            differing = {
                name: set(ours[name].rows()) ^ set(rows.rows())
                for name, rows in full.items()
                if not rows.equals(ours[name])
            }
            assert differing == {}
    assert rows_of("SELECT run_id FROM audit.runs WHERE recalculated IS NULL") == [(1,)]
    assert all(full[name].height for name in ("peers", "journal", "edta", "calm", "tax_dac", "findings"))


def test_only_what_a_run_touches_is_calculated_unless_the_calculation_changes(monkeypatch, cli):
    everyone = write_csv(
        "all.csv", [COMPANY | {"company_id": name, "group_id": (name in "AB" and "9") or None} for name in "ABCD"]
    )
    dtaflow.run(everyone)
    dtaflow.run(write_csv("a.csv", [{"company_id": "A", "year": 2024, "tac": 900}]))
    dtaflow.run(everyone)
    dtaflow.run(everyone, charge_basis="c0")
    assert cli("run", "--recalculate", "--charge-basis", "c0").status == 0
    assert "PATH" in cli("run").err
    monkeypatch.setattr(recalculation, "version", lambda _: "9.9")
    dtaflow.run(everyone, charge_basis="c0")
    assert rows_of("SELECT recalculated FROM audit.runs ORDER BY run_id") == [(None,), (2,), (0,), *[(None,)] * 3]
