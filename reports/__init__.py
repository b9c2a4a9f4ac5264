"""Turn results into text, HTML pages and workbooks."""
