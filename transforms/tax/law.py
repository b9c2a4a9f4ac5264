"""How far each loss and credit may be carried, and how much of a year's income it may offset."""

import polars as pl

from dtaflow.schemas.table import Frame
from dtaflow.schemas.workpapers import CREDIT_TYPES
from dtaflow.transforms.arithmetic import as_date, pick
from dtaflow.transforms.rules import in_force

TAX_STATUSES = ("life", "nonlife", "other")
IS_LOSS, IS_CREDIT = pl.col("kind") == "loss_carryforward", pl.col("kind") == "credit_carryforward"
IS_GIFT = pl.col("kind") == "charitable_carryforward"
CARRIES_FORWARD = IS_LOSS | IS_CREDIT | IS_GIFT
OPERATING, CAPITAL, CHARITABLE = "operating_loss", "capital_loss", "charitable"
LOSS_POOLS = {"ordinary": OPERATING, "capital": CAPITAL}
# A loss from after the day of an ownership change is dated half a year later than the rest of that year's loss. So
# it is not restricted, and is used after the restricted part (IRC 382(d)(1) and (l)(2)(B)).
VINTAGE_DATE = pl.col("origin") + 0.5 * pl.col("after_change")
CHANGE_DATE = as_date(pl.col("ownership_change_date"))
# The share of the year up to and including the day of an ownership change (IRC 382(b)(3)). Null without the date.
SHARE_BEFORE_CHANGE = CHANGE_DATE.dt.ordinal_day() / (365 + CHANGE_DATE.dt.is_leap_year().cast(pl.Int64))


def operating_loss_rule(value: str, loss_year: pl.Expr, known_at: pl.Expr | None = None) -> pl.Expr:
    """Return a value of the operating loss rule for a loss of `loss_year`, according to each row's `tax_status`."""
    by_status = {s: in_force(f"ordinary_loss.{s}", value, loss_year, known_at) for s in TAX_STATUSES}
    return pick(pl.col("tax_status"), by_status)


def carryforward_terms() -> dict[str, pl.Expr]:
    """Return a carryforward's `last_year` (null if none) and `income_limit`, from its `pool` and `origin` year."""
    origin, pool = pl.col("origin").cast(pl.Int64), pl.col("pool")
    lives = {name: in_force(f"credit.{name}", "forward", origin, pl.col("year")) for name in CREDIT_TYPES}
    lives |= {OPERATING: operating_loss_rule("forward", origin), CAPITAL: in_force(CAPITAL, "forward", origin)}
    lives[CHARITABLE] = in_force(CHARITABLE, "forward", origin)
    return {
        "last_year": origin + pick(pool, lives).cast(pl.Int64),
        "income_limit": pl.when(pool == OPERATING).then(operating_loss_rule("income_limit", origin)).otherwise(1.0),
    }


def gifts_as_losses(items: Frame) -> Frame:
    """Return the items with each gift carryforward as a loss that may offset only its share of income (assumed).

    That is how a projection, which has no gifts of its own, uses them.
    """
    return items.with_columns(
        pool=pl.when(IS_GIFT).then(pl.lit(OPERATING)).otherwise("pool"),
        income_limit=pl.when(IS_GIFT).then(in_force(CHARITABLE, "limit", pl.col("year") + 1)).otherwise("income_limit"),
    )


def with_terms(items: pl.LazyFrame) -> pl.LazyFrame:
    """Return the items with each carryforward's `pool`, `origin`, `last_year` and `income_limit`."""
    loss_pool = pl.when(pl.col("character") == "capital").then(pl.lit(CAPITAL)).otherwise(pl.lit(OPERATING))
    return items.with_columns(
        origin=pl.when(CARRIES_FORWARD).then(pl.coalesce("origin_year", "year")),
        pool=pl.when(IS_LOSS)
        .then(loss_pool)
        .when(IS_CREDIT)
        .then("credit_type")
        .when(IS_GIFT)
        .then(pl.lit(CHARITABLE)),
    ).with_columns(**carryforward_terms())
