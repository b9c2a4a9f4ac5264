-- The history of an input whose rows a later run replaces a whole workpaper or block at a time.
CREATE OR REPLACE VIEW history.{input} AS
SELECT {columns},
    coalesce(excluded, CASE
        WHEN rank = max(CASE WHEN excluded IS NULL THEN rank END) OVER (PARTITION BY {whole})
        THEN 'current' ELSE 'superseded'
    END) AS status,
    run_id, file, sheet, "row"
FROM ({traced});
