"""Books that do not yet hold this year's DTA."""

import pytest
from batch_support import Batch, each
from support import rows_of, write_csv
from workpaper_support import KEY, before, item, workpaper_inputs

import dtaflow

CASES = Batch()

BOOKS = KEY | {"segment": "pc", "surplus": 3180, "tac": 3180, "acl": 1000, "combined_ratio": 1}
BOOKS |= {"gross_dta_ordinary": 900, "realizable_ordinary": 600}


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
