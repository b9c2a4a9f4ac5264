"""The two forms of a forecast, and where line 2(a) comes from."""

import pytest
from batch_support import Batch, given
from pytest import approx
from support import calculate, one, rows_of, write_csv
from workpaper_support import before, forecast, item, loss, message, paid, workpaper, workpaper_inputs

import dtaflow

CASES = Batch()
SMALL = {"surplus": 1000, "tac": 1000, "acl": 100}

RESERVES = item(3000, 1000, 1000, 1000)
IMPAIRMENTS = RESERVES | {"character": "capital"}


def both(first, second):
    return {k: first[k] | second[k] for k in first}


@given(case=CASES.workpaper([RESERVES], before(200, 200, 200), segment="life"))
def test_a_forecast_before_reversals_is_the_run_without_them(case):
    assert case.result["net_admitted_dta"] == approx(3 * 200 * 0.21)


@given(case=CASES.workpaper([IMPAIRMENTS], forecast(500, 500, 500), segment="life"))
def test_with_no_gain_forecast_nothing_realizes_a_capital_loss(case):
    assert (case.result["net_admitted_dta"], case.all_codes) == (0, {"allowance_indicated"})


@given(
    nil=CASES.workpaper([IMPAIRMENTS], forecast(500, 500, 500, gains=[0])),
    negative=CASES.workpaper([IMPAIRMENTS], forecast(500, 500, 500, gains=[-1000])),
)
def test_a_gain_after_reversals_implies_one_before_and_says_so(nil, negative):
    assert (nil.result["net_admitted_dta"], nil.all_codes) == (approx(210), {"gain_implied", "allowance_indicated"})
    assert negative.all_codes == {"allowance_indicated"}


def test_two_forms_must_agree():
    agreeing = both(before(1200, 1200, 1200), forecast(200, 200, 200))
    assert workpaper([RESERVES], agreeing)[1] == set()
    with pytest.raises(dtaflow.DtaflowError, match="less reversals of 1,000 is 200, but ordinary_income is 700"):
        workpaper([RESERVES], both(before(1200, 1200, 1200), forecast(200, 700, 200)))
    with pytest.raises(dtaflow.DtaflowError, match="capital_gain is 50"):
        workpaper([IMPAIRMENTS], both(before(0, 0, 0, gains=[50]), forecast(0, 0, 0, gains=[50])))


def test_later_differences_that_part_the_two_forms_earn_a_warning():
    inputs = workpaper_inputs([RESERVES], both(before(100, 100, 100), forecast(-900, -900, -900)))
    dtaflow.run(*(write_csv(f"{name}.csv", rows) for name, rows in inputs.items()))
    result = dtaflow.run(write_csv("new.csv", [inputs["differences"][0] | {"reversal_2": 400}]))
    assert (result.status, result.findings["code"].to_list()) == (0, ["forecasts_disagree", "allowance_indicated"])
    assert rows_of("SELECT future_dta FROM mart.admissibility") == [(approx(0.21 * 300),)]


@given(case=CASES.workpaper([item(5000, 1000)], paid(350, 350) | forecast(-1000, 0, 0), year=2017))
def test_a_refund_at_an_older_rate_admits_no_more_than_the_dta_that_reverses(case):
    assert (case.result["carryback_dta"], case.result["net_admitted_dta"]) == approx((210, 210))


@given(
    cases=[
        CASES.workpaper([item(1000, 1000), loss(9000, 2017, 1)], paid(350, 350) | before(income, 0, 0), year=2017)
        for income in (0, 600)
    ]
)
def test_below_that_limit_a_refund_at_an_older_rate_is_worth_more_than_future_income(cases):
    # Of a reversal of 1,000, what 2018 cannot absorb goes back at 35%. An expiring loss leaves room under the limit.
    assert [case.result["admitted_dta"] for case in cases] == approx([0.35 * 1000, 0.21 * 600 + 0.35 * 400])


@given(case=CASES.workpaper([RESERVES], forecast(500, 500, 500), carryback_ordinary=200, **SMALL))
def test_a_filed_carryback_stands_where_no_past_tax_is_given(case):
    result = case.result
    assert (result["carryback_dta"], result["realizable_dta"], result["net_admitted_dta"]) == approx((200, 430, 350))


@given(case=CASES.workpaper([RESERVES], paid(100, 100) | forecast(500), realizable_ordinary=430, **SMALL))
def test_past_tax_gives_the_carryback_on_the_note_9_basis_too(case):
    result = case.result
    assert (result["basis"], result["carryback_dta"], result["net_admitted_dta"]) == ("note9", approx(200), approx(350))


def test_a_filed_line_that_the_workpaper_replaces_is_reported():
    filed = {"carryback_ordinary": 200, "realizable_ordinary": 100}
    tables = calculate(**workpaper_inputs([RESERVES], paid(0) | before(1000, 0, 0), **filed))
    assert one(tables["admissibility"])["carryback_dta"] == 0
    assert "gives 0 for line 2(a), which was used, but the statement has 200" in message(tables, "workpaper_disagrees")
    assert "gives 210 for line 2(b)1" in message(tables, "workpaper_disagrees")


def test_the_schedule_shows_each_years_tax_both_ways():
    tables = calculate(**workpaper_inputs([item(900, 300, 100)], paid(21, 63) | before(100, 500, 0)))
    columns = ["tax_year", "tax_paid", "refund_ordinary", "income_without", "income_with", "tax_saved"]
    assert tables["tax_schedule"].select(columns).rows() == [
        (2022, 0, 0, None, None, 0),
        (2023, 21, 21, None, None, 21),
        (2024, 63, 63, None, None, 21),
        (2025, None, None, 100, 0, 21),
        (2026, None, None, 500, 400, 21),
        (2027, None, None, 0, 0, 0),
    ]
