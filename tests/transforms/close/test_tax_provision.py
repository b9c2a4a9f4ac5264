"""A year's current and deferred tax, its proof and its journal, on invented companies."""

from close_support import CLOSES, TOTALS, adjustment, at, bases, deductible, paid, taxable, two_years
from pytest import approx
from workpaper_support import before, forecast

section_iii = CLOSES.add(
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


plain = CLOSES.add(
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


rate_cut = CLOSES.add(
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


feeds = CLOSES.add(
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
