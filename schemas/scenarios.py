"""What-if scenarios, and their results."""

import pandera.polars as pa

from dtaflow.schemas.fields import calendar_year, choice, count, flag, identifier, money, rate, ratio
from dtaflow.schemas.results import ACTION_LEVELS, REGIMES
from dtaflow.schemas.statements import FIRST_YEAR_END, SEGMENTS
from dtaflow.schemas.workpapers import CHARACTERS


class Scenario(pa.DataFrameModel):
    scenario: str = identifier("The scenario's name.", key=True)


class Scenarios(Scenario):
    """What-if scenarios, one row each. A blank cell leaves that assumption unchanged."""

    year: int = calendar_year(
        "The year-end to change. By default, the study's year, or the named company's latest year.", low=FIRST_YEAR_END
    )
    company_id: str = identifier("The one company that the scenario applies to. By default, it applies to all.")
    tax_rate: float = rate("A new corporate rate, enacted for all later years.")
    regime: str = choice("Another accounting standard, or no caps at all.", REGIMES)
    cap_rate: float = rate(
        "Another cap, as a share of adjusted surplus. A company whose band has no horizon still gets none.", high=1
    )
    unrealized_loss: float = rate("A loss before tax, as a share of adjusted surplus.", high=1)
    loss_character: str = choice(
        "That loss's character. Only an ordinary one is realizable.", CHARACTERS, default="ordinary"
    )
    income_factor: float = ratio("A multiple of each workpaper's forecast before reversals.", low=-10, high=10)


class ScenarioResults(Scenario):
    """Each company under each scenario."""

    company_id: str = identifier("The company's id.", key=True)
    year: int = calendar_year("The year-end.", key=True)
    basis: str = choice(
        "The inputs that the test ran on. `summary` means neither a workpaper nor Note 9.",
        ["workpaper", "note9", "summary"],
    )
    net_admitted_dta: float = money("The net admitted DTA in surplus, moved by the scenario's change in the test.")
    surplus: float = money("Surplus after the loss and the change in net admitted DTA.")
    change_in_surplus: float = money("The change in net admitted DTA, less the loss.")
    rbc_ratio: float = ratio("TAC after the loss and the change in net admitted DTA, over an unchanged ACL.")
    action_level: str = choice("The action level under the scenario.", ACTION_LEVELS)
    action_level_before: str = choice("The action level as things stand.", ACTION_LEVELS)
    is_estimate: bool = flag("Whether the result is an estimate, because the inputs do not determine it.")
    rbc_ratio_if_reset: float = ratio(
        "The ratio if regulators fully reset a life ACL for the new tax rate. It equals rbc_ratio in other segments."
    )
    action_level_if_reset: str = choice("The action level at rbc_ratio_if_reset.", ACTION_LEVELS)


class ScenarioSummary(Scenario):
    """Each scenario's effect on a segment's companies."""

    segment: str = choice("The industry segment.", SEGMENTS, key=True)
    year: int = calendar_year("The year-end.", key=True)
    companies: int = count("Companies whose change in surplus is known.")
    change_in_surplus: float = money("The total change in surplus of those companies.")
    companies_changing_level: int = count("Companies whose action level changes.")
    companies_estimated: int = count("Companies whose change in surplus is an estimate.")
    companies_worse: int = count("Companies that fall to a worse action level.")
    companies_better: int = count("Companies that rise to a better action level.")
