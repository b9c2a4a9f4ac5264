"""No tax is published from a part of the records. The company is invented."""

from pathlib import Path

import dtaflow

FILES = {
    "statements": "company_id,year,segment,tac,acl\nA,2023,pc,900,100\nA,2024,pc,900,100\n",
    "trial_balance": "company_id,year,account,balance\nA,2023,1000,900\nA,2023,3000,-900\n"
    "A,2024,1000,1800\nA,2024,3000,-900\nA,2024,5100,-1000\nA,2024,5200,100\n",
    "account_map": "account,role,tax_share\n1000,balance_sheet,\n3000,surplus,\n5*,income,\n5200,income,half\n",
}


def test_a_wider_row_of_the_map_does_not_stand_in_for_one_with_an_error():
    Path("in").mkdir()
    for name, text in FILES.items():
        Path(f"in/{name}.csv").write_text(text)
    taxes = "SELECT current_tax FROM mart.current_tax"

    refused = dtaflow.run("in", engine="local")
    assert refused.status == 1
    assert "records_incomplete" in refused.findings["code"]
    assert dtaflow.query(taxes).is_empty()

    Path("in/account_map.csv").write_text(FILES["account_map"].replace("half", "0.5"))
    assert dtaflow.run("in", engine="local").status == 0
    # Income of 900, plus half of the 100 of meals, at 21%.
    assert dtaflow.query(taxes).rows() == [(199.5,)]
