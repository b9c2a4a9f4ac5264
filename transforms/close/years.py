"""Closes each company's years in order, because each year starts from the carryforwards that the last one left."""

from dataclasses import dataclass, replace

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR, MART
from dtaflow.transforms.admission.workpapers import EXPIRED
from dtaflow.transforms.close.carried_items import close_one_year, new_credits, with_listed
from dtaflow.transforms.close.current_tax import TaxedYear
from dtaflow.transforms.close.deferred import ITEM, next_year
from dtaflow.transforms.close.income import years_to_close
from dtaflow.transforms.close.kept_returns import BEFORE
from dtaflow.transforms.close.true_up import (
    TRUE_UPS,
    FiledReturns,
    compare_with_provision,
    true_up_table,
    true_ups,
    with_temporary,
    with_true_ups,
)
from dtaflow.transforms.tax.engine import NEGLIGIBLE
from dtaflow.transforms.tax.filed_returns import (
    RETURN,
    RETURNS,
    as_lists,
    carried_on,
    given_returns,
    with_given_returns,
)
from dtaflow.transforms.tax.law import CARRIES_FORWARD

YEAR = pl.col("year")


@dataclass(frozen=True)
class TaxClose:
    """The result of closing every year that could be closed."""

    years: pl.DataFrame
    """A row for each year that was closed, sorted. It has the columns of `TaxedYear.years`."""
    items: pl.DataFrame
    """Every workpaper's items, including the carryforwards that the close worked out, which are marked `computed`."""
    expired: pl.DataFrame
    """Each carryforward that `expired` in a closed year, or that a carryback `freed`, with those two amounts."""
    returns: pl.DataFrame
    """The recent tax returns at each workpaper's year-end, after its close if it has one."""
    given_tax: pl.DataFrame
    """Each row of `tax_years` that gives a year's tax, beside the tax that was expected of it."""
    true_up: pl.DataFrame
    """The rows of `mart.true_up`."""


def close_years(
    statements: pl.DataFrame,
    items: pl.DataFrame,
    adjustments: pl.DataFrame,
    tax_years: pl.DataFrame,
    tax_return: pl.DataFrame,
) -> TaxClose:
    """Return the current tax of each year that can be closed, and the carryforwards and returns that each year leaves.

    Each pass of the loop closes one more year for all companies at once. A year that has a filed return is closed a
    second time, as filed. The first close is the one that is published, and the next year starts from the second.
    """
    items, given_tax = items.with_columns(computed=False), given_returns(tax_years)
    booked = _YearEnds(
        items.filter(CARRIES_FORWARD), pl.DataFrame(schema={**RETURNS, **dict.fromkeys(BEFORE, pl.Float64)})
    )
    expired, compared = [items.clear().with_columns(expired=0.0, freed=0.0)], []
    closed, all_true_ups, true_up_rows = (
        MART["current_tax"].empty(),
        pl.DataFrame(schema=TRUE_UPS),
        MART["true_up"].empty(),
    )
    as_filed = booked
    if (
        items.height
        and statements["pretax_income"].count()
        and (years := years_to_close(statements, items, adjustments)).height
    ):
        filed = compare_with_provision(tax_return.join(years, on=COMPANY_YEAR, how="semi"), items, adjustments)
        years, filed_years = _as_provided_and_filed(years, filed, statements, items)
        credits, filed_credits = new_credits(adjustments, years), new_credits(filed.adjustments, years)
        for _, rows in sorted(years.partition_by("closes_before", as_dict=True).items()):
            of_earlier_years = _of(given_tax, rows).filter(pl.col("tax_year") < YEAR)
            earlier, checked = with_given_returns(carried_on(as_filed.returns, rows), of_earlier_years)
            opening, given = as_filed.opening(rows), _of(booked.carries, rows)
            ready = with_listed(_ready(rows, as_filed, all_true_ups, earlier), given, booked.opening(rows))
            taxed, carries = close_one_year(ready, opening, given, credits, earlier)
            if (refiled := _of(filed_years, rows)).height:
                # The return's own carryforwards follow from its items, whatever the provision listed.
                refiled = with_listed(_ready(refiled, as_filed, all_true_ups, earlier), given.clear(), opening)
                filed_tax, filed_carries = close_one_year(refiled, opening, given, filed_credits, earlier)
                own = true_ups(taxed.years, filed_tax.years, filed.items, carries.filter(~EXPIRED), filed_carries)
                all_true_ups = pl.concat([all_true_ups, own])
            booked, as_filed = booked.after(taxed, carries), as_filed.after(taxed, carries)
            if refiled.height:
                source = pl.when(tax_year=YEAR).then(pl.lit("return")).otherwise("source")
                as_filed = as_filed.after(
                    replace(filed_tax, returns=filed_tax.returns.with_columns(source=source)), filed_carries
                )
            compared.append(checked)
            moved = taxed.carried.filter(pl.any_horizontal(pl.col("expired", "freed") > NEGLIGIBLE))
            expired.append(moved.with_columns(origin="origin_year").select(expired[0].columns))
        closed = pl.concat(booked.years).sort(COMPANY_YEAR)
        true_up_rows = true_up_table(filed.items, all_true_ups, closed) if all_true_ups.height else true_up_rows
        items = pl.concat([items.filter(~CARRIES_FORWARD), booked.carries])
    workpapers = items.select(COMPANY_YEAR).unique()
    returns, checked = _at_each_year_end(booked.returns, as_filed.returns, workpapers, closed, given_tax)
    return TaxClose(closed, items, pl.concat(expired), returns, pl.concat([*compared, checked]), true_up_rows)


def _of(rows: pl.DataFrame, years: pl.DataFrame) -> pl.DataFrame:
    return rows.join(years, on=COMPANY_YEAR, how="semi", maintain_order="left")


@dataclass(frozen=True)
class _YearEnds:
    """What the years that have been closed so far have left, either as they were booked or as they were filed."""

    carries: pl.DataFrame
    returns: pl.DataFrame
    years: tuple[pl.DataFrame, ...] = ()

    def opening(self, years: pl.DataFrame) -> pl.DataFrame:
        """Return the carryforwards that these years start from."""
        return _of(next_year(self.carries.filter(~EXPIRED)), years)

    def after(self, taxed: TaxedYear, carries: pl.DataFrame) -> "_YearEnds":
        """Return the year-ends with one more year closed, in place of any earlier close of it."""

        def others(rows: pl.DataFrame) -> pl.DataFrame:
            return rows.join(taxed.years, on=COMPANY_YEAR, how="anti")

        return _YearEnds(
            pl.concat([others(self.carries), carries]).sort(ITEM),
            pl.concat([others(self.returns), taxed.returns]),
            (*self.years, taxed.years.drop("returns")),
        )


def _as_provided_and_filed(
    years: pl.DataFrame, filed: FiledReturns, statements: pl.DataFrame, items: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the years' income as provided, and that of the years with a filed return as it was filed.

    Neither counts again what last year's return has already added to taxable income.
    """
    if filed.items.is_empty():
        return years, years.clear()
    filed_years = _of(years_to_close(statements, items, filed.adjustments), filed.items)
    provided, as_filed = (with_temporary(own, next_year(filed.items), -1) for own in (years, filed_years))
    return provided, with_temporary(as_filed, filed.items, 1)


def _ready(rows: pl.DataFrame, last: _YearEnds, earlier_true_ups: pl.DataFrame, earlier: pl.DataFrame) -> pl.DataFrame:
    """Return the years with what they take from earlier ones: the `returns`, the true-up and the unused limit."""
    rows = with_true_ups(_with_unused_limit(rows, last.years), earlier_true_ups)
    return rows.join(as_lists(earlier), on=COMPANY_YEAR, how="left", maintain_order="left")


def _with_unused_limit(rows: pl.DataFrame, closed: tuple[pl.DataFrame, ...]) -> pl.DataFrame:
    """Return the rows with the section 382 limit that last year's close left, in place of any that was given."""
    if not closed:
        return rows
    limits = pl.concat(years.select(*COMPANY_YEAR, left="section_382_unused") for years in closed)
    last = next_year(limits.unique(COMPANY_YEAR, keep="last"))
    return (
        rows.join(last, on=COMPANY_YEAR, how="left", maintain_order="left")
        .with_columns(section_382_unused=pl.coalesce(pl.when("continues_limit").then("left"), "section_382_unused"))
        .drop("left")
    )


def _at_each_year_end(
    kept: pl.DataFrame, as_filed: pl.DataFrame, workpapers: pl.DataFrame, closed: pl.DataFrame, given: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the returns that each workpaper's test can reach, and the rows of `tax_years` that no close compared."""
    unclosed = workpapers.join(closed, on=COMPANY_YEAR, how="anti")
    given = pl.concat(
        [
            given.join(unclosed, on=COMPANY_YEAR, how="semi"),
            given.filter(tax_year=YEAR).join(closed, on=COMPANY_YEAR, how="semi"),
        ]
    )
    returns, compared = with_given_returns(pl.concat([kept.drop(BEFORE), carried_on(as_filed, unclosed)]), given)
    return returns.join(kept.select(*RETURN, *BEFORE), on=RETURN, how="left"), compared


def with_close(workpapers: pl.DataFrame, tax_close: TaxClose) -> pl.DataFrame:
    """Return the workpapers with what the admissibility test takes from the close: its tax, and the `returns`."""
    closed = tax_close.years.select(*COMPANY_YEAR, computed_tax="current_tax", limit_left="section_382_unused")
    return (
        workpapers.join(closed, on=COMPANY_YEAR, how="left", maintain_order="left")
        .join(as_lists(tax_close.returns), on=COMPANY_YEAR, how="left", maintain_order="left")
        .with_columns(closed=pl.col("computed_tax").is_not_null())
    )
