-- The columns that each table of staging and mart has.
SELECT schema_name || '.' || table_name, list(column_name)
FROM duckdb_columns()
WHERE schema_name IN ('staging', 'mart') AND database_name = current_database()
GROUP BY ALL
