"""Invented companies over several year-ends. A file's companies are all calculated in one run."""

from functools import cached_property

import polars as pl
from support import calculate

BOOKS = {"surplus": 10_000, "tac": 10_000, "acl": 1000}


class Companies:
    def __init__(self):
        self.inputs = {"statements": [], "differences": [], "tax_years": [], "adjustments": [], "premiums": []}

    def add(self, name, segment, *year_ends):
        for year, statement, rows in year_ends:
            key = {"company_id": name, "year": year}
            self.inputs["statements"].append(key | {"segment": segment} | BOOKS | statement)
            self.inputs["differences"] += [key | {"item": item} | row for item, row in rows["items"].items()]
            self.inputs["adjustments"] += [key | {"item": item} | row for item, row in rows["adjustments"].items()]
            self.inputs["tax_years"] += [key | {"tax_year": year + k} | row for k, row in rows["years"].items()]
            self.inputs["premiums"] += [
                key | {"product": p, "premium": amount} for p, amount in rows["premiums"].items()
            ]
        return Results(self, name, year_ends[-1][0])

    @cached_property
    def tables(self):
        return calculate(**{name: rows for name, rows in self.inputs.items() if rows})


class Results:
    """Of one company, by default at its last year-end."""

    def __init__(self, companies, name, year):
        self.companies, self.name, self.year = companies, name, year

    def rows(self, table, **where):
        return self.companies.tables[table].filter(**{"company_id": self.name, "year": self.year} | where)

    def __call__(self, table, columns, **where):
        row = self.rows(table, **where).select(columns.split()).row(by_predicate=pl.lit(True))
        return row if len(row) > 1 else row[0]

    def codes(self, **where):
        return set(self.rows("findings", **where)["code"])


def at(year, items=None, adjustments=None, years=None, premiums=None, **statement):
    rows = {"items": items, "adjustments": adjustments, "years": years, "premiums": premiums}
    return year, statement, {name: value or {} for name, value in rows.items()}


def deductible(amount, *reversals, **columns):
    return {"kind": "deductible", "amount": amount} | {f"reversal_{k}": r for k, r in enumerate(reversals, 1)} | columns


def taxable(amount, *reversals, **columns):
    return deductible(amount, *reversals, **columns) | {"kind": "taxable"}


def bases(statutory, tax, **columns):
    return {"statutory_basis": statutory, "tax_basis": tax} | columns


def adjustment(kind, amount, **columns):
    return {"kind": kind, "amount": amount} | columns
