"""Write the conclusion that opens a block's report. Where a figure is unknown, the text says so."""

import re

from dtaflow.reports.content.block import Block
from dtaflow.reports.content.findings_tables import count_by_severity
from dtaflow.reports.content.sections import Section
from dtaflow.reports.text import percent, rounded

UNKNOWN = "Its result is unknown. The findings say what is missing."


def conclusion(block: Block) -> Section:
    """Return the block's headline figures and the sentences that explain them."""
    write_sentences = {
        "reserve_projections": _reserve,
        "pricing_plans": _plan,
        "calm_projections": _calm,
        "uk_offices": _office,
        "uk_products": _product,
        "premiums": _tax_dac,
    }[block.kind.input]
    sentences = write_sentences(block) if block.summary else [UNKNOWN]
    if counts := count_by_severity(block.tables["findings"].filter(input=block.kind.input)):
        sentences.append(f"See the findings, which have {counts}.")
    tiles = [
        (label, block.cell(block.summary.get(name), style)) for name, (label, style) in block.kind.headlines.items()
    ]
    lead = [" ".join(sentences), *filter(None, [block.kind.historical])]
    return Section("Conclusion", [], [], f"Amounts are in {block.kind.currency}.", lead=lead, tiles=tiles)


def _amount(block: Block, value: float) -> str:
    """Return an amount for a sentence. A negative takes a minus sign, since parentheses would read as an aside."""
    return re.sub(r"^\((.*)\)$", r"-\1", str(block.cell(value)))


def _known_amounts(block: Block, *names: str) -> dict[str, str] | None:
    """Return the named summary figures as text, or None if any of them is unknown."""
    values = {name: block.summary[name] for name in names}
    return None if None in values.values() else {name: _amount(block, value) for name, value in values.items()}


def _reserve(block: Block) -> list[str]:
    if not (figures := _known_amounts(block, "reserve", "edta")):
        return [UNKNOWN]
    edta = f"The economic deferred tax asset (DTA), today's value of the tax on future reversals, is {figures['edta']}."
    if not (final := _known_amounts(block, "statutory_dta", "final_reserve")):
        unknown = "The statutory DTA is unknown, and so is the final reserve."
        return [f"The reserve is {figures['reserve']} before tax is allowed for.", edta, unknown]
    basis = (
        f"That comes from running the admission test of {block.summary['company_id']} with and without the block."
        if block.summary["statutory_dta_basis"] == "workpaper"
        else "That rests on the block's own reversals, and assumes enough income and no surplus limit."
    )
    if block.summary["joint_dta"] is not None and block.summary["stand_alone_dta"] != block.summary["statutory_dta"]:
        joint = _amount(block, block.summary["joint_dta"])
        basis = f"That is its part of the {joint} that the blocks of {block.summary['company_id']} add together."
    if provision := block.summary["nonrecoverable_provision"]:
        edta += f" That is after a provision of {_amount(block, provision)} for tax that will not be recovered."
    return [
        f"The final reserve is {final['final_reserve']}, against {figures['reserve']} before tax is allowed for.",
        edta,
        f"The block adds {final['statutory_dta']} to the DTA that the statutory balance sheet admits.",
        basis,
    ]


def _plan(block: Block) -> list[str]:
    if not (figures := _known_amounts(block, "dac_cost")):
        return [UNKNOWN]
    plan = block.summary
    sentences = [
        f"The DAC tax, which spreads the deduction of acquisition costs over years, costs this plan "
        f"{figures['dac_cost']} at the hurdle rate."
    ]
    if None in (plan["irr_before"], plan["irr_uncharged"]):
        sentences.append("Its effect on the return is unknown.")
    else:
        before, after = (percent(plan[name], 2) for name in ("irr_before", "irr_uncharged"))
        sentences.append(f"The return is {before} without that cost, and {after} if the insurer bears it at issue.")
    if plan["load_rate"] is None:
        return [*sentences, "The load that would recover it is unknown."]
    sentences.append(f"A load of {percent(plan['load_rate'], 2)} of each premium restores the plan's value.")
    if plan["extra_spread"] is not None:
        sentences.append(f"So would {rounded(plan['extra_spread'] * 10_000, 1):,f} basis points more of spread.")
    return sentences


def _calm(block: Block) -> list[str]:
    if not (figures := _known_amounts(block, "dftp", "plbco")):
        return [UNKNOWN]
    sentences = [
        f"The discounted provision for future tax is {figures['dftp']}, and the policy liability with it is "
        f"{figures['plbco']}."
    ]
    if not (carved := _known_amounts(block, "ftco", "placo", "net_position")):
        return [*sentences, "The carve-out is unknown."]
    if entity := block.summary["tax_entity"]:
        sentences.append(f"It shares losses with the other blocks of {entity}.")
    return [
        *sentences,
        f"The accounts carve out {carved['ftco']} to show as future tax, and the policy liability is then "
        f"{carved['placo']}.",
        f"With the net future tax liability, the net position is {carved['net_position']}.",
    ]


def _office(block: Block) -> list[str]:
    if not (figures := _known_amounts(block, "total_tax", "minimum_tax", "excess_e")):
        profit = _known_amounts(block, "nc1_profit")
        known = [f"Shareholders' notional (NC1) profit is {profit['nc1_profit']}."] if profit else []
        return [*known, f"The office's tax for {block.summary['year']} is unknown, because inputs are missing."]
    sentences = [
        f"In {block.summary['year']} the office bears tax of {figures['total_tax']}, against a minimum of "
        f"{figures['minimum_tax']} on its shareholders' profit.",
        f"It carries forward {figures['excess_e']} of excess E: expenses that have not yet been relieved against "
        "income.",
    ]
    if block.summary["opening_excess_e"] and (value := _known_amounts(block, "opening_excess_e", "value")):
        sentences.append(
            f"The {value['opening_excess_e']} that it began with saves {value['value']} of tax over the years given."
        )
    return [*sentences, *_appraisal(block)]


def _appraisal(block: Block) -> list[str]:
    values = block.tables["uk_appraisal"].filter(investor="net", basis="in_force").drop_nulls("embedded_value")
    if values.is_empty():
        return []
    embedded, appraisal = values.select("embedded_value", "appraisal_value").row(0)
    text = f"To a net investor, on the in-force basis, its embedded value is {_amount(block, embedded)}"
    return [text + ("." if appraisal is None else f" and its appraisal value {_amount(block, appraisal)}.")]


def _product(block: Block) -> list[str]:
    if not (figures := _known_amounts(block, "tax", "net_profit")):
        return [UNKNOWN]
    value = _known_amounts(block, "present_value")
    return [
        f"After tax, the product is worth {value['present_value']} at sale." if value else "Its value is unknown.",
        f"Over all its years, undiscounted, it bears tax of {figures['tax']} and leaves a profit of "
        f"{figures['net_profit']}.",
    ]


def _tax_dac(block: Block) -> list[str]:
    if not (figures := _known_amounts(block, "capitalized", "amortized", "balance", "dta")):
        return [UNKNOWN]
    year, last = block.summary["year"], block.tables["tax_dac"]["year"][-1]
    return [
        f"At the end of {year} the Tax DAC, the acquisition cost capitalized for tax and not yet deducted, is "
        f"{figures['balance']}.",
        f"It carries a deferred tax asset (DTA) of {figures['dta']}, before any test of admission.",
        f"That year capitalized {figures['capitalized']} and amortized {figures['amortized']}.",
        *([f"With no further premiums, the balance is gone by the end of {last}."] if last > year else []),
    ]
