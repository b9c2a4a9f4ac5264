"""The printed figures of the Deferred Tax Asset Bridge Group's report, from the bundled sample."""

import pytest
from pytest import approx
from support import one


def test_appendix_1_admits_215(mart):
    result = one(mart("admissibility"), company_id="DTABG-A1")
    assert (result["carryback_dta"], result["future_dta"], result["offset_dta"]) == approx((40, 105, 70))
    assert (result["admitted_dta"], result["nonadmitted_dta"], result["realizable_dta"]) == approx((215, 65, 121))
    assert (result["regime"], result["basis"], result["binding_limit"]) == ("ssap10r", "workpaper", "surplus_limit")


def test_appendix_1_with_and_without_schedule(mart):
    future = mart("tax_schedule").filter(company_id="DTABG-A1").tail(3)
    assert future["income_without"].to_list() == approx([480, 260, 220])
    assert future["tax_without"].to_list() == approx([168, 91, 77])
    assert future["tax_with"].to_list() == approx([105, 35, 35])


@pytest.mark.parametrize(
    ("population", "ratios", "charge"),
    [
        # The report prints 479% and 14.3%; (269,050 + 83,344) / 72,774 is 484%, and the charge is 14.37%.
        ("DTABG-LIFE", (370, 416, 484), 14.4),
        ("DTABG-HEALTH", (296, 305, 330), 24.4),
        ("DTABG-PC-RBC", (311, 325, 336), 13.3),
    ],
)
def test_appendix_2(mart, population, ratios, charge):
    row = one(mart("implied_charge"), population=population)
    assert tuple(round(100 * row[f"ratio_{n}"]) for n in ("without_dta", "with_limits", "with_total_dta")) == ratios
    assert round(100 * row["implied_charge"], 1) == charge


AMOUNTS = {
    ("DTABG-PC", "total_dta"): [38687, 39739, 41848, 40031, 42527, 63581, 55662],
    ("DTABG-PC", "tax_on_unrealized"): [12155, 6057, -4711, 11472, -1029, -31894, 12763],
    ("DTABG-PC", "change_in_total_dta"): [None, 1052, 2109, -1817, 2497, 21054, -7919],
    ("DTABG-LIFE", "total_dta"): [43133, 46410, 48356, 49397, 50638, 90045, 83344],
    ("DTABG-LIFE", "change_in_total_dta"): [None, 3277, 1946, 1041, 1241, 39407, -6701],
    ("DTABG-LIFE", "tax_on_unrealized"): [4638, -855, 945, 1481, -1372, -8307, -5250],
    ("DTABG-HEALTH", "total_dta"): [3241, 5697, 6482, 7558, 9794, 8436],
}
PERCENTAGES = {
    ("DTABG-PC", "nonadmitted_share", 1): [57.5, 56.0, 55.1, 55.4, 56.6, 60.8, 49.1],
    ("DTABG-PC", "admitted_to_assets", 1): [1.4, 1.4, 1.4, 1.2, 1.2, 1.7, 1.9],
    ("DTABG-PC", "admitted_to_surplus", 1): [4.7, 4.4, 4.4, 3.6, 3.5, 5.4, 5.5],
    ("DTABG-PC", "nonadmitted_to_surplus", 1): [6.3, 5.6, 5.4, 4.5, 4.6, 8.4, 5.3],
    ("DTABG-PC", "total_to_surplus", 1): [11.0, 10.1, 9.8, 8.1, 8.0, 13.8, 10.8],
    ("DTABG-LIFE", "admitted_share", 1): [32.8, 29.7, 28.8, 28.9, 30.6, 25.6, 40.2],
    ("DTABG-LIFE", "admitted_to_assets", 2): [0.37, 0.33, 0.32, 0.30, 0.31, 0.51, 0.70],
    ("DTABG-LIFE", "admitted_to_surplus", 1): [6.3, 5.8, 5.6, 5.6, 5.8, 9.1, 11.7],
    ("DTABG-LIFE", "nonadmitted_to_surplus", 1): [12.9, 13.7, 13.9, 13.8, 13.1, 26.6, 17.4],
    ("DTABG-LIFE", "total_to_surplus", 1): [19.2, 19.6, 19.6, 19.4, 18.8, 35.7, 29.2],
    ("DTABG-HEALTH", "admitted_share", 1): [31.0, 23.9, 21.4, 21.8, 20.2, 25.6],
    ("DTABG-HEALTH", "admitted_to_surplus", 1): [2.2, 2.2, 1.9, 2.1, 2.9, 2.9],
    ("DTABG-HEALTH", "nonadmitted_to_surplus", 1): [4.9, 7.1, 7.1, 7.4, 11.6, 8.4],
    ("DTABG-HEALTH", "total_to_surplus", 1): [7.1, 9.3, 9.0, 9.5, 14.5, 11.3],
}


def test_appendices_3_to_5_amounts_within_the_reports_rounding(mart):
    history = mart("industry_history")
    for (population, column), printed in AMOUNTS.items():
        millions = (history.filter(population=population)[column] / 1e6).round().to_list()
        assert millions == approx(printed, abs=1), (population, column)


def test_appendices_3_to_5_percentages(mart):
    history = mart("industry_history")
    for (population, column, digits), printed in PERCENTAGES.items():
        assert (history.filter(population=population)[column] * 100).round(digits).to_list() == printed, column


def test_appendix_3_drivers(mart):
    row = one(mart("dta_drivers"), company_id="DTABG-PC")
    assert round(row["unearned_premium_dta"] / 1e9, 1) == 14.0
    # The report prints a discount of 48.5, but 576.8 x (1 - 0.907) is 53.6.
    assert round(row["loss_discount_dta"] / 0.35 / 1e9, 1) == 53.6
