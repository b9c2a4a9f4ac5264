"""Invented insurers, for the sample and the benchmarks. `python -m dtaflow.data.invented` rewrites the sample's files.

The filed figures come from the few lines of arithmetic here, not from the product, so their tie-out is a real check.
"""

from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

SEED = 20101213
SAMPLE_YEARS = range(2019, 2026)
TAX_RATE = 0.21
SEGMENTS = {"life": "Life", "pc": "Casualty", "health": "Health"}
# Unrealized gains as a share of surplus, repeating: a bad year for markets comes fourth.
MARKET = [0.05, 0.03, 0.05, -0.10, 0.04, 0.03, 0.02]
# Name, kind, character, size as a share of surplus, and the share that reverses each year.
ITEMS = [
    ("Policy and loss reserves", "deductible", "ordinary", 0.45, 0.12),
    ("Acquisition costs and unearned premium", "deductible", "ordinary", 0.25, 0.15),
    ("Employee benefits", "deductible", "ordinary", 0.06, 0.10),
    ("Nonadmitted assets", "deductible", "ordinary", 0.04, 0.30),
    ("Impairments", "deductible", "capital", 0.08, 0.20),
    ("Operating loss", "loss_carryforward", "ordinary", 0.05, 0.0),
    ("Foreign tax credits", "credit_carryforward", "ordinary", 0.003, 0.25),
    ("Bond market discount", "taxable", "ordinary", 0.06, 0.15),
    ("Depreciation", "taxable", "ordinary", 0.03, 0.20),
    ("Unrealized gains", "taxable", "capital", 0.06, 0.10),
]


def statements(companies: int, years: range, rng: np.random.Generator) -> pl.DataFrame:
    """Filed statements at Note 9 depth. About one company in six is weak, and holds more DTA for its size."""
    shape = (companies, len(years))

    def wandering(start: NDArray[np.float64], step: float) -> NDArray[np.float64]:
        return np.ravel(start[:, None] * np.exp(rng.normal(0, step, shape).cumsum(1)))

    def between(low: float, high: float) -> NDArray[np.float64]:
        return (rng.uniform(low, high, companies)[:, None] * rng.uniform(0.9, 1.1, shape)).ravel()

    number = np.arange(companies).repeat(len(years))
    segment = np.array(list(SEGMENTS))[np.array([0, 1, 1, 2, 0, 1])[number % 6]]
    year = np.tile(np.array(years), companies)
    market = np.array(MARKET)[(year - years[0]) % len(MARKET)] * between(0.3, 1.7)
    weak = rng.random(companies) < 0.17
    ratio = wandering(np.where(weak, rng.uniform(0.6, 3.2, companies), rng.lognormal(1.85, 0.35, companies)), 0.05)
    acl = wandering(rng.lognormal(16.8, 1.2, companies), 0.04) * 1.04 ** (year - years[0])
    base = (acl * ratio * (1 + market)).round(-3)
    gross_ordinary = base * between(0.05, 0.2) * np.clip(5 / ratio, 1, 4) * np.where(segment == "life", 1.5, 0.8)
    gross_capital = base * (between(0.005, 0.02) + TAX_RATE * np.maximum(-market, 0))
    figures = {
        "acl": acl,
        "edp": base * between(0, 0.01),
        "gross_dta_ordinary": gross_ordinary,
        "gross_dta_capital": gross_capital,
        "valuation_allowance_ordinary": gross_ordinary * between(0, 0.3) * (ratio < 2),
        "dtl_ordinary": gross_ordinary * between(0.05, 0.3),
        "dtl_capital": base * TAX_RATE * np.maximum(market, 0) * between(0.2, 0.6),
        "carryback_ordinary": gross_ordinary * between(0, 0.2) * (segment != "life"),
        "carryback_capital": gross_capital * between(0, 0.2),
        "realizable_ordinary": gross_ordinary * between(0.2, 0.6) * np.where(ratio > 3, 1, 0.5),
        "realizable_capital": gross_capital * between(0, 0.5),
        "admitted_assets": base * between(2.5, 4) * np.where(segment == "life", 3.5, 1),
        "unrealized_change": base * market * (1 - TAX_RATE),
        "unearned_premium": np.where(segment == "pc", base * between(0.3, 0.6), np.nan),
        "loss_reserves": np.where(segment == "pc", base * between(0.8, 1.4), np.nan),
    }
    frame = pl.DataFrame(
        {"number": number + 1, "year": year, "segment": segment, "base": base}
        | {name: values.round(-3) for name, values in figures.items()}
        | {"loss_discount_factor": np.where(segment == "pc", between(0.86, 0.9).round(3), np.nan)}
        | {"combined_ratio": np.where(segment == "life", np.nan, (between(0.92, 1.04) + 0.1 * (ratio < 3)).round(3))},
        nan_to_null=True,
    )
    number_text = pl.col("number").cast(pl.String).str.zfill(len(str(companies)))
    return _file_note_9(frame).select(
        pl.format("INV{}", number_text).alias("company_id"),
        pl.format("Invented {} {}", pl.col("segment").replace_strict(SEGMENTS), number_text).alias("company_name"),
        "year",
        "segment",
        pl.col("surplus", "tac", "net_admitted_dta", "net_dtl", "nonadmitted_dta", *figures).cast(pl.Int64),
        "loss_discount_factor",
        "combined_ratio",
    )


def _file_note_9(frame: pl.DataFrame) -> pl.DataFrame:
    """SSAP 101, for figures where lines 2(a) and 2(b)1 always fit inside the DTA. `base` is capital before any DTA."""
    c = pl.col
    cap_rate = pl.when(c("base") > 3 * c("acl")).then(0.15).when(c("base") >= 2 * c("acl")).then(0.10).otherwise(0)
    cap = (cap_rate * (c("base") - c("edp"))).round()
    future_capital = pl.min_horizontal("realizable_capital", cap)
    future_ordinary = pl.min_horizontal("realizable_ordinary", cap - future_capital)
    left_capital = c("gross_dta_capital") - c("carryback_capital") - future_capital
    left_ordinary = (
        c("gross_dta_ordinary") - c("valuation_allowance_ordinary") - c("carryback_ordinary") - future_ordinary
    )
    dtl, offset_capital = c("dtl_ordinary") + c("dtl_capital"), pl.min_horizontal(left_capital, "dtl_capital")
    offset = offset_capital + pl.min_horizontal(left_ordinary, dtl - offset_capital)
    net = c("carryback_ordinary") + c("carryback_capital") + future_capital + future_ordinary + offset - dtl
    return frame.with_columns(net=net, nonadmitted_dta=left_capital + left_ordinary - offset).with_columns(
        net_admitted_dta=c("net").clip(0),
        net_dtl=(-c("net")).clip(0),
        surplus=c("base") + c("net").clip(0),
        tac=c("base") + c("net").clip(0),
    )


def workpapers(filed: pl.DataFrame, rng: np.random.Generator) -> dict[str, pl.DataFrame]:
    """The same company-years with their books still open, and a workpaper of ten items in place of Note 9."""
    before_dta = pl.col("surplus") - pl.col("net_admitted_dta")
    kept = ("company_id", "company_name", "year", "segment", "acl", "edp", "admitted_assets", "combined_ratio")
    open_books = filed.select(*kept, "unrealized_change", surplus=before_dta, tac=before_dta, dta_in_surplus=0)
    keys = open_books.select("company_id", "year", "surplus")

    def sized(rows: pl.DataFrame, share: pl.Expr, low: float, high: float) -> pl.Expr:
        return (pl.col("surplus") * share * pl.Series(rng.uniform(low, high, rows.height)) / 1000).cast(pl.Int64) * 1000

    items = pl.DataFrame(ITEMS, schema=["item", "kind", "character", "size", "speed"], orient="row")
    rows = keys.join(items, how="cross", maintain_order="left_right")
    differences = (
        rows.with_columns(amount=sized(rows, pl.col("size"), 0.4, 1.8))
        .with_columns(
            **{f"reversal_{k}": (pl.col("amount") * pl.col("speed") * 0.9**k).cast(pl.Int64) for k in (1, 2, 3)},
            origin_year=pl.when(pl.col("kind").str.ends_with("carryforward")).then(pl.col("year") - 2),
            credit_type=pl.when(pl.col("kind") == "credit_carryforward").then(pl.lit("foreign")),
        )
        .drop("surplus", "size", "speed")
    )
    rows = keys.join(pl.DataFrame({"k": range(-2, 4)}), how="cross", maintain_order="left_right")
    past = pl.col("k") <= 0
    tax_years = rows.select(
        "company_id",
        "year",
        tax_year=pl.col("year") + pl.col("k"),
        tax_paid_ordinary=pl.when(past).then(sized(rows, pl.lit(0.015), 0, 1.5)),
        tax_paid_capital=pl.when(past).then(sized(rows, pl.lit(0.002), 0, 1.5)),
        income_before_reversals=pl.when(~past).then(sized(rows, pl.lit(0.08), 0.5, 3)),
        gain_before_reversals=pl.when(~past).then(sized(rows, pl.lit(0.01), 0, 3)),
    )
    return {"statements": open_books, "differences": differences, "tax_years": tax_years}


def with_returns(tax_years: pl.DataFrame) -> pl.DataFrame:
    """Return the tax years with the return behind each tax paid. None of these returns used a loss or a credit."""
    return tax_years.with_columns(
        return_income=(pl.col("tax_paid_ordinary") / TAX_RATE).round(6),
        return_gain=(pl.col("tax_paid_capital") / TAX_RATE).round(6),
    )


def sample() -> dict[str, pl.DataFrame]:
    """300 companies. One in seven brings workpapers for the last two years."""
    rng = np.random.default_rng(SEED)
    filed = statements(300, SAMPLE_YEARS, rng)
    detailed = (pl.col("company_id").str.slice(3).cast(pl.Int64) % 7 == 1) & (pl.col("year") >= SAMPLE_YEARS[-2])
    papers = workpapers(filed.filter(detailed), rng)
    return {
        "invented_filed_statements": filed.filter(~detailed),
        "invented_open_statements": papers["statements"].with_columns(valuation_allowance_ordinary=0),
        "invented_differences": papers["differences"],
        "invented_tax_years": with_returns(papers["tax_years"]),
    }


if __name__ == "__main__":
    for name, rows in sample().items():
        rows.write_csv(Path(__file__).parent / "sample" / f"{name}.csv")
