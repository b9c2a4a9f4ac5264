"""Closes each company's years in order, because each year starts from the carryforwards that the last one left."""

from dataclasses import dataclass

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR, INPUTS, MART
from dtaflow.transforms.admission.workpapers import EXPIRED, REVERSALS, SCHEDULED
from dtaflow.transforms.arithmetic import exact_sum, least, positive_part
from dtaflow.transforms.close.current_tax import CREDITS, GROUPS, TaxedYear, calculate_current_tax
from dtaflow.transforms.close.deferred import ITEM, next_year
from dtaflow.transforms.close.income import years_to_close
from dtaflow.transforms.close.kept_returns import BEFORE
from dtaflow.transforms.tax.carryforwards import RESTRICTED, with_schedules
from dtaflow.transforms.tax.engine import NEGLIGIBLE
from dtaflow.transforms.tax.filed_returns import (
    RETURN,
    RETURNS,
    as_lists,
    carried_on,
    given_returns,
    with_given_returns,
)
from dtaflow.transforms.tax.law import CARRIES_FORWARD, IS_CREDIT, LOSS_POOLS, VINTAGE_DATE, with_terms

YEAR = pl.col("year")
GROUP = pl.when(IS_CREDIT).then(pl.lit(CREDITS)).otherwise("pool")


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


def close_years(
    statements: pl.DataFrame, items: pl.DataFrame, adjustments: pl.DataFrame, tax_years: pl.DataFrame
) -> TaxClose:
    """Return the current tax of each year that can be closed, and the carryforwards and returns that each year leaves.

    Each pass of the loop closes one more year for all companies at once.
    """
    items, given_tax = items.with_columns(computed=False), given_returns(tax_years)
    expired, compared = [items.clear().with_columns(expired=0.0, freed=0.0)], []
    closed: list[pl.DataFrame] = []
    returns = pl.DataFrame(schema={**RETURNS, **dict.fromkeys(BEFORE, pl.Float64)})
    carries, passes = items.filter(CARRIES_FORWARD), []
    if items.height and statements["pretax_income"].count():
        years = years_to_close(statements, items, adjustments)
        passes, credits = (
            sorted(years.partition_by("closes_before", as_dict=True).items()),
            _new_credits(adjustments, years),
        )
    for _, rows in passes:
        of_earlier_years = given_tax.filter(pl.col("tax_year") < YEAR).join(rows, on=COMPANY_YEAR, how="semi")
        earlier, checked = with_given_returns(carried_on(returns, rows), of_earlier_years)
        rows = _with_unused_limit(rows, closed).join(
            as_lists(earlier), on=COMPANY_YEAR, how="left", maintain_order="left"
        )
        taxed, carries = _close_one_year(rows.with_row_index("company"), carries, credits, earlier)
        returns = pl.concat([returns, taxed.returns])
        closed.append(taxed.years.drop("returns"))
        compared.append(checked)
        expired.append(
            taxed.carried.filter(pl.any_horizontal(pl.col("expired", "freed") > NEGLIGIBLE))
            .with_columns(origin="origin_year")
            .select(expired[0].columns)
        )
    closed_years = pl.concat(closed).sort(COMPANY_YEAR) if closed else MART["current_tax"].empty()
    returns, checked = _at_each_year_end(returns, items.select(COMPANY_YEAR).unique(), closed_years, given_tax)
    items = pl.concat([items.filter(~CARRIES_FORWARD), carries]) if closed else items
    return TaxClose(closed_years, items, pl.concat(expired), returns, pl.concat([*compared, checked]))


def _close_one_year(
    rows: pl.DataFrame, carries: pl.DataFrame, credits: pl.DataFrame, earlier: pl.DataFrame
) -> tuple[TaxedYear, pl.DataFrame]:
    """Return one year's tax for each company in `rows`, and all years' carryforwards with that year's worked out."""
    keys = rows.select(*COMPANY_YEAR, "company", "section_382_limit", "ownership_change_year")
    opening = next_year(carries.filter(~EXPIRED)).join(keys, on=COMPANY_YEAR, maintain_order="left")
    given = carries.join(keys, on=COMPANY_YEAR, how="semi").with_columns(group=GROUP)
    listed = _listed(given, opening)
    others = pl.concat([credits, _used_up_vintages(earlier, opening, rows)], how="diagonal")
    carried = pl.concat([opening, others.join(keys, on=COMPANY_YEAR, maintain_order="left")], how="diagonal")
    taxed = calculate_current_tax(_with_listed(rows, listed), _for_the_engine(carried), earlier)
    group_key = [*COMPANY_YEAR, "group"]
    computed = pl.concat([_unused_carryforwards(taxed.carried, given), _new_losses(taxed)], how="diagonal")
    computed = computed.join(listed, on=group_key, how="anti").with_columns(origin_year="origin", computed=True)
    parts = [
        carries.join(keys, on=COMPANY_YEAR, how="anti"),
        given.join(listed, on=group_key, how="semi").select(carries.columns),
        pl.concat([carries.clear(), computed], how="diagonal").select(carries.columns),
    ]
    return taxed, pl.concat(parts).sort(ITEM)


def _with_unused_limit(rows: pl.DataFrame, closed: list[pl.DataFrame]) -> pl.DataFrame:
    """Return the rows with the section 382 limit that last year's close left, in place of any that was given."""
    if not closed:
        return rows
    last = next_year(closed[-1].select(*COMPANY_YEAR, left="section_382_unused"))
    return (
        rows.join(last, on=COMPANY_YEAR, how="left", maintain_order="left")
        .with_columns(section_382_unused=pl.coalesce(pl.when("continues_limit").then("left"), "section_382_unused"))
        .drop("left")
    )


def _at_each_year_end(
    kept: pl.DataFrame, workpapers: pl.DataFrame, closed: pl.DataFrame, given: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the returns that each workpaper's test can reach, and the rows of `tax_years` that no close compared."""
    unclosed = workpapers.join(closed, on=COMPANY_YEAR, how="anti")
    given = pl.concat(
        [
            given.join(unclosed, on=COMPANY_YEAR, how="semi"),
            given.filter(tax_year=YEAR).join(closed, on=COMPANY_YEAR, how="semi"),
        ]
    )
    returns, compared = with_given_returns(pl.concat([kept.drop(BEFORE), carried_on(kept, unclosed)]), given)
    return returns.join(kept.select(*RETURN, *BEFORE), on=RETURN, how="left"), compared


def _used_up_vintages(earlier: pl.DataFrame, opening: pl.DataFrame, years: pl.DataFrame) -> pl.DataFrame:
    """Return an empty carryforward for each vintage that earlier returns used up, since a carryback may free it."""
    vintage, pool = [*COMPANY_YEAR, "pool", "origin"], pl.col("pool")
    used = earlier.filter(pl.col("uses").list.len() > 0).explode("uses").unnest("uses").select(vintage).unique()
    rows = used.join(opening.with_columns(origin=VINTAGE_DATE), on=vintage, how="anti").join(
        years.select(*COMPANY_YEAR, "tax_status"), on=COMPANY_YEAR
    )
    dates = {"origin_year": pl.col("origin").cast(pl.Int64), "after_change": pl.col("origin") % 1 > 0}
    return _as_items(rows.sort(vintage).select(*COMPANY_YEAR, "tax_status", pool, **dates, amount=0.0))


def _as_items(rows: pl.DataFrame) -> pl.DataFrame:
    """Return carryforwards of a `pool` and an `origin_year` as workpaper items, named like "Operating loss of 2024"."""
    table, pool = INPUTS["differences"], pl.col("pool")
    is_loss = pool.is_in(list(LOSS_POOLS.values()))
    name = pl.when(is_loss).then(pool).otherwise(pool.str.strip_suffix("other") + " credit").str.strip_chars()
    named = pl.format("{} of {}", name.str.head(1).str.to_uppercase() + name.str.slice(1), "origin_year")
    rows = rows.with_columns(
        item=named.str.replace_all("_", " ") + pl.when("after_change").then(pl.lit(", after the change")).fill_null(""),
        kind=pl.when(is_loss).then(pl.lit("loss_carryforward")).otherwise(pl.lit("credit_carryforward")),
        character=pl.when(pool == LOSS_POOLS["capital"]).then(pl.lit("capital")),
        credit_type=pl.when(~is_loss).then(pool),
        source=pl.lit("typed"),
    )
    return table.with_defaults(table.complete(rows.lazy())).pipe(with_terms).collect()


def _new_credits(adjustments: pl.DataFrame, years: pl.DataFrame) -> pl.DataFrame:
    return (
        INPUTS["adjustments"]
        .with_defaults(adjustments)
        .filter(pl.col("amount") > 0, kind="credit")
        .group_by(*COMPANY_YEAR, pool="credit_type")
        .agg(exact_sum(pl.col("amount")))
        .join(years.select(*COMPANY_YEAR, "tax_status", origin_year=YEAR, after_change=False), on=COMPANY_YEAR)
        .pipe(_as_items)
    )


def _new_losses(taxed: TaxedYear) -> pl.DataFrame:
    """Return the year's losses that carry forward. In the year of a dated ownership change, each has two parts."""
    parts = []
    for pool in LOSS_POOLS.values():
        new = pl.col(f"new_{pool}")
        after = pl.min_horizontal(new, f"after_change_{pool}")
        parts += [
            taxed.years.select(
                *COMPANY_YEAR, "tax_status", amount=amount, pool=pl.lit(pool), origin_year=YEAR, after_change=is_after
            )
            for amount, is_after in ((new - after, False), (after, True))
        ]
    return _as_items(pl.concat(parts).filter(pl.col("amount") > NEGLIGIBLE)).with_columns(group=GROUP)


def _listed(given: pl.DataFrame, opening: pl.DataFrame) -> pl.DataFrame:
    """Return the balance of each group of carryforwards that this year's workpaper lists.

    Rows that `rollover` brought forward do not count as listed unless their total has been changed.
    """
    key, amount = [*COMPANY_YEAR, "group"], pl.col("amount")
    before = opening.group_by(*COMPANY_YEAR, group=GROUP).agg(before=exact_sum(amount))
    return (
        given.group_by(key)
        .agg(pl.col("brought_forward").all(), typed=exact_sum(amount), listed=exact_sum(amount * ~EXPIRED))
        .join(before, on=key, how="left")
        .filter(~pl.col("brought_forward") | ((pl.col("typed") - pl.col("before").fill_null(0)).abs() >= 0.5))
        .select(*key, "listed")
    )


def _with_listed(years: pl.DataFrame, listed: pl.DataFrame) -> pl.DataFrame:
    by_group = listed.group_by(COMPANY_YEAR).agg(
        pl.when(pl.col("group") == group).then("listed").max().alias(f"listed_{group}") for group in GROUPS
    )
    return years.join(by_group, on=COMPANY_YEAR, how="left", maintain_order="left")


def _for_the_engine(carried: pl.DataFrame) -> pl.DataFrame:
    """Return the carryforwards with the engine's columns, numbering the years so that this year is 1."""
    return with_schedules(carried).with_columns(
        group=GROUP,
        escapes_limit=IS_CREDIT & RESTRICTED & ~SCHEDULED,
        is_new=pl.col("origin") == YEAR,
        origin_year="origin",
        origin=VINTAGE_DATE - YEAR + 1,
        last=pl.col("last_year") - YEAR + 1,
    )


def _unused_carryforwards(carried: pl.DataFrame, given: pl.DataFrame) -> pl.DataFrame:
    """Return the unused carryforwards, with each schedule moved up a year unless this year's row gives a new one."""
    first, second, third = map(pl.col, REVERSALS)
    # A limit's third year repeats. A used-up limit keeps a tiny amount, because all zeros would mean no limit.
    is_limit = pl.col("schedule_1").is_not_null()
    moved = [
        positive_part(first + pl.col("freed") - pl.col("used")) + second + is_limit * 1e-9,
        third,
        third * is_limit,
    ]
    left = pl.col("left")
    return (
        carried.filter(left > NEGLIGIBLE)
        .with_columns((value * SCHEDULED).alias(name) for name, value in zip(REVERSALS, moved, strict=True))
        .update(given.filter(SCHEDULED).select(*ITEM, *REVERSALS), on=ITEM)
        .with_columns(
            amount=left,
            origin="origin_year",
            reversal_1=least(first, left),
            reversal_2=pl.when(IS_CREDIT).then(least(second, positive_part(left - first))).otherwise(second),
            reversal_3=pl.when(IS_CREDIT).then(least(third, positive_part(left - first - second))).otherwise(third),
            reversal_years=pl.lit(None, pl.Int64),
            brought_forward=False,
        )
        .drop("source_id", "row")
    )


def with_close(workpapers: pl.DataFrame, tax_close: TaxClose) -> pl.DataFrame:
    """Return the workpapers with what the admissibility test takes from the close: its tax, and the `returns`."""
    closed = tax_close.years.select(*COMPANY_YEAR, computed_tax="current_tax", limit_left="section_382_unused")
    return (
        workpapers.join(closed, on=COMPANY_YEAR, how="left", maintain_order="left")
        .join(as_lists(tax_close.returns), on=COMPANY_YEAR, how="left", maintain_order="left")
        .with_columns(closed=pl.col("computed_tax").is_not_null())
    )
