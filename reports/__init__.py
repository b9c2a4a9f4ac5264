"""Results into text, pages and workbooks."""
