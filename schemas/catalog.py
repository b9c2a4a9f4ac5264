"""Every input and published table, by name."""

from dtaflow.schemas import (
    alternatives,
    close,
    differences,
    ledger,
    provision_inputs,
    provision_results,
    results,
    scenarios,
    statements,
    studies,
    subledgers,
    true_up,
    unpaid_losses,
    workpapers,
)
from dtaflow.schemas.table import Input, Table

COMPANY_YEAR = ("company_id", "year")
YEAR_END_INPUTS = ("statements", "differences", "tax_years", "adjustments")
WORKPAPER = ("differences", "tax_years", "adjustments")
# The company's own records, from which differences are derived.
RECORDS = ("trial_balance", "unpaid_losses", "life_reserves", "investments")
# Provisions are often worked for one unit of premium.
PROVISION_DECIMALS = 9

INPUTS = {
    table.name: table
    for table in [
        Input("statements", statements.Statements),
        Input(
            "differences",
            workpapers.Differences,
            whole=COMPANY_YEAR,
            noun="workpaper",
            needs=("kind", "amount"),
            needs_instead=("statutory_basis", "tax_basis"),
        ),
        Input("tax_years", workpapers.TaxYears, whole=COMPANY_YEAR, noun="workpaper"),
        Input("adjustments", workpapers.Adjustments, whole=COMPANY_YEAR, noun="workpaper", needs=("kind", "amount")),
        Input(
            "trial_balance",
            ledger.TrialBalance,
            whole=COMPANY_YEAR,
            noun="trial balance",
            needs=("balance",),
            needs_instead=("debit", "credit"),
        ),
        Input("account_map", ledger.AccountMap, whole=("account", "company_id"), noun="account", needs=("role",)),
        Input("unpaid_losses", unpaid_losses.UnpaidLosses, whole=COMPANY_YEAR, needs=("unpaid",)),
        Input(
            "discount_factors",
            unpaid_losses.DiscountFactors,
            whole=("line", "accident_year", "tax_year"),
            noun="factor",
            needs=("factor",),
        ),
        Input("discount_rates", unpaid_losses.DiscountRates, whole=("accident_year",), noun="rate", needs=("rate",)),
        Input(
            "payment_patterns",
            unpaid_losses.PaymentPatterns,
            whole=("line", "accident_year", "age"),
            noun="pattern",
            needs=("cumulative_paid",),
        ),
        Input(
            "life_reserves", subledgers.LifeReserves, whole=COMPANY_YEAR, needs=("statutory_reserve", "method_reserve")
        ),
        Input(
            "investments",
            subledgers.Investments,
            whole=COMPANY_YEAR,
            needs=("asset_class", "statement_value", "book_cost", "tax_basis"),
            adds_up=("asset_class", "lot"),
        ),
        Input("tax_return", true_up.TaxReturn, whole=COMPANY_YEAR, noun="return", needs=("amount",)),
        Input(
            "tax_payments",
            subledgers.TaxPayments,
            whole=COMPANY_YEAR,
            needs=("paid_on", "amount"),
            adds_up=("paid_on",),
        ),
        Input("charge_factors", alternatives.ChargeFactors, whole=("alternative",), noun="charge", needs=("factor",)),
        Input("scenarios", scenarios.Scenarios, whole=("scenario",), noun="scenario"),
        Input("reserve_projections", provision_inputs.ReserveProjections, whole=("block_id",), noun="block"),
        Input(
            "premiums",
            provision_inputs.Premiums,
            whole=COMPANY_YEAR,
            noun="company",
            reject_key=("company_id",),
            needs=("premium",),
        ),
        Input("pricing_plans", provision_inputs.PricingPlans, whole=("plan_id",), noun="plan"),
        Input(
            "calm_projections",
            provision_inputs.CalmProjections,
            whole=("block_id",),
            noun="block",
            needs=("mtar", "plift"),
        ),
        Input("uk_offices", provision_inputs.UkOffices, whole=("office_id",), noun="office"),
        Input("uk_products", provision_inputs.UkProducts, whole=("product_id",), noun="product"),
    ]
}

MART = {
    table.name: table
    for table in [
        Table("statements", results.CurrentStatements, decimals=None),
        Table("differences", differences.AllDifferences),
        Table("admissibility", results.Admissibility),
        Table("tax_schedule", results.TaxSchedule),
        Table("positions", results.Positions),
        Table("rbc", results.Rbc),
        Table("tax_provision", close.TaxProvision),
        Table("current_tax", close.CurrentTax),
        Table("tax_returns", close.TaxReturns),
        Table("deferred_items", close.DeferredItems),
        Table("rate_reconciliation", close.RateReconciliation),
        Table("carryforwards", close.Carryforwards),
        Table("recoverable_tax", close.RecoverableTax),
        Table("journal", close.Journal),
        Table("note9", close.Note9),
        Table("allowance_support", close.AllowanceSupport),
        Table("ledger_accounts", ledger.LedgerAccounts),
        Table("ledger_tie", ledger.LedgerTie),
        Table("journal_to_post", ledger.JournalToPost),
        Table("tax_reserves", unpaid_losses.TaxReserves),
        Table("life_tax_reserves", subledgers.LifeTaxReserves),
        Table("investment_differences", subledgers.InvestmentDifferences),
        Table("true_up", true_up.TrueUp),
        Table("tax_payable", subledgers.TaxPayable),
        Table("band_study", studies.BandStudy),
        Table("industry_history", studies.IndustryHistory),
        Table("implied_charge", studies.ImpliedCharge),
        Table("charge_impact", studies.ChargeImpact),
        Table("peers", studies.Peers),
        Table("group_totals", studies.GroupTotals),
        Table("alternative_charges", alternatives.AlternativeCharges),
        Table("dta_by_source", alternatives.DtaBySource),
        Table("dta_drivers", results.DtaDrivers),
        Table("scenario_results", scenarios.ScenarioResults),
        Table("scenario_summary", scenarios.ScenarioSummary),
        Table("edta", provision_results.Edta, PROVISION_DECIMALS),
        Table("pba_reserve", provision_results.PbaReserve, PROVISION_DECIMALS),
        Table("tax_dac", provision_results.TaxDac, PROVISION_DECIMALS),
        Table("dac_pricing", provision_results.DacPricing, PROVISION_DECIMALS),
        Table("dac_pricing_steps", provision_results.DacPricingSteps, PROVISION_DECIMALS),
        Table("calm", provision_results.Calm, PROVISION_DECIMALS),
        Table("calm_balance_sheet", provision_results.CalmBalanceSheet, PROVISION_DECIMALS),
        Table("uk_tax", provision_results.UkTax, PROVISION_DECIMALS),
        Table("uk_excess_e_value", provision_results.UkExcessEValue, PROVISION_DECIMALS),
        Table("uk_earnings", provision_results.UkEarnings, PROVISION_DECIMALS),
        Table("uk_appraisal", provision_results.UkAppraisal, PROVISION_DECIMALS),
        Table("uk_profit_test", provision_results.UkProfitTest, PROVISION_DECIMALS),
        Table("rules", results.Rules),
    ]
}
