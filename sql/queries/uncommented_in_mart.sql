-- The views of mart, and its tables that have no comment. None of the tables that dtaflow publishes is either.
SELECT 'TABLE' AS kind, table_name AS name
FROM duckdb_tables()
WHERE schema_name = 'mart' AND database_name = current_database() AND comment IS NULL
UNION ALL
SELECT 'VIEW', view_name
FROM duckdb_views()
WHERE schema_name = 'mart' AND database_name = current_database()
