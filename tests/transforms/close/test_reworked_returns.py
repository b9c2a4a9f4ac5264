"""Seeded random companies, closed year by year, against their returns worked once with hindsight.

The close sees one year at a time, and reworks earlier returns. `with_hindsight` shares none of that: it knows every
year at once, and spends each loss in the order that the Code gives.
"""

import random

import polars as pl
import pytest
from close_support import Companies, adjustment, at, deductible
from pytest import approx

YEARS = range(2013, 2027)
RESERVES = {"Reserves": deductible(100)}
LOSS = pl.col("kind") == "loss_carryforward"


def rate(year):
    return 0.35 if year < 2018 else 0.21


def loss_years(segment, year):
    """The years that an operating loss may reach, in order (IRC 172, and 810 for life before 2018)."""
    back, forward = (2, 20) if segment == "pc" else (3, 15) if year < 2018 else (0, 99)
    return [*range(year - back, year), *range(year + 1, year + forward + 1)]


def with_hindsight(segment, figures):
    """Each year's final tax, from its ordinary income, its gain and its business credit."""
    gains = {year: max(gain, 0) for year, (_, gain, _) in figures.items()}
    for year, (_, gain, _) in figures.items():
        loss = max(-gain, 0)
        for other in (other for other in range(year - 3, year + 6) if other in figures):
            # A carryback may not create or add to an operating loss (IRC 1212(a)(1)(A)(ii)).
            taken = min(loss, max(gains[other] + (min(figures[other][0], 0) if other < year else 0), 0))
            gains[other], loss = gains[other] - taken, loss - taken

    income = {year: figures[year][0] + gains[year] for year in figures}
    taxable = {year: max(amount, 0) for year, amount in income.items()}
    after_old_losses = {}
    for year, amount in income.items():
        is_limited, loss = segment == "life" and year >= 2018, max(-amount, 0)
        if is_limited:
            after_old_losses = after_old_losses or dict(taxable)
        for other in (other for other in loss_years(segment, year) if other in figures):
            taken = min(loss, max(taxable[other] - (0.2 * after_old_losses[other] if is_limited else 0), 0))
            taxable[other], loss = taxable[other] - taken, loss - taken

    tax = {year: rate(year) * amount for year, amount in taxable.items()}
    floor = {year: 0.25 * max(amount - 25_000, 0) for year, amount in tax.items()}
    for year, (_, _, credit) in figures.items():
        for other in (other for other in [year, year - 1, *range(year + 1, year + 21)] if other in figures):
            taken = min(credit, max(tax[other] - floor[other], 0))
            tax[other], credit = tax[other] - taken, credit - taken
    return tax


@pytest.fixture(scope="module")
def companies():
    rng = random.Random(1212)

    def figures():
        ordinary, gain = rng.choice([-6, -2, 1, 3, 5]) * rng.random(), rng.choice([-5, 0, 2, 5]) * rng.random()
        return round(ordinary * 1e6), round(gain * 1e6), rng.choice([0, 0, round(rng.uniform(0, 9e5))])

    return {f"C{n}": (rng.choice(["life", "pc"]), {year: figures() for year in YEARS}) for n in range(200)}


@pytest.fixture(scope="module")
def tables(companies):
    books = Companies()
    for name, (segment, figures) in companies.items():
        years = [at(YEARS[0] - 1, RESERVES)]
        for year, (ordinary, gain, credit) in figures.items():
            credits = {"Housing": adjustment("credit", credit, credit_type="general_business")}
            years.append(at(year, RESERVES, credits, pretax_income=ordinary, realized_gains=gain))
        books.add(name, segment, *years)
    # Companies share the engine's arrays, so these must not disturb the others.
    scheduled = {"kind": "loss_carryforward", "amount": 1e7, "origin_year": 2010, "reversal_1": 1, "reversal_3": 1}
    limited = {"pretax_income": 1e6, "section_382_limit": 5, "ownership_change_year": 2011}
    books.add(
        "Neighbor", "pc", at(YEARS[0] - 1, RESERVES | {"Loss": scheduled}), *(at(y, RESERVES, **limited) for y in YEARS)
    )
    return {
        name: rows.filter(pl.col("company_id") != "Neighbor")
        for name, rows in books.tables.items()
        if "company_id" in rows
    }


def by_company(rows, amount):
    return dict(rows.group_by("company_id").agg(amount.sum().alias("total")).iter_rows())


def final_returns(tables):
    return tables["tax_returns"].filter(pl.col("year") == pl.col("year").max().over("company_id", "tax_year"))


def test_the_cases_reach_every_seam(tables):
    closes = tables["current_tax"]
    for name in ("losses_freed", "credits_freed", "credits_carried_back", "refund_capital"):
        assert (closes[name] > 0).sum() > 50, name
    assert tables["tax_provision"]["unexplained"].abs().max() == 0


@pytest.mark.parametrize("last_year", [2016, 2019, 2022, YEARS[-1]])
def test_taxes_less_refunds_add_up_to_the_tax_on_the_final_returns(companies, tables, last_year):
    expected = {
        name: sum(with_hindsight(segment, {y: own for y, own in figures.items() if y <= last_year}).values())
        for name, (segment, figures) in companies.items()
    }
    closes = tables["current_tax"].filter(pl.col("year") <= last_year)
    assert by_company(closes, pl.col("current_tax")) == approx(expected, abs=0.01)


def test_each_final_return_is_the_one_that_hindsight_gives(companies, tables):
    expected = {(name, y): tax for name, own in companies.items() for y, tax in with_hindsight(*own).items()}
    found = {
        (name, y): tax for name, y, tax in final_returns(tables).select("company_id", "tax_year", "tax").iter_rows()
    }
    assert found == approx(expected, abs=0.01)


def test_every_dollar_of_loss_or_credit_is_used_once_carried_or_expired(companies, tables):
    returns = final_returns(tables)
    unused = pl.col("expired") + pl.col("closing") * (pl.col("year") == YEARS[-1])

    def accounted_for(used, chosen):
        left = by_company(tables["carryforwards"].filter(chosen), unused)
        return {name: total + left.get(name, 0) for name, total in used.items()}

    def given(amount):
        return {name: sum(amount(*own) for own in figures.values()) for name, (_, figures) in companies.items()}

    credits = accounted_for(by_company(returns, pl.col("credits_used")), ~LOSS)
    assert credits == approx(given(lambda ordinary, gain, credit: credit), abs=0.01)

    arose = by_company(returns, (-pl.col("ordinary_income") - pl.col("capital_gain")).clip(0))
    losses = accounted_for(by_company(returns, pl.col("losses_used")), LOSS & (pl.col("character") == "ordinary"))
    assert losses == approx(arose, abs=0.01)

    gains, still_taxed = given(lambda ordinary, gain, credit: max(gain, 0)), by_company(returns, pl.col("capital_gain"))
    capital = accounted_for(
        {name: gains[name] - still_taxed[name] for name in gains}, LOSS & (pl.col("character") == "capital")
    )
    assert capital == approx(given(lambda ordinary, gain, credit: max(-gain, 0)), abs=0.01)
