"""Appendix II's examples, several years of an office, and the profit-test formulae."""

import pytest
from pytest import approx
from support import calculate, codes, one

import dtaflow

TAX = (
    "minimum_tax",
    "total_tax",
    "unrecovered_credits",
    "corporation_tax",
    "excess_e",
    "act_paid",
    "act_offset",
    "surplus_act",
)


def test_examples_a_and_b(mart):
    columns = ("nc1_profit", "nc1_loss_carried_forward", "shareholder_fii", "minimum_tax")
    assert mart("uk_tax").filter(office_id="Example A").select(columns).row(0) == approx((0, 1000, 0, 0))
    assert mart("uk_tax").filter(office_id="Example B").select(columns).row(0) == approx((500, 0, 100, 165))


@pytest.mark.parametrize(
    ("example", "printed"),
    [
        ("C", (220, 440, 150, 290, 0, 0, 0, 0)),
        ("D", (220, 220, 150, 70, 1200, 0, 0, 0)),
        ("E", (140, 140, 0, 140, 400, 0, 0, 0)),
        ("C with dividend", (220, 440, 150, 290, 0, 80, 80, 0)),
        ("D with dividend", (220, 220, 100, 120, 1143, 20, 20, 0)),
        ("E with dividend", (140, 140, 0, 140, 400, 160, 100, 60)),
    ],
)
def test_examples_c_to_e(mart, example, printed):
    result = one(mart("uk_tax"), office_id=f"Example {example}")
    assert tuple(round(result[column]) for column in TAX) == printed


def test_with_profit_surplus_splits_871_97_32():
    assert [round(part) for part in dtaflow.split_with_profit_surplus(1000)] == [871, 97, 32]


def office(*years, start=1990):
    usual = {"office_id": "O", "basic_rate": 0.25, "corporation_rate": 0.35, "taxable_income": 1000, "expenses": 0}
    split = {"unfranked_profit": 0, "shareholder_fii": 0}
    return calculate(
        uk_offices=[usual | ({} if "net_profit" in y else split) | {"year": start + n} | y for n, y in enumerate(years)]
    )


@pytest.mark.parametrize(
    ("start", "sevenths"),
    [(1989, [7]), (1990, [5, 1, 1]), (1991, [4, 1, 1, 1]), (1993, [2, 1, 1, 1, 1, 1]), (1994, [1] * 7)],
)
def test_acquisition_costs_spread_in_sevenths(start, sevenths):
    tax = office({"acquisition_expenses": 700}, *[{}] * 7, start=start)["uk_tax"]["total_tax"]
    assert tax.to_list() == approx([0.25 * (1000 - 100 * n) for n in sevenths] + [250] * (8 - len(sevenths)))


def test_excess_e_carries_forward_and_is_valued_with_and_without():
    tables = office({"excess_e_brought_forward": 1600, "discount_rate": 0.1}, {})
    assert tables["uk_tax"].select("excess_e", "total_tax").rows() == [(600, 0), (0, 100)]
    value = one(tables["uk_excess_e_value"])
    assert (value["value"], value["present_value"]) == approx((400, 250 / 1.1 + 150 / 1.21))


def test_nc1_losses_surplus_fii_and_surplus_act_carry_forward():
    nc1 = {"total_fii": 0, "total_income": 5000}
    assert office(nc1 | {"net_profit": -35}, nc1 | {"net_profit": 100})["uk_tax"]["nc1_profit"].to_list() == approx(
        [0, 100]
    )
    years = office({"shareholder_fii": 100}, {"dividend": 500, "unfranked_profit": 100}, {"unfranked_profit": 800})[
        "uk_tax"
    ]
    assert years.select("act_paid", "act_offset", "surplus_act").rows() == [(0, 0, 0), (100, 25, 75), (0, 75, 0)]


def test_true_case_i_pays_the_minimum_and_loses_its_excess_e():
    tables = office({"expenses": 3000, "unfranked_profit": 1200})
    assert tables["uk_tax"].select("total_tax", "excess_e").row(0) == approx((420, 0))
    assert "true_case_i" in codes(tables)


def test_act_offsets_no_more_than_the_corporation_tax():
    # I equals E, and unrecovered credits of 250 cover the minimum of 140, so no corporation tax is due.
    year = one(office({"expenses": 1000, "fii": 1000, "dividend": 200, "unfranked_profit": 400})["uk_tax"])
    assert (year["corporation_tax"], year["act_offset"], year["surplus_act"]) == approx((0, 0, 50))


def test_postponed_e_is_the_sevenths_still_to_come():
    assert office({"acquisition_expenses": 700}, {}, {})["uk_tax"]["postponed_e"].to_list() == approx([200, 100, 0])


def test_a_later_years_own_excess_e_replaces_the_one_carried():
    tables = office({"expenses": 1500}, {"excess_e_brought_forward": 200})
    assert tables["uk_tax"]["total_tax"].to_list() == approx([0, 0.25 * (1000 - 200)])
    assert "balance_replaced" in codes(tables)


def test_an_nc1_loss_outlasts_a_split_year_and_the_franked_share_stops_at_the_whole():
    nc1 = {"total_fii": 600, "total_income": 300}
    years = office(nc1 | {"net_profit": -25}, {}, nc1 | {"net_profit": 100})["uk_tax"]
    assert years["nc1_profit"].to_list() == approx([0, 0, (100 - 25) / (1 - 0.25)])


B, T, E, V = 0.25, 0.33, 0.10, 1 / 1.12
PRODUCT = {"i_minus_e": 100, "gross_profit": 40, "transfer": 10}
PRODUCT |= {"basic_rate": B, "nc1_rate": T, "selling_rate": E, "discount_rate": 0.12}


def profit_test(office, steps=1, column="tax", **settings):
    row = PRODUCT | {"product_id": "P", "office": office}
    return calculate(uk_products=[row | settings | {"t": t} for t in range(steps)])["uk_profit_test"][column].to_list()


def formula(rate, i_minus_e, profit, nc1_rate=T):
    return rate * i_minus_e + (nc1_rate - rate) * (profit - rate * i_minus_e) / (1 - rate)


SECTION_C = [
    ("net", {}, 25 + 0.08 * 15 / 0.75),
    ("gross", {}, 10 + 0.23 * 30 / 0.9),
    ("loss_making", {}, 10),
    ("net", {"with_profits": True}, 25 + 0.08 * 10 / 0.67),
    ("gross", {"with_profits": True}, 10 + 0.23 * 10 / 0.67),
    ("net", {"business": "pension", "i_minus_e": None}, 0.33 * 40),
    ("gross", {"business": "pension", "with_profits": True, "i_minus_e": None}, 0.33 * 10 / 0.67),
]


@pytest.fixture(scope="module")
def section_c():
    rows = [
        PRODUCT | settings | {"product_id": f"P{n}", "office": office, "t": 0}
        for n, (office, settings, _) in enumerate(SECTION_C)
    ]
    return calculate(uk_products=rows)["uk_profit_test"]


@pytest.mark.parametrize(("number", "expected"), [(n, expected) for n, (*_, expected) in enumerate(SECTION_C)])
def test_section_c(section_c, number, expected):
    assert one(section_c, product_id=f"P{number}")["tax"] == approx(expected)


def test_present_value_discounts_each_rows_net_profit():
    assert profit_test("loss_making", 3, "present_value") == approx([30, 30 * V, 30 * V**2])


def test_a_with_profits_product_nets_its_transfer_and_may_start_at_step_1():
    rows = pension("P", "net", [None, None], with_profits=True)[1:]
    result = one(calculate(uk_products=rows)["uk_profit_test"])
    assert (result["t"], result["net_profit"], result["present_value"]) == approx((1, 10, 10 * V))


def test_appendix_iii_life():
    times = {"selling_until": 1, "net_from": 2, "nc1_profit_from": 3}
    start = [E * (1 - T * V**3) * 100 / (1 - E), 0, formula(B, 200, 120, T * V), formula(B, 100, 40)]
    assert profit_test("turning_net", 5, **times) == approx([*start, formula(B, 100, 40)])
    assert profit_test("turning_gross", 5, **times, gross_from=4) == approx([*start, formula(E, 100, 40)])


def test_appendix_iii_pensions_and_tax_that_falls_after_the_product_ends():
    pension = {"business": "pension", "i_minus_e": None}
    assert profit_test("turning_net", 2, **pension, pension_profit_from=3, nc1_profit_from=4) == approx(
        [0, 0, 0, T * V * 80]
    )
    on_profit = (T - E) / (1 - E)
    expected = [0, on_profit * 80, on_profit * 40, (1 - T) * E * 120 / (1 - E) + T * 40, T * 40]
    assert profit_test("turning_gross", 5, **pension, gross_from=1, pension_profit_from=3) == approx(expected)


def pension(name, office, i_minus_e, **settings):
    row = {"product_id": name, "office": office, "business": "pension", "gross_profit": 40, "transfer": 10}
    row |= {"basic_rate": B, "nc1_rate": T, "selling_rate": E, "discount_rate": 0.12}
    return [row | settings | {"t": t, "i_minus_e": amount} for t, amount in enumerate(i_minus_e)]


def test_a_pension_products_own_i_minus_e_replaces_its_profit_in_every_office():
    products = [
        # Section C 3.4: an office whose Case VI profit is always below zero pays only the excess rate.
        (pension("none", "net", [0]), [(0.33 - 0.25) / 0.75 * 40]),
        (pension("with-profits", "net", [0], with_profits=True), [(0.33 - 0.25) / 0.67 * 10]),
        (pension("some blank", "net", [100, None, 0]), [formula(B, 100, 40), T * 40, formula(B, 0, 40)]),
        (pension("gross", "gross", [100]), [formula(E, 100, 40)]),
        (pension("loss-making", "loss_making", [100, None]), [E * 100, E * 40]),
        (
            pension("turning net", "turning_net", [10, None, 30], pension_profit_from=1),
            [0, formula(B, 10 + 40, 80), formula(B, 30, 40)],
        ),
        (
            pension("Case VI first", "turning_gross", [10, 20, 30], pension_profit_from=1, gross_from=2),
            [0, formula(B, 30, 80), formula(E, 30, 40)],
        ),
        # This office is never taxed on I-E at the basic rate, so it need not give one.
        (
            pension(
                "NC1 first", "turning_gross", [10, 20, 30, 5], pension_profit_from=2, gross_from=1, basic_rate=None
            ),
            [0, formula(E, 0, 80), formula(E, 60, 40), formula(E, 5, 40)],
        ),
        # Only life business has excess E to sell.
        (pension("selling", "turning_net", [10, 20], pension_profit_from=1, selling_until=1), [0, formula(B, 30, 80)]),
        (pension("its profit", "net", [40], basic_rate=None), [T * 40]),
        (pension("all blank", "gross", [None], selling_rate=None), [T * 40]),
    ]
    tables = calculate(uk_products=[row for rows, _ in products for row in rows])
    for rows, expected in products:
        name = rows[0]["product_id"]
        assert tables["uk_profit_test"].filter(product_id=name)["tax"].to_list() == approx(expected), name
    warned = tables["findings"].filter(code="i_minus_e_filled_in")["subject"]
    assert set(warned) == {"some blank", "loss-making", "turning net"}


@pytest.mark.parametrize(
    ("office", "rate"),
    [
        ("net", "basic_rate"),
        ("turning_net", "basic_rate"),
        ("turning_gross", "basic_rate"),
        ("turning_gross", "selling_rate"),
        ("gross", "selling_rate"),
    ],
)
def test_a_pension_product_with_its_own_i_minus_e_needs_the_rate_on_it(office, rate):
    rows = pension("P", office, [0, None, None], pension_profit_from=1, gross_from=2, **{rate: None})
    with pytest.raises(dtaflow.DtaflowError, match=f"Product P has no {rate}"):
        calculate(uk_products=rows)
