"""What a filed statement says, and how a difference from it is told."""

from batch_support import Batch, each, given
from pytest import approx
from workpaper_support import KEY, before, item, message, note9, paid

CASES = Batch()
# Apart, since the other cases earn findings that name no company.
TIDY = Batch()

FILED = KEY | {"segment": "pc", "surplus": 3100, "tac": 3100, "acl": 1000, "combined_ratio": 1}


def filed(batch, **figures):
    return batch.statements(FILED | figures)


@given(
    note=filed(TIDY, nonadmitted_dta=718, gross_dta_ordinary=1000, realizable_ordinary=600),
    whole=filed(
        CASES,
        nonadmitted_dta=718,
        gross_dta_ordinary=1000,
        gross_dta_capital=90,
        valuation_allowance_capital=40,
        dtl_ordinary=7,
        dtl_capital=3,
    ),
    liability=filed(CASES, nonadmitted_dta=0, net_dtl=40),
    bare=filed(CASES, nonadmitted_dta=718),
)
def test_a_filed_nonadmitted_dta_shows_closed_books_and_gives_the_net(note, whole, liability, bare):
    found = note.position
    assert (found["books_open"], found["surplus"], found["net_admitted_dta"]) == (False, 3100, 282)
    assert note.all_codes == {"net_by_difference"}
    assert whole.position["net_admitted_dta"] == 322
    assert liability.position["net_admitted_dta"] == -40
    assert bare.position["net_admitted_dta"] is None


@given(
    same=filed(TIDY, net_admitted_dta=-500, net_dtl=500, nonadmitted_dta=0),
    other=filed(TIDY, net_admitted_dta=-500, net_dtl=450, nonadmitted_dta=0),
)
def test_a_net_dtl_given_twice_is_one_figure(same, other):
    assert (same.position["net_admitted_dta"], same.all_codes) == (-500, set())
    assert (other.position["net_admitted_dta"], other.all_codes) == (-500, {"net_dtl_disagrees"})


@each(
    ("changes", "allowed"),
    [({}, False), ({"year": 2017}, False), ({"year": 2016}, True), ({"tax_status": "nonlife"}, True)],
    lambda row: CASES.note9(segment="life", **row.changes),
)
def test_a_filed_carryback_that_the_law_does_not_allow_stands_with_a_finding(case, changes, allowed):
    assert (case.result["carryback_dta"], "carryback_not_allowed" in case.codes) == (10, not allowed)


NOTE = KEY | {"segment": "life", "gross_dta_ordinary": 70, "dtl_ordinary": 10, "admitted_assets": 999.12345}
NOTE |= {"filed_surplus_limit": 30, "filed_ex_dta_ratio": 6.8}


@each(
    ("units", "realizable", "filed", "ties"),
    [
        ("millions", 14.3, 17.2, False),
        ("millions", 14.3, 14.6, True),
        ("millions", 14.31, 14.35, False),
        ("millions", 14, 17, True),
        ("millions", 14, 18, False),
        ("thousands", 14, 17, True),
        ("thousands", 14.001, 14.004, True),
        ("thousands", 14.001, 14.005, False),
        ("dollars", 14.01, 17.01, True),
        ("dollars", 10, 20, False),
    ],
    lambda row: CASES.statements(
        NOTE | {"units": row.units, "realizable_ordinary": row.realizable, "net_admitted_dta": row.filed}
    ),
)
def test_a_result_ties_within_three_of_the_notes_last_place(case, units, realizable, filed, ties):
    assert ("filed_mismatch" in case.codes) != ties


@given(
    far=TIDY.note9(filed_surplus_limit=120, nonadmitted_dta=220),
    near=TIDY.note9(filed_surplus_limit=152, nonadmitted_dta=220),
)
def test_a_filed_limit_that_differs_is_reported_even_where_the_net_ties(far, near):
    assert (far.result["surplus_limit"], far.all_codes) == (150, {"filed_limit_mismatch"})
    assert near.all_codes == set()


@each(
    ("changes", "names"),
    [
        ({"realizable_ordinary": 200, "filed_surplus_limit": 50}, "Line 2(b)2 computes as 150, and was filed as 50."),
        ({"realizable_ordinary": 200}, "compare line 2(b)2, which computes as 150."),
        ({"realizable_ordinary": 90, "future_ordinary": 50}, "Line 2(b) computes as 90, and was filed as 50."),
        (
            {"net_admitted_dta": 70, "offset_ordinary": 20, "offset_capital": 10},
            "Line 2(c) computes as 20, and was filed as 30.",
        ),
        ({"net_admitted_dta": 70, "filed_surplus_limit": 120}, "line 2(c) computes as 20, where the filed net figure"),
        ({"net_admitted_dta": 70, "nonadmitted_dta": 220}, "line 1(g) does not follow"),
    ],
    lambda row: CASES.note9(**row.changes),
)
def test_a_mismatch_names_the_line(case, changes, names):
    assert names in message(case, "filed_mismatch")


@each(
    ("changes", "names"),
    [
        ({"carryback_ordinary": 60}, "Line 2(a) computes as 10, and was filed as 60."),
        ({"realizable_ordinary": 61}, "Line 2(b)1 computes as 11, and was filed as 61."),
        ({}, "Compare lines 2(a) and 2(b)1, which compute as 10 and 11."),
    ],
    lambda row: CASES.workpaper([item(900, 100)], paid(10) | before(100, 0, 0), net_admitted_dta=71, **row.changes),
)
def test_a_workpapers_mismatch_names_the_line(case, changes, names):
    assert names in message(case, "filed_mismatch")


@given(
    blank=TIDY.note9(realizable_ordinary=None, future_ordinary=45, gross_dta_capital=9, future_capital=5),
    filled=CASES.note9(future_ordinary=45, gross_dta_capital=9, future_capital=5),
)
def test_line_2b_stands_in_for_a_blank_line_2b1(blank, filled):
    assert (blank.result["future_dta_ordinary"], blank.result["future_dta_capital"]) == (45, 5)
    assert blank.all_codes == {"realizable_from_line_2b"}
    assert filled.result["future_dta"] == 50


def test_each_characters_allowance_comes_off_its_own_dta():
    capital = {"gross_dta_capital": 100, "valuation_allowance_capital": 70, "realizable_capital": 100}
    result, _ = note9(valuation_allowance_ordinary=270, **capital)
    assert (result["admitted_dta_ordinary"], result["admitted_dta_capital"]) == approx((30, 30))
    assert (result["valuation_allowance"], result["nonadmitted_dta"], result["binding_limit"]) == (340, 0, "none")
