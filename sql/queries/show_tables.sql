-- Every table and view, those of mart first. DuckDB's own SHOW TABLES covers only the search path, and names no schema.
SELECT table_schema AS "schema", table_name AS name
FROM information_schema.tables
WHERE table_catalog = current_database()
ORDER BY table_schema <> 'mart', table_schema, table_name
