"""The eight examples and two recoverability cases of the CIA's note."""

import random
from itertools import pairwise

import pytest
from pytest import approx
from support import calculate, one

DIGIT = 0.0501
FIRST, FIFTH = [96.3, 80.1, 55.6, 32.1, 0], [-63.4, -55.9, -39.6, -24.1, 0]
SHEET = ("plbco", "placo", "ftco", "loss_fta", "net_future_tax_liability", "net_position")


@pytest.mark.parametrize(
    ("example", "dftp", "sheet"),
    [
        ("1", FIRST, (1296.3, 1183.2, 113.1, 0, 113.1, 1296.3)),
        ("1 simple", FIRST, (1296.3, 1189.2, 107.1, 0, 107.1, 1296.3)),
        ("2", FIRST, (1296.3, 1183.2, 113.1, 77.0, 36.1, 1219.3)),
        # The note prints 1,197.5; it computes as 1,197.44.
        ("3", [28.5, 29.6, 30.8, 32.1, 0], (1228.5, 1197.44, 108.0, 77.0, 31.0, 1228.5)),
        ("4", [23.6, 44.5, 55.6, 32.1, 0], (1223.6, 1189.9, 110.7, 77.0, 33.7, 1223.6)),
        ("5", FIFTH, (1136.6, 1211.6, -75.0, 0, -75.0, 1136.6)),
        ("6", [0] * 5, (1200, 1309.8, -109.8, 0, -109.8, 1200)),
        ("7", FIFTH, (1136.6, 1211.6, -75.0, 74.1, -149.1, 1062.5)),
        # The note prints (96.5) for (96.9).
        ("8", [-131.8, -96.9, -63.9, -32.1, 0], (1068.2, 1220.5, -78.1, 74.1, -152.3, 1068.2)),
    ],
)
def test_examples(mart, example, dftp, sheet):
    block = f"CIA Example {example}"
    assert mart("calm").filter(block_id=block)["dftp"].to_list() == approx(dftp, abs=DIGIT)
    result = one(mart("calm_balance_sheet"), block_id=block)
    assert [result[line] for line in SHEET] == approx(sheet, abs=DIGIT)


def test_yearly_lines(mart):
    printed = {
        (1, "tax_cash_flow"): [20.0, 27.8, 25.9, 33.5],
        # Misprinted as 1,236.1.
        (2, "plbco"): [1230.1, 955.6, 532.1, 0],
        (2, "loss_fta"): [37.0, 0, 0, 0],
        (3, "loss_used"): [50, 75, 75, 0],
        (3, "taxable_income"): [0, 0, 0, 100],
        (4, "taxable_income"): [-50, -25, 75, 100],
        (5, "tax_cash_flow"): [-10.0, -18.5, -17.3, -25.1],
        # The first year's benefit, 74.1 - 44.1, is misprinted as 70.0.
        (7, "loss_fta"): [44.1, 25.6, 8.4, 0],
        (8, "loss_used"): [75, 50, 50, 25],
        # Misprinted as 1,052.1 and 936.1.
        (8, "plbco"): [1053.1, 836.1, 467.9, 0],
    }
    years = mart("calm")
    for (example, column), line in printed.items():
        assert years.filter(block_id=f"CIA Example {example}")[column].to_list()[1:] == approx(line, abs=DIGIT), (
            example,
            column,
        )


def block(differences, name="B", **settings):
    settings = {"tax_rate": 0.4, "interest_rate": 0, "other_income": 1000} | settings
    return [{"block_id": name, "t": t, "mtar": 1000 + d, "plift": 1000} | settings for t, d in enumerate(differences)]


def years(rows, column):
    return calculate(calm_projections=rows)["calm"][column].to_list()


def test_a_loss_beyond_the_carryback_period_is_not_recovered():
    assert years(block([0, -250, -250, -250, -250, 0], recovery="self_sheltered"), "dftp")[0] == approx(100)
    assert years(block([0, -250, -250, -250, 0], recovery="self_sheltered"), "dftp")[0] == approx(0)


def test_the_order_of_recovery_matters():
    assert years(block([0, 250, 0], interest_rate=0.1, recovery="liabilities_first"), "tax_cash_flow") == [None, 0, 0]
    assert years(block([0, 250, 0], interest_rate=0.1), "dftp")[0] == approx(-100 / 1.06 + 100 / 1.06**2)


def test_liabilities_first_sets_only_the_rest_against_other_income():
    rows = block([-150, 100, 0], recovery="liabilities_first")
    assert years(rows, "taxable_income") == approx([None, -150, 0])


def test_a_refund_is_at_the_rate_paid_and_exempt_income_is_permanent():
    rows = block([0, -100, 0], recovery="self_sheltered")
    rows[2] |= {"tax_rate": 0.3}
    assert years(rows, "tax_cash_flow") == approx([None, 40, -40])
    assert years(block([0, 0, 0], permanent_difference=-10), "dftp") == approx([-8, -4, 0])


def test_the_carve_out_is_the_tax_on_the_difference_that_it_leaves():
    rng, rows = random.Random(4), []
    for n in range(80):
        settings = {
            "recovery": rng.choice(["surplus_first", "liabilities_first", "self_sheltered"]),
            "interest_rate": 0.05,
        }
        settings |= {"loss_carryforward": rng.choice([0, 300]), "loss_policy_related": n % 2 == 0}
        path = [rng.uniform(-400, 400) for _ in range(rng.randint(1, 12))] + [0]
        steps = [
            row | {"tax_rate": rng.uniform(0.2, 0.4), "other_income": rng.uniform(0, 200)}
            for row in block(path, **settings)
        ]
        rows += [
            row | {"block_id": f"{n:02} {way}", "carve_out": way} for way in ("grossed_up", "simple") for row in steps
        ]
    sheets = calculate(calm_projections=rows)["calm_balance_sheet"]
    assert sheets.height == 160
    for sheet in sheets.iter_rows(named=True):
        steps = [row for row in rows if row["block_id"] == sheet["block_id"]]
        opening, rates = steps[0], [row["tax_rate"] for row in steps[1:]]
        reversals = [before["mtar"] - after["mtar"] for before, after in pairwise(steps)]
        rate = sum(r * amount for r, amount in zip(rates, reversals, strict=True)) / sum(reversals)
        rate = rate if min(rates) <= rate <= max(rates) else rates[0]
        assert sheet["average_tax_rate"] == approx(rate)

        # Grossed up, it is the accountant's tax on MTAR less the liability after carve-out.
        in_liability = sheet["loss_fta"] * opening["loss_policy_related"]
        liability = opening["plift"] if opening["carve_out"] == "simple" else sheet["placo"]
        assert sheet["ftco"] == approx(rate * (opening["mtar"] - liability))
        assert sheet["placo"] == approx(sheet["plbco"] - sheet["ftco"] + in_liability)
        assert sheet["net_position"] == approx(sheet["plbco"] - sheet["loss_fta"] + in_liability)


def test_the_order_and_limits_of_loss_relief():
    blocks = [
        # Losses elsewhere in the company do not change the block's income of 100.
        (block([100, 0], "other losses", other_income=-500), "taxable_income", [None, 100]),
        # Income of 100 takes back a loss of 80, then only 20 of the next. The other 60 goes forward.
        (block([0, -100, -20, 60, 0], "twice", recovery="self_sheltered"), "tax_cash_flow", [None, 40, -32, -8, 0]),
        # A loss relieved in its own year is not one from an earlier year.
        (block([-150, 0], "same year", recovery="liabilities_first"), "loss_used", [None, 0]),
        # Income of 150 takes the block's own loss of 100 first, so only 50 of the opening loss is an asset.
        (block([50, 150, 0], "own first", other_income=0, loss_carryforward=100), "loss_fta", [20, 20, 0]),
    ]
    results = calculate(calm_projections=[row for rows, _, _ in blocks for row in rows])["calm"]
    for rows, column, expected in blocks:
        name = rows[0]["block_id"]
        assert results.filter(block_id=name)[column].to_list() == approx(expected), name


def test_tax_on_the_provisions_interest_and_the_net_position(mart):
    def line(example, column):
        return mart("calm").filter(block_id=f"CIA Example {example}")[column].to_list()

    assert line(1, "investment_income") == approx([None, 6.26, 5.21, 3.62, 2.09], abs=0.00501)
    # The note taxes the second and third years at 1.88 and 1.22, though 37% of 5.21 is 1.93 and 34.5% of 3.62 is 1.25.
    assert line(1, "investment_income_tax") == approx([None, 2.50, 1.93, 1.25, 0.70], abs=0.00501)
    assert line(1, "total_tax_cash_flow") == approx([None, 22.50, 29.68, 27.12, 34.20], abs=0.00501)
    assert line(2, "opening_loss_used") == approx([None, 100, 100, 0, 0])
    assert line(2, "loss_benefit") == approx([None, 40, 37, 0, 0])
    assert line(2, "net_position") == approx([1219.3, 1193.1, 955.6, 532.1, 0], abs=DIGIT)
    assert line(7, "opening_loss_used") == approx([None, 75, 50, 50, 25])
    # The first is misprinted as 70.0.
    assert line(7, "loss_benefit") == approx([None, 30.0, 18.5, 17.3, 8.4], abs=DIGIT)
    assert line(7, "net_position") == approx([1062.5, 1050.0, 834.7, 467.5, 0], abs=DIGIT)
    assert line(8, "net_position") == line(8, "plbco")


def test_the_actuarys_value_of_the_opening_loss(mart):
    values = dict(mart("calm_balance_sheet").select("block_id", "loss_value_in_provision").rows())
    # Example 3: 50 at 40%, 75 at 37% and 75 at 34.5% are 73.625. The note's 73.7 is 20.0 + 27.8 + 25.9.
    assert [values[f"CIA Example {n}"] for n in (2, 3, 4, 8)] == approx([0, 73.625, 77.0, 74.125])
