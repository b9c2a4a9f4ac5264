"""Invented companies for the workbook, and the changes that a user might type into it."""

from copy import deepcopy

from support import COMPANY


def closed_year(statement, items=(), adjustments=(), paid=(), year=2024, segment="pc", forecast=1000):
    """Return the inputs of a year that can be closed. Each item is a name, last year's row and this year's row."""
    books = {"segment": segment, "surplus": 10_000, "tac": 10_000, "acl": 1000}
    reserves = {"kind": "deductible", "reversal_years": 3, "category": "unpaid_losses"}
    items = [("Reserves", reserves | {"amount": 2000}, reserves | {"amount": 2300}), *items]
    return {
        "statements": [books | {"year": year - 1, "nonadmitted_dta": 0}, books | {"year": year} | statement],
        "differences": [
            {"year": year - back, "item": name} | row
            for name, *rows in items
            for back, row in zip((1, 0), rows, strict=True)
            if row
        ],
        "adjustments": [{"year": year, "item": name} | row for name, row in adjustments],
        "tax_years": [
            *({"year": year, "tax_year": year + step} | row for step, row in paid),
            *({"year": year, "tax_year": year + k, "income_before_reversals": forecast} for k in (1, 2, 3)),
        ],
    }


def and_next_year(case, statement, adjustments=()):
    """Return the case with one more year closed. It gives no past tax, so the earlier close supplies its return."""
    year = case["statements"][-1]["year"] + 1
    books = {name: value for name, value in case["statements"][0].items() if name != "nonadmitted_dta"}
    later = closed_year(books | {"year": year} | statement, adjustments=adjustments, year=year)
    later |= {"statements": later["statements"][1:], "differences": later["differences"][1:]}
    return {table: rows + later[table] for table, rows in case.items()}


def totals(**figures):
    return {"statements": [COMPANY | figures]}


def loss(amount, origin, **more):
    return {"kind": "loss_carryforward", "amount": amount, "origin_year": origin} | more


STOCK = {"kind": "taxable", "character": "capital", "through": "unrealized", "category": "investments"}
BONDS = {"statutory_basis": 5000, "tax_basis": 4800, "reversal_years": 2, "category": "investments"}
AGENTS = {"kind": "deductible", "through": "nonadmitted"}
IMPAIRED = {"kind": "deductible", "character": "capital", "amount": 900, "reversal_years": 2}
PAID = [(-2, {"tax_paid_ordinary": 210, "tax_paid_capital": 42}), (-1, {"tax_paid_ordinary": 105})]
PLAIN = closed_year(
    {"pretax_income": 1000, "realized_gains": 200, "dta_in_surplus": 210, "current_tax_in_surplus": 100},
    [
        ("Bonds", BONDS, BONDS | {"tax_basis": 4750}),
        ("=1+1", AGENTS | {"amount": 200}, AGENTS | {"amount": 300}),
        ("Stock", STOCK | {"amount": 1000}, STOCK | {"amount": 1500}),
        ("Impairments", None, IMPAIRED),
    ],
    [
        ("Meals", {"kind": "permanent", "amount": 40}),
        ("Municipal interest", {"kind": "tax_exempt", "amount": 400}),
        ("=2+2", {"kind": "prior_year", "amount": 10}),
    ],
    PAID,
)
LIFE = closed_year(
    {"pretax_income": 1000, "realized_gains": 100},
    [
        ("Old", loss(300, 2016), None),
        ("New", loss(2000, 2021), None),
        ("Sale", loss(500, 2019, character="capital"), None),
    ],
    segment="life",
)
CREDITS = closed_year(
    {"pretax_income": 1e7, "surplus": 1e8, "tac": 1e8},
    [("Minimum tax", {"kind": "credit_carryforward", "amount": 9000, "origin_year": 2015}, None)],
    [
        ("Housing", {"kind": "credit", "amount": 3e6, "credit_type": "general_business"}),
        ("Branch", {"kind": "foreign_tax", "amount": 50_000}),
    ],
    segment="life",
)
CAPITAL = {"gross_dta_capital": 90, "realizable_capital": 70, "dtl_capital": 9, "valuation_allowance_ordinary": 12}
OPEN = {"net_admitted_dta": None}
LIMITED = closed_year({"pretax_income": 1000}, [("Loss", loss(2000, 2021), None)])
LIMITED["statements"][0] |= {"section_382_limit": 100}
CHANGED_HANDS = closed_year({"pretax_income": -280}, [("Loss", loss(2000, 2021), None)])
for statement in CHANGED_HANDS["statements"]:
    statement |= {"section_382_limit": 100, "ownership_change_year": 2023}
PROFIT = closed_year({"pretax_income": 1000, "realized_gains": 400})
SHELTERED = closed_year(
    {"pretax_income": 0, "realized_gains": 2000}, [("Loss", loss(5000, 2021), None)], segment="life"
)
HOUSING = [("Housing", {"kind": "credit", "amount": 150, "credit_type": "general_business"})]
FILED_RETURN = [(-1, {"return_income": 1000, "return_credits_used": 150})]
DIVIDENDS = [
    ("Listed stocks", {"kind": "dividends", "amount": 1000}),
    ("Joint venture", {"kind": "dividends", "amount": 400, "ownership": "twenty_percent"}),
    ("Subsidiary", {"kind": "dividends", "amount": 100, "ownership": "affiliate"}),
]
GIFTS = [("Foundation", {"kind": "charitable", "amount": 300})]
OLD_GIFT = {"kind": "charitable_carryforward", "amount": 200, "origin_year": 2021}
GIVING = [("Old gift", OLD_GIFT, None), ("Last call", OLD_GIFT | {"origin_year": 2019}, None)]


def with_return(case, **amounts):
    """Return the case with a filed return for 2024. An item that the provision lacked gives its row, not its amount."""
    rows = ({"item": item} | (row if isinstance(row, dict) else {"amount": row}) for item, row in amounts.items())
    return case | {"tax_return": [{"year": 2024} | row for row in rows]}


def from_ledger():
    """Return a company whose differences, adjustments, income and surplus all come from its trial balance."""
    accounts = {
        "1000": ({"role": "balance_sheet"}, 30_000, 36_000),
        "2100": ({"role": "balance_sheet", "item": "Unearned", "tax_share": 0.8, "reversal_years": 2}, -9000, -11_000),
        "3000": ({"role": "surplus"}, -21_000, -21_000),
        "4000": ({"role": "income"}, 0, -2700),
        "4110": ({"role": "income", "item": "Municipal interest", "kind": "tax_exempt"}, 0, -800),
        "4120": ({"role": "income", "item": "Dividends", "kind": "dividends", "ownership": "twenty_percent"}, 0, -400),
        "4500": ({"role": "realized_gains"}, 0, -200),
        "5200": ({"role": "income", "item": "Meals", "tax_share": 0.5}, 0, 100),
    }
    books = {"segment": "pc", "tac": 25_000, "acl": 1000}
    return {
        "statements": [books | {"year": 2023, "nonadmitted_dta": 0}, books | {"year": 2024}],
        "tax_years": closed_year({})["tax_years"],
        "account_map": [{"account": account} | row for account, (row, *_) in accounts.items()],
        "trial_balance": [
            {"year": year, "account": account, "balance": balance}
            for account, (_, *balances) in accounts.items()
            for year, balance in zip((2023, 2024), balances, strict=True)
        ],
    }


CASES = {
    "ledger_close": from_ledger(),
    "dividends": closed_year({"pretax_income": 900, "realized_gains": 50}, adjustments=DIVIDENDS),
    "gifts": closed_year(
        {"pretax_income": 2000}, [*GIVING, ("Loss", loss(500, 2021), None)], [*GIFTS, *DIVIDENDS], segment="life"
    ),
    "gifts_listed": closed_year(
        {"pretax_income": 1000}, [("Old gift", OLD_GIFT, OLD_GIFT | {"amount": 250})], GIFTS, year=2026
    ),
    "true_up": with_return(
        and_next_year(PROFIT, {"pretax_income": 500}),
        Reserves=900,
        Writedown={"kind": "temporary", "character": "capital", "amount": 70},
        Fines={"kind": "permanent", "amount": 30},
    ),
    "corrected_loss": with_return(
        and_next_year(closed_year({"pretax_income": -3000}, adjustments=HOUSING), {"pretax_income": 1500}),
        Reserves=900,
        Housing=400,
    ),
    "second_close": and_next_year(PROFIT, {"pretax_income": 100, "realized_gains": 0}),
    "changed_hands": and_next_year(CHANGED_HANDS, {"pretax_income": 1000}),
    "sheltered": and_next_year(SHELTERED, {"pretax_income": 0, "realized_gains": 0}),
    "frees_a_loss": and_next_year(SHELTERED, {"pretax_income": 0, "realized_gains": -2000}),
    "frees_a_credit": and_next_year(
        closed_year({"pretax_income": 1000}, adjustments=HOUSING), {"pretax_income": -1000}
    ),
    "credit_goes_back": and_next_year(PROFIT, {"pretax_income": 0}, HOUSING),
    "return_given": closed_year({}, paid=FILED_RETURN),
    "non_rbc_carryback": closed_year({"pretax_income": 1000, "filer_type": "non_rbc", "surplus": 900}, paid=PAID),
    "plain": PLAIN,
    "life": LIFE,
    "credits": CREDITS,
    "loss": closed_year({"pretax_income": -3000, "realized_gains": -500}, paid=PAID),
    "parent": closed_year({"pretax_income": -3000, "parent_pays_for_losses": True}),
    "listed": closed_year({"pretax_income": 1000}, [("Loss", loss(2000, 2021), loss(900, 2021))]),
    "rate_cut": closed_year(
        {"pretax_income": 1000}, [("Stock", STOCK | {"amount": 9}, STOCK | {"amount": 90})], year=2017
    ),
    "ssap10": closed_year({"pretax_income": 1000, "prior_adjusted_surplus": 900}, year=2005),
    "not_closed": closed_year({}, paid=PAID),
    "limited": LIMITED,
    "capped": totals(**CAPITAL, surplus=700, edp=30, goodwill=10),
    "ledger": totals(**OPEN, dta_in_surplus=800),
    "held_dtl": totals(**OPEN, net_dtl=25),
    "own_dtl": totals(**CAPITAL | OPEN, dta_in_surplus=-5, dtl_ordinary=400, surplus=400, acl=10),
    "weak": totals(**CAPITAL, tac=100),
    "non_rbc": totals(filer_type="non_rbc"),
    "filed": totals(acl=None, filed_surplus_limit=33),
    "unknown": totals(acl=None),
    "two_years": {
        "statements": [COMPANY | {"year": 2023, "dtl_ordinary": 9}, COMPANY | {"current_tax": 7, "unrealized_tax": 2}]
    },
    "summary": {"statements": [{"year": 2024, "segment": "pc", "surplus": 100, "tac": 100, "acl": 10}]},
}
# Each edit names the case that it starts from, and its changes. A change is a table, an item, a column and a new value.
EDITS = {
    "ledger_poorer": ("ledger_close", [("statements", "", "pretax_income", 300)]),
    "dividends_make_a_loss": ("dividends", [("statements", "", "pretax_income", 100)]),
    "gifts_have_room": ("gifts", [("statements", "", "pretax_income", 5200)]),
    "true_up_richer": ("true_up", [("statements", "", "pretax_income", 2500)]),
    "corrected_richer": ("corrected_loss", [("statements", "", "pretax_income", 4000)]),
    "narrower": ("plain", [("statements", "", name, 2900) for name in ("surplus", "tac")]),
    "no_horizon": ("plain", [("statements", "", name, 1500) for name in ("surplus", "tac")]),
    "basis": ("plain", [("differences", "Bonds", "statutory_basis", 750)]),
    "into_loss": ("plain", [("statements", "", "pretax_income", -6000), ("statements", "", "realized_gains", -2000)]),
    "adjusted": ("plain", [("adjustments", "Municipal interest", "amount", 1500)]),
    "life_richer": ("life", [("statements", "", "pretax_income", 2200)]),
    "less_credit": ("credits", [("adjustments", "Housing", "amount", 1e6)]),
    "into_profit": ("loss", [("statements", "", "pretax_income", 500)]),
    "on_threshold": ("capped", [("statements", "", "tac", 3_000_060.30), ("statements", "", "acl", 1_000_000.10)]),
    "limited_richer": ("limited", [("statements", "", "pretax_income", 1500)]),
    "second_loss": (
        "second_close",
        [("statements", "", "pretax_income", -500), ("statements", "", "realized_gains", -300)],
    ),
    "would_free": ("sheltered", [("statements", "", "realized_gains", -2000)]),
    "non_rbc_poorer": ("non_rbc_carryback", [("statements", "", "surplus", 300)]),
    "closing_lowers": ("plain", [("statements", "", "tac", 3565)]),
}
STALE = {"on_threshold", "limited_richer", "closing_lowers", "would_free", "corrected_richer"}
# The cases in which some figure is the run's value, because no formula gives it.
NOT_ALL_LIVE = {"limited", "changed_hands", "frees_a_loss", "frees_a_credit", "credit_goes_back"}


def edited(case, changes):
    case = deepcopy(case)
    for table, item, column, value in changes:
        [row for row in case[table] if row.get("item", "") == item][-1][column] = value
    return case
