"""The columns of `mart.company_year`, the wide view for BI tools, and the published column behind each."""

from dtaflow.schemas.catalog import MART

DESCRIPTION = "One wide row for each company-year, with names and segments. Filter on level before adding up."

_RBC = ("dta_charge", "rbc_ratio_after", "action_level_after")
_ONCE_CLOSED = ("acl", "ex_dta_ratio", "action_level_ex_dta")
_BY_SOURCE = {
    "statements": ["company_id", "year", "company_name", "segment", "level", "group_id", "admitted_assets", "acl"],
    "positions": ["books_open", "surplus", "tac", "net_admitted_dta", "nonadmitted_dta"],
    "admissibility": [
        *("regime", "basis", "horizon_years", "surplus_limit", "adjusted_gross_dta", "carryback_dta", "future_dta"),
        *("offset_dta", "admitted_dta", "dtl", "binding_limit", "difference_from_filed"),
    ],
    "dtabg": ["rbc_ratio", "ex_dta_ratio", "dtabg_ratio", "action_level", "covered_dta", "charge_factor"],
}

# Each entry is a column of the view, the table or `rbc` method that it comes from, and its name there.
COLUMNS = [(name, source, name) for source, names in _BY_SOURCE.items() for name in names]
COLUMNS += [("capital_deduction", "dtabg", "capital_deduction"), *((name, "dtabg", name) for name in _RBC)]
COLUMNS += [(f"uncapped_{name}", "dtabg_uncapped", name) for name in _RBC] + [("naic_dta_charge", "naic", "dta_charge")]
COLUMNS += [("state", "statements", "state"), ("action_level_ex_dta", "positions", "action_level_ex_dta")]
COLUMNS += [(f"{name}_once_closed", "positions", f"{name}_once_closed") for name in _ONCE_CLOSED]
COLUMNS += [("band_source", "admissibility", "band_source")]


def descriptions() -> dict[str, str]:
    """Return the description of each of the view's columns, taken from the column that it comes from."""
    return {
        name: MART.get(source, MART["rbc"]).columns[own].description
        + ("" if source in MART else f" Method `{source}`.")
        for name, source, own in COLUMNS
    }
