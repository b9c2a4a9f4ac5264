"""Who takes the admissibility test, and how the API reports on it. Its rules are worked in tests/cases."""

import pytest
from support import COMPANY, calculate, frame

import dtaflow


def test_fraternal_has_no_test_no_charge_and_no_study():
    tables = calculate(statements=[COMPANY | {"segment": "fraternal"}])
    assert tables["admissibility"].height == tables["band_study"].height == tables["industry_history"].height == 0
    assert tables["rbc"]["dta_charge"].to_list() == [0, 0, 0]


def test_api_validates_like_a_run_and_warns_of_findings():
    with pytest.raises(dtaflow.DtaflowError, match="1999"):
        dtaflow.admissibility(frame([COMPANY | {"year": 1999}]))
    with pytest.raises(dtaflow.DtaflowError, match="NaN"):
        dtaflow.rbc(frame([COMPANY | {"tac": float("nan")}]))
    with pytest.warns(dtaflow.DtaflowWarning, match="filed_mismatch"):
        assert dtaflow.admissibility(frame([COMPANY | {"net_admitted_dta": 70}]))["difference_from_filed"][0] == -10
