"""A reader's error or warning carries its code, its place and the option that would settle it."""

import pytest
from sheet_support import ALDER, BARE, BARE_ALDER, HEADER, ONE, Read

from dtaflow.schemas.errors import DtaflowError, Place


@pytest.mark.parametrize(
    ("lines", "code", "place", "option"),
    [
        (["Rounded to the nearest thousand", HEADER, ALDER], "units_unclear", Place(cell="A1"), "units"),
        (["Nine months 2024", HEADER, ALDER], "not_year_end", Place(cell="A1"), "year_end"),
        ([BARE, BARE_ALDER], "year_missing", Place(), "year"),
        ([f"{HEADER},Surplus", f"{ALDER},1"], "conflicting_columns", Place(column="H"), "map"),
        (["NAIC Code,Surplus 2024,TAC 2023,ACL", BARE_ALDER], "column_without_year", Place(column="D"), None),
        (["Year,Segment,Surplus,TAC,ACL", "2024,life,5,6,1"], "missing_column", Place(), "company"),
    ],
)
def test_an_error_carries_its_parts(lines, code, place, option):
    with pytest.raises(DtaflowError) as refusal:
        Read(lines)
    error = refusal.value
    assert (error.code, error.place, error.option) == (code, place, option)
    assert "--" not in error.problem + error.advice


def test_an_ambiguous_number_in_a_transposed_sheet_is_placed_in_its_own_cell():
    with pytest.raises(DtaflowError) as refusal:
        Read(["Item;2024;2023", "Surplus;5;4", "TAC;6;5", "ACL;1.234;1"], **ONE)
    error = refusal.value
    assert (error.code, error.place, error.choices) == ("ambiguous_decimal_mark", Place(cell="B4"), ("point", "comma"))


def test_a_warning_names_its_option_apart_from_the_users_text():
    warning = Read(["Year 2024", BARE, BARE_ALDER], year=2023).findings.filter(code="option_not_used")
    assert warning.select("message", "advice").rows() == [
        ("'Year 2024' (cell A1) was used.", "It overrides {year}. If the file is wrong, correct it.")
    ]
