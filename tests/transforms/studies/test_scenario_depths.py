"""What a scenario does at each depth of input, and when it owns to a guess."""

import numpy as np
import polars as pl
import pytest
from batch_support import Batch, each, given
from pytest import approx
from support import COMPANY, SAMPLE, calculate, codes, one
from workpaper_support import KEY, before, credit, forecast, item, paid, workpaper_inputs

from dtaflow.data import invented

what_if = Batch().what_if

SIZE = {"surplus": 10_000, "tac": 10_000, "acl": 1000}
EXPORT = KEY | SIZE | {"segment": "life", "net_admitted_dta": 300, "nonadmitted_dta": 700}
# The cap is 15% of 10,000.
AT_CAP = EXPORT | {"surplus": 11_500, "tac": 11_500, "net_admitted_dta": 1500, "nonadmitted_dta": 1000}
RESERVES = item(3000, 1000, 1000, 1000)


def run(inputs, *levers):
    inputs = inputs if "statements" in inputs else {"statements": [inputs]}
    return calculate(**inputs, scenarios=[{"scenario": f"{n:02}"} | lever for n, lever in enumerate(levers)])


def paper(items, years, **statement):
    return workpaper_inputs(items, years, **SIZE | {"segment": "life"} | statement)


LESS_INCOME = {"income_factor": 0}, {"income_factor": 0.5}


@given(
    profit=what_if(paper([RESERVES], forecast(500, 500, 500)), *LESS_INCOME),
    loss=what_if(paper([RESERVES], forecast(-800, -800, -800)), *LESS_INCOME),
    gains=what_if(paper([RESERVES | {"character": "capital"}], before(0, 0, 0, gains=[200])), *LESS_INCOME),
)
def test_income_factor_scales_the_forecast_before_reversals(profit, loss, gains):
    assert profit.changes == approx([-630, -0.21 * 750])
    assert loss.changes == approx([-126, -63])
    assert gains.changes == approx([-42, -21])


WITH_CREDIT = [item(1000, 400, 300, 300), credit(500, None, None)]
UP_AND_DOWN = {"tax_rate": 0.28}, {"tax_rate": 0.15}


@given(
    covered=what_if(paper(WITH_CREDIT, forecast(500, 500, 500), valuation_allowance_ordinary=500), *UP_AND_DOWN),
    more=what_if(paper(WITH_CREDIT, forecast(500, 500, 500), valuation_allowance_ordinary=605), *UP_AND_DOWN),
    used=what_if(paper([credit(50, None, None, 50)], forecast(5000, 0, 0)), *UP_AND_DOWN),
)
def test_a_new_rate_leaves_credits_and_their_allowance_alone(covered, more, used):
    assert covered.changes == approx([70, -60])
    # An allowance of 605 covers the credit and half of the rest.
    assert more.changes == approx([35, -30])
    assert used.changes == approx([0, 0])


@given(
    case=what_if(paper([item(5000, 1000)], paid(210, 210) | forecast(-1000, 0, 0), segment="pc"), {"tax_rate": 0.15})
)
def test_a_cut_lowers_the_dta_that_a_refund_admits(case):
    assert case.changes == approx([150 - 210])


@given(
    losing=what_if(paper([RESERVES], forecast(-5000, -5000, -5000)), {"unrealized_loss": 0.2}),
    earning=what_if(paper([RESERVES], before(1500, 1000, 1000)), {"unrealized_loss": 0.2}),
    refunded=what_if(paper([item(10)], paid(300) | before(0, 0, 0), segment="pc"), {"unrealized_loss": 0.2}),
)
def test_an_ordinary_loss_on_a_workpaper_takes_the_test(losing, earning, refunded):
    assert losing.changes == approx([-2000])
    # Next year's income of 1,500 has room for 500 of the 2,000, and the later years for none.
    assert earning.changes == approx([-2000 + 0.21 * 500])
    assert refunded.changes == approx([-2000 + 300])


@given(
    loose=what_if(
        COMPANY | {"gross_dta_capital": 5, "realizable_capital": 90, "carryback_capital": 80},
        {"unrealized_loss": 0.1, "loss_character": "capital"},
    )
)
def test_a_capital_loss_is_never_realized_however_loosely_line_2b1_was_filed(loose):
    assert loose.changes == approx([-100])


@each(
    ("note",),
    [{}, {"gross_dta_ordinary": 0, "realizable_ordinary": 0, "dtl_capital": 2000}],
    lambda row: what_if(
        EXPORT | {"segment": "pc", "net_admitted_dta": 0, "net_dtl": 2000, "nonadmitted_dta": 0} | row.note,
        *({"unrealized_loss": 0.2, "loss_character": character} for character in ("capital", "ordinary")),
        {"tax_rate": 0.28},
    ),
)
def test_a_net_dtl_absorbs_the_tax_on_a_loss(case, note):
    assert case.changes == approx([-1580, -1580, -2000 / 3])


@given(case=what_if(EXPORT | {"net_admitted_dta": -500, "net_dtl": 500, "nonadmitted_dta": 0}, {"tax_rate": 0.15}))
def test_a_net_dtl_given_twice_is_remeasured_once(case):
    assert case.changes == approx([500 * 6 / 21])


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


@given(
    one_by_one=what_if(
        EXPORT,
        {"regime": "uncapped"},
        {"tax_rate": 0.28},
        {"tax_rate": 0.14},
        {"unrealized_loss": 0.1},
        {"tax_rate": 0.21},
    ),
    near_cap=what_if(EXPORT | {"net_admitted_dta": 1200}, {"tax_rate": 0.28}),
    everything=what_if(EXPORT, {"regime": "uncapped", "tax_rate": 0.28, "unrealized_loss": 0.1}),
)
def test_a_basic_export_under_its_cap(one_by_one, near_cap, everything):
    assert one_by_one.changes == approx([700, 100, -100, -970 * 0.79, 0])
    assert one_by_one.estimates == [False, True, True, True, False]
    assert near_cap.changes == approx([0.15 * 8800 - 1200])
    assert everything.changes == approx([1000 * 4 / 3 - 300 - 970 * 0.72])


UP_DOWN_AND_LOSS = {"tax_rate": 0.28}, {"tax_rate": 0.14}, {"unrealized_loss": 0.1}


@given(
    at=what_if(AT_CAP, *UP_DOWN_AND_LOSS),
    over=what_if(AT_CAP | {"surplus": 11_800, "tac": 11_800, "net_admitted_dta": 1800}, *UP_DOWN_AND_LOSS),
)
def test_a_basic_export_at_its_cap(at, over):
    # A fifth of the non-admitted 1,000 is taken as realizable, so two thirds of 1,700 stays.
    assert at.changes == approx([0, 1700 * 2 / 3 - 1500, -1000 - 150])
    # What is over the cap is a carryback, which falls in proportion.
    assert over.changes == approx([0, 1700 * 2 / 3 - 1500 - 100, -1000 - 150])


@given(
    case=what_if(
        EXPORT | {"year": 2008, "surplus": 220, "tac": 220, "acl": 20, "net_admitted_dta": 20, "nonadmitted_dta": 0},
        {"unrealized_loss": 0.1},
        {"unrealized_loss": 0.1, "regime": "uncapped"},
    )
)
def test_a_basic_export_gives_dtabg_section_vi(case):
    assert case.changes == approx([-22, -13])


@given(
    net_only=what_if(EXPORT | {"nonadmitted_dta": None}, {"regime": "uncapped"}, {"tax_rate": 0.28}),
    no_dta=what_if(
        EXPORT | {"net_admitted_dta": None, "nonadmitted_dta": None},
        {"tax_rate": 0.28},
        {"cap_rate": 0.2},
        {"unrealized_loss": 0.1},
    ),
    fraternal=what_if(EXPORT | {"segment": "fraternal"}, {"tax_rate": 0.28}, {"regime": "uncapped"}),
)
def test_what_an_export_does_not_say_stays_unknown(net_only, no_dta, fraternal):
    assert net_only.changes == [None, approx(100)]
    assert (no_dta.changes, no_dta.estimates) == ([None, None, -1000], [False, False, True])
    assert fraternal.changes == [0, 0]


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


@given(case=what_if(paper([RESERVES], before(500, 0, 0), realization_rate=0.2), {"tax_rate": 0.1}, {"tax_rate": 0.3}))
def test_a_realization_rate_never_exceeds_the_new_rate(case):
    assert case.changes == approx([50 - 100, 0])


@given(case=what_if(COMPANY | {"tac": None, "acl": None, "filed_ex_dta_ratio": 3.1}, {"unrealized_loss": 0.1}))
def test_a_filed_ratio_falls_with_the_loss(case):
    # 310% becomes 279%, so a third of the 50 is left, beside the 21 on the loss.
    assert case.changes == approx([-100 + 21 - 50 * 2 / 3])


@given(
    three_years=what_if(paper([RESERVES], before(5000), realizable_ordinary=90), {"regime": "ssap10"}),
    one_year=what_if(paper([RESERVES], before(5000), realizable_ordinary=400, year=2008), {"regime": "ssap101"}),
)
def test_a_short_forecast_keeps_a_scenario_on_note_9(three_years, one_year):
    assert three_years.changes == approx([30 - 90])
    assert (one_year.changes, one_year.estimates) == ([50], [True])


@given(
    case=what_if(
        COMPANY | {"realizable_ordinary": None, "future_ordinary": 50}, {"tax_rate": 0.14}, {"regime": "uncapped"}
    )
)
def test_line_2b_standing_in_makes_a_result_an_estimate(case):
    assert case.estimates == [True, False]


@given(
    carryback=what_if(EXPORT | {"segment": "pc", "carryback_ordinary": 120}, {"tax_rate": 0.28}),
    all_admitted=what_if(EXPORT | dict.fromkeys(SIZE) | {"nonadmitted_dta": 0}, {"tax_rate": 0.28}),
    bare=what_if(EXPORT | dict.fromkeys(SIZE), {"tax_rate": 0.28}),
)
def test_a_basic_export_uses_a_carryback_and_does_without_a_surplus(carryback, all_admitted, bare):
    assert carryback.changes == approx([180 / 3])
    assert all_admitted.changes == approx([100])
    assert bare.changes == [0]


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
