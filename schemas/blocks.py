"""The inputs that stand without a statement, and the published tables that each one gives."""

from dtaflow.schemas.catalog import MART, PROVISION_DECIMALS

# Each input, with the column that names one of its blocks.
BLOCK_IDS = {
    "reserve_projections": "block_id",
    "pricing_plans": "plan_id",
    "calm_projections": "block_id",
    "uk_offices": "office_id",
    "uk_products": "product_id",
    "premiums": "company_id",
}


def results_of(input_name: str) -> list[str]:
    """The provisions' tables that have its key. Reserve and CALM blocks share one, so CALM's go by their names."""
    return [
        name
        for name, table in MART.items()
        if table.decimals == PROVISION_DECIMALS
        and table.key[:1] == [BLOCK_IDS[input_name]]
        and name.startswith("calm") == (input_name == "calm_projections")
    ]
