"""Builds the close's published tables. It runs after the admissibility test, because they need the nonadmitted DTA."""

import polars as pl

from dtaflow.schemas.catalog import COMPANY_YEAR, MART
from dtaflow.schemas.findings import combine
from dtaflow.schemas.table import Frames
from dtaflow.transforms.close import allowance, attributes, checks
from dtaflow.transforms.close.deferred import roll_forward
from dtaflow.transforms.close.income import IS_TAXPAYER
from dtaflow.transforms.close.journal import journal
from dtaflow.transforms.close.kept_returns import tax_returns
from dtaflow.transforms.close.loss_checks import check_losses, check_returns_used
from dtaflow.transforms.close.note9 import line_of_item, note9
from dtaflow.transforms.close.past_tax_checks import check_past_tax
from dtaflow.transforms.close.payable import tax_payable
from dtaflow.transforms.close.provision import balances, tax_provision
from dtaflow.transforms.close.reconciliation import reconcile, with_unexplained
from dtaflow.transforms.close.years import TaxClose
from dtaflow.transforms.outcome import Outcome


def close_tables(
    inputs: Frames,
    tax_close: TaxClose,
    workpapers: pl.DataFrame,
    cases: pl.DataFrame,
    tested: pl.DataFrame,
    positions: pl.DataFrame,
) -> Outcome:
    """Return the close's tables and findings. `tested` is the result of the admissibility test on `cases`."""
    tables = {
        "current_tax": tax_close.years,
        "true_up": tax_close.true_up,
        "deferred_items": MART["deferred_items"].empty(),
    }
    years = balances(positions)
    findings = [
        check_returns_used(inputs["tax_return"], tax_close.years),
        checks.check_unused(years, tax_close, inputs["adjustments"]),
    ]
    cases = allowance.with_cumulative_loss(cases).filter(IS_TAXPAYER)
    if cases.height:
        own = workpapers[cases["paper"]]
        deferred = roll_forward(tax_close.items, own, tax_close.expired).with_columns(note9_line=line_of_item())
        supported = allowance.support(cases, workpapers, tax_close.items, inputs["tax_years"])
        strategies = allowance.dta_from_strategies(supported, cases, workpapers, tested)
        tables |= {
            "deferred_items": deferred,
            "carryforwards": attributes.carryforwards(tax_close, own),
            "recoverable_tax": attributes.recoverable_tax(cases, tax_close.returns),
            "tax_returns": tax_returns(tax_close.returns.join(cases, on=COMPANY_YEAR, how="semi")),
            "allowance_support": allowance.by_character(supported),
            "note9": note9(
                cases, tested, deferred, tax_close.years.select(list(MART["current_tax"].columns)), strategies
            ),
        }
        findings += [checks.check_items(deferred, tax_close), checks.check_allowance(tables["allowance_support"])]
        findings.append(check_past_tax(tax_close, cases, tested, inputs["adjustments"]))
    provision = tax_provision(years, tax_close.years, tables["deferred_items"]).with_columns(
        unexplained=pl.lit(None, pl.Float64)
    )
    if tax_close.years.height:
        tables["rate_reconciliation"] = reconcile(provision, tax_close.years, inputs["adjustments"])
        findings.append(check_losses(tax_close.years, tables["carryforwards"]))
        provision = with_unexplained(provision, tables["rate_reconciliation"])
    if cases.height:
        tables["journal"] = journal(provision)
    findings.append(checks.check_provision(provision))
    return Outcome(tables | {"tax_provision": provision}, combine(findings)) + tax_payable(inputs, tax_close.years)
