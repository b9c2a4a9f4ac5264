"""Two invented companies, and a reader of sheets that needs no warehouse."""

import itertools
from pathlib import Path

import polars as pl
from support import write_workbook

from dtaflow.readers.files import read_file
from dtaflow.readers.options import ReadOptions
from dtaflow.schemas.sources import File

HEADER, ALDER = "NAIC Code,Company,Year,Segment,Surplus,TAC,ACL", "60421,Alder Life,2024,life,52000,56000,7000"
CEDAR = "20643,Cedar Casualty,2024,pc,18000,19000,4000"
BARE, BARE_ALDER, BARE_CEDAR = "NAIC Code,Surplus,TAC,ACL", "60421,52000,56000,7000", "20643,18000,19000,4000"


class Read:
    def __init__(self, source, **options):
        data = source.read_bytes() if isinstance(source, Path) else "\n".join(source).encode()
        self.file = File("in", "in")
        loaded, self.findings = read_file(data, self.file, True, ReadOptions(**options), itertools.count(1))
        self.rows = pl.concat([part.rows for part in loaded], how="diagonal")
        self.codes = set(self.findings["code"])

    def __call__(self, *columns):
        assert self.findings.filter(severity="error")["message"].to_list() == []
        return self.rows[columns[0]].to_list() if len(columns) == 1 else self.rows.select(columns).rows()


def book(*rows, **sheets):
    return Path(write_workbook("in.xlsx", sheets or {"Sheet1": rows}))


def cells(line):
    return [int(cell) if cell.isdigit() else cell or None for cell in line.split(",")]


TABLE = [cells(HEADER), cells(ALDER)]
FIELDS = ["Surplus,5,4", "TAC,6,5", "ACL,2,1"]
ONE = {"company": "A", "segment": "life"}
