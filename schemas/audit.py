"""What the tables in `audit` and the views in `history` mean. Migrations make the former, so they have no models."""

RUN_ID = "The run: see audit.runs."
SOURCE_ID = "A table in a file: see audit.sources."
FILE = "The file's name."
SHEET = "The sheet, in a workbook."
ROW = "The row, as the user's spreadsheet numbers it."
PRECEDENCE = "The run that the figures date from, which ranks them. An unchanged file keeps its first run."
FIELD = "The input's own name for the column."

AUDIT: dict[str, tuple[str, dict[str, str]]] = {
    "format": (
        "The warehouse's format, with a row for each migration applied.",
        {"product": "Always dtaflow.", "version": "The format version."},
    ),
    "runs": (
        "One row for each run that published.",
        {
            "run_id": "The run's number.",
            "started_at": "Its time, in UTC.",
            "command": "run, demo or withdraw.",
            "version": "The version of dtaflow.",
            "engine": "local or prefect.",
            "options": "Its paths and options, as JSON.",
            "charge_basis": "Where the DTABG charge was added: acl or c0.",
            "files_loaded": "Files that it read.",
            "files_skipped": "Files that it skipped.",
            "rows_read": "Rows that it staged.",
            "rows_loaded": "Rows that it accepted.",
            "rows_set_aside": "Rows that it left out for an error.",
            "errors": "Its errors.",
            "warnings": "Its warnings.",
            "status": "0, or 1 where rows were set aside. A report or export that then failed does not show.",
            "withdrawn_by": "The run that withdrew it, if one did.",
            "calculation": "A digest of the code, rules and charge basis. Runs that share it calculate alike.",
            "recalculated": "Null, since a run calculates everything. Before format 4, a count of companies.",
        },
    ),
    "files": (
        "Each file that a run was given.",
        {
            "run_id": RUN_ID,
            "name": FILE,
            "path": "Its full path.",
            "sha256": "The SHA-256 of its content.",
            "options": "The options that it was read with, as JSON.",
            "status": "loaded, loaded_in_part or skipped.",
            "reason": "Why it was skipped.",
            "precedence": PRECEDENCE,
            "reload": "Whether the run was told to load it as new. Null before format 4.",
            "replace": "Whether the run took back all that the path's earlier versions gave. Null before format 4.",
            "earlier_path": "Where this content was loaded from, if the file has since been renamed or moved.",
        },
    ),
    "sources": (
        "Each table found in a file. A layout with a column for each year gives one for each year.",
        {
            "source_id": "The table's number.",
            "run_id": RUN_ID,
            "file": FILE,
            "sheet": SHEET,
            "input": "The input that it holds.",
            "precedence": PRECEDENCE,
        },
    ),
    "source_columns": (
        "The columns that each source has.",
        {
            "source_id": SOURCE_ID,
            "field": FIELD,
            "caption": "The caption in the file.",
            "letter": "The column's letter; null where a title or an option gave the value.",
            "field_row": "The field's own row, where fields run down the page.",
            "place": "The page and line, in a PDF.",
        },
    ),
    "readings": (
        "How each source was read. Sources loaded before format 2 have none.",
        {
            "source_id": SOURCE_ID,
            "aspect": "units, year, segment or another column; or text, for a title or note that changed nothing.",
            "value": "What it was taken to be.",
            "origin": "The cell, column, name or option that said so.",
        },
    ),
    "ranks": (
        "The rows and statement cells that do not rank by the run that loaded them. Each run writes this anew.",
        {
            "source_id": SOURCE_ID,
            "row": ROW,
            "field": "The column, for one cell of a statement. Null for a whole row.",
            "precedence": "The run that it ranks with. Null if a later version of its file took it back.",
        },
    ),
    "set_aside": ("The staged rows that were not accepted.", {"source_id": SOURCE_ID, "row": ROW}),
    "findings": (
        "Each run's errors and warnings: about the files that it read, and about all the results that it published.",
        {
            "run_id": RUN_ID,
            "severity": "An error sets its row aside; a warning does not.",
            "code": "The kind of finding.",
            "file": FILE,
            "sheet": SHEET,
            "row": ROW,
            "column": "The column, by its caption in the file.",
            "cell": "The cell, such as D12, or a PDF's page and line.",
            "input": "The input concerned.",
            "field": FIELD,
            "company_id": "The company concerned.",
            "year": "The year concerned.",
            "subject": "The block, plan, product, office or scenario concerned.",
            "message": "What is wrong, and what to do.",
        },
    ),
}

TRACE = {
    "status": "current, superseded, withdrawn or set_aside.",
    "run_id": RUN_ID,
    "file": FILE,
    "sheet": SHEET,
    "row": ROW,
}
STATEMENT_VALUES = (
    "Every statement cell ever loaded, with where it came from and whether it is still in force.",
    {
        "company_id": "The company's id.",
        "year": "The year-end.",
        "field": FIELD,
        "value": "The value of an amount, in dollars, or of a ratio.",
        "text": "The value of any other column.",
        **TRACE,
        "column": "The column, by its caption in the file.",
        "cell": "The cell, such as D12, or a PDF's page and line.",
        "precedence": PRECEDENCE,
        "comparative_of": "For a comparative figure, the year of the statement that printed it.",
    },
)
