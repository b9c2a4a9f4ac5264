"""Carryforwards that a workpaper lists, or that pass from one close to the next, on invented companies."""

from close_support import CLOSES, RESERVES, TOTALS, at, paid, two_years
from pytest import approx
from workpaper_support import credit, loss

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
limited = CLOSES.add(
    "382",
    "pc",
    at(2022, RESERVES | {"Old": loss(1000, 2020), "Own": loss(500, 2022, 50, 70, 0)}),
    at(2023, RESERVES, pretax_income=2000, **LIMIT),
    at(2024, RESERVES, pretax_income=2000, **LIMIT),
    at(2025, RESERVES, pretax_income=2000, **LIMIT),
)
dropped = CLOSES.add("dropped", "life", at(2022, RESERVES), at(2023, RESERVES, pretax_income=-50), at(2024, RESERVES))
forgot_tax = CLOSES.add(
    "forgot", "pc", at(2022, RESERVES), at(2023, RESERVES, pretax_income=500), at(2024, RESERVES, pretax_income=-50)
)
CREDIT_LIMITS = {"Slow": credit(100, 2020, "minimum_tax", 1, 2, 3), "Free": credit(7, 2020, "other")}
limited_credits = CLOSES.add(
    "383",
    "pc",
    at(2021, RESERVES | CREDIT_LIMITS, **LIMIT),
    *(at(y, RESERVES, pretax_income=900, **LIMIT) for y in range(2022, 2026)),
)
twice = CLOSES.add(
    "twice",
    "pc",
    at(2022, RESERVES),
    at(2023, RESERVES, years=paid([210]), pretax_income=-1000),
    at(2024, RESERVES, years=paid([210, 0]), pretax_income=-1000),
)
displaces = CLOSES.add(
    "displaces",
    "pc",
    at(2022, RESERVES | {"L": loss(80, 2020)}),
    at(2023, RESERVES, pretax_income=0, realized_gains=80),
    at(2024, RESERVES, pretax_income=0, realized_gains=-80),
)
own_tax_given = two_years("own-tax", "pc", {}, {}, pretax_income=1000, years={0: {"tax_paid_ordinary": 5}})
redated = two_years("redated", "pc", {"L": loss(900, 2010)}, {"L": loss(900, 2020)}, pretax_income=0)


def test_a_restricted_credits_third_year_repeats():
    assert [limited_credits("current_tax", "credits_used", year=y) for y in range(2022, 2026)] == approx(
        [1 + 7, 2, 3, 3]
    )
    assert "credit_escapes_limit" in limited_credits.codes(year=2022) - limited_credits.codes()


def test_inputs_that_an_earlier_close_contradicts_are_named():
    assert "tax_paid_disagrees" in (twice.codes() & own_tax_given.codes()) - twice.codes(year=2023)
    assert "carryback_not_modeled" in displaces.codes()
    assert "carryforward_grew" in redated.codes()


def test_limits_and_schedules_hold_from_one_close_to_the_next():
    used = [limited("current_tax", "operating_losses_used", year=year) for year in (2023, 2024, 2025)]
    assert used == approx([100 + 50, 100 + 70, 100])


def test_what_an_earlier_close_left_is_not_lost_in_silence():
    assert "carryforward_dropped" in dropped.codes()
    assert "tax_paid_missing" in forgot_tax.codes()
