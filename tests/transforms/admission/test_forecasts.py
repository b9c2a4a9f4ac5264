"""The two forms of a forecast, and where line 2(a) comes from."""

from pytest import approx
from support import calculate, one, rows_of, write_csv
from workpaper_support import before, forecast, item, message, paid, workpaper_inputs

import dtaflow

RESERVES = item(3000, 1000, 1000, 1000)


def both(first, second):
    return {k: first[k] | second[k] for k in first}


def test_later_differences_that_part_the_two_forms_earn_a_warning():
    inputs = workpaper_inputs([RESERVES], both(before(100, 100, 100), forecast(-900, -900, -900)))
    dtaflow.run(*(write_csv(f"{name}.csv", rows) for name, rows in inputs.items()))
    result = dtaflow.run(write_csv("new.csv", [inputs["differences"][0] | {"reversal_2": 400}]))
    assert (result.status, result.findings["code"].to_list()) == (0, ["forecasts_disagree", "allowance_indicated"])
    assert rows_of("SELECT future_dta FROM mart.admissibility") == [(approx(0.21 * 300),)]


def test_a_filed_line_that_the_workpaper_replaces_is_reported():
    filed = {"carryback_ordinary": 200, "realizable_ordinary": 100}
    tables = calculate(**workpaper_inputs([RESERVES], paid(0) | before(1000, 0, 0), **filed))
    assert one(tables["admissibility"])["carryback_dta"] == 0
    assert "gives 0 for line 2(a), which was used, but the statement has 200" in message(tables, "workpaper_disagrees")
    assert "gives 210 for line 2(b)1" in message(tables, "workpaper_disagrees")
