"""Lists the inputs that need no annual statement, and the published tables that come from each."""

from dtaflow.schemas.catalog import MART, PROVISION_DECIMALS

# The id column of each input.
BLOCK_IDS = {
    "reserve_projections": "block_id",
    "pricing_plans": "plan_id",
    "calm_projections": "block_id",
    "uk_offices": "office_id",
    "uk_products": "product_id",
    "premiums": "company_id",
}


def results_of(input_name: str) -> list[str]:
    """Return the names of the published tables that are calculated from an input.

    They are the provision tables with the same id column. Reserve and CALM blocks both use `block_id`, so those are
    told apart by the table's name.
    """
    return [
        name
        for name, table in MART.items()
        if table.decimals == PROVISION_DECIMALS
        and table.key[:1] == [BLOCK_IDS[input_name]]
        and name.startswith("calm") == (input_name == "calm_projections")
    ]
