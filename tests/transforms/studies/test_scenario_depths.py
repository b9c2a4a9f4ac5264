"""What a scenario does at each depth of input, and when it owns to a guess."""

import numpy as np
import polars as pl
import pytest
from batch_support import Batch, given
from pytest import approx
from support import COMPANY, SAMPLE, calculate, codes, one
from workpaper_support import KEY, before, forecast, item, workpaper_inputs

from dtaflow.data import invented

what_if = Batch().what_if

SIZE = {"surplus": 10_000, "tac": 10_000, "acl": 1000}
EXPORT = KEY | SIZE | {"segment": "life", "net_admitted_dta": 300, "nonadmitted_dta": 700}
RESERVES = item(3000, 1000, 1000, 1000)


def run(inputs, *levers):
    inputs = inputs if "statements" in inputs else {"statements": [inputs]}
    return calculate(**inputs, scenarios=[{"scenario": f"{n:02}"} | lever for n, lever in enumerate(levers)])


def paper(items, years, **statement):
    return workpaper_inputs(items, years, **SIZE | {"segment": "life"} | statement)


OLD = {"year": 2008, "segment": "pc", "prior_adjusted_surplus": 10_000}


@given(
    shorter=what_if(COMPANY, {"regime": "ssap10"}),
    on_paper=what_if(
        paper([item(1000 / 0.35, *[100 / 0.35] * 3)], forecast(500, 500, 500), **OLD), {"regime": "ssap101"}
    ),
)
def test_a_new_horizon_is_a_guess_on_note_9_but_not_on_a_workpaper(shorter, on_paper):
    note = KEY | SIZE | OLD | {"net_admitted_dta": 100, "gross_dta_ordinary": 1000, "realizable_ordinary": 100}
    tables = run(note, {"regime": "ssap101"}, {"tax_rate": 0.2}, {"regime": "uncapped"}, {"income_factor": 2})
    assert tables["scenario_results"]["is_estimate"].to_list() == [True, False, False, True]
    assert "realizable_understated" in codes(tables)
    assert shorter.estimates == [True]
    assert (on_paper.changes, on_paper.estimates) == (approx([200]), [False])


def test_a_life_acl_may_be_reset_for_a_new_rate():
    weak = EXPORT | {"surplus": 1550, "tac": 1550, "net_admitted_dta": 0, "nonadmitted_dta": 0}
    results = run({"statements": [weak, weak | {"company_id": "B", "segment": "pc"}]}, {"tax_rate": 0.15})
    assert results["scenario_results"].select("rbc_ratio", "rbc_ratio_if_reset", "action_level_if_reset").rows() == [
        (1.55, approx(1.55 * 0.79 / 0.85), "regulatory_action"),
        (1.55, 1.55, "company_action"),
    ]


def test_the_summary_counts_worse_and_better_apart():
    def company(name, tac, **figures):
        return EXPORT | {"company_id": name, "surplus": tac, "tac": tac, "nonadmitted_dta": 0} | figures

    tested = {"gross_dta_ordinary": 300, "realizable_ordinary": 300}
    statements = [company("A", 2050), company("B", 1550), company("C", 1950, net_admitted_dta=-300)]
    summary = one(
        run({"statements": [*statements, company("D", 9000, **tested)]}, {"tax_rate": 0.14})["scenario_summary"]
    )
    counts = [summary[f"companies_{name}"] for name in ("changing_level", "worse", "better", "estimated")]
    assert (counts, summary["change_in_surplus"]) == ([3, 2, 1, 3], approx(-200))


@pytest.mark.parametrize(("back", "earlier_tac"), [(1, 3000), (3, 3900)])
def test_the_life_trend_test_looks_back_in_a_scenario(back, earlier_tac):
    # After a loss of 200, TAC is 2,300: another fall like the last would leave 1,600 or 1,767, both under 1,900.
    now = EXPORT | {"surplus": 2000, "tac": 2500, "net_admitted_dta": 0, "nonadmitted_dta": 0}
    statements = [now | {"year": 2024 - back, "tac": earlier_tac}, now]
    fall = {"unrealized_loss": 0.1, "loss_character": "capital"}
    result = one(run({"statements": statements}, fall)["scenario_results"])
    assert (result["action_level_before"], result["action_level"]) == ("none", "company_action")


@given(
    three_years=what_if(paper([RESERVES], before(5000), realizable_ordinary=90), {"regime": "ssap10"}),
    one_year=what_if(paper([RESERVES], before(5000), realizable_ordinary=400, year=2008), {"regime": "ssap101"}),
)
def test_a_short_forecast_keeps_a_scenario_on_note_9(three_years, one_year):
    assert three_years.changes == approx([30 - 90])
    assert (one_year.changes, one_year.estimates) == ([50], [True])


def population(seed, dta, realizable, carryback):
    """Invented companies with another mix of DTA, filed at what the test gives them."""
    filed = invented.statements(400, range(2024, 2025), np.random.default_rng(seed))
    notes = filed.with_columns(pl.col("^(gross_dta|valuation|dtl_|carryback|realizable).*$") * dta).with_columns(
        pl.col("^realizable.*$") * realizable, pl.col("^carryback.*$") * carryback, dta_in_surplus="net_admitted_dta"
    )
    notes = notes.drop("net_admitted_dta", "nonadmitted_dta", "net_dtl")
    closed = calculate(statements=notes)["positions"].drop("books_open")
    return notes.drop("surplus", "tac", "dta_in_surplus").join(closed, on=["company_id", "year"])


@pytest.mark.slow
@pytest.mark.parametrize("mix", [None, (1, 1, 1, 1), (2, 2.5, 1, 1), (3, 2, 0.4, 1), (4, 2, 1.4, 0), (5, 0.5, 1, 2)])
def test_a_basic_exports_totals_are_near_note_9s(mix):
    def totals(statements):
        summary = calculate(statements=statements, scenarios=scenarios)["scenario_summary"]
        return summary.group_by("scenario").agg(pl.sum("change_in_surplus")).sort("scenario")["change_in_surplus"]

    scenarios = pl.read_csv(SAMPLE / "invented_scenarios.csv")
    notes = population(*mix) if mix else pl.read_csv(SAMPLE / "invented_filed_statements.csv", infer_schema_length=None)
    export = notes.select(pl.col("^(company_id|year|segment|surplus|tac|acl|net_.*|nonadmitted_dta)$"))
    error = (totals(export) / totals(notes) - 1).abs()
    assert (len(error), error.max() < (1 / 2 if mix else 1 / 3)) == (5, True)
