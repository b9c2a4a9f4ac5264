"""Seeded, invented inputs for each benchmark. A scale of 1 is the full size."""

from collections.abc import Callable

import numpy as np
import polars as pl

from dtaflow.data import invented

SEED = 2010
BLOCKS, STEPS = 10_000, 100
ACCOUNTS, LOTS = 5_000, 100_000
Inputs = dict[str, pl.DataFrame]


def note9(scale: float) -> Inputs:
    return {"statements": invented.statements(int(100_000 * scale), range(2016, 2026), np.random.default_rng(SEED))}


def workpapers(scale: float) -> Inputs:
    rng = np.random.default_rng(SEED)
    return invented.workpapers(invented.statements(round(20_000 * scale), range(2021, 2026), rng), rng)


def close(scale: float) -> Inputs:
    """Five year-ends, each closed from the one before. Only the first lists its carryforwards."""
    rng, inputs = np.random.default_rng(SEED), workpapers(scale)
    count, kind, first = inputs["statements"].height, pl.col("kind"), pl.col("year") == 2021

    def share_of_surplus(low: float, high: float) -> pl.Expr:
        return (pl.col("surplus") * pl.Series(rng.uniform(low, high, count))).round()

    statements = inputs["statements"].with_columns(
        pretax_income=share_of_surplus(-0.1, 0.3),
        realized_gains=share_of_surplus(-0.02, 0.04),
        current_tax_in_surplus=0,
    )
    differences = inputs["differences"].with_columns(
        pl.when(first).then(pl.col("origin_year", "credit_type")).name.keep(),
        item=pl.when(first | ~kind.str.ends_with("forward")).then("item").otherwise("Accrual " + kind.str.head(4)),
        kind=pl.when(first).then(kind).otherwise(kind.str.replace(".*forward", "deductible")),
        through=pl.when(kind == "taxable", pl.col("character") == "capital").then(pl.lit("unrealized")),
    )
    adjustments = pl.concat(
        statements.select("company_id", "year", item=pl.lit(name), kind=pl.lit(name), amount=share_of_surplus(0, 0.005))
        for name in ("permanent", "tax_exempt", "credit")
    )
    adjustments = adjustments.filter(~first).sort("company_id", "year")
    return inputs | {"statements": statements, "differences": differences, "adjustments": adjustments}


def bare_close(scale: float) -> Inputs:
    """One company's two year-ends, with one typed difference, at any scale."""
    years = pl.DataFrame({"company_id": "A", "year": [2024, 2025]})
    statements = years.with_columns(segment=pl.lit("pc"), tac=4e9, acl=5e8)
    tax_years = years.join(pl.DataFrame({"ahead": [-2, -1, 1, 2, 3]}), how="cross").select(
        "company_id",
        "year",
        tax_year=pl.col("year") + pl.col("ahead"),
        tax_paid_ordinary=pl.when(pl.col("ahead") < 0).then(6e7),
        income_before_reversals=pl.when(pl.col("ahead") > 0).then(3e8),
    )
    return {
        "tax_years": tax_years,
        "statements": statements.with_columns(surplus=4e9, pretax_income=pl.Series([None, 3e8]), realized_gains=0),
        "differences": years.with_columns(item=pl.lit("Accruals"), kind=pl.lit("deductible"), amount=1e7),
    }


def ledger(scale: float) -> Inputs:
    """The same company, closed from its records. Each of its two year-ends has all the accounts and all the lots."""
    rng, count = np.random.default_rng(SEED), int(ACCOUNTS * scale)
    bare = bare_close(scale)
    statements = bare["statements"].drop("surplus", "pretax_income", "realized_gains")
    number, accounts = pl.int_range(count), pl.DataFrame({"account": np.arange(count) + 100_000})
    # One account in ten gives a difference, and those make fifty items.
    differs = number % 10 == 1
    account_map = accounts.with_columns(
        role=pl.when(number == 0)
        .then(pl.lit("surplus"))
        .when(number % 10 == 2)
        .then(pl.lit("income"))
        .otherwise(pl.lit("balance_sheet")),
        item=pl.when(differs).then(pl.format("Accrual {}", number // 10 % 50)),
        tax_share=pl.when(differs).then(0),
        reversal_years=pl.when(differs).then(2),
    )

    def trial_balance() -> pl.DataFrame:
        is_credit = np.isin(np.arange(count) % 10, (1, 2))
        balances = rng.integers(100_000, 2_000_000, count) * np.where(is_credit, -0.5, 1)
        balances[0] = -balances[1:].sum()
        return accounts.with_columns(description=pl.format("Account {}", "account"), balance=balances)

    def each_year(rows: Callable[[], pl.DataFrame]) -> pl.DataFrame:
        return pl.concat(year.join(rows(), how="cross") for year in statements["company_id", "year"].iter_slices(1))

    return {
        "statements": statements,
        "tax_years": bare["tax_years"],
        "account_map": account_map,
        "trial_balance": each_year(trial_balance),
        "investments": each_year(lambda: _lots(int(LOTS * scale), rng)),
    }


def _lots(count: int, rng: np.random.Generator) -> pl.DataFrame:
    cost = rng.uniform(1e4, 1e5, count).round(2)
    impairment = (cost * 0.2 * (rng.random(count) < 0.01)).round(2)
    columns = {
        "lot": np.char.mod("L%06d", np.arange(count)),
        "asset_class": rng.choice(["Corporate bonds", "Municipal bonds", "Treasuries", "Mortgage loans"], count),
        "statement_value": (cost * rng.uniform(0.95, 1.06, count)).round(2),
        "book_cost": cost,
        "tax_basis": (cost * rng.uniform(0.98, 1.01, count) + impairment).round(2),
        "impairment": impairment,
        "maturity": np.datetime64("2026-01-01") + rng.integers(0, 30 * 365, count),
        "reversal_years": 3,
    }
    return pl.DataFrame(columns).with_columns(pl.col("maturity").dt.strftime("%m/%d/%Y"))


def scenarios(scale: float) -> Inputs:
    """One company in seven has a workpaper, as in the sample."""
    rng, count = np.random.default_rng(SEED), int(1000 * scale)
    filed = invented.statements(4500, range(2025, 2026), rng)
    papers = invented.workpapers(filed.head(4500 // 7), rng)
    sweep = {
        "scenario": [f"S{number:04}" for number in range(count)],
        "tax_rate": rng.uniform(0.1, 0.35, count).round(3),
        "unrealized_loss": rng.uniform(0, 0.4, count).round(3),
        "loss_character": rng.choice(["ordinary", "capital"], count),
        "income_factor": rng.uniform(0.5, 1.5, count).round(2),
    }
    return papers | {"filed": filed.slice(4500 // 7), "scenarios": pl.DataFrame(sweep)}


class _Blocks:
    """Columns for blocks of 100 steps. Every rate is on every row, as a model's output has it."""

    def __init__(self, scale: float) -> None:
        self.count, self.rng = int(BLOCKS * scale), np.random.default_rng(SEED)
        self.t = np.tile(np.arange(STEPS), self.count)
        self.ids = self.each(np.char.mod("B%05d", np.arange(self.count)))

    def each(self, values: np.ndarray) -> np.ndarray:
        return values.repeat(STEPS)

    def rate(self, low: float, high: float) -> np.ndarray:
        return self.each(self.rng.uniform(low, high, self.count).round(4))

    def choice(self, *options: str) -> np.ndarray:
        return self.each(self.rng.choice(options, self.count))

    def amounts(self, low: float, high: float, decay: float = 1) -> np.ndarray:
        return (self.rng.uniform(low, high, len(self.t)) * decay**self.t).round(2)


def reserve_projections(scale: float) -> Inputs:
    b = _Blocks(scale)
    columns = {"block_id": b.ids, "t": b.t, "year": 2025, "product": b.choice("annuity", "other_life")}
    columns |= {"cash_flow": b.amounts(-9e5, -1e5, 0.97) * (b.t > 0), "premium": b.amounts(1e5, 5e5, 0.93)}
    columns |= {"interest_rate": b.rate(0.03, 0.06), "margin": b.rate(0.01, 0.05), "tax_reserve_ratio": b.rate(0.85, 1)}
    return {"reserve_projections": pl.DataFrame(columns)}


def pricing_plans(scale: float) -> Inputs:
    b = _Blocks(scale)
    columns = {"plan_id": b.ids, "t": b.t, "year": 2025, "product": b.choice("annuity", "other_life")}
    columns |= {
        "premium": b.amounts(900, 1100, 0.8),
        "commission_rate": b.rate(0.02, 0.05),
        "expense": b.amounts(90, 120, 0.2),
    }
    columns |= {"earned_rate": b.rate(0.04, 0.07), "spread": b.rate(0.01, 0.02), "coi_rate": b.rate(0.001, 0.004)}
    return {"pricing_plans": pl.DataFrame(columns | {"hurdle_rate": b.rate(0.1, 0.15)})}


def calm_projections(scale: float) -> Inputs:
    b = _Blocks(scale)
    running = b.t < STEPS - 1
    columns = {"block_id": b.ids, "t": b.t, "mtar": b.amounts(9e5, 1.2e6, 0.96) * running}
    columns |= {
        "plift": b.amounts(9e5, 1.1e6, 0.96) * running,
        "tax_rate": b.rate(0.25, 0.4),
        "interest_rate": b.rate(0.03, 0.07),
    }
    columns |= {"other_income": b.amounts(0, 5e4), "loss_carryforward": b.amounts(0, 2e5) * (b.t == 0)}
    columns |= {
        "loss_policy_related": b.choice("true", "false"),
        "recovery": b.choice("surplus_first", "liabilities_first", "self_sheltered"),
    }
    return {"calm_projections": pl.DataFrame(columns)}


def uk_products(scale: float) -> Inputs:
    b = _Blocks(scale)
    columns = {"product_id": b.ids, "t": b.t, "office": b.choice("net", "gross", "turning_net", "turning_gross")}
    columns |= {
        "business": b.choice("life", "pension"),
        "i_minus_e": b.amounts(-50, 200),
        "gross_profit": b.amounts(-20, 90),
    }
    columns |= {
        "basic_rate": 0.25,
        "nc1_rate": b.rate(0.3, 0.35),
        "selling_rate": 0.1,
        "discount_rate": b.rate(0.08, 0.14),
    }
    return {"uk_products": pl.DataFrame(columns | {"net_from": 5, "gross_from": 12, "pension_profit_from": 8})}


def uk_offices(scale: float) -> Inputs:
    b = _Blocks(scale)
    columns = {
        "office_id": b.ids,
        "year": 1990 + b.t,
        "taxable_income": b.amounts(1500, 3000),
        "expenses": b.amounts(500, 1800),
    }
    columns |= {"acquisition_expenses": b.amounts(0, 900), "fii": b.amounts(0, 600), "dividend": b.amounts(0, 600)}
    columns |= {"basic_rate": 0.25, "corporation_rate": 0.35, "net_profit": b.amounts(-200, 700)}
    return {
        "uk_offices": pl.DataFrame(columns | {"total_fii": b.amounts(500, 1000), "total_income": b.amounts(4000, 6000)})
    }


def premiums(scale: float) -> Inputs:
    b = _Blocks(scale)
    columns = {"company_id": b.ids, "year": 2000 + b.t, "product": b.choice("annuity", "group_life", "other_life")}
    return {
        "premiums": pl.DataFrame(columns | {"premium": b.amounts(1e6, 3e8), "general_deductions": b.amounts(5e6, 5e7)})
    }


def provisions(scale: float) -> Inputs:
    """Every kind of block in one run."""
    kinds = (reserve_projections, premiums, pricing_plans, calm_projections, uk_offices, uk_products)
    return {name: rows for kind in kinds for name, rows in kind(scale).items()}
