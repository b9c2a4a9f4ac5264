"""Books that do not yet hold this year's DTA."""

import pytest
from batch_support import Batch, each, given
from pytest import approx
from support import rows_of, write_csv
from workpaper_support import KEY, before, item, workpaper_inputs

import dtaflow

CASES = Batch()
# Apart, since the other cases earn findings that name no company.
TIDY = Batch()

BOOKS = KEY | {"segment": "pc", "surplus": 3180, "tac": 3180, "acl": 1000, "combined_ratio": 1}
BOOKS |= {"gross_dta_ordinary": 900, "realizable_ordinary": 600}
NET_DTL = {"gross_dta_ordinary": 0, "realizable_ordinary": 0, "gross_dta_capital": 600, "realizable_capital": 600}
NET_DTL |= {"dtl_ordinary": 800}


def opened(**changes):
    return CASES.statements(BOOKS | changes)


@given(case=TIDY.statements(BOOKS | {"dta_in_surplus": 350}))
def test_last_years_dta_comes_out_of_the_ledger_first(case):
    # Without the 350 the ratio is 283%, so the cap is 10% of 2,830.
    assert (case.result["horizon_years"], case.result["net_admitted_dta"], case.all_codes) == (1, approx(283), set())
    assert (case.position["surplus"], case.position["tac"]) == approx((3113, 3113))


@pytest.mark.parametrize(
    "case", [opened(dta_in_surplus=-200), opened(net_dtl=200), opened(dta_in_surplus=-200, net_dtl=200)]
)
def test_a_net_dtl_in_the_ledger_goes_back_once(case):
    assert (case.result["net_admitted_dta"], case.position["surplus"]) == approx((0.15 * 3380, 1.15 * 3380))


EARLIER = KEY | {"year": 2023, "segment": "pc", "surplus": 3000, "tac": 3000, "acl": 1000}


@each(
    ("last_year", "this_year", "warns"),
    [
        ({"net_admitted_dta": 350}, {}, True),
        ({"net_admitted_dta": 0, "net_dtl": 350}, {}, True),
        ({"gross_dta_ordinary": 50, "realizable_ordinary": 50, "dta_in_surplus": 0}, {}, True),
        ({"net_admitted_dta": 0}, {}, False),
        ({"net_admitted_dta": 350, "year": 2022}, {}, False),
        ({"net_admitted_dta": 350, "company_id": "0"}, {}, False),
        ({"net_admitted_dta": 350}, {"dta_in_surplus": 0}, False),
        ({"net_admitted_dta": 350}, {"net_admitted_dta": 400}, False),
    ],
    lambda row: CASES.statements(EARLIER | row.last_year, BOOKS | row.this_year),
)
def test_open_books_must_say_whether_they_hold_last_years_dta(case, last_year, this_year, warns):
    assert ("dta_in_surplus_unknown" in case.codes) == warns


@given(case=TIDY.statements(BOOKS | NET_DTL | {"surplus": 3100, "tac": 3100}))
def test_a_computed_net_dtl_lowers_the_band_and_the_cap(case):
    # N = 10% x (3,100 + N) - 800.
    test = case.result
    assert (test["horizon_years"], test["net_admitted_dta"], case.all_codes) == (1, approx(-490 / 0.9), set())
    assert (test["adjusted_surplus"], case.position["surplus"]) == approx((3100 - 490 / 0.9,) * 2)


@given(case=opened(year=2005, prior_adjusted_surplus=3000, **NET_DTL))
def test_a_net_dtl_leaves_a_cap_on_last_years_surplus_alone(case):
    assert (case.result["adjusted_surplus"], case.result["net_admitted_dta"]) == approx((3000, 300 - 800))


LARGE_LIFE = {"segment": "life", "surplus": 3e7, "acl": 1e7, "gross_dta_ordinary": 6e6, "realizable_ordinary": 5e6}


@each(
    ("changes", "cap_rate", "unstable"),
    [
        # The wider band admits 4.5m, whose charge adds 22,500 to ACL. The narrower adds 15,000.
        ({"tac": 30_050_000}, 0.10, True),
        ({"tac": 30_040_000}, 0.10, False),
        ({"tac": 30_070_000}, 0.15, False),
        ({"tac": 29_990_000, "dta_charge_in_acl": 50_000}, 0.15, False),
        ({"tac": 20_010_000}, 0, True),
    ],
    lambda row: opened(**LARGE_LIFE | row.changes),
)
def test_the_naic_charge_is_in_the_acl_that_picks_the_band(case, changes, cap_rate, unstable):
    assert (case.result["cap_rate"], "band_unstable" in case.codes) == (cap_rate, unstable)


@given(other=opened(dta_in_surplus=350, net_admitted_dta=280), same=opened(dta_in_surplus=280, net_admitted_dta=280))
def test_dta_in_surplus_beside_a_filed_dta_is_reported_as_unused(other, same):
    assert "value_not_used" in other.codes
    assert "value_not_used" not in same.codes


@pytest.mark.slow
@pytest.mark.parametrize("depth", ["note 9", "workpaper"])
def test_an_amendment_that_files_the_dta_must_bring_the_surplus_too(depth):
    def warned(**amendment):
        result = dtaflow.run(write_csv("amendment.csv", [KEY | amendment]))
        return result.findings.filter(code="surplus_not_closed")["field"].to_list()

    inputs = workpaper_inputs([item(900, 900)], before(900, 0, 0)) if depth == "workpaper" else {"statements": [BOOKS]}
    dtaflow.run(*(write_csv(f"{name}.csv", rows) for name, rows in inputs.items()))
    assert warned(net_admitted_dta=189) == ["surplus", "tac"]
    assert warned(surplus=3369) == ["tac"]
    assert warned(tac=3369) == []


def test_a_filed_statement_may_come_in_two_parts():
    dtaflow.run(write_csv("a.csv", [KEY | {"segment": "pc", "surplus": 3180, "tac": 3180, "acl": 1000}]))
    assert "surplus_not_closed" not in dtaflow.run(write_csv("b.csv", [KEY | {"net_admitted_dta": 9}])).findings["code"]


def test_an_amendment_that_files_only_a_net_dtl_closes_the_books():
    liability = {"surplus": 31_000, "tac": 31_000, "dta_in_surplus": 500, "dtl_ordinary": 2900}
    dtaflow.run(write_csv("open.csv", [BOOKS | liability | {"company_id": name} for name in "ABC"]))
    closed = {"net_dtl": 2000, "surplus": 28_500, "tac": 28_500}
    same = [KEY | {"company_id": "B", "net_dtl": 2000}]
    result = dtaflow.run(write_csv("a.csv", [KEY | closed]), write_csv("b.csv", same))
    assert rows_of("SELECT books_open, surplus FROM mart.positions") == [
        (False, 28_500),
        (False, 31_000),
        (True, 28_500),
    ]
    assert set(result.findings.filter(code="surplus_not_closed")["company_id"]) == {"B"}


def test_a_filed_dta_equal_to_the_one_held_leaves_surplus_as_it_is():
    dtaflow.run(write_csv("open.csv", [BOOKS | {"dta_in_surplus": 289}]))
    assert (
        "surplus_not_closed" not in dtaflow.run(write_csv("b.csv", [KEY | {"net_admitted_dta": 289}])).findings["code"]
    )
