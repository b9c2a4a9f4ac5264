"""Closes each company's years in order, because each year starts from the carryforwards that the last one left."""

from dataclasses import dataclass

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR, INPUTS, MART
from dtaflow.schemas.workpapers import CHARACTERS
from dtaflow.transforms.admission.workpapers import EXPIRED, PAST, REVERSALS, SCHEDULED
from dtaflow.transforms.arithmetic import exact_sum, least, positive_part
from dtaflow.transforms.close.current_tax import CREDITS, GROUPS, TaxedYear, calculate_current_tax
from dtaflow.transforms.close.deferred import ITEM, next_year
from dtaflow.transforms.close.income import years_to_close
from dtaflow.transforms.tax.carryforwards import RESTRICTED, with_schedules
from dtaflow.transforms.tax.law import CARRIES_FORWARD, IS_CREDIT, LOSS_POOLS, with_terms

YEAR = pl.col("year")
GROUP = pl.when(IS_CREDIT).then(pl.lit(CREDITS)).otherwise("pool")
# A balance smaller than this is only floating-point error.
NEGLIGIBLE = 1e-6


@dataclass(frozen=True)
class TaxClose:
    """The result of closing every year that could be closed."""

    years: pl.DataFrame
    """A row for each year that was closed, sorted. It has the columns of `TaxedYear.years`."""
    items: pl.DataFrame
    """Every workpaper's items, including the carryforwards that the close worked out, which are marked `computed`."""
    expired: pl.DataFrame
    """Each carryforward that expired in a closed year, with the amount that `expired`."""


def close_years(
    statements: pl.DataFrame, items: pl.DataFrame, adjustments: pl.DataFrame, tax_years: pl.DataFrame
) -> TaxClose:
    """Return the current tax of each year that can be closed, and the carryforwards that each year leaves.

    Each pass of the loop closes one more year for all companies at once.
    """
    items = items.with_columns(computed=False)
    expired = [items.clear().with_columns(expired=0.0)]
    may_close = items.height and statements["pretax_income"].count()
    if not may_close or (years := years_to_close(statements, items, adjustments, tax_years)).is_empty():
        return TaxClose(MART["current_tax"].empty(), items, expired[0])
    carries, credits, closed = items.filter(CARRIES_FORWARD), _new_credits(adjustments, years), []
    for _, rows in sorted(years.partition_by("years_closed_before", as_dict=True).items()):
        rows = rows.with_row_index("company")
        keys = rows.select(*COMPANY_YEAR, "company", "section_382_limit", "ownership_change_year")
        opening = next_year(carries.filter(~EXPIRED)).join(keys, on=COMPANY_YEAR, maintain_order="left")
        given = carries.join(keys, on=COMPANY_YEAR, how="semi").with_columns(group=GROUP)
        listed = _listed(given, opening)
        carried = pl.concat([opening, credits.join(keys, on=COMPANY_YEAR, maintain_order="left")], how="diagonal")
        taxed = calculate_current_tax(_with_listed(rows, listed), _for_the_engine(carried))
        group_key = [*COMPANY_YEAR, "group"]
        computed = pl.concat([_unused_carryforwards(taxed.carried, given), _new_losses(taxed)], how="diagonal")
        computed = computed.join(listed, on=group_key, how="anti").with_columns(origin_year="origin", computed=True)
        carries = pl.concat(
            [
                carries.join(keys, on=COMPANY_YEAR, how="anti"),
                given.join(listed, on=group_key, how="semi").select(items.columns),
                pl.concat([items.clear(), computed], how="diagonal").select(items.columns),
            ]
        ).sort(ITEM)
        closed.append(taxed.years)
        expired.append(taxed.carried.filter(pl.col("expired") > 0).select(expired[0].columns))
    items = pl.concat([items.filter(~CARRIES_FORWARD), carries])
    return TaxClose(pl.concat(closed).sort(COMPANY_YEAR), items, pl.concat(expired))


def _as_items(rows: pl.DataFrame) -> pl.DataFrame:
    """Return the year's new carryforwards as workpaper items, named like "Operating loss of 2024"."""
    table = INPUTS["differences"]
    named = pl.format("{} of {}", pl.col("name").str.head(1).str.to_uppercase() + pl.col("name").str.slice(1), YEAR)
    rows = table.complete(
        rows.with_columns(item=named.str.replace_all("_", " "), origin_year=YEAR, source=pl.lit("typed"))
    )
    return table.with_defaults(rows.lazy()).pipe(with_terms).drop("name").collect()


def _new_credits(adjustments: pl.DataFrame, years: pl.DataFrame) -> pl.DataFrame:
    return (
        INPUTS["adjustments"]
        .with_defaults(adjustments)
        .filter(pl.col("amount") > 0, kind="credit")
        .group_by(*COMPANY_YEAR, "credit_type")
        .agg(exact_sum(pl.col("amount")))
        .join(years.select(*COMPANY_YEAR, "tax_status"), on=COMPANY_YEAR)
        .with_columns(
            kind=pl.lit("credit_carryforward"), name=pl.col("credit_type").str.strip_suffix("other") + " credit"
        )
        .with_columns(pl.col("name").str.strip_chars())
        .pipe(_as_items)
    )


def _new_losses(taxed: TaxedYear) -> pl.DataFrame:
    losses = pl.concat(
        taxed.years.filter(pl.col(f"new_{pool}") > NEGLIGIBLE).select(
            *COMPANY_YEAR, "tax_status", amount=f"new_{pool}", name=pl.lit(pool), character=pl.lit(character)
        )
        for character, pool in LOSS_POOLS.items()
    )
    return _as_items(losses.with_columns(kind=pl.lit("loss_carryforward"))).with_columns(group=GROUP)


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
        origin=pl.col("origin") - YEAR + 1,
        last=pl.col("last_year") - YEAR + 1,
    )


def _unused_carryforwards(carried: pl.DataFrame, given: pl.DataFrame) -> pl.DataFrame:
    """Return the unused carryforwards, with each schedule moved up a year unless this year's row gives a new one."""
    first, second, third = map(pl.col, REVERSALS)
    # A limit's third year repeats. A used-up limit keeps a tiny amount, because all zeros would mean no limit.
    is_limit = pl.col("schedule_1").is_not_null()
    moved = [positive_part(first - pl.col("used")) + second + is_limit * NEGLIGIBLE / 1000, third, third * is_limit]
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


def with_tax_left(workpapers: pl.DataFrame, tax_close: TaxClose) -> pl.DataFrame:
    """Return the workpapers with the past tax that is still recoverable after the close, for the admissibility test.

    Earlier years' tax is net of this year's carryback. This year's tax is the computed one, unless the user gave it.
    """
    if tax_close.years.is_empty():
        return workpapers.with_columns(closed=False, computed_tax=pl.lit(None, pl.Float64))
    left = tax_close.years.select(*COMPANY_YEAR, "^paid_left_.*$", computed_tax="current_tax")

    def after_close(character: str, k: int) -> pl.Expr:
        given, computed = f"paid_{character}_{k}", pl.col(f"paid_left_{character}_{k}")
        return pl.coalesce(computed if k else pl.when(~pl.col("gives_tax_0")).then(computed), given).alias(given)

    return (
        workpapers.join(left, on=COMPANY_YEAR, how="left", maintain_order="left")
        .with_columns(
            *(after_close(c, k) for c in CHARACTERS for k in PAST), closed=pl.col("computed_tax").is_not_null()
        )
        .drop("^paid_left_.*$")
    )
