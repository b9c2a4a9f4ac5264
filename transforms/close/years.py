"""Closing a company's years in turn, since each starts from the carryforwards that the one before leaves."""

from dataclasses import dataclass

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR, INPUTS, MART
from dtaflow.schemas.workpapers import CHARACTERS
from dtaflow.transforms.admission.workpapers import EXPIRED, PAST, REVERSALS, SCHEDULED
from dtaflow.transforms.arithmetic import exact_sum, least, positive_part
from dtaflow.transforms.close.current_tax import CREDITS, GROUPS, Taxed, tax_the_year
from dtaflow.transforms.close.deferred import ITEM, next_year
from dtaflow.transforms.close.income import years_to_close
from dtaflow.transforms.tax.carryforwards import RESTRICTED, with_schedules
from dtaflow.transforms.tax.law import CARRIES_FORWARD, IS_CREDIT, LOSS_POOLS, with_terms

YEAR = pl.col("year")
GROUP = pl.when(IS_CREDIT).then(pl.lit(CREDITS)).otherwise("pool")
# Less than this is what float arithmetic leaves.
DUST = 1e-6


@dataclass(frozen=True)
class TaxClose:
    years: pl.DataFrame
    """A row for each year that was closed, sorted. See `Taxed`."""
    items: pl.DataFrame
    """Every workpaper's items, with the carryforwards that the close `computed`."""
    expired: pl.DataFrame
    """What `expired` in a closed year of each carryforward, with its vintage."""


def close_years(
    statements: pl.DataFrame, items: pl.DataFrame, adjustments: pl.DataFrame, tax_years: pl.DataFrame
) -> TaxClose:
    items = items.with_columns(computed=False)
    expired = [items.clear().with_columns(expired=0.0)]
    may_close = items.height and statements["pretax_income"].count()
    if not may_close or (years := years_to_close(statements, items, adjustments, tax_years)).is_empty():
        return TaxClose(MART["current_tax"].empty(), items, expired[0])
    carries, credits, closed = items.filter(CARRIES_FORWARD), _new_credits(adjustments, years), []
    for _, rows in sorted(years.partition_by("depth", as_dict=True).items()):
        rows = rows.with_row_index("company")
        keys = rows.select(*COMPANY_YEAR, "company", "section_382_limit", "ownership_change_year")
        opening = next_year(carries.filter(~EXPIRED)).join(keys, on=COMPANY_YEAR, maintain_order="left")
        given = carries.join(keys, on=COMPANY_YEAR, how="semi").with_columns(group=GROUP)
        listed = _listed(given, opening)
        carried = pl.concat([opening, credits.join(keys, on=COMPANY_YEAR, maintain_order="left")], how="diagonal")
        taxed = tax_the_year(_with_listed(rows, listed), _for_the_engine(carried))
        group_key = [*COMPANY_YEAR, "group"]
        computed = pl.concat([_left_over(taxed.carried, given), _new_losses(taxed)], how="diagonal")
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
    """New carryforwards of the year, with every column of an item."""
    table = INPUTS["differences"]
    named = pl.format("{} of {}", pl.col("name").str.head(1).str.to_uppercase() + pl.col("name").str.slice(1), YEAR)
    rows = table.complete(
        rows.with_columns(item=named.str.replace_all("_", " "), origin_year=YEAR, from_premiums=False)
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


def _new_losses(taxed: Taxed) -> pl.DataFrame:
    losses = pl.concat(
        taxed.years.filter(pl.col(f"new_{pool}") > DUST).select(
            *COMPANY_YEAR, "tax_status", amount=f"new_{pool}", name=pl.lit(pool), character=pl.lit(character)
        )
        for character, pool in LOSS_POOLS.items()
    )
    return _as_items(losses.with_columns(kind=pl.lit("loss_carryforward"))).with_columns(group=GROUP)


def _listed(given: pl.DataFrame, opening: pl.DataFrame) -> pl.DataFrame:
    """The groups that this year's workpaper lists. Rows that `rollover` brought forward, unchanged, list nothing."""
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
    """The run's first year is this one."""
    return with_schedules(carried).with_columns(
        group=GROUP,
        escapes_limit=IS_CREDIT & RESTRICTED & ~SCHEDULED,
        is_new=pl.col("origin") == YEAR,
        origin_year="origin",
        origin=pl.col("origin") - YEAR + 1,
        last=pl.col("last_year") - YEAR + 1,
    )


def _left_over(carried: pl.DataFrame, given: pl.DataFrame) -> pl.DataFrame:
    """What carries on, with its schedule moved up a year unless this year's row gives it a new one."""
    first, second, third = map(pl.col, REVERSALS)
    # A limit's third year repeats, and one that has run out must not pass for no limit.
    is_limit = pl.col("schedule_1").is_not_null()
    moved = [positive_part(first - pl.col("used")) + second + is_limit * DUST / 1000, third, third * is_limit]
    left = pl.col("left")
    return (
        carried.filter(left > DUST)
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


def with_tax_left(workpapers: pl.DataFrame, closed: TaxClose) -> pl.DataFrame:
    """The test recovers what the year's own carryback left, and this year's computed tax unless that is given."""
    if closed.years.is_empty():
        return workpapers.with_columns(closed=False, computed_tax=pl.lit(None, pl.Float64))
    left = closed.years.select(*COMPANY_YEAR, "^paid_left_.*$", computed_tax="current_tax")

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
