"""Current tax, the roll-forward, the proof and the journal, on invented companies. The working is beside each."""

import polars as pl
from close_support import RESERVES, Companies, adjustment, at, bases, deductible, taxable
from pytest import approx
from workpaper_support import before, credit, forecast, loss

ALL = Companies()
TOTALS = "current_tax change_in_deferred total_tax"


def paid(ordinary=(), capital=()):
    """Of the years before this one."""
    rows = {k: {"tax_paid_ordinary": tax} for k, tax in enumerate(ordinary, -len(ordinary))}
    return rows | {k: rows.get(k, {}) | {"tax_paid_capital": tax} for k, tax in enumerate(capital, -len(capital))}


def two_years(name, segment, opening, closing, year=2024, last=None, **this_year):
    return ALL.add(
        name, segment, at(year - 1, RESERVES | opening, **last or {}), at(year, RESERVES | closing, **this_year)
    )


section_iii = ALL.add(
    "dtabg-section-iii",
    "life",
    at(2008, {"Reserve": bases(100, 90, side="liability")}),
    at(2009, {"Reserve": bases(0, 0, side="liability")}, pretax_income=100),
)


def test_dtabg_section_iii_makes_35_percent():
    assert section_iii("tax_provision", f"{TOTALS} effective_rate") == approx((31.5, -3.5, 35, 0.35))
    assert section_iii("deferred_items", "opening through_income closing") == approx((3.5, -3.5, 0))


def plain_items(losses, discount, agents, stock):
    return {
        "Unpaid losses": deductible(losses, category="Discounting of unpaid losses", reversal_years=3),
        "Bond discount": taxable(discount, category="investments"),
        "Agents balances": deductible(agents, category="nonadmitted_receivables", through="nonadmitted"),
        "Common stock": taxable(stock, category="investments", through="unrealized", character="capital"),
    }


plain = ALL.add(
    "a-plain-year",
    "pc",
    at(2023, plain_items(2000, 200, 200, 1000), net_admitted_dta=210, nonadmitted_dta=0),
    at(
        2024,
        plain_items(2300, 250, 300, 1500),
        {
            "Meals": adjustment("permanent", 40),
            "Municipal interest": adjustment("tax_exempt", 400),
            "Last return": adjustment("prior_year", 10),
        },
        forecast(1000, 1000, 1000),
        pretax_income=1000,
        realized_gains=200,
        dta_in_surplus=210,
    ),
)


def test_a_plain_year():
    # 1,000 + 200 + 40 - 75% of 400 + 300 - 50. Deferred tax rises by 21% of (300 - 50 + 100).
    columns = f"taxable_income capital_gains_tax unrealized_tax unexplained {TOTALS}"
    assert plain("tax_provision", columns) == approx((1190, 42, 105, 0, 259.9, 73.5, 186.4))
    lines = {"statutory_rate": 252, "Meals": 8.4, "Municipal interest": -63, "Last return": 10, "nonadmitted": -21}
    assert list(plain.lines()) == [*lines, "rate_change"]
    assert plain.lines() == approx(lines | {"rate_change": 0})
    assert plain.lines(column="share")["Municipal interest"] == approx(-63 / 1200)
    assert plain.codes() == plain.codes(year=2023) == set()


def test_the_plain_years_note_and_journal():
    note = plain.lines("note9", "total")
    current = {"C1(a)": 207.9, "C1(b)": 0, "C1(c)": 207.9, "C1(d)": 42, "C1(e)": 0, "C1(f)": 10, "C1(g)": 259.9}
    deferred = {"C2(a)1": 483, "C2(a)10": 63, "C2(a)99": 546, "C3(a)1": 52.5, "C3(b)1": 315, "C3(c)": 367.5}
    expected = current | deferred | {"A1(g)": 178.5, "C4": 178.5, "A2(d)": 546, "C2(i)": 546, "A4(a)2": 0}
    assert {line: note[line] for line in expected} == approx(expected)
    assert plain.rows("journal").select("account", "debit", "credit").rows() == [
        ("Federal and foreign income taxes incurred", 217.9, 0),
        ("Capital gains tax", 42, 0),
        ("Current federal and foreign income taxes payable", 0, 259.9),
        ("Gross deferred tax asset", 84, 0),
        ("Deferred tax liability", 0, 115.5),
        ("Surplus: tax on unrealized capital gains", 105, 0),
        ("Surplus: change in net deferred income tax", 0, 73.5),
    ]


uses_loss = two_years(
    "life-loss", "life", {"Loss": loss(2000, 2021)}, {}, pretax_income=1000, years=forecast(1000, 1000, 1000)
)


def test_a_life_company_uses_80_percent_of_its_income():
    assert uses_loss("tax_provision", TOTALS) == approx((42, -168, 210))
    assert uses_loss("carryforwards", "opening used closing last_year") == (2000, 800, 1200, None)
    assert uses_loss("admissibility", "gross_dta") == approx(273)
    assert uses_loss("carryforwards", "opening used closing", year=2023) == (None, None, 2000)


goes_back = two_years(
    "back", "pc", {}, {}, pretax_income=-3000, years=paid([999, 210, 105]) | forecast(1000, 1000, 1000)
)


def test_a_loss_goes_back_two_years_and_then_forward():
    assert goes_back("tax_provision", f"taxable_income {TOTALS}") == approx((-3000, -315, 315, -630))
    assert goes_back("carryforwards", "origin_year added closing last_year") == (2024, 1500, 1500, 2044)
    assert goes_back.rows("recoverable_tax")["total"].to_list() == [0, 0, 0]
    assert goes_back("admissibility", "carryback_dta") == 0


rate_cut = ALL.add(
    "2017",
    "life",
    at(2016, {"Reserves": deductible(1000)}),
    at(2017, {"Reserves": deductible(1200)}, pretax_income=1000),
)
old_rate = two_years("2018", "pc", {}, {}, 2018, pretax_income=-1000, years=paid([0, 0, 700]))


def test_the_rate_cut_of_2017_costs_14_percent_of_the_closing_difference():
    assert rate_cut("tax_provision", TOTALS) == approx((420, -98, 518))
    assert rate_cut.lines() == approx({"statutory_rate": 350, "rate_change": 168})


def test_a_refund_at_an_older_rate_has_its_own_line():
    assert old_rate.lines() == approx({"statutory_rate": -210, "refund_rate": -140, "rate_change": 0})
    assert old_rate("recoverable_tax", "ordinary", tax_year=2017) == approx(350)
    assert "carryback_not_modeled" in old_rate.codes()


feeds = ALL.add(
    "feeds",
    "pc",
    at(2023, {"Reserves": deductible(3000, reversal_years=3)}),
    at(
        2024,
        {"Reserves": deductible(3000, reversal_years=3)},
        years=before(0, 0, 0),
        pretax_income=1000,
        current_tax_in_surplus=0,
    ),
)
tax_given = two_years("given", "pc", {}, {}, pretax_income=1000, years={0: {"tax_paid_ordinary": 5}} | before(0, 0, 0))


def test_this_years_tax_comes_off_surplus_and_can_be_recovered():
    assert feeds("admissibility", "adjusted_surplus carryback_dta net_admitted_dta") == approx((9790, 210, 210))
    assert feeds("positions", "surplus tac") == approx((10_000, 10_000))
    assert tax_given.rows("recoverable_tax")["total"].to_list() == [None, None, 5]


expires = two_years(
    "expires",
    "pc",
    {"Capital loss": loss(1000, 2019, character="capital")},
    {},
    last={"valuation_allowance_capital": 210},
    pretax_income=1000,
)


def test_a_loss_expires_under_its_allowance():
    assert expires("tax_provision", f"{TOTALS} unexplained") == approx((210, 0, 210, 0))
    assert expires("carryforwards", "expired closing") == (1000, 0)
    assert expires.lines() == approx({"statutory_rate": 210, "allowance": -210, "expired": 210, "rate_change": 0})


CREDITS = {
    "Housing credit": adjustment("credit", 3e6, credit_type="general_business"),
    "Canadian branch": adjustment("foreign_tax", 50_000),
}
credits = two_years("credits", "life", {}, {}, pretax_income=1e7, adjustments=CREDITS)
sold_credits = two_years("sold", "life", {}, {}, pretax_income=1e7, adjustments=CREDITS, parent_pays_for_losses=True)
listed_credits = two_years(
    "listed", "life", {"Old": credit(100, 2020, "foreign")}, {"Old": credit(40, 2020, "foreign")}, pretax_income=1000
)


def test_a_business_credit_keeps_to_its_limit():
    # 2,100,000 less 25% of 2,075,000 is 1,581,250.
    assert credits("tax_provision", f"{TOTALS} unexplained") == approx((568_750, 1_418_750, -850_000, 0))
    assert credits("carryforwards", "credit_type closing last_year") == ("general_business", 1_418_750, 2044)
    assert credits("recoverable_tax", "total", tax_year=2024) == 518_750
    assert sold_credits("tax_provision", TOTALS) == approx((-850_000, 0, -850_000))
    assert listed_credits("tax_provision", TOTALS) == approx((150, -60, 210))
    assert "carryforward_mismatch" in listed_credits.codes()


capital_back = two_years(
    "capital-back", "life", {}, {}, pretax_income=1000, realized_gains=-900, years=paid([], [42, 21, 0])
)
capital_used = two_years(
    "capital-used", "pc", {"Loss": loss(300, 2022, character="capital")}, {}, pretax_income=-400, realized_gains=1000
)


def test_a_capital_loss_offsets_only_gains():
    assert capital_back("tax_provision", f"taxable_income capital_gains_tax {TOTALS}") == approx(
        (1000, -63, 147, 126, 21)
    )
    assert capital_back("carryforwards", "character closing last_year") == ("capital", 600, 2029)


def test_the_tax_on_gains_may_exceed_the_whole():
    assert capital_used("tax_provision", "capital_gains_tax current_tax") == approx((147, 63))
    note = capital_used.lines("note9", "total")
    assert [note[f"C1({line})"] for line in "adeg"] == approx([-84, 210, -63, 63])
    assert capital_used("recoverable_tax", "ordinary capital", tax_year=2024) == approx((0, 63))


agrees = two_years("agrees", "pc", {"L": loss(900, 2020)}, {"L": loss(500, 2020)}, pretax_income=400)
leaves_over = two_years("over", "life", {}, {"L": loss(600, 2024)}, pretax_income=-1000)
parent_pays = two_years("parent", "life", {}, {"L": loss(600, 2024)}, pretax_income=-1000, parent_pays_for_losses=True)
rolled = two_years(
    "rolled", "pc", {"L": loss(900, 2020)}, {"L": loss(900, 2020, brought_forward=True)}, pretax_income=400
)
not_closed = two_years("not-closed", "pc", {"L": loss(900, 2020)}, {"L": loss(900, 2020, brought_forward=True)})


def test_listed_carryforwards_stand():
    assert agrees("tax_provision", TOTALS) == approx((0, -84, 84))
    assert leaves_over("tax_provision", TOTALS) == parent_pays("tax_provision", TOTALS) == approx((-84, 126, -210))
    assert ["carryforward_mismatch" in case.codes() for case in (agrees, leaves_over, parent_pays)] == [
        False,
        True,
        False,
    ]


def test_a_row_that_was_only_brought_forward_is_worked_out_anew():
    assert rolled("deferred_items", "source closing_difference", item="L") == ("carried_forward", 500)
    assert not rolled.codes() & {"carryforward_mismatch", "not_updated"}
    assert "not_updated" in not_closed.codes()


LIMIT = {"section_382_limit": 100, "ownership_change_year": 2021}
limited = ALL.add(
    "382",
    "pc",
    at(2022, RESERVES | {"Old": loss(1000, 2020), "Own": loss(500, 2022, 50, 70, 0)}),
    at(2023, RESERVES, pretax_income=2000, **LIMIT),
    at(2024, RESERVES, pretax_income=2000, **LIMIT),
    at(2025, RESERVES, pretax_income=2000, **LIMIT),
)
dropped = ALL.add("dropped", "life", at(2022, RESERVES), at(2023, RESERVES, pretax_income=-50), at(2024, RESERVES))
forgot_tax = ALL.add(
    "forgot", "pc", at(2022, RESERVES), at(2023, RESERVES, pretax_income=500), at(2024, RESERVES, pretax_income=-50)
)
CREDIT_LIMITS = {"Slow": credit(100, 2020, "minimum_tax", 1, 2, 3), "Free": credit(7, 2020, "other")}
limited_credits = ALL.add(
    "383",
    "pc",
    at(2021, RESERVES | CREDIT_LIMITS, **LIMIT),
    *(at(y, RESERVES, pretax_income=900, **LIMIT) for y in range(2022, 2026)),
)
twice = ALL.add(
    "twice",
    "pc",
    at(2022, RESERVES),
    at(2023, RESERVES, years=paid([210]), pretax_income=-1000),
    at(2024, RESERVES, years=paid([210, 0]), pretax_income=-1000),
)
displaces = ALL.add(
    "displaces",
    "pc",
    at(2022, RESERVES | {"L": loss(80, 2020)}),
    at(2023, RESERVES, pretax_income=0, realized_gains=80),
    at(2024, RESERVES, pretax_income=0, realized_gains=-80),
)
redated = two_years("redated", "pc", {"L": loss(900, 2010)}, {"L": loss(900, 2020)}, pretax_income=0)


def test_a_restricted_credits_third_year_repeats():
    assert [limited_credits("current_tax", "credits_used", year=y) for y in range(2022, 2026)] == approx(
        [1 + 7, 2, 3, 3]
    )
    assert "credit_escapes_limit" in limited_credits.codes(year=2022) - limited_credits.codes()


def test_inputs_that_an_earlier_close_contradicts_are_named():
    assert "tax_paid_disagrees" in (twice.codes() & tax_given.codes()) - twice.codes(year=2023)
    assert "carryback_not_modeled" in displaces.codes()
    assert "carryforward_grew" in redated.codes()


def test_limits_and_schedules_hold_from_one_close_to_the_next():
    used = [limited("current_tax", "operating_losses_used", year=year) for year in (2023, 2024, 2025)]
    assert used == approx([100 + 50, 100 + 70, 100])


def test_what_an_earlier_close_left_is_not_lost_in_silence():
    assert "carryforward_dropped" in dropped.codes()
    assert "tax_paid_missing" in forgot_tax.codes()


EXEMPT = {"Bonds": adjustment("tax_exempt", 100)}
prorated = {
    (segment, year): two_years(f"{segment}{year}", segment, {}, {}, year, pretax_income=100, adjustments=EXEMPT)
    for segment in ("life", "pc")
    for year in (2016, 2024)
}


def test_proration_follows_the_status_and_the_year():
    taxed = {key: case("tax_provision", "taxable_income") for key, case in prorated.items()}
    assert taxed == {("life", 2016): None, ("life", 2024): 30, ("pc", 2016): 15, ("pc", 2024): 25}
    assert "proration_unknown" in prorated["life", 2016].codes()


alone = ALL.add("alone", "pc", at(2024, RESERVES, {"Meals": adjustment("permanent", 1)}, pretax_income=100))
gap = ALL.add("gap", "pc", at(2022, RESERVES), at(2024, RESERVES, pretax_income=100))
as_before = ALL.add(
    "before", "pc", *(at(y, RESERVES, years=before(500, 500, 500), dta_in_surplus=0) for y in (2023, 2024))
)


def test_a_missing_year_gives_nulls_and_a_finding():
    for case in (alone, gap):
        assert case("tax_provision", TOTALS) == (None, None, None)
        assert case("deferred_items", "opening through_income rate_change closing") == (None, None, None, 21)
        assert "prior_year_missing" in case.codes()
        assert case.rows("journal").is_empty()
    assert "close_incomplete" in alone.codes()


def test_workpapers_alone_bring_no_noise():
    assert as_before.codes() == as_before.codes(year=2023) == set()
    assert as_before("tax_provision", TOTALS) == (None, 0, None)


overstated = two_years(
    "fails", "pc", {}, {}, pretax_income=1000, gross_dta_ordinary=71, current_tax=300, unrealized_tax=9
)
moved = two_years(
    "moved",
    "pc",
    {"Pension accrual": deductible(400), "Hedge": deductible(50), "Plan": deductible(10, through="surplus")},
    {"Accrued pension": deductible(900), "Hedge": taxable(30), "Plan": deductible(110, through="surplus")},
    pretax_income=0,
    adjustments={"rate_change": adjustment("permanent", 100)},
)


def test_the_proof_can_fail():
    assert overstated("tax_provision", "unexplained") == approx(21 - 71)
    assert overstated.codes() >= {"reconciliation_fails", "current_tax_mismatch", "unrealized_tax_mismatch"}


def test_new_gone_and_turned_items_are_ordinary_movements():
    assert moved("tax_provision", "taxable_income unexplained effective_rate") == (100 + 500 - 80, 0, None)
    assert moved("deferred_items", "opening closing note9_line", item="Hedge") == approx((10.5, -6.3, "C3(a)5"))
    assert moved.lines() == approx(
        {"statutory_rate": 0, "rate_change (adjustment)": 21, "surplus": -21, "rate_change": 0}
    )
    assert "item_renamed" in moved.codes()


trial_balance = ALL.add(
    "trial-balance",
    "pc",
    at(
        2024,
        {
            "Unpaid losses": bases(-9200, -8786, reversal_years=6),
            "Nonadmitted assets": bases(0, 240, reversal_years=1),
            "Common stocks": bases(2100, 1620, character="capital"),
            "Cash": bases(5, 5),
        },
        years=forecast(5000, 5000, 5000),
    ),
)


def test_a_trial_balance():
    # 414 + 240 deductible, and 480 taxable. 3 x 69 + 240 reverses in time.
    assert trial_balance("admissibility", "gross_dta dtl realizable_dta") == approx((137.34, 100.8, 93.87))
    assert trial_balance("deferred_items", "closing", item="Cash") == 0


DAC = {"DAC": {"kind": "tax_dac"}}
fed = ALL.add(
    "fed",
    "life",
    at(2023, DAC, premiums={"other_life": 3e8}),
    at(2024, DAC, premiums={"other_life": 0}, pretax_income=5e6),
    at(2025, DAC | RESERVES, years=before(1, 1, 1)),
)
typed = ALL.add("typed", "life", at(2024, {"DAC": deductible(100)}, premiums={"other_life": 3e8}))


def test_tax_dac_feeds_a_workpaper_only_when_asked():
    # 9.2% of 300m over 15 years from mid-year is 1.84m a year.
    columns = "opening_difference closing_difference reversal_1 note9_line"
    assert fed("deferred_items", columns, year=2024) == approx((26.68e6, 24.84e6, 1.84e6, "C2(a)5"))
    assert fed("tax_provision", "taxable_income", year=2024) == approx(5e6 - 1.84e6)
    assert typed("note9", "total", line="A1(a)") == 21


def test_a_workpaper_with_unknown_tax_dac_gives_no_figure():
    assert "tax_dac_unknown" in fed.codes()
    assert fed.rows("admissibility").is_empty()


def test_no_invented_company_has_an_error():
    assert ALL.tables["findings"].filter(pl.col("severity") == "error").is_empty()
