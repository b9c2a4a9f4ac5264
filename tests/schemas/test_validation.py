"""Pandera sees every row."""

import os

import polars as pl
import pytest
from support import COMPANY, start, write_csv

from dtaflow.schemas.catalog import INPUTS, MART
from dtaflow.schemas.validation import validate_input

TABLE = INPUTS["statements"]
GOOD = {"company_id": "A", "year": 2024, "segment": "pc", "surplus": 1.0, "tac": -5.0, "edp": 2.0, "net_dtl": 3.0}


@pytest.mark.parametrize(
    ("field", "value"),
    [
        *(("tac", value) for value in (float("nan"), float("inf"), -float("inf"), 2e14)),
        *[("edp", -1.0), ("year", 1999), ("year", None), ("company_id", None), ("segment", "marine")],
        ("filer_type", "pc"),
    ],
)
def test_one_bad_cell_among_good_ones_is_found(field, value):
    rows = [GOOD | {"row": 1}, GOOD | {"row": 2, field: value}, GOOD | {"row": 3, "tac": None}]
    frame = TABLE.complete(pl.DataFrame(rows))
    assert validate_input(frame, TABLE).select("row", "field").rows() == [(2, field)]
    assert validate_input(frame.filter(pl.col("row") != 2), TABLE).is_empty()


def test_values_that_passed_before_excuse_no_others():
    def bad_fields(**cells):
        return validate_input(TABLE.complete(pl.DataFrame([GOOD | {"row": 1} | cells])), TABLE)["field"].to_list()

    assert bad_fields(tac=-1e14, surplus=1e14, edp=0.0, net_dtl=1e14) == []
    assert bad_fields(edp=-5.0) == bad_fields(edp=-5.0) == ["edp"]
    assert bad_fields(tac=float("nan")) == bad_fields(tac=1.01e14) == ["tac"]


def test_the_columns_read_from_each_model_are_those_of_its_pandera_schema():
    for table in (*INPUTS.values(), *MART.values()):
        built = [(name, column.dtype.type, column.metadata["meaning"]) for name, column in table.schema.columns.items()]
        assert [(name, table.dtypes[name], meaning) for name, meaning in table.columns.items()] == built


@pytest.mark.parametrize(
    "setting", [{"PANDERA_VALIDATION_ENABLED": "False"}, {"PANDERA_VALIDATION_DEPTH": "SCHEMA_ONLY"}]
)
def test_panderas_environment_variables_switch_nothing_off(setting):
    run = start("run", write_csv("a.csv", [COMPANY | {"year": 1999}]), "--strict", env=os.environ | setting)
    assert ("year is 1999" in run.communicate()[0], run.returncode) == (True, 2)
