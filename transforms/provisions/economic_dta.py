"""Robbins, "Treatment of Taxes in Principles-Based Reserves": the economic DTA and the final reserve."""

import numpy as np
import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR
from dtaflow.schemas.findings import Check, run_checks
from dtaflow.schemas.table import Frames
from dtaflow.transforms.admission.admissibility import ON_WORKPAPER, admit
from dtaflow.transforms.admission.workpapers import FUTURE
from dtaflow.transforms.arithmetic import Array, positive_part
from dtaflow.transforms.outcome import Outcome
from dtaflow.transforms.provisions.panel import Panel, previous, value_of_future
from dtaflow.transforms.provisions.tax_dac import last_step, longest_period, unamortized
from dtaflow.transforms.rules import enacted_at, fixed, in_force
from dtaflow.transforms.year_end import base_of


def tax_reserve(reserve: pl.Expr) -> pl.Expr:
    """As given, else by the ratio given, else by IRC 807(d). Before 2018 the law gives none."""
    share = enacted_at("life_tax_reserve", "share", pl.col("year"))
    by_law = pl.min_horizontal(reserve, pl.max_horizontal("surrender_value", share * reserve))
    known = pl.when(share.is_not_null()).then(by_law).when(reserve == 0).then(0.0)
    return pl.coalesce("tax_reserve", pl.col("tax_reserve_ratio") * reserve, known)


def economic_dta(rows: pl.DataFrame, inputs: Frames) -> Outcome:
    """Tables I and II for every block, then the four steps."""
    run_on = max(longest_period(rows), len(FUTURE))
    past = -min(rows.select(pl.col("t").min()).item(), 0)
    with_past = Panel(rows, "block_id", pl.col("t") + past, run_on)
    tax_dac = unamortized(with_past.amounts("capitalized"), with_past.amounts("dac_years"))[past:]

    future = rows.filter(pl.col("t") >= 0)
    panel = Panel(future, "block_id", pl.col("t"), run_on)
    cash, interest, tax = panel.amounts("cash_flow"), panel.rates("interest_rate"), panel.rates("tax_rate")
    reserve = _reserve(panel, cash, interest)
    by_row = panel.by_step({"reserve": reserve}, panel.last)["reserve"]
    for_tax = panel.spread(future.with_columns(reserve=by_row).select(tax_reserve(pl.col("reserve"))).to_series())

    net_tax_liability = for_tax - tax_dac
    difference = reserve - net_tax_liability
    reversal = previous(difference) - difference
    after_tax_interest = (1 - tax) * interest
    edta = value_of_future(tax * reversal, after_tax_interest)

    opening = previous(reserve, np.nan)
    pretax = cash + (1 + interest) * opening - reserve
    taxable = cash + interest * opening - (net_tax_liability - previous(net_tax_liability))
    expense = tax * taxable - edta + (1 + after_tax_interest) * previous(edta)
    columns = {"reserve": reserve, "tax_reserve": for_tax, "net_tax_liability": net_tax_liability}
    columns |= {"pretax_profit": pretax, "tax_expense": expense, "book_profit": pretax - expense}
    # A block that ends with a reserve still held says nothing of what becomes of it.
    unknown = (panel.steps > panel.last) & (panel.at(reserve, panel.last) != 0)
    if unknown.any():
        columns = {name: np.where(unknown, np.nan, grid) for name, grid in columns.items()}
    table = panel.by_step(columns | {"tax_dac": tax_dac, "edta": edta}, last_step(panel, tax_dac))

    opening_figures = {"reserve": reserve[0], "edta": edta[0], "difference": difference[0]}
    opening_figures |= {f"reversal_{k}": reversal[k] for k in FUTURE}
    opening_figures |= {f"tax_within_{k}": (tax * reversal)[1 : k + 1].sum(axis=0) for k in FUTURE}
    blocks = _statutory_dta(panel.by_block(opening_figures, *COMPANY_YEAR), inputs)
    final = blocks.with_columns(final_reserve=pl.col("reserve") + pl.col("statutory_dta") - pl.col("edta"))
    return Outcome({"edta": table, "pba_reserve": final}, run_checks(final, "reserve_projections", _step_3_checks()))


def _reserve(panel: Panel, cash: Array, interest: Array) -> Array:
    """Legend (4), with its lost minus sign. A reserve that is given stands."""
    reserve, needed = panel.amounts("reserve"), panel.rates("margin") * np.abs(cash) - cash
    for t in range(len(reserve) - 2, -1, -1):
        calculated = (reserve[t + 1] + needed[t + 1]) / (1 + interest[t + 1])
        reserve[t] = np.where(np.isnan(reserve[t]), np.where(t < panel.last, calculated, 0), reserve[t])
    return reserve


def _statutory_dta(blocks: pl.DataFrame, inputs: Frames) -> pl.DataFrame:
    """Step 3: the company's test with and without the block, or failing that the block's own reversals."""
    regime = in_force("regime", "name", pl.col("year"))
    short, long = (pl.col(f"tax_within_{fixed(f'limits.{tier}')['years']}") for tier in ("reduced", "full"))
    own = positive_part(pl.when(regime == "ssap10").then(short).when(regime.is_not_null()).then(long))
    effects = _effect_on_workpaper(blocks, inputs)
    on_workpaper = pl.col("oversized").is_not_null()
    return blocks.join(effects, on="block_id", how="left", maintain_order="left").with_columns(
        statutory_dta=pl.when(on_workpaper).then("effect").otherwise(own),
        statutory_dta_basis=pl.when(on_workpaper).then(pl.lit("workpaper")).otherwise(pl.lit("block")),
    )


def _effect_on_workpaper(blocks: pl.DataFrame, inputs: Frames) -> pl.DataFrame:
    companies = blocks.join(inputs["differences"], on=COMPANY_YEAR, how="semi")["company_id"].unique()
    if companies.is_empty():
        return pl.DataFrame(schema={"block_id": pl.String, "effect": pl.Float64, "oversized": pl.Boolean})
    base = base_of(inputs, pl.col("company_id").is_in(companies.implode()))
    with_block = base.tested.cases.filter(ON_WORKPAPER).select(*COMPANY_YEAR, with_block="net_admitted_dta")
    cases = blocks.drop("reserve", "edta").join(with_block, on=COMPANY_YEAR).join(base.cases, on=COMPANY_YEAR)

    # A workpaper schedules only what exists now: a year in which the difference grows reverses nothing.
    papers, left = base.papers[cases["paper"]], cases["difference"].clip(lower_bound=0)
    for k in FUTURE:
        taken = cases["reversal_" + str(k)].clip(lower_bound=0).clip(upper_bound=left)
        papers, left = papers.with_columns(positive_part(pl.col(f"reversal_ordinary_{k}") - taken)), left - taken
    deferred = pl.col("difference") * pl.col("tax_rate")
    gross, dtl = (
        pl.col("gross_dta_ordinary") - positive_part(deferred),
        pl.col("dtl_ordinary") - positive_part(-deferred),
    )
    without = cases.with_columns(
        oversized=(gross < -0.005) | (dtl < -0.005),
        gross_dta_ordinary=positive_part(gross),
        dtl_ordinary=positive_part(dtl),
        paper=pl.int_range(pl.len()),
    )
    effect = pl.col("with_block") - pl.col("net_admitted_dta")
    return admit(without, papers).cases.select("block_id", "oversized", effect=effect)


def _step_3_checks() -> list[Check]:
    on_block = pl.col("statutory_dta_basis") == "block"
    return [
        Check(
            "statutory_dta_unknown",
            pl.col("statutory_dta").is_null(),
            "year",
            pl.when(on_block)
            .then(
                pl.format("Block {} has no year from 2001 on, so its final reserve is unknown. Give one.", "block_id")
            )
            .otherwise(
                pl.format("The test of block {}'s company is incomplete, so its final reserve is unknown.", "block_id")
            ),
        ),
        Check(
            "no_workpaper_for_block",
            on_block & pl.col("company_id").is_not_null(),
            "company_id",
            pl.format(
                "The company of block {} has no workpaper for that year, so step 3 takes the block's own reversals. "
                "Load one to use the full test.",
                "block_id",
            ),
        ),
        Check(
            "block_exceeds_workpaper",
            pl.col("oversized"),
            "company_id",
            pl.format(
                "Block {} has a larger difference than its company's whole workpaper. Reconcile them.", "block_id"
            ),
        ),
    ]
