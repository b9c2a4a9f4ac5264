"""Identities that hold for any company, on seeded random ones that live through the rate cut of 2017."""

import random

import polars as pl
import pytest
from close_support import Companies, adjustment, at, deductible, taxable
from workpaper_support import before, credit, loss

KEY = ["company_id", "year"]
PROFILES = [(c, t) for c in ("ordinary", "capital") for t in ("income", "unrealized", "nonadmitted", "surplus")]


def random_year(rng, year, segment):
    def amount(size=1e6):
        return round(rng.uniform(0, size), 2)

    items = {"Reserves": deductible(amount(5e6), reversal_years=rng.randint(1, 9))} | {
        f"{c} {t}": rng.choice([deductible, taxable])(amount(), character=c, through=t)
        for c, t in PROFILES
        if rng.random() < 0.7
    }
    listed = {
        "NOL": loss(amount(), year - rng.randint(0, 21)),
        "Capital loss": loss(amount(), year - rng.randint(0, 5), character="capital"),
        "Credit": credit(amount(1e5), year - rng.randint(0, 10), rng.choice(["foreign", "general_business"])),
    }
    items |= {name: row for name, row in listed.items() if rng.random() < 0.2}
    kinds = ["permanent", "credit", "prior_year", "foreign_tax", *["tax_exempt"] * (segment == "pc" or year > 2017)]
    adjustments = {kind: adjustment(kind, amount(2e5)) for kind in kinds if rng.random() < 0.6}
    paid = {k: {"tax_paid_ordinary": amount(1e5), "tax_paid_capital": amount(2e4)} for k in (-3, -2, -1)}
    statement = {"pretax_income": amount(6e6) - 3e6, "realized_gains": amount() - 5e5, "dta_in_surplus": 0}
    statement |= {"surplus": amount(1e7), "tac": amount(1e7), "acl": 1e6, "valuation_allowance_ordinary": amount(5e4)}
    statement |= {"parent_pays_for_losses": rng.random() < 0.2, "current_tax_in_surplus": amount(1e5)}
    if rng.random() < 0.2:
        statement |= {"section_382_limit": amount(2e5), "ownership_change_year": year - 1}
    return at(year, items, adjustments, paid | before(amount(), amount(), amount()), **statement)


@pytest.fixture(scope="module")
def tables():
    rng, companies = random.Random(2017), Companies()
    for number in range(150):
        segment = rng.choice(["life", "pc"])
        companies.add(f"C{number}", segment, *(random_year(rng, year, segment) for year in range(2014, 2022)))
    return companies.tables


def largest(frame, gap):
    gaps = frame.select(gap.abs()).to_series()
    assert len(gaps) > 100 and not gaps.has_nulls()
    return gaps.max()


def closed(frame):
    return frame.filter(pl.col("year") > 2014)


def test_the_reconciliation_leaves_nothing_unexplained(tables):
    lines = tables["rate_reconciliation"]
    assert set(lines["line"]) >= {"expired", "refund_rate", "allowance", "surplus", "nonadmitted"}
    both = closed(tables["tax_provision"]).join(lines.group_by(KEY).agg(pl.sum("amount")), on=KEY, how="left")
    assert largest(both, pl.col("total_tax") - pl.col("amount")) < 1e-3
    assert largest(both, pl.col("unexplained")) == 0


def test_the_three_surplus_lines_sum_to_the_change_in_the_net_admitted_dta(tables):
    rise = tables["positions"].select(*KEY, rise=pl.col("net_admitted_dta").diff())
    lines = pl.col("change_in_deferred") - pl.col("unrealized_tax") - pl.col("change_in_nonadmitted")
    assert largest(closed(tables["tax_provision"]).join(rise, on=KEY), lines - pl.col("rise")) < 1e-3


def test_every_carryforward_and_item_rolls(tables):
    rows, vintage = tables["carryforwards"], ["company_id", "kind", "character", "origin_year", "credit_type"]
    moved = pl.col("opening") + pl.col("added") - pl.col("used") - pl.col("expired")
    assert largest(closed(rows), moved - pl.col("closing")) < 1e-3
    last = pl.col("closing").shift().over(vintage, order_by="year").fill_null(0)
    assert largest(closed(rows.with_columns(last=last)), pl.col("opening") - pl.col("last")) < 1e-3
    movements = pl.sum_horizontal("opening", "^through_.*$", "expired", "rate_change")
    assert largest(closed(tables["deferred_items"]), movements - pl.col("closing")) < 1e-3


def test_each_entry_balances_and_the_notes_parts_agree(tables):
    entries = tables["journal"].group_by(*KEY, "entry").agg(pl.sum("debit", "credit"))
    assert largest(entries, pl.col("debit") - pl.col("credit")) < 1e-6
    note = tables["note9"].pivot("line", index=KEY, values="total").join(tables["admissibility"], on=KEY)
    for first, second in [("A1(g)", "C4"), ("A1(e)", "A2(d)"), ("A1(f)", "C3(c)"), ("C4", "net_admitted_dta")]:
        assert largest(note, pl.col(first) - pl.col(second)) < 1e-3


def test_over_a_whole_life_total_tax_is_the_rate_on_income_and_permanent_items():
    rng, companies, expected = random.Random(21), Companies(), {}
    for number in range(120):
        years = [at(2021, {"Reserves": deductible(0)})]
        for year in range(2022, 2027):
            size = 1000 * (year < 2026)
            items = {
                f"{c} {t}": rng.choice([deductible, taxable])(rng.uniform(0, size), character=c, through=t)
                for c, t in PROFILES
            }
            # The last year has enough of both kinds of income to use every loss.
            income, gains = (rng.uniform(-1000, 1000) if size else 50_000 for _ in range(2))
            permanent = rng.uniform(-100, 100)
            expected[f"C{number}"] = expected.get(f"C{number}", 0) + 0.21 * (income + gains + permanent)
            years.append(
                at(year, items, {"P": adjustment("permanent", permanent)}, pretax_income=income, realized_gains=gains)
            )
        companies.add(f"C{number}", rng.choice(["life", "pc"]), *years)
    lives = companies.tables["tax_provision"].group_by("company_id").agg(pl.sum("total_tax", "current_tax"))
    for column in ("total_tax", "current_tax"):
        assert dict(lives.select("company_id", column).iter_rows()) == pytest.approx(expected)
