import polars as pl
import pytest
from batch_support import Batch, each, given
from polars.testing import assert_frame_equal
from pytest import approx
from support import COMPANY, SAMPLE, calculate, codes, one, rows_of, shared, write_csv

import dtaflow
from dtaflow.transforms.studies import scenarios

what_if = Batch().what_if

SECTION_VI = {"company_id": "VI", "year": 2008, "segment": "pc", "surplus": 220, "tac": 220, "acl": 20}
SECTION_VI |= {"net_admitted_dta": 20, "gross_dta_ordinary": 20, "realizable_ordinary": 20}


def admitted(case):
    return case["scenario_results"]["net_admitted_dta"].to_list()


@each(
    ("cap_rests_on",),
    [{}, {"prior_adjusted_surplus": 200}, {"filed_surplus_limit": 20}],
    lambda row: what_if(
        SECTION_VI | row.cap_rests_on, {"unrealized_loss": 0.1}, {"unrealized_loss": 0.1, "regime": "uncapped"}
    ),
)
def test_dtabg_section_vi(case, cap_rests_on):
    capped, uncapped = case["scenario_results"].rows(named=True)
    assert (capped["net_admitted_dta"], capped["surplus"], capped["change_in_surplus"]) == approx((18, 198, -22))
    assert (uncapped["net_admitted_dta"], uncapped["surplus"], uncapped["rbc_ratio"]) == approx((27, 207, 207 / 20))


@pytest.mark.slow
@pytest.mark.parametrize("figures", ["sample", "real filings, one of which does not tie"])
def test_an_empty_scenario_changes_nothing(figures):
    years = (2009, 2022, 2024, 2025)
    rows = [
        {"scenario": f"As filed in {year}", "year": year, "unrealized_loss": 0, "income_factor": 1} for year in years
    ]
    nothing = write_csv("s.csv", [*rows, {"scenario": "No change at all"}])
    dtaflow.run(SAMPLE if figures == "sample" else shared("filings/note9.csv"), nothing)
    assert rows_of(
        """SELECT count(DISTINCT scenario), bool_and(change_in_surplus IS NOT DISTINCT FROM 0 AND s.surplus = c.surplus
            AND s.net_admitted_dta = c.net_admitted_dta AND s.rbc_ratio IS NOT DISTINCT FROM c.rbc_ratio
            AND s.action_level IS NOT DISTINCT FROM c.action_level)
        FROM mart.scenario_results AS s JOIN mart.company_year AS c USING (company_id, year)
        WHERE scenario LIKE 'As filed%' OR scenario = 'No change at all'"""
    ) == [(5, True)]


@given(case=what_if(COMPANY, {"tax_rate": 0.105}, {"tax_rate": 0.42}))
def test_a_new_rate_scales_note_9_but_the_carryback_never_rises(case):
    assert admitted(case) == approx([5 + 25, 10 + 100])


@given(
    asset=what_if(COMPANY, {"unrealized_loss": 0.1}, {"unrealized_loss": 0.1, "loss_character": "capital"}),
    liability=what_if(COMPANY | {"dtl_capital": 400}, {"unrealized_loss": 0.1, "loss_character": "capital"}),
)
def test_a_capital_loss_only_offsets_capital_liabilities(asset, liability):
    assert asset.changes == approx([-100 + 21, -100])
    assert liability.changes == approx([-100 + 21])


def test_a_loss_that_shortens_the_horizon_prorates_and_can_change_the_action_level():
    statement = COMPANY | {"acl": 320, "combined_ratio": 1.3}
    tables = calculate(statements=[statement], scenarios=[{"scenario": "S", "unrealized_loss": 0.1}])
    # The ex-DTA ratio falls from 312% to 281%: a third of 50, plus the 21 on the loss.
    assert one(tables["scenario_results"])["net_admitted_dta"] == approx(10 + 50 / 3 + 21)
    assert (one(tables["scenario_summary"])["companies_changing_level"], "realizable_prorated" in codes(tables)) == (
        1,
        True,
    )


@given(case=what_if(COMPANY, {"cap_rate": 0.02}, {"regime": "ssap10"}, {"regime": "uncapped"}))
def test_cap_rate_and_regime(case):
    assert admitted(case) == approx([10 + 20, 10 + 50 / 3, 300 - 20])


def test_a_workpaper_is_tested_afresh():
    key = {"company_id": "A", "year": 2024}
    results = calculate(
        statements=[key | {"segment": "life", "surplus": 1000, "tac": 1000, "acl": 10}, COMPANY | {"company_id": "B"}],
        differences=[key | {"item": "Loss", "kind": "loss_carryforward", "amount": 500, "origin_year": 2020}],
        tax_years=[key | {"tax_year": year, "ordinary_income": 100} for year in (2025, 2026, 2027)],
        scenarios=[
            {"scenario": "half", "income_factor": 0.5, "company_id": "A"},
            {"scenario": "rate", "tax_rate": 0.3, "company_id": "A"},
        ],
    )["scenario_results"]
    assert results["net_admitted_dta"].to_list() == approx([0.21 * 0.8 * 150, 0.3 * 0.8 * 300])


def test_a_scenario_for_a_year_with_no_statement_says_so():
    assert "scenario_matches_nothing" in codes(
        calculate(statements=[COMPANY], scenarios=[{"scenario": "S", "year": 2010}])
    )
    assert "scenario_matches_nothing" in codes(calculate(scenarios=[{"scenario": "S"}]))


@pytest.mark.slow
def test_the_size_of_a_batch_changes_nothing(mart, monkeypatch):
    monkeypatch.setattr(scenarios, "ROWS_IN_A_BATCH", 600)
    dtaflow.run(SAMPLE)
    for name in ("scenario_results", "scenario_summary"):
        assert_frame_equal(dtaflow.query(f"FROM mart.{name}"), mart(name), check_exact=True)
    totals = [
        mart(name).group_by("scenario").agg(pl.sum("change_in_surplus")).sort("scenario")
        for name in ("scenario_results", "scenario_summary")
    ]
    assert_frame_equal(*totals)
