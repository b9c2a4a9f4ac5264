"""Show one company's dividends received deduction and its charitable gifts, each with its limit."""

from dtaflow.reports.content.company import Company
from dtaflow.reports.content.places import cited, given_rows
from dtaflow.reports.content.sections import Cell, Section, is_shown
from dtaflow.reports.text import percent, words
from dtaflow.transforms.rules import rule_at


def sections(company: Company) -> list[Section]:
    """Return the working of the two deductions, or nothing if the year was not closed."""
    if company.row("current_tax").get("dividends_deduction") is None:
        return []
    return [_dividends(company), _gifts(company)]


def _dividends(company: Company) -> Section:
    tax, rates = company.row("current_tax"), rule_at("dividends", company.year)
    items = given_rows(company, "adjustments").filter(kind="dividends").to_dicts()
    title, rule = "Dividends received", cited(company, "dividends")
    if not items:
        return Section(title, [], [])

    def line(label: str, amount: float, source: str = "", received: float | None = None) -> list[Cell]:
        shown = Cell(None) if received is None else company.cell(received)
        return [Cell(label), Cell(None), shown, Cell(None), company.cell(amount), Cell(source)]

    for item in items:
        item["deduction"] = item["amount"] * rates[item["ownership"]]
    rows = [
        [
            *(Cell(item["item"]), Cell(words(item["ownership"])), company.cell(item["amount"])),
            *(Cell(rates[item["ownership"]], "percent"), company.cell(item["deduction"]), Cell(item["where"])),
        ]
        for item in items
    ]
    whole, share = sum(item["deduction"] for item in items), tax["exempt_share_taxed"] or 0
    prorated = share * sum(item["deduction"] for item in items if item["ownership"] != "affiliate")
    rows.append(line("Before proration and the limit", whole, rule, sum(item["amount"] for item in items)))
    if prorated:
        proration = cited(company, f"proration.{company.statement['tax_status']}")
        rows.append(line(f"Less the {percent(share, 0)} that is prorated", -prorated, proration))
    over = tax["dividends_deduction"] - (whole - prorated)
    rows += [line("Less what the limit takes", over, rule), line("Deduction", tax["dividends_deduction"])]
    income = tax["ordinary_income"] + tax["dividends_deduction"] + tax["net_capital_gain"]
    note = (
        "The limit is the same rate on taxable income before this deduction and before losses, which is "
        f"{'a loss of ' * (income < 0)}{company.dollars(income)}. It does not apply if the whole deduction makes a "
        "loss. An affiliate's dividend is neither limited nor prorated."
    )
    header = ["", "Holding", "Received", "Rate", "Deduction", "From"]
    return Section(title, header, rows, note, frozenset({len(items), len(rows) - 1}))


def _gifts(company: Company) -> Section:
    tax, law = company.row("current_tax"), rule_at("charitable", company.year)
    items = given_rows(company, "adjustments").filter(kind="charitable").select("item", "amount", "where").rows()
    title, rule = "Charitable gifts", cited(company, "charitable")
    if not (items or is_shown(tax["gift_carryforwards_used"], company.money)):
        return Section(title, [], [])

    def line(label: str, amount: float, source: str = "") -> list[Cell]:
        return [Cell(label), Cell(None), company.cell(amount), Cell(source)]

    def detail(label: str, amount: float, source: str = "") -> list[Cell]:
        return [Cell(f"  {label}"), company.cell(amount), Cell(None), Cell(source)]

    base, used = tax["gift_base"], tax["gift_carryforwards_used"]
    bounds = [name for name in ("limit", "floor") if law[name]]
    rows = [
        line("Gifts of the year", tax["gifts"]),
        *(detail(*item) for item in items),
        line("Less gifts that are not deductible this year", 0 - tax["gifts_added_back"]),
        detail("Taxable income before gifts and dividends", base),
        *(detail(f"The {name}, at {percent(law[name], 0)}", law[name] * max(base, 0), rule) for name in bounds),
        line("Plus earlier years' gifts that are used", used, "Carryforwards"),
        line("Deduction", tax["gifts"] - tax["gifts_added_back"] + used),
    ]
    note = (
        f"Pretax income is already net of the year's gifts. Those over the limit carry forward {law['forward']} years."
    )
    return Section(title, ["", "Detail", "Amount", "From"], rows, note, frozenset({len(rows) - 1}))
