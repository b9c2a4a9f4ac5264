"""Generate the data dictionary from the schemas. `make docs` writes it, and a test keeps it current."""

from dtaflow.schemas import company_year
from dtaflow.schemas.audit import AUDIT, STATEMENT_VALUES
from dtaflow.schemas.catalog import INPUTS, MART
from dtaflow.schemas.fields import Meaning
from dtaflow.schemas.table import Input, Table

OPENING = """# Data dictionary

Made from `schemas/` by `make docs`; do not edit it. Keys are in bold. Amounts are dollars, or pounds in the UK tables.
Ratios and rates are fractions: 3.0 is 300%. Null means unknown. Any input may also have a `units` column.
"""


def data_dictionary() -> str:
    """Return Markdown that describes every input, published table and audit table."""
    parts = [OPENING, "## Inputs\n", *(_schema_table(table.name, table) for table in INPUTS.values())]
    parts += ["## Published tables\n", *(_schema_table(f"mart.{table.name}", table) for table in MART.values())]
    parts += [
        _plain_table("mart.company_year", company_year.DESCRIPTION, company_year.descriptions()),
        "## Audit and history\n",
    ]
    parts += [_plain_table(f"audit.{name}", *about) for name, about in AUDIT.items()]
    return "\n".join([*parts, _plain_table("history.statement_values", *STATEMENT_VALUES)])


def _schema_table(name: str, table: Table) -> str:
    def about(meaning: Meaning) -> str:
        notes = [meaning.description]
        if meaning.choices:
            notes.append("One of " + ", ".join(f"`{choice}`" for choice in meaning.choices) + ".")
        if isinstance(table, Input):
            notes += [] if meaning.key else [meaning.when_blank]
            notes += [f"Also captioned: {'; '.join(meaning.captions)}."] if meaning.captions else []
        return " ".join(filter(None, notes))

    rows = [f"| {f'**`{n}`**' if m.key else f'`{n}`'} | {m.unit} | {about(m)} |" for n, m in table.columns.items()]
    return "\n".join(
        [f"### `{name}`\n", f"{table.description}\n", "| Column | Kind | Meaning |", "|---|---|---|", *rows, ""]
    )


def _plain_table(name: str, description: str, columns: dict[str, str]) -> str:
    rows = [f"| `{column}` | {meaning} |" for column, meaning in columns.items()]
    return "\n".join([f"### `{name}`\n", f"{description}\n", "| Column | Meaning |", "|---|---|", *rows, ""])


if __name__ == "__main__":
    print(data_dictionary(), end="")
