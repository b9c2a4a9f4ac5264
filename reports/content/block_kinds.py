"""Describe each kind of block: its name, its method's source, its headline figures and its charts."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import polars as pl

from dtaflow.reports.content.sections import Style
from dtaflow.schemas.table import Frames

BLOCK = (
    "A block is a set of policies whose figures are projected together, year by year. Here the word also covers a "
    "priced plan, a UK office or product, and a company's premiums."
)
TITLES = {
    "edta": "Year by year",
    "pba_reserve": "The four steps to the final reserve",
    "tax_dac": "Tax DAC",
    "dac_pricing": "The cost, and how to recover it",
    "dac_pricing_steps": "Year by year before the DAC tax",
    "calm": "Year by year",
    "calm_balance_sheet": "Balance sheet at the valuation date",
    "uk_tax": "Year by year",
    "uk_excess_e_value": "The value of the opening excess E",
    "uk_earnings": "Earnings year by year",
    "uk_appraisal": "Embedded and appraisal values",
    "uk_profit_test": "Year by year",
}


@dataclass(frozen=True)
class Plot:
    """Describe one chart of a result table. Balances are drawn as lines, and yearly flows as bars."""

    title: str
    table: str
    series: Mapping[str, str]
    bars: bool = False
    only: Mapping[str, str] = field(default_factory=dict)
    """Which case to draw, where the table has several."""


@dataclass(frozen=True)
class BlockKind:
    """Describe how the blocks of one input are named, summarized and charted."""

    input: str
    noun: str
    plural: str
    method: str
    summary: Callable[[Frames], pl.DataFrame]
    """A function that returns one row of summary figures for each block."""
    headlines: Mapping[str, tuple[str, Style]]
    plots: Sequence[Plot]
    time: str = "Years from the valuation date"
    currency: str = "dollars"
    historical: str = ""


def _office_summary(tables: Frames) -> pl.DataFrame:
    last = tables["uk_tax"].unique("office_id", keep="last", maintain_order=True)
    return last.join(tables["uk_excess_e_value"], on="office_id", how="left", maintain_order="left")


def _product_summary(tables: Frames) -> pl.DataFrame:
    """Return each product's totals over all years. A total is unknown if any year is unknown."""
    totals = (
        pl.when(~pl.col(name).has_nulls()).then(pl.sum(name)).alias(name)
        for name in ("tax", "net_profit", "present_value")
    )
    return tables["uk_profit_test"].group_by("product_id", maintain_order=True).agg(totals)


def _premium_summary(tables: Frames) -> pl.DataFrame:
    latest = tables["premiums"].group_by("company_id").agg(pl.max("year"))
    return tables["tax_dac"].join(latest, on=["company_id", "year"], maintain_order="left")


_UK_PAPER = (
    "Shyam Mehta and John Instance, Taxation in the Assessment of Profitability of Life Assurance Products and of "
    "Life Office Appraisal Values (1990)."
)
_UK_HISTORY = "This method is historical: these are the UK's rules of 1990, and the Finance Act 2012 replaced them."

RESERVE = BlockKind(
    "reserve_projections",
    "Reserve block",
    "Reserve blocks",
    "Edward L. Robbins, Treatment of Taxes in Principles-Based Reserves. It is a proposal, not a statutory rule.",
    lambda tables: tables["pba_reserve"],
    {
        "reserve": ("Reserve, ignoring tax", "money"),
        "statutory_dta": ("Plus statutory DTA", "money"),
        "edta": ("Less economic DTA", "money"),
        "final_reserve": ("Final reserve", "money"),
    },
    [
        Plot(
            "The reserves",
            "edta",
            {"reserve": "Reserve, ignoring tax", "final_reserve": "Final reserve", "tax_reserve": "Tax reserve"},
        ),
        Plot(
            "The two DTAs and the Tax DAC",
            "edta",
            {"edta": "Economic DTA", "statutory_dta": "Statutory DTA", "tax_dac": "Tax DAC"},
        ),
        Plot(
            "Profit and tax",
            "edta",
            {"pretax_profit": "Pretax profit", "tax_expense": "Tax expense", "book_profit": "Book profit"},
            bars=True,
        ),
    ],
)
PLAN = BlockKind(
    "pricing_plans",
    "Pricing plan",
    "Pricing plans",
    "Matthew S. Easley and Stephen A. Sedlak, Federal DAC Tax (2001).",
    lambda tables: tables["dac_pricing"],
    {
        "dac_cost": ("Cost of the DAC tax", "money"),
        "load_rate": ("Load on each premium", "fine_percent"),
        "irr_before": ("Return with no DAC tax", "fine_percent"),
        "irr_uncharged": ("Return if not charged", "fine_percent"),
    },
    [
        Plot("The fund, with the load charged", "dac_pricing_steps", {"fund": "Fund"}, only={"charge": "load"}),
        Plot(
            "Gain and income tax, with the load charged and before the DAC tax",
            "dac_pricing_steps",
            {"gain": "Gain", "tax": "Tax", "net_gain": "Net gain"},
            bars=True,
            only={"charge": "load"},
        ),
    ],
    time="Years from issue",
)
CALM = BlockKind(
    "calm_projections",
    "Canadian (CALM) block",
    "Canadian (CALM) blocks",
    "Canadian Institute of Actuaries, Future Income and Alternative Taxes (educational note, 2002).",
    lambda tables: tables["calm_balance_sheet"],
    {
        "dftp": ("Future tax provision", "money"),
        "plbco": ("Liability before carve-out", "money"),
        "placo": ("Liability after carve-out", "money"),
        "net_position": ("Net position", "money"),
    },
    [
        Plot(
            "The provision and the loss asset",
            "calm",
            {"dftp": "Discounted future tax provision", "loss_fta": "Asset for the opening loss"},
        ),
        Plot(
            "The liability and the net position",
            "calm",
            {"plbco": "Liability before carve-out", "net_position": "Net position"},
        ),
        Plot(
            "Income and tax",
            "calm",
            {
                "taxable_income": "Taxable income",
                "tax_cash_flow": "Tax on it",
                "total_tax_cash_flow": "With the tax on the provision's interest",
            },
            bars=True,
        ),
    ],
    historical="This method is historical: IFRS 17 replaced the Canadian Asset Liability Method (CALM) in 2023.",
)
OFFICE = BlockKind(
    "uk_offices",
    "UK office",
    "UK offices",
    _UK_PAPER,
    _office_summary,
    {
        "year": ("Last year", "plain"),
        "total_tax": ("Tax that year", "money"),
        "minimum_tax": ("Minimum tax", "money"),
        "excess_e": ("Excess E carried forward", "money"),
    },
    [
        Plot("Tax against the minimum", "uk_tax", {"total_tax": "Total tax", "minimum_tax": "Minimum tax"}, bars=True),
        Plot(
            "Relief carried forward",
            "uk_tax",
            {"excess_e": "Excess E", "postponed_e": "Acquisition costs not yet relieved", "surplus_act": "Surplus ACT"},
            bars=True,
        ),
        Plot(
            "Earnings to a net investor",
            "uk_earnings",
            {"pretax_earnings": "Before tax", "tax": "Tax", "earnings": "After tax"},
            bars=True,
            only={"investor": "net"},
        ),
    ],
    time="Tax year",
    currency="pounds",
    historical=_UK_HISTORY,
)
PRODUCT = BlockKind(
    "uk_products",
    "UK product",
    "UK products",
    _UK_PAPER,
    _product_summary,
    {
        "present_value": ("Value at sale, after tax", "money"),
        "net_profit": ("Net profit, all years", "money"),
        "tax": ("Tax, all years", "money"),
    },
    [
        Plot(
            "Profit and tax",
            "uk_profit_test",
            {"net_profit": "Net profit", "tax": "Tax", "present_value": "Net profit, discounted"},
            bars=True,
        )
    ],
    time="Years from sale",
    currency="pounds",
    historical=_UK_HISTORY,
)
PREMIUMS = BlockKind(
    "premiums",
    "Tax DAC",
    "Companies' Tax DAC",
    "Internal Revenue Code, section 848, as in Matthew S. Easley and Stephen A. Sedlak, Federal DAC Tax (2001), with "
    "its later changes.",
    _premium_summary,
    {
        "year": ("Last year of premiums", "plain"),
        "capitalized": ("Capitalized that year", "money"),
        "balance": ("Unamortized balance", "money"),
        "dta": ("DTA on the balance", "money"),
    },
    [
        Plot("The balance and its DTA", "tax_dac", {"balance": "Unamortized balance", "dta": "DTA"}),
        Plot("Capitalized and amortized", "tax_dac", {"capitalized": "Capitalized", "amortized": "Amortized"}, True),
    ],
    time="Tax year",
)
KINDS = (RESERVE, PLAN, CALM, OFFICE, PRODUCT, PREMIUMS)
