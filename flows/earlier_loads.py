"""Deciding whether a file needs to be read, given what earlier runs loaded from its path or with its content."""

from pathlib import Path

import polars as pl

from dtaflow.flows.request import Request
from dtaflow.schemas.sources import File
from dtaflow.warehouse.load_history import LoadHistory

WAS_READ = pl.col("status") != "skipped"


def place_in_history(file: File, named_by_user: bool, request: Request, history: LoadHistory) -> None:
    """Set the file's `precedence`, and mark it as skipped if the warehouse holds it already or it was withdrawn."""
    file.precedence = history.run_id
    if request.reload:
        return
    loads = history.loads.files.drop_nulls("precedence").sort("precedence", "run_id")
    own = loads.filter(path=file.path)
    # A copy that was only ever skipped has no version of its own.
    own = own if own.filter(WAS_READ).height else own.clear()
    # A path that has been loaded is compared with its own last version, and any other with every file.
    candidates = own.filter(pl.col("precedence") == pl.col("precedence").max()) if own.height else loads
    same = candidates.filter(WAS_READ, sha256=file.sha256, options=file.options)
    if same.height:
        last = same.row(-1, named=True)
        # A file with errors is read again to show them, and so is a copy that must now stand by itself. Both keep
        # their old rank, so that they undo no later amendment.
        file.precedence = last["precedence"]
        is_latest = last["precedence"] == loads.filter(path=last["path"])["precedence"].max()
        if not own.height and is_latest and not Path(last["path"]).exists():
            file.earlier_path = last["path"]
        if last["status"] == "loaded" and (own.height or file.earlier_path or not request.replace):
            file.skipped, file.already_loaded = f"already loaded in run {last['run_id']}", True
    elif not named_by_user and request.command != "demo" and file.sha256 in history.withdrawn:
        file.skipped = f"run {history.withdrawn[file.sha256]} loaded it and was withdrawn; name it by itself to load it"
        file.precedence, file.was_withdrawn = 0, True


def files_gone(request: Request, history: LoadHistory, present: list[File]) -> list[File]:
    """Return the files that were loaded from the run's folders and are no longer there, for `--replace`."""
    folders = [path.resolve() for path in request.paths if path.is_dir()]
    latest = history.loads.files.drop_nulls("precedence").sort("precedence").unique("path", keep="last")

    def was_in_a_folder(path: Path) -> bool:
        inside = (path.parent.relative_to(folder).parts for folder in folders if path.is_relative_to(folder))
        return any(all("=" in name for name in subfolders) for subfolders in inside)

    reason = "it is no longer in the folder, so what it gave is taken back"
    return [
        File(path, path, skipped=reason, precedence=history.run_id)
        for path in sorted(set(latest.drop_nulls("sha256")["path"]) - {file.earlier_path for file in present})
        if was_in_a_folder(Path(path)) and not Path(path).exists()
    ]
