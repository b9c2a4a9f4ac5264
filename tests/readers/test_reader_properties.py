"""Random tables in random ordinary forms read back equal; damaged files never raise anything but our own error."""

import csv
import io
import itertools
import random
import zipfile
from pathlib import Path

import polars as pl
import pytest
from support import COMPANY, frame, write_csv, write_workbook

from dtaflow import DtaflowError
from dtaflow.readers.files import read_file
from dtaflow.readers.options import ReadOptions
from dtaflow.schemas.catalog import INPUTS
from dtaflow.schemas.sources import File

NAMES = ["Peña & Söhne", 'The "Best" Co.', "Smith, Jones; Ltd", "Two\nlines", "Tab\there", "=1+1", "Plain"]


def read(data):
    loaded, findings = read_file(data, File("in", "in"), True, ReadOptions(), itertools.count(1))
    return loaded, findings.filter(severity="error")


def random_value(rng, meaning, index):
    if not (meaning.key or meaning.required) and rng.random() < 0.2:
        return None
    return {
        "id": lambda: f"{index:03}" if rng.random() < 0.5 else f"Id-{index}",
        "text": lambda: rng.choice(NAMES),
        "choice": lambda: rng.choice(list(meaning.choices)),
        "flag": lambda: rng.random() < 0.5,
        "year": lambda: rng.randint(2001, 2030),
        "count": lambda: rng.randint(0, 30),
        "amount": lambda: rng.choice([1, -1]) * rng.randint(0, 10 ** rng.randint(1, 13)) / 100,
        "ratio": lambda: rng.randint(0, 90_000) / 10_000,
        "rate": lambda: rng.randint(0, 9000) / 10_000,
    }[meaning.unit]()


def spell(rng, value, meaning, comma):
    if value is None:
        return rng.choice(["", "", "NA", "n/a"]) if meaning.unit not in ("id", "text") else ""
    if meaning.unit == "amount":
        digits = rng.choice(["{:.2f}", "{:,.2f}", "${:,.2f}"]).format(abs(value))
        text = rng.choice(["-{}", "({})", "{}-", "−{}"] if value < 0 else ["{}", " {} "]).format(digits)
    elif meaning.unit in ("ratio", "rate"):
        text = rng.choice([f"{value:.4f}", f"{value:.2%}"])
    elif meaning.unit == "year":
        return rng.choice(["{}", "FY{}", "{} Y", "12/31/{}", "{}-12-31", "31.12.{}", "Dec 31, {}"]).format(value)
    elif meaning.unit == "flag":
        return rng.choice(["TRUE", "yes", "Y", "1"] if value else ["FALSE", "no", "N", "0"])
    elif meaning.unit == "choice":
        return rng.choice([value, value.upper(), value.replace("_", " ").title(), *meaning.choices[value]])
    else:
        return str(value)
    return text.translate(str.maketrans(".,", ",.")) if comma else text


def random_file(rng, table, rows):
    names, form = list(rows[0]), rng.choice(["csv", "csv", "csv", "xlsx", "xls", "parquet"])
    if form == "parquet":
        pl.DataFrame(rows, schema={name: table.dtypes[name] for name in names}).write_parquet("in.parquet")
        return Path("in.parquet").read_bytes()
    separator = rng.choice(",;\t|")
    comma = form == "csv" and separator == ";" and rng.random() < 0.7
    typed = form != "csv" and rng.random() < 0.7
    lines = [[row[n] if typed else spell(rng, row[n], table.columns[n], comma) for n in names] for row in rows]
    if rng.random() < 0.3:
        lines.insert(rng.randint(0, len(lines)), [])
    lines.insert(0, [rng.choice([name, name.upper(), name.replace("_", " ").title(), f" {name} "]) for name in names])
    if rng.random() < 0.4:
        lines = [["Year-end figures, as filed"], [], *lines, [], ["Source: our own ledger"]]
    if form != "csv":
        margin = [None] * rng.randint(0, 2)
        return Path(
            write_workbook(f"in.{form}", {"Cover": [["Hello"]], "Data": [margin + line for line in lines]})
        ).read_bytes()
    text = io.StringIO()
    quoting, ending = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), rng.choice(["\n", "\r\n"])
    csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=ending).writerows(lines)
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
    return (text.getvalue().replace("−", "-") if encoding == "cp1252" else text.getvalue()).encode(encoding)


@pytest.mark.parametrize("name", INPUTS)
def test_random_tables_read_back_equal(name):
    rng, table = random.Random(name), INPUTS[name]
    for _ in range(25):
        names = [
            n
            for n in table.columns
            if n not in ("level", "entity_key") and (n in (*table.key, *table.needs) or rng.random() < 0.8)
        ]
        rng.shuffle(names)
        rows = [{n: random_value(rng, table.columns[n], index) for n in names} for index in range(rng.randint(2, 8))]
        data = random_file(rng, table, rows)
        [loaded], errors = read(data)
        assert (loaded.source.input, errors["message"].to_list()) == (name, []), data
        assert loaded.rows.select(names).to_dicts() == rows, data


def damage(rng, data):
    data = bytearray(data)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(data) or 1)
        junk = rng.choice([b"", b'"', b",", b"\n", b"\r", b";", b"\0", b"<", b"9", b"#REF!", rng.randbytes(1)])
        data[at : at + rng.choice([0, 1, 1, 1, len(junk), 30, len(data) * (rng.random() < 0.1)])] = junk
    return bytes(data)


def damage_inside(rng, workbook):
    source, output = zipfile.ZipFile(io.BytesIO(workbook)), io.BytesIO()
    victim = rng.choice([name for name in source.namelist() if name.startswith("xl/")])
    with zipfile.ZipFile(output, "w") as archive:
        for name in source.namelist():
            archive.writestr(name, damage(rng, source.read(name)) if name == victim else source.read(name))
    return output.getvalue()


@pytest.mark.parametrize("kind", ["csv", "xlsx", "xls", "parquet"])
def test_damaged_files_give_an_answer_and_no_traceback(kind, cli):
    rows = [COMPANY | {"company_id": name} for name in "ABC"]
    if kind == "csv":
        write_csv("in.csv", rows)
    elif kind == "parquet":
        frame(rows).write_parquet("in.parquet")
    else:
        write_workbook(f"in.{kind}", {"Data": [list(COMPANY), *(list(row.values()) for row in rows)]})
    rng, whole, refused = random.Random(kind), Path(f"in.{kind}").read_bytes(), 0
    for attempt in range(120):
        data = damage_inside(rng, whole) if kind == "xlsx" and attempt % 3 else damage(rng, whole)
        try:
            read(data)
        except DtaflowError:
            refused += 1
        if attempt % 15 == 0:
            Path("damaged").write_bytes(data)
            result = cli("check", "damaged")
            assert result.status in (0, 1, 2)
            assert "Traceback" not in result.err
    assert refused
