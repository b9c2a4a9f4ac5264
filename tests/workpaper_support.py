"""The rows of one invented company's workpaper."""

KEY = {"company_id": "A", "year": 2024}
OPEN = KEY | {"segment": "pc", "surplus": 100_000, "tac": 100_000, "acl": 1000}


def workpaper_inputs(items, years, **changes):
    """`years` count from the year-end. An item is deductible unless it says otherwise."""
    statement = OPEN | changes
    key = {name: statement[name] for name in KEY}
    return {
        "statements": [statement],
        "differences": [key | {"item": f"item {n}", "kind": "deductible"} | item for n, item in enumerate(items)],
        "tax_years": [key | {"tax_year": key["year"] + k} | values for k, values in years.items()],
    }


def forecast(*incomes, gains=()):
    """After reversals."""
    return _by_year("ordinary_income", incomes, "capital_gain", gains)


def before(*incomes, gains=()):
    return _by_year("income_before_reversals", incomes, "gain_before_reversals", gains)


def _by_year(income_column, incomes, gain_column, gains):
    years = {k: {income_column: income} for k, income in enumerate(incomes, start=1)}
    return years | {k: years[k] | {gain_column: gain} for k, gain in enumerate(gains, start=1)}


def paid(*taxes):
    """Ordinary tax of the years up to the year-end."""
    return {k: {"tax_paid_ordinary": tax} for k, tax in enumerate(taxes, start=1 - len(taxes))}


def item(amount, *reversals, **columns):
    return {"amount": amount} | {f"reversal_{k}": part for k, part in enumerate(reversals, start=1)} | columns


def loss(amount, origin, *schedule, **columns):
    return item(amount, *schedule, kind="loss_carryforward", origin_year=origin, **columns)


def credit(amount, origin, credit_type, *schedule):
    return item(amount, *schedule, kind="credit_carryforward", origin_year=origin, credit_type=credit_type)


def message(tables, code):
    return " ".join(tables["findings"].filter(code=code)["message"])
