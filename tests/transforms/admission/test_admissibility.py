"""The test's rules one at a time, with the working beside each expected figure."""

import pytest
from batch_support import Batch, each, given
from pytest import approx
from support import COMPANY, calculate, frame
from workpaper_support import forecast, item, loss, note9, paid

import dtaflow

CASES = Batch()


@each(
    ("changes", "horizon"),
    [
        ({"tac": 3_000_060.30, "acl": 1_000_000.10}, 1),
        ({"tac": 3_000_060.31, "acl": 1_000_000.10}, 3),
        ({"tac": 2_000_060.20, "acl": 1_000_000.10}, 1),
        ({"tac": 2_000_060.19, "acl": 1_000_000.10}, 0),
        ({"filer_type": "guaranty", "guaranty_ratio": 1.15}, 1),
        ({"filer_type": "guaranty", "guaranty_ratio": 1.16}, 3),
        ({"filer_type": "guaranty", "guaranty_ratio": 0.99}, 0),
        ({"filer_type": "non_rbc", "gross_dta_ordinary": 499}, 3),
        ({"filer_type": "non_rbc", "gross_dta_ordinary": 500}, 1),
        ({"filer_type": "non_rbc", "gross_dta_ordinary": 750}, 1),
        ({"filer_type": "non_rbc", "gross_dta_ordinary": 751}, 0),
    ],
    lambda row: CASES.note9(**row.changes),
)
def test_ssap101_bands_are_exact(case, changes, horizon):
    result = case.result
    assert (result["horizon_years"], result["surplus_limit"]) == (horizon, {3: 150, 1: 100, 0: 0}[horizon])


@given(both=CASES.note9(edp=100, goodwill=300), negative=CASES.note9(goodwill=-300), deficit=CASES.note9(surplus=-5))
def test_adjusted_surplus_leaves_out_dta_edp_and_positive_goodwill(both, negative, deficit):
    assert both.result["surplus_limit"] == approx(0.15 * 600)
    assert negative.result["surplus_limit"] == approx(0.15 * 1000)
    assert deficit.result["surplus_limit"] == 0


@given(
    prior=CASES.note9(year=2005, prior_adjusted_surplus=400, filed_surplus_limit=30),
    filed=CASES.note9(year=2005, filed_surplus_limit=30),
    neither=CASES.note9(year=2005),
)
def test_ssap10_cap_takes_prior_surplus_then_the_filed_limit_then_this_years(prior, filed, neither):
    assert prior.result["surplus_limit"] == 40
    assert (filed.result["surplus_limit"], "cap_from_filed_limit" in filed.codes) == (30, True)
    assert (neither.result["surplus_limit"], "cap_from_current_surplus" in neither.codes) == (100, True)


@each(
    ("segment", "tac", "horizon"),
    [("pc", 310, 3), ("pc", 309, 1), ("life", 260, 3), ("life", 259, 1)],
    lambda row: CASES.note9(year=2010, segment=row.segment, tac=row.tac, prior_adjusted_surplus=400),
)
def test_10r_guardrail_counts_only_the_ssap10_dta(case, segment, tac, horizon):
    # SSAP 10 admits 10 + min(50, 10% of 400) = 50 net, which is 10 less than the 60 inside TAC.
    assert case.result["horizon_years"] == horizon


def test_no_band_and_no_filed_limit_leaves_the_result_unknown():
    result, found = note9(acl=0)
    assert (result["carryback_dta"], result["future_dta"], result["net_admitted_dta"]) == (10, None, None)
    assert {"test_incomplete", "acl_not_positive"} <= found


@given(case=CASES.note9(gross_dta_ordinary=65, gross_dta_capital=100, dtl_ordinary=50, dtl_capital=8))
def test_capital_dta_offsets_only_capital_dtl(case):
    result = case.result
    assert (result["offset_dta_ordinary"], result["offset_dta_capital"], result["net_admitted_dta"]) == (5, 8, 15)


@given(case=CASES.workpaper([item(1000, reversal_2=400, reversal_3=400)], paid(100, 5) | forecast(0, 0, 0)))
def test_nonlife_second_year_reversal_reaches_only_the_valuation_year(case):
    assert case.result["carryback_dta"] == approx(5)


@given(
    in_2016=CASES.workpaper([item(100, 100)], paid(100) | forecast(0, 0, 0), segment="life", year=2016),
    in_2017=CASES.workpaper([item(100, 100)], paid(100) | forecast(0, 0, 0), segment="life", year=2017),
)
def test_life_has_no_ordinary_carryback_from_the_2017_year_end(in_2016, in_2017):
    assert in_2016.result["carryback_dta"] == approx(35)
    assert (in_2017.result["carryback_dta"], in_2017.result["gross_dta"]) == approx((0, 21))


@given(case=CASES.workpaper([item(900, 100)], paid(35) | forecast(0, 0, 0), year=2017))
def test_refund_at_an_old_rate_stops_at_the_dta_on_the_reversals(case):
    assert case.result["carryback_dta"] == approx(21)


BOTH_CHARACTERS = [item(100, 100, character="capital"), item(100, 100)]
TAX_ON_BOTH = {0: {"tax_paid_ordinary": 100, "tax_paid_capital": 4}} | forecast(0, 0, 0)


@given(
    free=CASES.workpaper(BOTH_CHARACTERS, TAX_ON_BOTH),
    limited=CASES.workpaper(BOTH_CHARACTERS, TAX_ON_BOTH, parent_refund_limit=10),
)
def test_capital_loss_recovers_only_tax_on_gains_and_parent_limit_caps_it(free, limited):
    assert (free.result["carryback_dta_capital"], free.result["carryback_dta_ordinary"]) == approx((4, 21))
    assert limited.result["carryback_dta"] == approx(10)


@each(
    ("origin", "used"),
    [(2020, 3 * 80), (2017, 3 * 100), (2010, 100)],
    lambda row: CASES.workpaper([loss(1000, row.origin)], forecast(100, 100, 100), segment="life"),
)
def test_life_losses_meet_the_80_percent_limit_or_their_expiry(case, origin, used):
    assert case.result["future_dta"] == approx(0.21 * used)


@given(
    credit=CASES.workpaper([item(50, 30, 10, kind="credit_carryforward")], forecast(100, 100, 100)),
    own_rate=CASES.workpaper([item(100, 100)], forecast(9, 9, 9), realization_rate=0.15),
)
def test_credits_count_up_to_each_years_tax_and_realization_rate_replaces_the_rate(credit, own_rate):
    assert credit.result["future_dta"] == approx(21 + 10)
    assert own_rate.result["future_dta"] == approx(15)


@given(
    alone=CASES.workpaper([item(100, 100)], forecast(100)),
    with_note=CASES.workpaper([item(100, 100)], forecast(100), realizable_ordinary=7),
)
def test_short_forecast_is_unknown_unless_note_9_can_stand_in(alone, with_note):
    assert (alone.result["admitted_dta"], "forecast_too_short" in alone.codes) == (None, True)
    assert (with_note.result["basis"], with_note.result["future_dta"]) == ("note9", 7)


@given(case=CASES.workpaper([{"item": "AVR", "amount": 100}], forecast(0, 0, 0), gross_dta_ordinary=90))
def test_warns_of_avr_and_of_a_statement_that_disagrees(case):
    assert {"not_a_temporary_difference", "workpaper_disagrees"} <= case.codes


def test_fraternal_has_no_test_no_charge_and_no_study():
    tables = calculate(statements=[COMPANY | {"segment": "fraternal"}])
    assert tables["admissibility"].height == tables["band_study"].height == tables["industry_history"].height == 0
    assert tables["rbc"]["dta_charge"].to_list() == [0, 0, 0]


def test_api_validates_like_a_run_and_warns_of_findings():
    with pytest.raises(dtaflow.DtaflowError, match="1999"):
        dtaflow.admissibility(frame([COMPANY | {"year": 1999}]))
    with pytest.raises(dtaflow.DtaflowError, match="NaN"):
        dtaflow.rbc(frame([COMPANY | {"tac": float("nan")}]))
    with pytest.warns(dtaflow.DtaflowWarning, match="filed_mismatch"):
        assert dtaflow.admissibility(frame([COMPANY | {"net_admitted_dta": 70}]))["difference_from_filed"][0] == -10
