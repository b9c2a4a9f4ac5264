-- Drop the tables behind format 3's views, once those views have become tables.
DROP TABLE IF EXISTS dtaflow_store.statements_loaded;
DROP TABLE IF EXISTS dtaflow_store.statements_as_staged;
DROP TABLE IF EXISTS dtaflow_store.statements_merged;
DROP TABLE IF EXISTS dtaflow_store.statement_counts;
DROP TABLE IF EXISTS dtaflow_store.rbc;
