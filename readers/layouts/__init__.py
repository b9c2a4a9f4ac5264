"""Find the tables on a sheet, and read their headers, rows and surrounding text."""
