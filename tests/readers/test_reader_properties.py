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

pytestmark = pytest.mark.slow

NAMES = ["Peña & Söhne", 'The "Best" Co.', "Smith, Jones; Ltd", "Two\nlines", "Tab\there", "=1+1", "Plain"]


def read(data, name="in"):
    loaded, findings = read_file(data, File(name, name), True, ReadOptions(), itertools.count(1))
    return loaded, findings.filter(severity="error")


def random_value(rng, meaning, index):
    if not (meaning.key or meaning.required) and rng.random() < 0.2:
        return None
    return {
        "id": lambda: f"{index + 1:03}" if rng.random() < 0.5 else f"Id-{index}",
        "text": lambda: rng.choice(NAMES),
        "choice": lambda: rng.choice(list(meaning.choices)),
        "flag": lambda: rng.random() < 0.5,
        "year": lambda: rng.randint(2001, 2030),
        "count": lambda: rng.randint(0, 30),
        "amount": lambda: rng.choice([1, -1] if meaning.low else [1]) * rng.randint(0, 10 ** rng.randint(1, 13)) / 100,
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


# Dealt out in turn, so that a few files for each input still meet every form.
FORMS = [*(("csv", separator) for separator in ",;;\t|"), ("xlsx", None), ("xls", None), ("parquet", None)]


def random_file(rng, table, rows, form, separator):
    names = list(rows[0])
    if form == "parquet":
        pl.DataFrame(rows, schema={name: table.dtypes[name] for name in names}).write_parquet("in.parquet")
        return Path("in.parquet").read_bytes()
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
        sheet = "Tax return" if table.name == "tax_return" else "Data"
        return Path(
            write_workbook(f"in.{form}", {"Cover": [["Hello"]], sheet: [margin + line for line in lines]})
        ).read_bytes()
    text = io.StringIO()
    quoting, ending = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), rng.choice(["\n", "\r\n"])
    csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=ending).writerows(lines)
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
    return (text.getvalue().replace("−", "-") if encoding == "cp1252" else text.getvalue()).encode(encoding)


@pytest.mark.parametrize("name", INPUTS)
def test_random_tables_read_back_equal(name):
    rng, table = random.Random(name), INPUTS[name]
    for form, separator in FORMS:
        names = [
            n
            for n in table.columns
            if n not in ("level", "entity_key") and (n in (*table.key, *table.needs) or rng.random() < 0.8)
        ]
        rng.shuffle(names)
        rows = [{n: random_value(rng, table.columns[n], index) for n in names} for index in range(rng.randint(2, 24))]
        if name == "adjustments":
            rows[0]["kind"] = "permanent"  # Credits alone could be differences.
        if name == "trial_balance":
            # An account with no figure is passed over, and credits that are all negative are reversed.
            rows = [row | {"balance": row["balance"] or 0.0} for row in rows]
            rows[0] |= {"credit": 1.0} if "credit" in names else {}
        if name == "tax_payments":
            rows = [row | {"paid_on": f"4/15/{row['year']}"} for row in rows]
        data = random_file(rng, table, rows, form, separator)
        [loaded], errors = read(data, name if name == "tax_return" else "in")  # Only its name tells a return.
        assert (loaded.source.input, errors["message"].to_list()) == (name, []), data
        assert loaded.rows.select(names).to_dicts() == rows, data


UNIT_TEXTS = {
    1: ["Whole dollars"],
    1e3: ["($000)", "In thousands", "000s omitted"],
    1e6: ["$MM", "Millions of dollars"],
}
NOISE = ["Our peer group", "Printed 2025-03-05", "© 2025 Example Data", "Companies over $5 million", "Page 1"]
TRAPS = ["The 2019 report gave these in millions.", "Health riders are excluded.", "Ranked by 2021 premium"]


def random_sheet(rng):
    """Stacked tables, each of which says its unit, year and segment in its own way. Gives what they mean."""
    lines, meant, codes = [], set(), itertools.count(10001)
    for _ in range(rng.randint(1, 3)):
        scale, year, segment = (
            rng.choice(list(UNIT_TEXTS)),
            rng.randint(2015, 2024),
            rng.choice(["life", "pc", "health"]),
        )
        amounts = rng.sample(["surplus", "tac", "acl"], 3)
        titles, notes, columns = [rng.choice(NOISE)], [], {name: name for name in ["NAIC Code", *amounts]}
        if scale > 1 and rng.random() < 0.3:
            columns |= {name: f"{name} ({'$000' if scale == 1e3 else '$M'})" for name in amounts}
        elif rng.random() < 0.75:
            titles.append(rng.choice(UNIT_TEXTS[scale]))
        else:
            notes.append(f"Note: {rng.choice(UNIT_TEXTS[scale])}")
        said = {
            "year": rng.choice([f"Year: {year}", f"As of December 31, {year}", f"{year} Annual Statement"]),
            "segment": rng.choice(["{}", "{} insurers", "Industry: {}"]).format(segment.replace("pc", "P&C")),
        }
        for name, title in said.items():
            columns.update({name: name}) if rng.random() < 0.4 else titles.append(title)
        if rng.random() < 0.2:
            notes.append(f"Note: {rng.choice(TRAPS)}")
        rows = [
            {"NAIC Code": next(codes), "year": year, "segment": segment} | {n: rng.randint(1, 99_999) for n in amounts}
            for _ in range(rng.randint(1, 4))
        ]
        meant |= {
            (str(r["NAIC Code"]), year, segment, *(r[n] * scale for n in ("surplus", "tac", "acl"))) for r in rows
        }
        if rng.random() < 0.4:
            label = rng.choice(["Subtotal", f"Total {segment.title()}", "Sum"])
            rows.append(rows[0] | {"NAIC Code": label} | {name: sum(row[name] for row in rows) for name in amounts})
        rng.shuffle(titles)
        lines += [*([title] for title in titles), *[[]] * rng.randint(0, 1), list(columns.values())]
        lines += [*([row[name] for name in columns] for row in rows), *([note] for note in notes)]
        lines += [[]] * rng.randint(bool(notes), 2)
    return lines, meant


def test_each_sheet_is_read_right_or_refused_and_never_wrong():
    rng, refused = random.Random(3), 0
    for _ in range(50):
        lines, meant = random_sheet(rng)
        if rng.random() < 0.3:
            data = Path(write_workbook("in.xlsx", {"Data": lines})).read_bytes()
        else:
            text = io.StringIO()
            csv.writer(text).writerows(lines)
            data = text.getvalue().encode()
        try:
            loaded, errors = read(data)
        except DtaflowError as error:
            assert "each amount's caption" in str(error), lines
            refused += 1
            continue
        rows = pl.concat(part.rows for part in loaded).filter(pl.col("level").is_null())
        assert errors.is_empty(), lines
        assert set(rows.select("company_id", "year", "segment", "surplus", "tac", "acl").rows()) == meant, lines
    assert refused < 12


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
    rng, whole, outcomes = random.Random(kind), Path(f"in.{kind}").read_bytes(), set()
    for attempt in range(60):
        data = damage_inside(rng, whole) if kind == "xlsx" and attempt % 3 else damage(rng, whole)
        try:
            outcome = "errors" if read(data)[1].height else "read"
        except DtaflowError:
            outcome = "refused"
        # The command is slow, and one file of each outcome takes each of its paths.
        if outcome not in outcomes:
            outcomes.add(outcome)
            Path("damaged").write_bytes(data)
            result = cli("check", "damaged")
            assert result.status in (0, 1, 2)
            assert "Traceback" not in result.err
    assert "refused" in outcomes
