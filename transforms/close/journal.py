"""The journal entries. In statutory accounting only current tax passes through income; the rest goes to surplus."""

import polars as pl

from dtaflow.transforms.arithmetic import positive_part
from dtaflow.transforms.close.long_form import as_lines


def _cents(name: str) -> pl.Expr:
    return pl.col(name).round(2)


_CURRENT, _ON_GAINS = _cents("current_tax"), _cents("capital_gains_tax").fill_null(0)
# Each entry's debits by account, then the account that is credited with their sum, so rounding cannot unbalance it.
ENTRIES = {
    "current_tax": (
        {"Federal and foreign income taxes incurred": _CURRENT - _ON_GAINS, "Capital gains tax": _ON_GAINS},
        "Current federal and foreign income taxes payable",
    ),
    "deferred_tax": (
        {
            "Gross deferred tax asset": _cents("change_in_gross_dta"),
            "Valuation allowance": -_cents("change_in_allowance"),
            "Deferred tax liability": -_cents("change_in_dtl"),
            "Surplus: tax on unrealized capital gains": _cents("unrealized_tax"),
        },
        "Surplus: change in net deferred income tax",
    ),
    "nonadmitted_dta": (
        {"Surplus: change in nonadmitted assets": _cents("change_in_nonadmitted")},
        "Nonadmitted deferred tax asset",
    ),
}


def journal(provision: pl.DataFrame) -> pl.DataFrame:
    """Return `mart.journal`, leaving out entries whose amount is unknown and lines that are zero."""
    lines = [
        (entry, account, debit)
        for entry, (debits, other_side) in ENTRIES.items()
        for account, debit in (debits | {other_side: -pl.sum_horizontal(*debits.values(), ignore_nulls=False)}).items()
    ]
    labels = pl.DataFrame([line[:2] for line in lines], schema=["entry", "account"], orient="row")
    booked = provision.filter(pl.col("total_tax").is_not_null(), basis="workpaper")
    net = pl.col("net").round(2)
    return (
        as_lines(booked, labels, {"net": [line[2] for line in lines]})
        .filter(net != 0)
        .with_columns(debit=positive_part(net), credit=positive_part(-net))
    )
