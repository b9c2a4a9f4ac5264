"""Project a workpaper's tax: the carryback for line 2(a), and tax with and without the deductible items for 2(b)1."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR
from dtaflow.schemas.workpapers import CHARACTERS, CREDIT_TYPES
from dtaflow.transforms.admission.workpapers import FUTURE, PAST, REVERSALS, SCHEDULED
from dtaflow.transforms.arithmetic import Array
from dtaflow.transforms.tax.carryforwards import SCHEDULE
from dtaflow.transforms.tax.engine import FILED, FILED_YEARS, Returns, Taxpayers, file_returns
from dtaflow.transforms.tax.law import CAPITAL
from dtaflow.transforms.tax.taxpayers import by_year, taxpayers

YEARS_AHEAD = np.array(FUTURE)[:, None]
IS_CREDIT_POOL = pl.col("pool").is_in(list(CREDIT_TYPES))


@dataclass(frozen=True)
class Projection:
    """The refunds and tax savings from which lines 2(a) and 2(b)1 start, and the schedules behind them."""

    amounts: pl.DataFrame
    """A row for each case, with its key, and its refund and tax saved by character."""
    schedule: dict[str, Array]
    """Each column of `mart.tax_schedule`, as an array of tax years by the rows of `amounts`."""


def project(cases: pl.DataFrame, workpapers: pl.DataFrame) -> Projection:
    """Return each case's carryback refund and tax saved within the horizon, by character.

    A case's `paper` is the row number of its workpaper in `workpapers`. Neither amount may exceed the DTA on the items
    that produce it.
    """

    def column(name: str) -> Array:
        return cases[name].cast(pl.Float64).to_numpy()

    workpapers = workpapers[cases["paper"]]
    payers = taxpayers(cases, workpapers["returns"], pl.col("year"), pl.coalesce("realization_rate", "tax_rate"))
    # A credit that a carryback frees has no schedule, so it counts only if a filed year can use it (assumed).
    last = pl.when(IS_CREDIT_POOL).then(pl.col("last").clip(None, 0)).otherwise("last")
    payers = replace(payers, filed_uses=payers.filed_uses.with_columns(last=last))
    rate, horizon = column("tax_rate"), column("horizon_years")
    ordinary, capital = (by_year(workpapers, f"reversal_{c}", FUTURE) for c in CHARACTERS)
    ordinary[0] += column("added_reversal")

    counted = column("reversal_years") >= YEARS_AHEAD
    carried_back = {"ordinary": ordinary * (counted & (payers.back >= YEARS_AHEAD)), "capital": capital * counted}
    refunds = _refunds(payers, carried_back["ordinary"], carried_back["capital"])

    def in_horizon(values: Array) -> Array:
        return np.where(horizon >= YEARS_AHEAD, values, 0.0)

    def forecast(name: str) -> Array:
        return by_year(workpapers, name, FUTURE) * column("income_factor") + by_year(
            workpapers, f"strategy_{name}", FUTURE
        )

    income, gains = in_horizon(forecast("income")), in_horizon(forecast("gain"))
    # The tax saved is unknown if the horizon is unknown or longer than the forecast. `unknown` is NaN (not a number)
    # for those companies and 0 for the rest, so adding it to a result blanks theirs and leaves the others unchanged.
    unknown = np.where(horizon <= FUTURE[-1], 0 * income.sum(axis=0), np.nan)
    income, ordinary, capital = np.nan_to_num(income), in_horizon(ordinary), in_horizon(capital)
    carried = _carryforwards(workpapers)
    without = file_returns(payers, income, gains)
    with_capital = file_returns(payers, income, gains - capital, carried.filter(pool=CAPITAL))
    with_all = file_returns(payers, income - ordinary, gains - capital, carried)

    saved = {"ordinary": with_capital.total - with_all.total, "capital": without.total - with_capital.total}
    amounts = {}
    for c, reversals, credits in (("ordinary", ordinary, workpapers["credits"].to_numpy()), ("capital", capital, 0)):
        dta_on_items = rate * (reversals.sum(axis=0) + workpapers[f"losses_{c}"].to_numpy()) + credits
        amounts[f"refund_{c}"] = np.minimum(refunds[c].sum(axis=0), rate * carried_back[c].sum(axis=0))
        amounts[f"saved_{c}"] = np.minimum(saved[c], dta_on_items) + unknown
    future = {"ordinary_income": income + unknown, "capital_gain": gains + unknown, "reversals": ordinary + capital}
    future |= {"reversals_ordinary": ordinary, "reversals_capital": capital}
    schedule = _schedule(payers, refunds, future, without, with_all, unknown)
    return Projection(
        cases.select(
            "case", *COMPANY_YEAR, **{name: pl.Series(values, nan_to_null=True) for name, values in amounts.items()}
        ),
        schedule,
    )


def _refunds(payers: Taxpayers, ordinary: Array, capital: Array) -> dict[str, Array]:
    """Return the tax that each past year refunds if there is no future income. Capital losses are carried back first.

    The parent's refund limit is left out here, because `carry_back` applies it.
    """
    unlimited = replace(payers, refund_limit=np.full_like(payers.refund_limit, np.inf))
    first = file_returns(unlimited, np.zeros_like(ordinary), -capital).refunds
    return {"ordinary": file_returns(unlimited, -ordinary, -capital).refunds - first, "capital": first}


def _carryforward_rows(workpapers: pl.DataFrame) -> pl.DataFrame:
    """Return a row for each carryforward, with its workpaper's row number as `company`.

    The schedule is null for a carryforward that gives no reversals.
    """
    return (
        workpapers.select("carryforwards")
        .with_row_index("company")
        .drop_nulls()
        .explode("carryforwards")
        .unnest("carryforwards")
        .with_columns(pl.when(SCHEDULED).then(own).alias(name) for name, own in zip(SCHEDULE, REVERSALS, strict=True))
    )


def _carryforwards(workpapers: pl.DataFrame) -> pl.DataFrame:
    """Return the carryforwards as the tax engine takes them. A credit counts only in the year it is scheduled for."""
    rows = _carryforward_rows(workpapers)
    credits = [
        rows.filter(IS_CREDIT_POOL, pl.col(f"reversal_{k}") > 0).with_columns(
            *((pl.col(f"reversal_{k}") * (k == j)).alias(f"schedule_{j}") for j in FUTURE),
            last=pl.min_horizontal("last", pl.lit(k, pl.Int64)),
        )
        for k in FUTURE
    ]
    return pl.concat([rows.filter(~IS_CREDIT_POOL), *credits])


def _schedule(
    payers: Taxpayers,
    refunds: dict[str, Array],
    future: dict[str, Array],
    without: Returns,
    with_all: Returns,
    unknown: Array,
) -> dict[str, Array]:
    """Return the columns of `mart.tax_schedule`. `future` has the forecast and the reversals."""
    past = {"tax_paid": payers.filed_paid} | {f"refund_{c}": refunds[c] for c in CHARACTERS}
    future = future | {"credits_with": with_all.credits[FILED:] + unknown}
    for name, run, reversals in (("without", without, 0), ("with", with_all, future["reversals_ordinary"])):
        income, gain = run.income[FILED:] + unknown, run.gains[FILED:] + unknown
        losses = future["ordinary_income"] - reversals + gain - income
        future |= {f"income_{name}": income, f"net_gain_{name}": gain, f"losses_{name}": losses}
    tax_without, tax_with = (np.vstack([-run.refunds, run.tax[FILED:]]) + unknown for run in (without, with_all))
    no_past, no_future = np.full_like(payers.filed_paid, np.nan), np.full_like(future["reversals"], np.nan)
    return (
        {name: np.vstack([values, no_future]) for name, values in past.items()}
        | {name: np.vstack([no_past, values]) for name, values in future.items()}
        | {"tax_without": tax_without, "tax_with": tax_with, "tax_saved": tax_without - tax_with}
    )


def schedule_rows(cases: pl.DataFrame, projection: Projection) -> pl.DataFrame:
    """Return `mart.tax_schedule`: a row for each projected case and tax year, up to the end of its horizon."""
    offsets, keys = np.array(FILED_YEARS + FUTURE), projection.amounts.select(COMPANY_YEAR)
    horizons = cases.select(*COMPANY_YEAR, horizon_years=pl.col("horizon_years") * (pl.col("basis") == "workpaper"))
    return (
        keys[np.arange(keys.height).repeat(len(offsets))]
        .with_columns(pl.Series(name, rows.T.ravel(), nan_to_null=True) for name, rows in projection.schedule.items())
        .with_columns(tax_year=pl.col("year") + pl.Series(np.tile(offsets, keys.height)))
        .join(horizons, on=COMPANY_YEAR, maintain_order="left")
        .filter(pl.col("tax_year") <= pl.col("year") + pl.col("horizon_years").fill_null(0))
        # Only a freed business credit reaches the oldest year, which is left out unless one does.
        .filter(
            (pl.col("tax_year") >= pl.col("year") + PAST[0])
            | (pl.sum_horizontal(pl.col("^refund_.*$"), -pl.col("tax_with")) > 0)
        )
    )
