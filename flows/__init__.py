"""The Prefect flow and its tasks. `year_end.py` shows the whole run."""
