"""Small cases that share one calculation, which takes as long for a hundred companies as for one."""

from types import SimpleNamespace

import polars as pl
import pytest
from support import COMPANY, calculate, codes, one
from workpaper_support import workpaper_inputs


class Batch:
    """Add cases in a test's decorator, so that all of a file's are known when the first is looked at.

    A case that must be refused, or that reads a study of all companies, needs its own `calculate`.
    """

    def __init__(self):
        self.cases, self.tables = [], None

    def add(self, **inputs):
        assert self.tables is None, "the batch has been calculated: add this case in a decorator"
        self.cases.append(Case(self, f"case {len(self.cases):03} ", inputs))
        return self.cases[-1]

    def statements(self, *statements):
        return self.add(statements=statements)

    def note9(self, **changes):
        return self.statements(COMPANY | changes)

    def workpaper(self, items, years, **changes):
        return self.add(**workpaper_inputs(items, years, **changes))

    def what_if(self, inputs, *levers):
        """A scenario for each of `levers`, on one statement or on a company's inputs."""
        inputs = inputs if "statements" in inputs else {"statements": [inputs]}
        company = {"company_id": inputs["statements"][0]["company_id"]}
        names = [{"scenario": f"{len(self.cases):03}.{n:02}"} for n in range(len(levers))]
        return self.add(**inputs, scenarios=[name | company | lever for name, lever in zip(names, levers, strict=True)])

    def table(self, name):
        if self.tables is None:
            inputs = {}
            for case in self.cases:
                for kind, rows in case.inputs.items():
                    inputs.setdefault(kind, []).extend(r | {"company_id": case.prefix + r["company_id"]} for r in rows)
            self.tables = calculate(**inputs)
        return self.tables[name]


class Case:
    """Indexed like the result of `calculate`, but with only its own rows."""

    def __init__(self, batch, prefix, inputs):
        self.batch, self.prefix, self.inputs = batch, prefix, inputs

    def __getitem__(self, name):
        return self.batch.table(name).filter(pl.col("company_id").str.starts_with(self.prefix))

    @property
    def result(self):
        return one(self["admissibility"])

    @property
    def position(self):
        return one(self["positions"])

    @property
    def codes(self):
        return codes(self)

    @property
    def changes(self):
        return self["scenario_results"]["change_in_surplus"].to_list()

    @property
    def estimates(self):
        return self["scenario_results"]["is_estimate"].to_list()


def given(**cases):
    """Hands a test its cases by name."""
    return pytest.mark.parametrize(tuple(cases), [tuple(cases.values())], ids=["given"])


def each(names, rows, case):
    """As `parametrize`, with one more argument, `case`, which that function makes from the row's values."""
    rows = [row if len(names) > 1 else (row,) for row in rows]
    return pytest.mark.parametrize(
        ("case", *names), [(case(SimpleNamespace(**dict(zip(names, row, strict=True)))), *row) for row in rows]
    )
