"""Every input and published table, by name."""

from dtaflow.schemas import results, statements, studies, workpapers
from dtaflow.schemas.table import Input, Table

COMPANY_YEAR = ("company_id", "year")

INPUTS = {
    table.name: table
    for table in [
        Input("statements", statements.Statements),
        Input("differences", workpapers.Differences, whole=COMPANY_YEAR, noun="workpaper", needs=("kind", "amount")),
        Input("tax_years", workpapers.TaxYears, whole=COMPANY_YEAR, noun="workpaper"),
    ]
}

MART = {
    table.name: table
    for table in [
        Table("statements", results.CurrentStatements, decimals=None),
        Table("admissibility", results.Admissibility),
        Table("tax_schedule", results.TaxSchedule),
        Table("positions", results.Positions),
        Table("rbc", results.Rbc),
        Table("band_study", studies.BandStudy),
        Table("industry_history", studies.IndustryHistory),
        Table("implied_charge", studies.ImpliedCharge),
        Table("charge_impact", studies.ChargeImpact),
        Table("dta_drivers", results.DtaDrivers),
        Table("rules", results.Rules),
    ]
}
