"""A finding names the line on which a result differs from the filed statement."""

from batch_support import Batch, each
from workpaper_support import before, item, message, paid

CASES = Batch()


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
